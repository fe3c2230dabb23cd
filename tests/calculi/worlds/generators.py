"""Random Many-Worlds diagrams, and their semantics by dense contraction in each world (section 6.5)."""

from itertools import product

import numpy as np

from calculi import diagrams, worlds
from calculi.worlds import BOOL, ONE, Plus, Times
from tests.calculi.diagrams.oracle import contract

TYPES = [ONE, ONE, BOOL, BOOL, Plus(ONE, BOOL), Times(ONE, BOOL)]
SCALARS = {
    worlds.COMPLEX: [0, 1j, -1, 0.5 + 2j],
    worlds.NONNEGATIVE: [0, 0.25, 3],
    worlds.BOOLEAN: [False, True, True],
}


def random_diagram(rng, size=4, semiring=worlds.COMPLEX):
    build = worlds.Builder(semiring)
    wires = [build.input(rng.choice(TYPES)) for _ in range(rng.randint(0, 2))]
    for _ in range(rng.randint(1, size)):
        rng.shuffle(wires)
        type_ = build.type(wires[-1]) if wires else None
        alike = [wire for wire in wires if build.type(wire) is type_]
        match rng.choice(["new", "join", "join", "open", "open", "con", "uncon", "scalar", "cup"]) if wires else "new":
            case "new":
                wires += rng.choice([lambda: [build.unit()], lambda: build.cap(BOOL), lambda: [build.con(type=ONE)]])()
            case "join" if len(wires) > 1 and type_.dimension < 4:
                wires.append(rng.choice([build.plus, build.tensor])(wires.pop(), wires.pop()))
            case "open":
                wires += {Plus: build.unplus, Times: build.untensor}.get(type(type_), build.ununit)(wires.pop()) or []
            case "con":
                wires = [wire for wire in wires if wire not in alike] + [build.con(*alike)]
            case "uncon":
                wires += build.uncon(wires.pop(), rng.choice([0, 1, 2, 2, 3]))
            case "cup" if len(alike) > 1:
                build.cup(*alike[:2])
                wires = [wire for wire in wires if wire not in alike[:2]]
            case _:
                wires.append(build.scalar(rng.choice(SCALARS[semiring]), wires.pop()))
    diagram = build.finish(*wires)
    if len(diagram.edges) > 10 or len(diagram.inputs + diagram.outputs) > 4:
        return random_diagram(rng, size, semiring)
    return diagrams.mirror(diagram) if rng.random() < 0.3 else diagram


def _name(node):
    return node.label.partition("(")[0].removeprefix("un")


def worlds_by_search(diagram):
    """Def. 6.4.2, tried on every set of wires."""

    def allowed(node, on):
        *legs, trunk = (on[edge] for edge in node.edges)
        return sum(legs) == trunk if _name(node) in ("plus", "con") else all(leg == trunk for leg in legs)

    choices = (dict(zip(diagram.edges, on, strict=True)) for on in product((0, 1), repeat=len(diagram.edges)))
    return [{edge for edge in on if on[edge]} for on in choices if all(allowed(node, on) for node in diagram.nodes)]


def dense(diagram, world):
    """[D]a: delete the wires that are off, and contract the rest."""
    size = {name: edge.wire.type.dimension for name, edge in diagram.edges.items()}
    tensors = []
    for node in diagram.nodes:
        if live := [edge for edge in node.edges if edge in world]:
            identity = np.eye(size[live[-1]])
            if _name(node) == "plus":
                identity = identity[: size[live[0]]] if node.edges[0] in world else identity[-size[live[0]] :]
            tensors.append((identity.reshape([size[edge] for edge in live]) * getattr(node.kind, "weight", 1), live))
    for edge in diagram.inputs + diagram.outputs:
        padded = np.eye(size[edge] + 1)
        tensors.append((padded[:-1], [edge, f"{edge}!"]) if edge in world else (padded[-1], [f"{edge}!"]))
    return contract(tensors, *([f"{edge}!" for edge in side] for side in (diagram.outputs, diagram.inputs)))


def dense_sum(diagram, listed):
    return sum(dense(diagram, world) for world in listed)
