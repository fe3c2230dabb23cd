// The picture, and the camera that looks at it.

import { byId, clamp, Marker, magnification, svg } from "./dom.js";

const MARGIN = 16;
const LARGEST_FIT = 1.9;
// A picture that would have to be smaller than this to fit is shown in part, where the action is.
const SMALLEST_LEGIBLE = 0.5;
const SAMPLES = 32;
const SETTLE_MS = 150;

class Wire {
  constructor(element, x, y) {
    Object.assign(this, { element, x, y });
  }

  get length() {
    this.measured ??= this.element.getTotalLength();
    return this.measured;
  }

  // The point at a distance from the wire's upper end. Asking the browser for each would be too slow.
  at(distance) {
    this.points ??= Array.from({ length: SAMPLES + 1 }, (_, k) =>
      this.element.getPointAtLength((this.length * k) / SAMPLES),
    );
    const place = clamp(distance / (this.length || 1), 0, 1) * SAMPLES;
    const k = Math.min(SAMPLES - 1, Math.floor(place));
    const [a, b] = [this.points[k], this.points[k + 1]];
    const [dx, dy] = [b.x - a.x, b.y - a.y];
    return { x: this.x + a.x + dx * (place - k), y: this.y + a.y + dy * (place - k), angle: Math.atan2(dy, dx) };
  }
}

export class Stage {
  // `onMove` is called whenever the camera has moved.
  constructor(pictures, onMove) {
    Object.assign(this, { pictures, onMove, element: byId("stage"), x: 0, y: 0, scale: 1, fitted: true });
    this.marker = new Marker("marked");
    this.settle();
    this.listen();
  }

  show(number) {
    if (number === this.shown) return;
    this.shown = number;
    this.picture = this.pictures[number];
    this.vertices = [];
    this.wires = [];
    byId("world").replaceChildren(this.build(this.picture, 0, 0));
    this.refit();
  }

  // Vertices and wires are numbered level by level, each level before the contents of its boxes.
  build(picture, x, y) {
    const behind = svg("g", { transform: `translate(${x} ${y})` });
    const inFront = behind.cloneNode();
    // These come from our own SVG writer, which has escaped all text.
    behind.innerHTML = picture.behind;
    inFront.innerHTML = picture.inFront;
    const wires = [...inFront.querySelectorAll(".wire")];
    for (const element of wires) this.wires.push(new Wire(element, x, y));
    for (const element of behind.children) {
      const numbers = (name) => element.dataset[name]?.split(" ").map(Number);
      const elements = [element, ...(numbers("arms") ?? []).map((arm) => wires[arm])];
      this.vertices.push({ element, elements, span: numbers("span"), x, y });
    }
    const insets = picture.insets.map(([dx, dy, number]) => this.build(this.pictures[number], x + dx, y + dy));
    return svg("g", {}, behind, ...insets, inFront);
  }

  mark(numbers) {
    this.marker.set(numbers.flatMap((number) => this.vertices[number].elements));
  }

  // The middle of a vertex's lower side, where even a box has its doors.
  foot({ element, x, y }) {
    const box = element.getBBox();
    return { x: x + box.x + box.width / 2, y: y + box.y + box.height };
  }

  toScreen({ x, y }) {
    return { x: this.x + x * this.scale, y: this.y + y * this.scale };
  }

  scaleToFit(picture = this.picture) {
    const across = (this.width - 2 * MARGIN) / (picture.width || 1);
    return Math.max(0.01, Math.min(across, (this.height - 2 * MARGIN) / (picture.height || 1)));
  }

  measure() {
    this.width = this.element.clientWidth;
    this.height = this.element.clientHeight;
    this.magnification = magnification();
  }

  fit(smallest = 0) {
    const scale = clamp(this.scaleToFit(), smallest, LARGEST_FIT * this.magnification);
    const { width, height } = this.picture;
    this.look((this.width - width * scale) / 2, Math.max(MARGIN, (this.height - height * scale) / 2), scale);
    this.fitted = true;
  }

  refit() {
    if (!this.fitted) return;
    const { width, height } = this.picture;
    const filling = Math.max((this.width - 2 * MARGIN) / width, (this.height - 2 * MARGIN) / height);
    this.fit(this.scaleToFit() < SMALLEST_LEGIBLE ? clamp(filling, SMALLEST_LEGIBLE, this.magnification) : 0);
  }

  look(x, y, scale) {
    this.glide(x, y, scale);
    this.settle();
  }

  // Painting a large net is slow, so a gesture only slides and stretches what is painted, until it rests.
  glide(x, y, scale) {
    Object.assign(this, { x, y, scale, fitted: false });
    const { painted } = this;
    const ratio = scale / painted.scale;
    const shift = `${x - painted.x * ratio}px, ${y - painted.y * ratio}px`;
    byId("picture").style.transform = `translate(${shift}) scale(${ratio})`;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.settle(), SETTLE_MS);
    this.onMove();
  }

  settle() {
    const { x, y, scale } = this;
    clearTimeout(this.timer);
    this.painted = { x, y, scale };
    byId("picture").style.transform = "";
    byId("world").setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  }

  pan(dx, dy) {
    this.glide(this.x + dx, this.y + dy, this.scale);
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = clamp(this.scale * factor, Math.min(0.5, this.scaleToFit() / 2), 8);
    const ratio = scale / this.scale;
    this.glide(x - (x - this.x) * ratio, y - (y - this.y) * ratio, scale);
  }

  // Move the camera only if none of these points can be seen.
  keepInSight(points) {
    const seen = ({ x, y }) => x > 0 && x < this.width && y > 0 && y < this.height;
    const places = points.map((point) => this.toScreen(point));
    if (places.length === 0 || places.some(seen)) return;
    const { fitted } = this;
    // Centre on the first, but without leaving empty a side of the stage that the picture could fill.
    const centred = (at, extent, room) => {
      const spare = room - extent * this.scale;
      return spare > 2 * MARGIN ? spare / 2 : clamp(room / 2 - at * this.scale, spare - MARGIN, MARGIN);
    };
    const { width, height } = this.picture;
    this.look(centred(points[0].x, width, this.width), centred(points[0].y, height, this.height), this.scale);
    this.fitted = fitted;
  }

  listen() {
    const { element } = this;
    const pointers = new Map();
    const local = (event) => {
      const { left, top } = element.getBoundingClientRect();
      return [event.clientX - left, event.clientY - top];
    };
    const onWheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaMode ? event.deltaY * 16 : event.deltaY;
      this.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), ...local(event));
    };
    element.addEventListener("wheel", onWheel, { passive: false });
    element.addEventListener("pointerdown", (event) => {
      if (event.button !== 0 || event.target.closest(".token")) return;
      pointers.set(event.pointerId, local(event));
      element.setPointerCapture(event.pointerId);
    });
    element.addEventListener("pointermove", (event) => {
      if (!pointers.has(event.pointerId)) return;
      const [[x, y], [oldX, oldY]] = [local(event), pointers.get(event.pointerId)];
      pointers.set(event.pointerId, [x, y]);
      const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
      if (!other) this.pan(x - oldX, y - oldY);
      else {
        const apart = (a, b) => Math.hypot(a - other[0], b - other[1]) || 1;
        this.zoom(apart(x, y) / apart(oldX, oldY), ...other);
      }
    });
    element.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  }
}
