"""SMEYLL nets (section 4.2) and program nets (section 4.3).

    node       premises    conclusions   contents
    ax                     A, A⊥
    cut        A, A⊥
    ⊗, ⅋       A, B        A ⊗ B, A ⅋ B
    one                    1
    sync       P1 … Pn     P1 … Pn
    ?d         A           ?A
    ?c         ?A, ?A      ?A
    ?w                     ?A
    !-box                  !A, ?Γ        one, with conclusions A, ?Γ
    Y-box                  !A, ?Γ        one, with conclusions A, ?A⊥ (the recursion port), ?Γ
    ⊥-box                  ⊥, Γ          two (false, true), with conclusions Γ; their bot nodes are left implicit

Edges and nodes compare by identity. An edge is a conclusion of one node, and a premise of at most one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Generic

from attrs import frozen

from memories.interface import Address, State
from memories.operations import Operation
from nets.formulas import Formula


class Kind(Enum):
    """The sort of a node. Its value is its label."""

    AXIOM = "ax"
    CUT = "cut"
    TENSOR = "⊗"
    PAR = "⅋"
    ONE = "one"
    SYNC = "sync"
    DERELICTION = "?d"
    CONTRACTION = "?c"
    WEAKENING = "?w"
    BANG_BOX = "!"
    Y_BOX = "Y"
    BOT_BOX = "⊥"

    # An Enum hashes its name, in Python code, and kinds are looked up for every node.
    __hash__ = object.__hash__


@frozen(eq=False)
class Edge:
    """An edge, typed by a formula."""

    formula: Formula


@frozen(eq=False, repr=False)
class Node:
    """A node or a box. `operation` names a sync node, and `origin` is the place in the source that it was made for."""

    kind: Kind
    premises: tuple[Edge, ...]
    conclusions: tuple[Edge, ...]
    origin: object = None
    operation: Operation | None = None
    contents: tuple[Net, ...] = ()

    def __repr__(self) -> str:
        return f"<Node {self.operation or self.kind.value}>"


@frozen(eq=False, repr=False)
class Net:
    """A net, as its nodes at depth 0 and its conclusions: the edges that are a premise of none."""

    nodes: tuple[Node, ...]
    conclusions: tuple[Edge, ...]

    def all_nodes(self) -> Iterator[Node]:
        """The nodes at every depth, each box before its contents."""
        todo = [self]
        while todo:
            for node in todo.pop().nodes:
                yield node
                todo += node.contents

    def __repr__(self) -> str:
        return f"<Net ⊢ {', '.join(str(edge.formula) for edge in self.conclusions)}>"


@frozen(eq=False)
class ProgramNet(Generic[State]):
    """A program net (R, ind, m), of Definition 16. `ind` has an address for the conclusion of each active one node."""

    net: Net
    ind: Mapping[Edge, Address]
    memory: State
