"""A diagram and a run on it as plain data, for whoever prints or draws them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from calculi.diagrams.firing import Machine, firing_order
from calculi.diagrams.graph import Content, Diagram
from calculi.diagrams.semirings import show_weight
from calculi.diagrams.tokens import global_scalar
from msiam_base.budget import Exhausted, checkpoint

MAX_RECORDED_STEPS = 1_000
MAX_RECORDED_TERMS = 4_096
# Of all the frames together. It keeps a recording quick when the frontier is wide for long.
MAX_RECORDED_TOKENS = 1_000_000


class Vertex(NamedTuple):
    """A node, or the end of an edge on the boundary. `shape` is `input`, `output`, or a label up to its bracket."""

    id: str
    shape: str
    label: str


class Link(NamedTuple):
    """An edge, from the vertex at its top end to the one at its bottom end."""

    name: str
    type: str
    top: str
    bottom: str


class Outline(NamedTuple):
    """A diagram to draw: the inputs in order, node k as `nk`, the outputs in order, and the global scalar."""

    vertices: list[Vertex]
    links: list[Link]
    scalar: str


def outline(diagram: Diagram) -> Outline:
    inputs = {edge: Vertex(f"in{k}", "input", edge) for k, edge in enumerate(diagram.inputs)}
    outputs = {edge: Vertex(f"out{k}", "output", edge) for k, edge in enumerate(diagram.outputs)}
    nodes = [Vertex(f"n{k}", node.label.partition("(")[0], node.label) for k, node in enumerate(diagram.nodes)]
    links = []
    for name, (wire, top, bottom) in diagram.edges.items():
        upper, lower = nodes[top.node] if top else inputs[name], nodes[bottom.node] if bottom else outputs[name]
        links.append(Link(name, str(wire), upper.id, lower.id))
    return Outline([*inputs.values(), *nodes, *outputs.values()], links, _show_scalar(diagram))


def _show_scalar(diagram: Diagram) -> str:
    if abs(diagram.exponent) < 16:
        return show_weight(global_scalar(diagram))
    return f"{show_weight(diagram.scalar)} * 2^{diagram.exponent}"


class ShownTerm(NamedTuple):
    """A term of a state. Each token is its edge, whether it heads down, and its content in words."""

    coefficient: complex
    tokens: list[tuple[str, bool, str]]


class Frame(NamedTuple):
    """The state after a rule, on the vertex `node` if any: its first `terms` out of `size`, and the same as `text`."""

    rule: str
    node: str | None
    terms: list[ShownTerm]
    size: int
    text: str


class Recording(NamedTuple):
    """A run, frame by frame. `cut` says why the frames end before the normal form, and is None if they do not."""

    frames: list[Frame]
    cut: str | None

    def __str__(self) -> str:
        lines = [f"{frame.rule}\n    {frame.text}" for frame in self.frames]
        return "\n".join(lines + ([f"the trace stops here: {self.cut}"] if self.cut else []))


def record(
    diagram: Diagram,
    fed: Mapping[str, Content] | None = None,
    order: Iterable[int] | None = None,
    *,
    most_steps: int = MAX_RECORDED_STEPS,
    shown_terms: int = 16,
) -> Recording:
    """The run of `fire`, a node at a time. The diagram's global scalar comes in at the end, as a step of its own."""
    machine = Machine(diagram, fed or {})
    frames = [_frame("start", None, machine, shown_terms)]
    try:
        cut = _fire_all(diagram, machine, order, frames, most_steps, shown_terms)
    except Exhausted as exhausted:
        cut = "its time has run out (--timeout)" if exhausted.resource == "time" else "it has taken half the free RAM"
    return Recording(frames, cut)


def _fire_all(
    diagram: Diagram,
    machine: Machine,
    order: Iterable[int] | None,
    frames: list[Frame],
    most_steps: int,
    shown_terms: int,
) -> str | None:
    """Add a frame for each step. Gives the reason for stopping early, if there is one."""
    tokens = 0
    for index in firing_order(diagram, order):
        checkpoint()
        if len(frames) > most_steps:
            return f"it has reached {most_steps:,} steps"
        node = diagram.nodes[index]
        # Nothing bounds the rows of a node with many free ports, so look before firing it.
        most_rows = min(MAX_RECORDED_TERMS, 32 * MAX_RECORDED_TERMS // max(1, machine.size()))
        if machine.branches(node, most_rows) > most_rows:
            return f"the next node has more than {most_rows:,} rows to choose from"
        rule = "fire" if any(edge in machine.parts for edge in node.edges) else "pulse"
        machine.fire(node)
        tokens += machine.size() * len(machine.parts)
        if machine.size() > MAX_RECORDED_TERMS:
            return f"the next state has more than {MAX_RECORDED_TERMS:,} terms"
        if tokens > MAX_RECORDED_TOKENS:
            return f"its states have held more than {MAX_RECORDED_TOKENS:,} tokens"
        frames.append(_frame(f"{rule} {node}", f"n{index}", machine, shown_terms))
    if (diagram.scalar, diagram.exponent) != (1, 0):
        machine.scale(global_scalar(diagram))
        frames.append(_frame(f"multiply by the scalar {_show_scalar(diagram)}", None, machine, shown_terms))
    return None


def _frame(rule: str, node: str | None, machine: Machine, most: int) -> Frame:
    state = machine.state(most)
    edges = state.diagram.edges
    terms = [
        ShownTerm(complex(state.terms[term]), [(edge, is_down, edges[edge].wire.show(x)) for edge, is_down, x in term])
        for term in state.terms
    ]
    size = machine.size()
    return Frame(rule, node, terms, size, f"{state!r} + ... ({size:,} terms)" if size > most else repr(state))
