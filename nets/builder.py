"""Building a net from its leaves down. Each method adds a node and gives back its conclusions, well typed."""

from __future__ import annotations

from collections.abc import Sequence

from memories.operations import Operation
from nets import formulas
from nets.formulas import Formula
from nets.net import Edge, Kind, Net, Node


class Builder:
    """The nodes at one depth. They take the current `origin`."""

    def __init__(self, origin: object = None) -> None:
        self.nodes: list[Node] = []
        self.origin = origin

    def net(self, *conclusions: Edge) -> Net:
        return Net(tuple(self.nodes), conclusions)

    def axiom(self, formula: Formula) -> tuple[Edge, Edge]:
        """The ends A⊥ and A."""
        ends = Edge(formula.dual), Edge(formula)
        self.nodes.append(Node(Kind.AXIOM, (), ends, self.origin))
        return ends

    def cut(self, left: Edge, right: Edge) -> None:
        if left.formula.dual is not right.formula:
            raise ValueError(f"cannot cut {left.formula} with {right.formula}")
        self.nodes.append(Node(Kind.CUT, (left, right), (), self.origin))

    def tensor(self, left: Edge, right: Edge) -> Edge:
        return self._node(Kind.TENSOR, (left, right), formulas.tensor(left.formula, right.formula))

    def par(self, left: Edge, right: Edge) -> Edge:
        return self._node(Kind.PAR, (left, right), formulas.par(left.formula, right.formula))

    def one(self) -> Edge:
        return self._node(Kind.ONE, (), formulas.ONE)

    def sync(self, operation: Operation, premises: Sequence[Edge]) -> tuple[Edge, ...]:
        conclusions = tuple([Edge(premise.formula) for premise in premises])
        self.nodes.append(Node(Kind.SYNC, tuple(premises), conclusions, self.origin, operation))
        return conclusions

    def dereliction(self, premise: Edge) -> Edge:
        return self._node(Kind.DERELICTION, (premise,), formulas.why_not(premise.formula))

    def contraction(self, left: Edge, right: Edge) -> Edge:
        return self._node(Kind.CONTRACTION, (left, right), left.formula)

    def weakening(self, formula: Formula) -> Edge:
        """A conclusion `formula`, which is some ?A."""
        return self._node(Kind.WEAKENING, (), formula)

    def bang_box(self, content: Net) -> tuple[Edge, ...]:
        body, *doors = content.conclusions
        return self._box(Kind.BANG_BOX, formulas.of_course(body.formula), doors, content)

    def y_box(self, content: Net) -> tuple[Edge, ...]:
        body, _, *doors = content.conclusions
        return self._box(Kind.Y_BOX, formulas.of_course(body.formula), doors, content)

    def bot_box(self, false: Net, true: Net) -> tuple[Edge, ...]:
        return self._box(Kind.BOT_BOX, formulas.BOT, false.conclusions, false, true)

    def _node(self, kind: Kind, premises: tuple[Edge, ...], formula: Formula) -> Edge:
        conclusion = Edge(formula)
        self.nodes.append(Node(kind, premises, (conclusion,), self.origin))
        return conclusion

    def _box(self, kind: Kind, principal: Formula, doors: Sequence[Edge], *contents: Net) -> tuple[Edge, ...]:
        conclusions = (Edge(principal), *(Edge(door.formula) for door in doors))
        self.nodes.append(Node(kind, (), conclusions, self.origin, None, contents))
        return conclusions
