// The state of the page (a run for each tab, the selected token, playing or not), and drawing it.

import { byId, clamp } from "./dom.js";
import { showBranches, showMemory, showPrompt, showToken } from "./panels.js";
import { Run } from "./run.js";
import { SourceView } from "./source.js";
import { Stage } from "./stage.js";
import { isStable, Tokens } from "./tokens.js";

const STEP_MS = 260;
const MOST_FOLLOWED = 20;

export class Player {
  constructor(recording) {
    this.recording = recording;
    this.runs = recording.tabs.map((tab) => new Run(recording, tab));
    this.stage = new Stage(recording.pictures, () => this.layer.place());
    this.layer = new Tokens(this.stage, (number) => this.select(number));
    this.source = new SourceView(recording.source, this.stage);
    this.selected = null;
    this.timer = null;
    this.stage.measure();
  }

  openTab(number) {
    this.pause();
    this.run = this.runs[number];
    this.selected = null;
    this.stage.fitted = true;
    document.body.dataset.tab = number;
    for (const [k, button] of [...byId("tabs").children].entries()) button.setAttribute("aria-pressed", k === number);
    this.draw();
  }

  get period() {
    return 1000 / Number(byId("speed").value);
  }

  goTo(time) {
    const { run } = this;
    const before = run.time;
    run.time = clamp(time, 0, run.end);
    const isStep = Math.abs(run.time - before) === 1 && !matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.draw(isStep ? run.time - before : 0);
  }

  // The reader's own moves stop the playing.
  seek(time) {
    this.pause();
    this.goTo(time);
  }

  pick(branch) {
    const { run, resumes } = this;
    const isChoice = run.choices.includes(branch);
    this.pause();
    run.follow(branch);
    if (isChoice) this.goTo(branch.start);
    else {
      run.time = branch.start;
      this.draw();
    }
    if (isChoice && resumes) this.play();
  }

  play() {
    const { run } = this;
    if (run.time === run.end && run.choices.length) {
      this.resumes = true;
      return;
    }
    if (run.time === run.end) this.goTo(0);
    byId("play").textContent = "Pause";
    const tick = () => {
      this.timer = setTimeout(tick, this.period);
      this.goTo(run.time + 1);
      if (!run.atBranchEnd) return;
      this.pause();
      this.resumes = run.choices.length > 0;
    };
    this.timer = setTimeout(tick, Math.min(this.period, STEP_MS));
  }

  pause() {
    clearTimeout(this.timer);
    this.timer = null;
    this.resumes = false;
    byId("play").textContent = "Play";
  }

  toggle() {
    if (this.timer === null) this.play();
    else this.pause();
  }

  select(number) {
    this.selected = number;
    this.draw();
  }

  // Those that can still move come first.
  selectNext(direction) {
    const numbers = this.tokens.toSorted((a, b) => isStable(a) - isStable(b)).map((token) => token.number);
    const at = numbers.indexOf(this.selected);
    if (numbers.length) this.select(numbers.at((Math.max(at, direction > 0 ? -1 : 0) + direction) % numbers.length));
  }

  draw(direction = 0) {
    const { run, stage, recording } = this;
    const { frame } = run;
    const marked = frame.marked ?? [];
    stage.show(frame.picture ?? run.tab.picture);
    stage.mark(marked);
    this.tokens = run.tokens();
    this.layer.show(this.tokens, this.selected, direction, this.timer === null ? STEP_MS : this.period * 0.9);

    this.keepInSight();
    this.source.showActive(marked.map((number) => stage.vertices[number]));

    byId("rule").textContent = byId("rule").title = recording.texts[frame.rule];
    showMemory(run);
    showToken(
      this.tokens.find((token) => token.number === this.selected),
      recording.facts,
      this.tokens.length,
    );
    showPrompt(run, (branch) => this.pick(branch));
    this.drawTime();
  }

  // The selected token, or else any that has just moved, or else the marked nodes.
  keepInSight() {
    const { stage, layer } = this;
    const { tokens = [], marked = [] } = this.run.frame;
    const followed = [
      layer.points([this.selected]),
      layer.points(tokens.slice(0, MOST_FOLLOWED).map(([number]) => number)),
      marked.slice(0, MOST_FOLLOWED).map((number) => stage.foot(stage.vertices[number])),
    ];
    stage.keepInSight(followed.find((points) => points.length) ?? []);
  }

  drawTime() {
    const { run } = this;
    Object.assign(byId("time"), { max: run.end, value: run.time });
    const last = run.path.at(-1);
    const beyond = last.cut ? ", cut short" : last.children.length ? ", to a test" : "";
    // Figure spaces keep the slider from changing its length under the pointer.
    const time = String(run.time).padStart(String(run.end).length, "\u2007");
    byId("clock").textContent = `step ${time} of ${run.end}${beyond}`;
    byId("clock").classList.toggle("cut", Boolean(last.cut));
    for (const id of ["first", "back"]) byId(id).setAttribute("aria-disabled", run.time === 0);
    for (const id of ["step", "next"]) byId(id).setAttribute("aria-disabled", run.time === run.end);
    if (this.drawn?.path === run.path && this.drawn.branch === run.branch) return;
    this.drawn = { path: run.path, branch: run.branch };
    const notches = run.frames.map((frame, time) => (frame.event ? `M${time / run.end} 0v1` : ""));
    byId("events").firstChild.setAttribute("d", notches.join(""));
    showBranches(run, (branch) => this.pick(branch));
  }
}
