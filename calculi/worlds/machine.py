"""The token machine of Many-Worlds diagrams (section 6.3). Its tokens know nothing of world labels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import NDArray

from calculi import diagrams
from calculi.diagrams.graph import Diagram, Node
from calculi.diagrams.ram_check import check_ram, most_terms
from calculi.diagrams.recording import MAX_RECORDED_STEPS, Recording
from calculi.diagrams.tokens import State
from calculi.worlds.nodes import OFF, Contraction, generator
from msiam_base.errors import Error


def branches_first(diagram: Diagram) -> list[int]:
    """The order of construction, except that a mirrored contraction waits for the nodes on its legs.

    Each of its branches then runs as a small state of its own, and is not dragged through the terms of all the others.
    """
    waiting = [0] * len(diagram.nodes)
    for index, node in enumerate(diagram.nodes):
        if _forks(node):
            waiting[index] = sum(port.node > index for edge in node.outputs if (port := diagram.edges[edge].bottom))
    order = []
    for index in range(len(diagram.nodes)):
        ready = [] if waiting[index] else [index]
        while ready:
            order.append(fired := ready.pop())
            for fork in _feeders(diagram, fired):
                if fork < fired and waiting[fork]:
                    waiting[fork] -= 1
                    if not waiting[fork]:
                        ready.append(fork)
    return order


def _forks(node: Node) -> bool:
    return isinstance(kind := generator(node.kind), Contraction) and kind.legs > 1 and node.is_input[-1]


def _feeders(diagram: Diagram, index: int) -> Iterator[int]:
    return (port.node for edge in diagram.nodes[index].inputs if (port := diagram.edges[edge].top))


def pulse(diagram: Diagram) -> State:
    """The pulse strategy: each term has a token on each boundary wire, and none inside (Prop. 6.3.13)."""
    sizes = _sizes(diagram, [*diagram.inputs, *diagram.outputs])
    check_ram(len(sizes), most_terms(sizes))
    return diagrams.fire(diagram, order=branches_first(diagram))


def full_matrix(diagram: Diagram) -> NDArray[Any]:
    """The matrix in which each boundary wire has an index for each of its basis values, and a last one for •."""
    return pulse(diagram).matrix()


def on_block(diagram: Diagram) -> NDArray[Any]:
    """The part of the full matrix where no boundary wire is off."""
    return without_off(diagram, full_matrix(diagram))


def without_off(diagram: Diagram, full: NDArray[Any]) -> NDArray[Any]:
    rows, columns = _sizes(diagram, diagram.outputs), _sizes(diagram, diagram.inputs)
    index: Any = (*(slice(OFF) for _ in rows + columns), ...)
    block: NDArray[Any] = full.reshape(rows + columns)[index]
    return block.reshape(most_terms(size - 1 for size in rows), -1)


def _sizes(diagram: Diagram, edges: Sequence[str]) -> list[int]:
    return [len(wire.contents) for wire in diagram.wires(edges)]


def record(diagram: Diagram, column: int | None = None, most_steps: int = MAX_RECORDED_STEPS) -> Recording:
    """The run from the top down that gives one column of the on block, or else that of the pulse strategy."""
    fed = {}
    if column is not None:
        dimensions = [size - 1 for size in _sizes(diagram, diagram.inputs)]
        if not 0 <= column < most_terms(dimensions):
            raise Error(f"there is no column {column}: they go from 0 to {most_terms(dimensions) - 1}")
        for edge, dimension in zip(diagram.inputs[::-1], dimensions[::-1], strict=True):
            column, fed[edge] = divmod(column, dimension)
    return diagrams.record(diagram, fed, most_steps=most_steps)
