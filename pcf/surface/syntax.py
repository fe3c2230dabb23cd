"""The surface language as it is written. The grammar is in docs/language.md.

Nothing here knows what a name means: `true`, `pi`, a constructor and an operation are all a `Name`. Nodes compare by
identity, since a term may be deeper than Python's stack. They are dataclasses, which are quicker to load than `attrs`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from gmpy2 import mpq

from msiam_base.text.source import Source, Span
from pcf.syntax import Directive

# Types, as annotations and declarations write them.


@dataclass(eq=False, repr=False)
class TypeName:
    """`a`, `num`, `list T`, a declared type with its arguments, or a variable: `'x`, or a declaration's parameter."""

    name: str
    arguments: tuple[Type, ...]
    span: Span


@dataclass(eq=False, repr=False)
class Product:
    """`A * B`."""

    left: Type
    right: Type
    span: Span


@dataclass(eq=False, repr=False)
class Arrow:
    """`A -o B` or `!(A -o B)`, by its `mark`. `A -> B` leaves it to inference which of the two it is."""

    domain: Type
    codomain: Type
    mark: Literal["-o", "!", "->"]
    span: Span


Type: TypeAlias = TypeName | Product | Arrow

# Patterns. Outside a `match`, it is a fault of the run if one does not match.


@dataclass(eq=False, repr=False)
class Bind:
    """`x`, `_` or `(x : A)`."""

    name: str
    span: Span
    annotation: Type | None = None


@dataclass(eq=False, repr=False)
class Split:
    """`<p, q, ...>`, with two parts or more. It nests to the right."""

    parts: tuple[Pattern, ...]
    span: Span


@dataclass(eq=False, repr=False)
class UnitPattern:
    """`()`."""

    span: Span


@dataclass(eq=False, repr=False)
class LiteralPattern:
    """`true`, `false` or a whole number, which may be negative."""

    value: bool | int
    span: Span


@dataclass(eq=False, repr=False)
class ConstructorPattern:
    """`Node p q`."""

    name: str
    fields: tuple[Pattern, ...]
    span: Span


@dataclass(eq=False, repr=False)
class ListPattern:
    """`[p, q]`, or `p :: q :: rest` if it has a `rest`."""

    items: tuple[Pattern, ...]
    rest: Pattern | None
    span: Span


Pattern: TypeAlias = Bind | Split | UnitPattern | LiteralPattern | ConstructorPattern | ListPattern

# Terms.


@dataclass(eq=False, repr=False)
class Name:
    """A variable, a constructor, an operation of the memory or a built-in name."""

    name: str
    span: Span


@dataclass(eq=False, repr=False)
class New:
    """`new`. Unlike the numeral 0, it is always a register."""

    span: Span


@dataclass(eq=False, repr=False)
class Numeral:
    """Digits alone: a register or a `num`, as its uses decide."""

    value: int
    span: Span


@dataclass(eq=False, repr=False)
class Decimal:
    """`0.25` or `1e-3`: always a `num`, and exact."""

    value: mpq
    span: Span


@dataclass(eq=False, repr=False)
class Unit:
    """`()`."""

    span: Span


@dataclass(eq=False, repr=False)
class Tuple:
    """`<M, N, ...>`, with two parts or more. It nests to the right."""

    parts: tuple[Term, ...]
    span: Span


@dataclass(eq=False, repr=False)
class List:
    """`[M, N, ...]`. In an `Apply`, right after an operation that has parameters, it holds those."""

    items: tuple[Term, ...]
    span: Span


@dataclass(eq=False, repr=False)
class Apply:
    """Two atoms or more, side by side. They are not grouped yet, since `f Rz [t]` may have one argument or two."""

    atoms: tuple[Term, ...]
    span: Span


Operator: TypeAlias = Literal["||", "&&", "==", "!=", "<", "<=", ">", ">=", "::", "+", "-", "*", "/", "//", "%", "^"]


@dataclass(eq=False, repr=False)
class Infix:
    """`M + N` and the like."""

    operator: Operator
    left: Term
    right: Term
    span: Span


@dataclass(eq=False, repr=False)
class Negate:
    """`-M`."""

    operand: Term
    span: Span


@dataclass(eq=False, repr=False)
class Lambda:
    r"""`\p. M`, or `fun p -> M`. `\p q. M` is `\p. \q. M`."""

    pattern: Pattern
    body: Term
    span: Span


@dataclass(eq=False, repr=False)
class Let:
    r"""`let p = M in N`. `let f x = M in N` is `let f = \x. M in N`."""

    pattern: Pattern
    value: Term
    body: Term
    span: Span


@dataclass(eq=False, repr=False)
class LetRec:
    """`letrec f p = M and g q = N in P`, with one function or more."""

    functions: tuple[tuple[Bind, Lambda], ...]
    body: Term
    span: Span


@dataclass(eq=False, repr=False)
class If:
    """`if P then M else N`."""

    condition: Term
    then: Term
    otherwise: Term
    span: Span


@dataclass(eq=False, repr=False)
class Match:
    """`match M with p -> N | q -> P`, with one case or more."""

    subject: Term
    cases: tuple[tuple[Pattern, Term], ...]
    span: Span


@dataclass(eq=False, repr=False)
class Command:
    """`discard M in N`, `observe M in N` or `tick M in N`."""

    keyword: Literal["discard", "observe", "tick"]
    operand: Term
    body: Term
    span: Span


@dataclass(eq=False, repr=False)
class Input:
    """`input x = M in N`."""

    name: Bind
    default: Term
    body: Term
    span: Span


@dataclass(eq=False, repr=False)
class Variant:
    """`Node tree tree`, in a `type`."""

    name: str
    fields: tuple[Type, ...]
    span: Span


@dataclass(eq=False, repr=False)
class Declare:
    """`type tree x = Leaf x | Node (tree x) (tree x) in M`."""

    name: Bind
    parameters: tuple[Bind, ...]
    variants: tuple[Variant, ...]
    body: Term
    span: Span


@dataclass(eq=False, repr=False)
class Annotated:
    """`(M : A)`."""

    term: Term
    annotation: Type
    span: Span


Atom: TypeAlias = Name | New | Numeral | Decimal | Unit | Tuple | List | Annotated
Term: TypeAlias = Atom | Apply | Infix | Negate | Lambda | Let | LetRec | If | Match | Command | Input | Declare


@dataclass(eq=False, repr=False)
class File:
    """A whole program."""

    source: Source
    term: Term
    memory: Directive | None = None
    uses: tuple[Directive, ...] = ()
