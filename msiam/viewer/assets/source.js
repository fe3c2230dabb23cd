// The source, tied to the picture: pointing at either marks the other.

import { byId, html, Marker, reveal } from "./dom.js";

const LONGEST_BOX = 40;

export class SourceView {
  constructor(pieces, stage) {
    this.stage = stage;
    this.panel = byId("source");
    this.pieces = pieces.map(([start, end, text]) => ({ start, end, element: html("span", {}, text) }));
    this.pointed = new Marker("pointed");
    this.active = new Marker("active");
    for (const piece of this.pieces) {
      piece.element.addEventListener("pointerenter", () => this.pointAtSource(piece));
      this.panel.append(piece.element);
    }
    this.panel.addEventListener("pointerleave", () => this.pointed.set([]));
    stage.element.addEventListener("pointermove", (event) => this.pointAtPicture(event));
    stage.element.addEventListener("pointerleave", () => this.forget());
  }

  within(span) {
    return span
      ? this.pieces.filter(({ start, end }) => span[0] <= start && end <= span[1]).map((it) => it.element)
      : [];
  }

  // The smallest term around the piece, and all the nodes that came from it.
  pointAtSource({ start, end }) {
    const placed = this.stage.vertices.filter(({ span }) => span);
    const around = placed.map(({ span }) => span).filter((span) => span[0] <= start && end <= span[1]);
    const [span] = around.sort((a, b) => a[1] - a[0] - (b[1] - b[0]));
    const inside = span ? placed.filter((vertex) => span[0] <= vertex.span[0] && vertex.span[1] <= span[1]) : [];
    this.pointed.set([...this.within(span), ...inside.flatMap((vertex) => vertex.elements)]);
  }

  pointAtPicture(event) {
    const target = event.target.closest(".vertex, .wire");
    if (!target) return this.forget();
    const tip = byId("tip");
    const { left, top, width } = this.stage.element.getBoundingClientRect();
    tip.textContent = target.dataset.title;
    tip.hidden = !target.dataset.title;
    tip.style.left = `${Math.max(0, Math.min(event.clientX - left + 14, width - tip.offsetWidth))}px`;
    tip.style.top = `${Math.max(0, event.clientY - top - 14 - tip.offsetHeight)}px`;
    if (target === this.target) return;
    this.target = target;
    const vertex = this.stage.vertices.find(({ elements }) => elements.includes(target));
    const pieces = this.within(vertex?.span);
    this.pointed.set([...pieces, ...(vertex?.elements ?? [target])]);
    if (pieces.length) reveal(pieces[0], this.panel);
  }

  forget() {
    this.target = null;
    this.pointed.set([]);
    byId("tip").hidden = true;
  }

  // Underline where the marked nodes came from. A long box is left out, as it would cover most of the text.
  showActive(vertices) {
    const isShort = (span) => span && span[1] - span[0] <= LONGEST_BOX;
    const shown = vertices.filter(({ element, span }) => isShort(span) || !element.querySelector(".frame, .choice"));
    this.active.set(shown.flatMap(({ span }) => this.within(span)));
    if (this.active.elements.length) reveal(this.active.elements[0], this.panel);
  }
}
