// A place in a recording: a path down its tree of branches, and a time along that path.
// It knows no rule of any machine. Each frame lists the tokens that changed, and those are replayed.

export class Run {
  constructor(recording, tab) {
    this.recording = recording;
    this.tab = tab;
    this.branches = tab.branches;
    for (const branch of this.branches) {
      branch.children = branch.children.map((number) => this.branches[number]);
      branch.start ??= 0;
      for (const child of branch.children) {
        child.parent = branch;
        child.start = branch.start + branch.frames.length;
      }
    }
    this.time = 0;
    this.follow(this.branches[0]);
  }

  // Make the path end in this branch, unless it already goes through it.
  follow(last) {
    if (this.path?.includes(last)) return;
    this.path = [];
    for (let branch = last; branch; branch = branch.parent) this.path.unshift(branch);
    this.frames = this.path.flatMap((branch) => branch.frames);
  }

  get end() {
    return this.frames.length - 1;
  }

  get frame() {
    return this.frames[this.time];
  }

  get branch() {
    return this.path.findLast((branch) => branch.start <= this.time);
  }

  get atBranchEnd() {
    return this.time === this.branch.start + this.branch.frames.length - 1;
  }

  get choices() {
    return this.atBranchEnd ? this.branch.children : [];
  }

  // The nearest sync or test in that direction, or else that end of the path. It never passes over a choice.
  event(direction) {
    const choices = new Set(this.path.map((branch) => branch.start - 1));
    let time = this.time + direction;
    while (time > 0 && time < this.end && !this.frames[time].event && !choices.has(time)) time += direction;
    return time;
  }

  tokens() {
    const latest = new Map();
    for (let time = 0; time <= this.time; time++) {
      const { tokens = [], gone = [] } = this.frames[time];
      for (const number of gone) latest.delete(number);
      for (const token of tokens) latest.set(token[0], token);
    }
    const { texts } = this.recording;
    return Array.from(latest.values(), ([number, wire, down, status, label, ...facts]) => ({
      number,
      wire,
      down: Boolean(down),
      status: texts[status],
      label: texts[label],
      facts,
    }));
  }
}
