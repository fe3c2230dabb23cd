// The tokens, on a layer above the picture. They keep a readable size however far the camera is.

import { byId, clamp, svg } from "./dom.js";

// Each status has a shape of its own, so that colour is never all that tells them apart.
export const STATUS = {
  flying: { look: "flying", text: "in flight" },
  sync: { look: "waiting", text: "waits at a sync node" },
  door: { look: "waiting", text: "waits at a ⊥-box for its test" },
  test: { look: "waiting", text: "at a ⊥-box, about to be tested" },
  copy: { look: "stable", text: "stable: it has opened a copy of this box" },
  // biome-ignore lint/suspicious/noThenProperty: it is the side of an `if`, and this object is never awaited
  then: { look: "stable", text: "stable: it has chosen then", letter: "T" },
  else: { look: "stable", text: "stable: it has chosen else", letter: "F" },
  final: { look: "final", text: "final" },
};

const SHAPES = {
  flying: "M15 0L6 8A10 10 0 1 1 6 -8Z",
  waiting: "M-9 -9H9V9H-9Z",
  stable: "M0 -11L11 0L0 11L-11 0Z",
  final: "M-8.5 0a8.5 8.5 0 1 0 17 0a8.5 8.5 0 1 0 -17 0M-11.5 0a11.5 11.5 0 1 0 23 0a11.5 11.5 0 1 0 -23 0",
};
const SIDE_BY_SIDE = 3;
const SPACING = 21;
const FROM_THE_END = 12;

export function tokenShape(look, label = "") {
  const text = svg("text", { y: 4.2, "font-size": label.length > 2 ? 9 : 12 }, label);
  if (label.length > 3) text.classList.add("beside");
  return svg("g", { class: look }, svg("path", { d: SHAPES[look] }), text);
}

export class Tokens {
  constructor(stage, onSelect) {
    Object.assign(this, { stage, onSelect, layer: byId("tokens"), sprites: [], spots: new Map() });
  }

  // In flight a token rests halfway along its wire, and otherwise at the end that it has reached.
  spot(token) {
    const wire = this.stage.wires[token.wire];
    const short = Math.min(FROM_THE_END, wire.length / 2);
    const arrived = token.down ? wire.length - short : short;
    const isStable = STATUS[token.status].look === "stable";
    const distance = token.status === "flying" ? wire.length / 2 : arrived;
    // A stable token steps aside, as others go on using its wire.
    return { wire, distance, down: token.down, aside: isStable ? 1 : 0, key: `${token.wire} ${distance} ${isStable}` };
  }

  // `direction` is 1 for a step forwards and -1 for one back, which are animated over `duration` ms; else it is 0.
  show(tokens, selected, direction = 0, duration = 0) {
    const before = this.spots;
    const piles = new Map();
    this.spots = new Map();
    for (const token of tokens) {
      const spot = this.spot(token);
      this.spots.set(token.number, spot);
      if (!piles.has(spot.key)) piles.set(spot.key, []);
      piles.get(spot.key).push(token);
    }
    this.sprites = [...piles.values()].flatMap((pile) => this.spread(pile, selected));
    for (const sprite of this.sprites) {
      sprite.legs = direction ? journey(before.get(sprite.token.number), sprite.spot, direction) : [];
    }
    const rank = ({ token }) => (token.number === selected ? 2 : Number(token.status === "flying"));
    this.sprites.sort((one, other) => rank(one) - rank(other));
    this.layer.replaceChildren(...this.sprites.map((sprite) => sprite.element));
    this.direction = direction;
    this.animate(direction ? duration : 0);
  }

  // A few tokens in one spot stand side by side. More are one token with their number, and clicks go through them.
  spread(pile, selected) {
    const isHeap = pile.length > (this.spots.get(pile[0].number).aside ? 1 : SIDE_BY_SIDE);
    const current = pile.findIndex((token) => token.number === selected);
    const shown = isHeap ? [pile.at(current)] : pile;
    return shown.map((token, k) => {
      const { look, letter } = STATUS[token.status];
      const spot = this.spots.get(token.number);
      const element = tokenShape(look, letter ?? token.label);
      element.classList.add("token");
      Object.assign(element.dataset, { number: token.number, status: token.status });
      if (isHeap) element.append(svg("text", { class: "count", x: 11, y: -7 }, `×${pile.length}`));
      if (token.number === selected) element.append(svg("circle", { class: "ring", r: 17 }));
      const picked = isHeap && current >= 0 ? pile.at(current - 1) : token;
      element.addEventListener("click", () => this.onSelect(picked.number));
      const offset = SPACING * (spot.aside ? 0.8 : k - (shown.length - 1) / 2);
      return { token, spot, element, offset };
    });
  }

  animate(duration) {
    cancelAnimationFrame(this.request);
    const start = performance.now();
    const advance = () => {
      const part = duration ? Math.min(1, (performance.now() - start) / duration) : 1;
      this.progress = part * part * (3 - 2 * part);
      this.place();
      if (part < 1) this.request = requestAnimationFrame(advance);
    };
    advance();
  }

  place() {
    const { stage, progress } = this;
    const size = clamp(stage.scale, 0.9 * stage.magnification, 1.5 * stage.magnification);
    for (const { token, spot, element, offset, legs } of this.sprites) {
      const isMoving = progress < 1 && legs.length > 0;
      const { wire, distance, down } = isMoving ? along(legs, progress) : spot;
      const point = wire.at(distance);
      const { x, y } = stage.toScreen(point);
      const shift = offset * size * (isMoving ? progress : 1);
      element.setAttribute("transform", `translate(${x + shift} ${y}) scale(${size})`);
      if (token.status !== "flying") continue;
      element.firstChild.setAttribute("transform", `rotate(${(point.angle * 180) / Math.PI + (down ? 0 : 180)})`);
    }
  }

  points(numbers) {
    const spots = numbers.map((number) => this.spots.get(number)).filter(Boolean);
    return spots.map(({ wire, distance }) => wire.at(distance));
  }
}

// The stretches of wire from one spot to the next: out by one end of the old wire, and in by one end of the new.
function journey(from, to, direction) {
  const end = (spot, ahead) => (spot.down === ahead > 0 ? spot.wire.length : 0);
  if (from?.wire === to.wire && from.down === to.down) {
    return from.distance === to.distance ? [] : [{ ...to, start: from.distance }];
  }
  const arrival = { ...to, start: end(to, -direction) };
  return from ? [{ ...from, start: from.distance, distance: end(from, direction) }, arrival] : [arrival];
}

function along(legs, progress) {
  const lengths = legs.map((leg) => Math.abs(leg.distance - leg.start));
  let left = progress * lengths.reduce((sum, length) => sum + length);
  const k = legs.length > 1 && left > lengths[0] ? 1 : 0;
  if (k) left -= lengths[0];
  const leg = legs[k];
  return { ...leg, distance: leg.start + Math.sign(leg.distance - leg.start) * left };
}
