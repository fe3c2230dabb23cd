// The start of the page: buttons, keys, and the arrangement of the panels.

import { byId, clamp, html } from "./dom.js";
import { showLegend } from "./panels.js";
import { Player } from "./player.js";

const ZOOM = 1.3;
const PAN = 80;

const recording = JSON.parse(byId("recording").textContent);
const player = new Player(recording);
const { stage } = player;

// The panels go beside a tall picture and under a wide one, whichever lets it be larger.
// Reduction changes the picture, so then it is the largest on the way to the first test that counts.
function arrange(tab = player.run.tab) {
  const pictures = tab.branches[0].frames.map((frame) => recording.pictures[frame.picture ?? tab.picture]);
  const scale = (arrangement) => {
    document.body.dataset.panels = arrangement;
    stage.measure();
    return Math.min(...Array.from(new Set(pictures), (picture) => stage.scaleToFit(picture)));
  };
  const isHidden = document.body.dataset.panels === "hidden";
  const isBeside = !isHidden && innerWidth > 800 && Math.min(1.3, scale("under")) < scale("beside");
  scale(isHidden ? "hidden" : isBeside ? "beside" : "under");
}

function openTab(number) {
  arrange(recording.tabs[number]);
  player.openTab(number);
}

function togglePanels() {
  document.body.dataset.panels = document.body.dataset.panels === "hidden" ? "under" : "hidden";
  arrange();
}

function toggleTheme() {
  const root = document.documentElement;
  const isDark = root.dataset.theme
    ? root.dataset.theme === "dark"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
}

function changeSpeed(by) {
  const speed = byId("speed");
  speed.selectedIndex = clamp(speed.selectedIndex + by, 0, speed.length - 1);
}

function choose(k) {
  if (player.run.choices[k]) player.pick(player.run.choices[k]);
}

const BUTTONS = {
  first: () => player.seek(0),
  back: () => player.seek(player.run.time - 1),
  play: () => player.toggle(),
  step: () => player.seek(player.run.time + 1),
  next: () => player.seek(player.run.event(1)),
  "zoom-in": () => stage.zoom(ZOOM),
  "zoom-out": () => stage.zoom(1 / ZOOM),
  fit: () => stage.fit(),
  theme: toggleTheme,
  keys: () => byId("help").showModal(),
  close: () => byId("help").close(),
};

const KEYS = {
  " ": BUTTONS.play,
  arrowright: BUTTONS.step,
  arrowleft: BUTTONS.back,
  pagedown: BUTTONS.step,
  pageup: BUTTONS.back,
  home: BUTTONS.first,
  end: () => player.seek(player.run.end),
  n: BUTTONS.next,
  p: () => player.seek(player.run.event(-1)),
  0: () => choose(0),
  1: () => choose(1),
  "[": () => changeSpeed(-1),
  "]": () => changeSpeed(1),
  t: () => player.selectNext(1),
  "shift t": () => player.selectNext(-1),
  escape: () => player.select(null),
  "+": BUTTONS["zoom-in"],
  "=": BUTTONS["zoom-in"],
  "-": BUTTONS["zoom-out"],
  f: BUTTONS.fit,
  "shift arrowright": () => stage.pan(-PAN, 0),
  "shift arrowleft": () => stage.pan(PAN, 0),
  "shift arrowdown": () => stage.pan(0, -PAN),
  "shift arrowup": () => stage.pan(0, PAN),
  r: () => openTab((player.runs.indexOf(player.run) + 1) % player.runs.length),
  s: togglePanels,
  d: toggleTheme,
  "?": BUTTONS.keys,
};

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || byId("help").open) return;
  const key = event.key.toLowerCase();
  // Whoever has reached a button with Tab expects Space to press it.
  if (key === " " && event.target.matches("button, select")) return;
  const action = (event.shiftKey && KEYS[`shift ${key}`]) || KEYS[key];
  if (!action) return;
  event.preventDefault();
  action();
}

byId("title").textContent = recording.title;
byId("about").textContent = recording.about;
byId("source-panel").hidden = recording.source.length === 0;
// A diagram has one run, and a state in place of a memory.
const isDiagram = recording.tabs[0].answer === null;
for (const id of ["tabs", "branch-panel", "next"]) byId(id).hidden = isDiagram;
document.body.classList.toggle("diagram", isDiagram);
if (isDiagram) byId("memory-heading").textContent = "State";
for (const [k, { name }] of recording.tabs.entries()) {
  byId("tabs").append(html("button", { type: "button", click: () => openTab(k) }, name));
}
showLegend(recording.texts);

for (const [id, action] of Object.entries(BUTTONS)) byId(id).addEventListener("click", () => action());
byId("time").addEventListener("input", (event) => player.seek(Number(event.target.value)));
addEventListener("keydown", onKey);
// After a click with the mouse, Space is for playing again.
addEventListener(
  "click",
  (event) => event.detail && document.activeElement.matches("button") && document.activeElement.blur(),
);
addEventListener("resize", () => arrange());

openTab(0);
new ResizeObserver(() => {
  stage.measure();
  stage.refit();
  player.keepInSight();
}).observe(stage.element);
