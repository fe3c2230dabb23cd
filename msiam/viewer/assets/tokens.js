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
  final: "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0 -18 0M-12 0a12 12 0 1 0 24 0a12 12 0 1 0 -24 0",
};
const SIDE_BY_SIDE = 3;
const SPACING = 23;
// In units of SPACING, the nearest first.
const NUDGES = [
  [0, 0],
  ...[1, 1.5, 2].flatMap((far) =>
    [0, 4, 1, 3, 2, 7, 5, 6].map((k) => [far * Math.cos((k * Math.PI) / 4), far * Math.sin((k * Math.PI) / 4)]),
  ),
];
const FROM_THE_END = 12;

export const isStable = (token) => STATUS[token.status].look === "stable";

export function tokenShape(look, label = "") {
  const { length } = label;
  const size = [12, 12, 11, 9, 8][length] ?? 11;
  const text = svg("text", { y: 0.35 * size, "font-size": size, class: length > 4 ? "beside" : null }, label);
  // The shape grows to hold its label.
  const growth = length > 4 || length < 2 ? 1 : (look === "stable" ? 1.15 : 0.85) + 0.1 * length;
  const body = svg("g", { transform: `scale(${growth})` }, svg("path", { d: SHAPES[look] }));
  return svg("g", { class: look }, body, text);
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
    return { wire, distance: token.status === "flying" ? wire.length / 2 : arrived, down: token.down };
  }

  // `direction` is 1 for a step forwards and -1 for one back, which are animated over `duration` ms; else it is 0.
  show(tokens, selected, direction = 0, duration = 0) {
    const before = this.spots;
    const nudges = new Map(this.sprites.map(({ token, nudge }) => [token.number, nudge]));
    const piles = new Map();
    this.spots = new Map(tokens.map((token) => [token.number, this.spot(token)]));
    for (const token of tokens) {
      const key = `${token.wire} ${token.down} ${isStable(token) || token.status}`;
      if (!piles.has(key)) piles.set(key, []);
      piles.get(key).push(token);
    }
    this.sprites = [...piles.values()].flatMap((pile) => this.spritesOf(pile, selected));
    for (const sprite of this.sprites) {
      sprite.legs = direction ? journey(before.get(sprite.token.number), sprite.spot, direction) : [];
      sprite.oldNudge = nudges.get(sprite.token.number) ?? NUDGES[0];
    }
    const rank = ({ token }) => (isStable(token) ? 0 : token.status === "flying" ? 1 : 2);
    this.sprites.sort((one, other) => rank(one) - rank(other));
    this.layer.replaceChildren(...this.sprites.map((sprite) => sprite.element));
    this.spreadAt = null;
    this.animate(direction ? duration : 0);
  }

  // Many tokens in one spot are drawn as one heap that shows their number. Clicks on it go through them all.
  spritesOf(pile, selected) {
    const isHeap = pile.length > (isStable(pile[0]) ? 1 : SIDE_BY_SIDE);
    const current = pile.findIndex((token) => token.number === selected);
    return (isHeap ? [pile.at(current)] : pile).map((token) => {
      const { look, letter } = STATUS[token.status];
      const element = tokenShape(look, isHeap ? `×${pile.length}` : (letter ?? token.label));
      element.classList.add("token");
      Object.assign(element.dataset, { number: token.number, status: token.status });
      if (token.number === selected) element.append(svg("circle", { class: "ring", r: 17 }));
      const picked = isHeap && current >= 0 ? pile.at(current - 1) : token;
      element.addEventListener("click", () => this.onSelect(picked.number));
      return { token, spot: this.spots.get(token.number), element };
    });
  }

  // Nudge each token, from the front to the back, to the nearest place where it covers no other.
  spread(size) {
    const taken = new Map();
    const around = [-1, 0, 1].flatMap((i) => [-1, 0, 1].map((j) => [i, j]));
    for (const sprite of this.sprites.toReversed()) {
      const point = sprite.spot.wire.at(sprite.spot.distance);
      const unit = this.stage.scale / (SPACING * size);
      const at = ([dx, dy]) => [point.x * unit + dx, point.y * unit + dy];
      const isFree = ([x, y]) =>
        around.every(([i, j]) => {
          const others = taken.get(`${Math.floor(x) + i} ${Math.floor(y) + j}`) ?? [];
          return others.every(([a, b]) => Math.hypot(a - x, b - y) > 0.95);
        });
      // A stable token steps off its wire, which others go on using.
      const nudges = isStable(sprite.token) ? NUDGES.slice(1) : NUDGES;
      sprite.nudge = nudges.find((nudge) => isFree(at(nudge))) ?? nudges[0];
      const key = at(sprite.nudge).map(Math.floor).join(" ");
      taken.set(key, [...(taken.get(key) ?? []), at(sprite.nudge)]);
    }
    this.spreadAt = this.stage.scale;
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
    if (this.spreadAt !== stage.scale) this.spread(size);
    for (const { token, spot, element, legs, nudge, oldNudge } of this.sprites) {
      const isMoving = progress < 1 && legs.length > 0;
      const { wire, distance, down } = isMoving ? along(legs, progress) : spot;
      const point = wire.at(distance);
      const { x, y } = stage.toScreen(point);
      const [dx, dy] = nudge.map((to, k) => SPACING * size * (oldNudge[k] + (to - oldNudge[k]) * progress));
      element.setAttribute("transform", `translate(${x + dx} ${y + dy}) scale(${size})`);
      if (token.status !== "flying") continue;
      element
        .querySelector("path")
        .setAttribute("transform", `rotate(${(point.angle * 180) / Math.PI + (down ? 0 : 180)})`);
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
