"""Standard diagrams on Bool (Figs. 6.4, 6.7 and 6.10, Ex. 6.3.23, section 6.8.1).

Where the thesis ties two wires by their labels alone, these have a `sync`, so that bare tokens give the right matrix.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence

from calculi.diagrams.graph import Diagram
from calculi.diagrams.semirings import COMPLEX, Semiring, Weight
from calculi.isos.types import BOOL, Type
from calculi.worlds.builder import Builder, edge_type
from msiam_base.errors import Error


def qubit(alpha: Weight, beta: Weight, semiring: Semiring = COMPLEX) -> Diagram:
    """alpha · ff + beta · tt"""
    build = Builder(semiring)
    return build.finish(build.plus(build.scalar(alpha, build.unit()), build.scalar(beta, build.unit())))


def negation(semiring: Semiring = COMPLEX) -> Diagram:
    build = Builder(semiring)
    false, true = build.unplus(build.input(BOOL))
    return build.finish(build.plus(true, false))


def gate(rows: Sequence[Sequence[Weight]], semiring: Semiring = COMPLEX) -> Diagram:
    """Any 2 x 2 matrix: a world for each entry, with that entry as its scalar."""
    if [len(row) for row in rows] != [2, 2]:
        raise Error("a gate on Bool has two rows of two entries")
    build = Builder(semiring)
    columns = [build.uncon(leg, 2) for leg in build.unplus(build.input(BOOL))]
    legs = [build.con(*(build.scalar(rows[i][j], columns[j][i]) for j in (0, 1))) for i in (0, 1)]
    return build.finish(build.plus(*legs))


def controlled(diagram: Diagram) -> Diagram:
    """A first wire of type Bool, and a second that goes through the diagram where the first is tt."""
    build = Builder(diagram.semiring)
    control, target = build.input(BOOL), build.input(_acted_on(diagram))
    (c0, c1), (t0, t1) = build.unplus(control), build.uncon(target, 2)
    (c0, t0), (c1, t1) = build.sync(c0, t0), build.sync(c1, t1)
    return build.finish(build.plus(c0, c1), build.con(t0, *build.insert(diagram, t1)))


def switch(u: Diagram, v: Diagram) -> Diagram:
    """The quantum switch with one copy of each gate: `u` then `v` where the first wire is ff, and else `v` then `u`."""
    build = Builder(u.semiring)
    type_ = _acted_on(u)
    control, target = build.input(BOOL), build.input(type_)
    c0, c1 = build.unplus(control)

    def routed(wire: str) -> tuple[str, str]:
        """Split a wire by the control. Without all three of these, some worlds would skip a gate."""
        nonlocal c0, c1
        first, second = build.uncon(wire, 2)
        (c0, first), (c1, second) = build.sync(c0, first), build.sync(c1, second)
        return first, second

    x0, x1 = routed(target)
    back, returning = build.cap(type_)
    u0, u1 = routed(*build.insert(u, build.con(x0, back)))
    v0, v1 = routed(*build.insert(v, build.con(u0, x1)))
    build.cup(v1, returning)
    return build.finish(build.plus(c0, c1), build.con(v0, u1))


def _acted_on(diagram: Diagram) -> Type:
    if len(diagram.inputs) != 1 or diagram.wires(diagram.inputs) != diagram.wires(diagram.outputs):
        raise Error("a gate has one input and one output, of the same type")
    return edge_type(diagram, diagram.inputs[0])


def spider(inputs: int, outputs: int, angle: float = 0.0) -> Diagram:
    """The green spider of the ZX-calculus: in one world every leg is ff, and in the other every leg is tt."""
    build, phase = Builder(), cmath.exp(1j * angle)
    if not inputs + outputs:
        # Its world where all is off gives the 1 of 1 + exp(ia).
        build.ununit(build.scalar(phase, build.unit()))
        return build.finish()
    worlds = [build.unit(), build.scalar(phase, build.unit())]

    def tied(side: int, wire: str) -> str:
        worlds[side], wire = build.sync(worlds[side], wire)
        return wire

    for wire in [build.input(BOOL) for _ in range(inputs)]:
        for side, leg in enumerate(build.unplus(wire)):
            build.ununit(tied(side, leg))
    results = [build.plus(tied(0, build.unit()), tied(1, build.unit())) for _ in range(outputs)]
    for wire in worlds:
        build.ununit(wire)
    return build.finish(*results)
