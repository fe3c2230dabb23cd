"""The form between the surface language and the core: blocks of statements on variables, in static single assignment.

A variable holds one register, or the code of one function. It may be read any number of times: `emission` puts in the
copies and the discards. Typing has made sure that none of those falls on a register of the memory.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from msiam_base.reals import Real
from msiam_base.text.source import Span


@dataclass(eq=False, repr=False)
class Variable:
    """`number` orders them as they were made. `name` is the user's, if a pattern has bound it.

    A register belongs to the routine that defines it. Code is in scope as it is in the core, and has no `owner`.
    """

    number: int
    span: Span
    owner: Routine | None
    name: str | None = None

    @property
    def is_code(self) -> bool:
        return self.owner is None


@dataclass(eq=False, repr=False)
class Allocate:
    """A fresh register of the memory, set to a numeral."""

    numeral: int
    outputs: list[Variable]
    span: Span


@dataclass(eq=False, repr=False)
class Update:
    """An operation. It consumes its `inputs`, and only looks at a register that is `borrowed`."""

    name: str
    parameters: tuple[Real, ...]
    inputs: list[Variable]
    outputs: list[Variable]
    span: Span
    borrowed: Variable | None = None


@dataclass(eq=False, repr=False)
class Call:
    code: Variable
    inputs: list[Variable]
    outputs: list[Variable]
    span: Span


@dataclass(eq=False, repr=False)
class Test:
    """An `if`. Its outputs are the results of the side that is taken. With no `otherwise`, that side rejects."""

    condition: Variable
    then: Block
    otherwise: Block | None
    outputs: list[Variable]
    span: Span


@dataclass(eq=False, repr=False)
class Discard:
    register: Variable
    span: Span


@dataclass(eq=False, repr=False)
class Define:
    """Some functions. A group is one that `let` defines, or those of one `letrec`, at one type.

    A definition gains a group for each type that it is used at, long after it has been put in its block.
    """

    groups: list[Group] = field(default_factory=list)


Statement: TypeAlias = Allocate | Update | Call | Test | Discard | Define


@dataclass(eq=False, repr=False)
class Block:
    statements: list[Statement] = field(default_factory=list)
    results: list[Variable] = field(default_factory=list)


@dataclass(eq=False, repr=False)
class Routine:
    """A function of the core, or the program itself. `arguments` is how a call's are written, around its parameters.

    `captured` has the registers of other routines that it reads. They come by way of its `calls`, each with the routine
    that it stands in. But a closure's come in its first parameter, and `packing` is the statement that makes that.
    """

    code: Variable
    parameters: list[Variable] = field(default_factory=list)
    arguments: list[str | Variable] = field(default_factory=list)
    body: Block = field(default_factory=Block)
    captured: set[Variable] = field(default_factory=set)
    calls: list[tuple[Routine, Call]] = field(default_factory=list)
    packing: tuple[Routine, Update] | None = None


@dataclass(eq=False, repr=False)
class Group:
    routines: list[Routine]
    is_recursive: bool
