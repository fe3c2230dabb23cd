"""What is left of a net once its routes are resolved: the places where a token does more than walk.

The *leaves* of a formula are its units and its outermost modalities. A `Route` joins a leaf of one stop to a leaf of
the next. On a route of units, one token passes in each copy, with its register.

On a route of modalities pass the tokens of ?d nodes, any number of them, and in one copy they all find the same box.
So the path is compressed: as soon as its far end is known, the route records the box that is there, and a ?d token
reads that and makes no trip. The record is a `Closure`: it holds the same records for the box's own doors, and so it
needs no frame to outlive its run.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from attrs import define, field

from memories.operations import Operation
from nets.net import Node

# A register, or a `Closure`.
Token: TypeAlias = Any
# (Box, the Closure behind each of its auxiliary doors, ...). A bare tuple, since compiled code builds and unpacks it.
Closure: TypeAlias = tuple[Any, ...]
# (Code, what it saved, ..., the Jump after that): a continuation, the way back from a copy to its ?d.
Jump: TypeAlias = tuple[Any, ...]
# Code runs with some tokens, the way back, and fuel, of which a step uses 1. It gives the next code and its arguments.
Code: TypeAlias = Callable[[Any, Jump, int], tuple[Any, Any, Jump, int]]


@define(eq=False, repr=False)
class Route:
    """A way from one stop to the next. It is `linear` if its leaves are units: its token is then read just once."""

    linear: bool


@define(eq=False, repr=False)
class _Stop:
    """A place where a token does more than walk. Tokens come in on `reads` and go out on `writes`."""

    reads: tuple[Route, ...]
    writes: tuple[Route, ...]


# Stops in the order to try them, as a linked list.
Todo: TypeAlias = tuple["Stop", "Todo"] | None


@define(eq=False, repr=False)
class Link(_Stop):
    """A one node."""


@define(eq=False, repr=False)
class Sync(_Stop):
    """A sync node. `update` is its operation, as a function on the store's registers."""

    operation: Operation
    update: Callable[..., Any]


@define(eq=False, repr=False)
class Choice(_Stop):
    """A ⊥-box. It reads the token at its principal door.

    It adds no frame, as it adds nothing to a box stack. The stops of its sides, `false` and `true`, read their routes
    directly through the auxiliary doors, but are tried only once their side is chosen. Either side fills `writes`.
    `needs` is what the sides read from outside.
    """

    false: Todo
    true: Todo
    needs: tuple[Route, ...]

    @property
    def is_discard(self) -> bool:
        """Whether neither side has a stop, so that the answer makes no difference."""
        return self.false is None and self.true is None


@define(eq=False, repr=False)
class Exit(_Stop):
    """An auxiliary door of a ⊥-box, for a token that leaves by it having met no other stop on that side."""


@define(eq=False, repr=False)
class Door(_Stop):
    """An exponential box, from outside. It reads its auxiliary doors, and records a `Closure` on its principal one."""

    box: Box


@define(eq=False, repr=False)
class Open(_Stop):
    """A ?d node. It reads a `Closure`, and opens a copy of that box. Its other routes jump into the copy and back."""


@define(eq=False, repr=False)
class Feed(_Stop):
    """A stop that is made during a run, for no node. It wakes the copy that `opener` opened, to give it a token."""

    opener: Open


Stop: TypeAlias = Link | Sync | Choice | Exit | Door | Open | Feed


@define(eq=False, repr=False)
class Plan:
    """The surface, or a box's content.

    `inputs` and `outputs` are the leaves of the principal conclusion where tokens enter and leave, from left to right.
    `doors` are the auxiliary doors, and `recursion` is a Y-box's recursion port. A plan is `acyclic` if each stop comes
    after all that feed it. No token then has to wait, provided that all the inputs come together.
    """

    inputs: tuple[Route, ...]
    outputs: tuple[Route, ...]
    doors: tuple[Route, ...]
    recursion: Route | None
    todo: Todo
    size: int
    acyclic: bool


@define(eq=False, repr=False)
class Box:
    """An exponential box. `enter` runs a copy from (a Closure, all its inputs) to all its outputs.

    A compiled box that neither forks nor opens a copy also has a `leaf_function`, which is called with no continuation.
    It takes the fuel and then the tokens, and gives the fuel that is left and then the outputs.
    """

    node: Node
    enter: Code
    leaf_function: Callable[..., tuple[Any, ...]] | None = field(default=None, init=False)
    plan: Plan | None = field(default=None, init=False)
    copies: int = field(default=0, init=False)
