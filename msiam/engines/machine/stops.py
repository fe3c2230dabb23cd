"""What is left of a net once its routes are resolved: the places where a token does more than walk.

The *leaves* of a formula are its units and its outermost modalities. A `Route` joins a leaf of one stop to a leaf of
the next. On a route of units, one token passes in each copy, with its register.

On a route of modalities pass the tokens of ?d nodes, any number of them, and in one copy they all find the same box.
So the path is compressed: as soon as its far end is known, the route records the box that is there, as a `Found`, and
a ?d token reads that and makes no trip. A `Found` holds the same records for the box's own doors, and so it needs no
frame to outlive its run.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from attrs import define, field

from memories.operations import Operation
from nets.net import Node

# A register, or a `Found`.
Token: TypeAlias = Any
# (Box, the Found behind each of its auxiliary doors, ...). A plain tuple, since compiled code builds and unpacks it.
Found: TypeAlias = tuple[Any, ...]
# (Code, what it saved, ..., the Jump after that): the way back from a copy to the ?d that opened it.
Jump: TypeAlias = tuple[Any, ...]
# Code runs with some tokens and the way back. It gives the next code and its two arguments, and the steps it took.
Code: TypeAlias = Callable[[Any, Jump], tuple[Any, Any, Jump, int]]


@define(eq=False, repr=False)
class Route:
    linear: bool


@define(eq=False, repr=False)
class Stop:
    """Tokens come in on `reads` and go out on `writes`."""

    reads: tuple[Route, ...]
    writes: tuple[Route, ...]


# Stops in the order to try them, as a linked list.
Todo: TypeAlias = tuple[Stop, "Todo"] | None


@define(eq=False, repr=False)
class Link(Stop):
    """A one node."""


@define(eq=False, repr=False)
class Sync(Stop):
    operation: Operation
    update: Callable[..., Any]


@define(eq=False, repr=False)
class Choice(Stop):
    """A ⊥-box. It reads the token at its principal door.

    It adds no frame, as it adds nothing to a box stack. The stops of its `sides` (false, true) read their routes
    straight through the auxiliary doors, but are tried only once their side is chosen. Either side fills `writes`.
    `needs` is what the sides read from outside.
    """

    sides: tuple[Todo, Todo]
    needs: tuple[Route, ...]


@define(eq=False, repr=False)
class Exit(Stop):
    """An auxiliary door of a ⊥-box, for a token that leaves by it having met no other stop on that side."""


@define(eq=False, repr=False)
class Door(Stop):
    """An exponential box, from outside. It reads its auxiliary doors, and records a `Found` on its principal one."""

    box: Box


@define(eq=False, repr=False)
class Open(Stop):
    """A ?d node. It reads a `Found`, and opens a copy of that box. Its other routes jump into the copy and back."""


@define(eq=False, repr=False)
class Plan:
    """The surface, or a box's content.

    `inputs` and `outputs` are the leaves of the principal conclusion where tokens enter and leave, from left to right.
    `doors` are the auxiliary doors, and `recursion` is a Y-box's recursion port. A plan is `orderly` if no token has to
    wait in it, provided that all its inputs come together.
    """

    inputs: tuple[Route, ...]
    outputs: tuple[Route, ...]
    doors: tuple[Route, ...]
    recursion: Route | None
    todo: Todo
    size: int
    orderly: bool


@define(eq=False, repr=False)
class Box:
    """An exponential box. `enter` runs a copy from (a Found, all its inputs) to all its outputs.

    A compiled box that neither tests nor opens a copy also has `straight`, which does the same as a plain call. It
    gives the steps that it took, and then the outputs.
    """

    node: Node
    enter: Code
    straight: Callable[..., tuple[Any, ...]] | None = field(default=None, init=False)
    plan: Plan | None = field(default=None, init=False)
    copies: int = field(default=0, init=False)
