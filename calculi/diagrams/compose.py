"""Diagrams in sequence, side by side, and in a mirror."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

from attrs import evolve

from calculi.diagrams.graph import Diagram, fresh_names
from msiam_base.errors import Error


def then(first: Diagram, *others: Diagram) -> Diagram:
    """Join the outputs of each diagram to the inputs of the next. The first diagram's edges keep their names."""
    return reduce(_then, others, first)


def beside(first: Diagram, *others: Diagram) -> Diagram:
    """Put diagrams side by side, from left to right. The first diagram's edges keep their names."""
    return reduce(_beside, others, first)


def mirror(diagram: Diagram) -> Diagram:
    """Exchange inputs and outputs everywhere. This transposes the matrix, and conjugates nothing."""
    nodes = [node.mirrored() for node in reversed(diagram.nodes)]
    return evolve(diagram, nodes=nodes, inputs=diagram.outputs, outputs=diagram.inputs)


def _then(first: Diagram, second: Diagram) -> Diagram:
    given, wanted = first.wires(first.outputs), second.wires(second.inputs)
    if given != wanted:
        above, below = (", ".join(map(str, wires)) for wires in (given, wanted))
        raise Error(f"cannot join the outputs ({above}) to the inputs ({below})")
    names = _apart(second, first) | dict(zip(second.inputs, first.outputs, strict=True))
    return _union(first, second, names, first.inputs, tuple(names[edge] for edge in second.outputs))


def _beside(first: Diagram, second: Diagram) -> Diagram:
    names = _apart(second, first)
    inputs = (*first.inputs, *(names[edge] for edge in second.inputs))
    return _union(first, second, names, inputs, (*first.outputs, *(names[edge] for edge in second.outputs)))


def _apart(diagram: Diagram, other: Diagram) -> dict[str, str]:
    fresh = fresh_names([*diagram.edges, *other.edges])
    return {edge: next(fresh) if edge in other.edges else edge for edge in diagram.edges}


def _union(
    first: Diagram, second: Diagram, names: Mapping[str, str], inputs: tuple[str, ...], outputs: tuple[str, ...]
) -> Diagram:
    semiring = first.semiring
    if semiring != second.semiring:
        raise Error(f"cannot put a diagram over the {semiring.name} with one over the {second.semiring.name}")
    nodes = [*first.nodes, *(node.renamed(names) for node in second.nodes)]
    scalar = semiring.multiply(first.scalar, second.scalar)
    return Diagram(nodes, inputs, outputs, scalar, first.exponent + second.exponent, semiring)
