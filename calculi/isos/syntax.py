"""Terms and isos.

    values  v ::= () | x | inl v | inr v | (v, v) | fold v         patterns  p ::= x | (p, p)
    exprs   e ::= v | let p = w p' in e                            isos      w ::= {v <-> e | ...} | fix f. w
    terms   t ::= () | x | inl t | inr t | (t, t) | fold t | w t | let p = t in t | t + t | #(c) * t

Each class takes the type of its parts as a parameter, so that `Term` here and `WrittenTerm` in `written`, which is a
term before it is checked, are two closed unions that share most of their forms.

The results of a run are closed values of these same classes. A list is as deep as it is long, so nothing here recurses.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice, zip_longest
from typing import TYPE_CHECKING, ClassVar, Final, Generic, Literal, TypeAlias, TypeVar

from attrs import define, field, frozen

from calculi.isos.types import Type
from msiam_base.formatting import abridged
from msiam_base.text.source import Source, Span

if TYPE_CHECKING:
    from calculi.isos.amplitudes import Operator

Mode = Literal["total", "partial", "quantum"]

_Node = TypeVar("_Node", bound="Node")
Part = TypeVar("Part", bound="Node", covariant=True)

# The place of a term that was computed, not written.
NOWHERE = Source("").span(0, 0)


@frozen(eq=False, repr=False)
class Node:
    """A node of a term, checked or not. Two are equal if they are the same tree, wherever they were written."""

    span: Span = field(default=NOWHERE, kw_only=True)

    @property
    def parts(self) -> tuple[Node, ...]:
        raise NotImplementedError

    @property
    def head(self) -> tuple[object, ...]:
        """What the node holds beside its parts."""
        return (type(self).__name__,)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Node):
            return NotImplemented
        return all(ours == theirs for ours, theirs in zip_longest(_heads(self), _heads(other)))

    def __hash__(self) -> int:
        return hash(tuple(islice(_heads(self), 200)))

    def __repr__(self) -> str:
        words = abridged((":".join(map(str, head)) for head in _heads(self)), 40)
        return f"<{' '.join(words)}>"


@frozen(eq=False, repr=False)
class Leaf(Node):
    """A node without parts."""

    @property
    def parts(self) -> tuple[()]:
        return ()


@frozen(eq=False, repr=False)
class Unit(Leaf):
    """`()`"""


@frozen(eq=False, repr=False)
class Var(Leaf):
    """A variable: a binder in a pattern or a left side, and elsewhere a use."""

    name: str

    @property
    def head(self) -> tuple[object, ...]:
        return "Var", self.name


@frozen(eq=False, repr=False)
class Unary(Node, Generic[Part]):
    """A node with one part."""

    body: Part

    @property
    def parts(self) -> tuple[Part, ...]:
        return (self.body,)


@frozen(eq=False, repr=False)
class Injection(Unary[Part]):
    """`inl body` if `side` is 0, and `inr body` if it is 1."""

    side: ClassVar[int]


@frozen(eq=False, repr=False)
class Inl(Injection[Part]):
    """`inl body`"""

    side = 0


@frozen(eq=False, repr=False)
class Inr(Injection[Part]):
    """`inr body`"""

    side = 1


@frozen(eq=False, repr=False)
class Fold(Unary[Part]):
    """`fold body`"""


class Numeral(Fold["Inl[Unit] | Inr[Numeral]"]):
    """`S ... S 0`, whose layers are made only when they are looked at."""

    __slots__ = ("number",)
    number: int

    def __init__(self, number: int, span: Span = NOWHERE) -> None:
        object.__setattr__(self, "number", number)
        object.__setattr__(self, "span", span)

    def __reduce__(self) -> tuple[object, ...]:
        return Numeral, (self.number, self.span)

    @property
    def body(self) -> Inl[Unit] | Inr[Numeral]:
        if self.number:
            return Inr(Numeral(self.number - 1, self.span), span=self.span)
        return Inl(Unit(span=self.span), span=self.span)

    @property
    def head(self) -> tuple[object, ...]:
        return ("Fold",)


@frozen(eq=False, repr=False)
class Pair(Node, Generic[Part]):
    """`(left, right)`"""

    left: Part
    right: Part

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.left, self.right


@frozen(eq=False, repr=False)
class Apply(Unary["Term"]):
    """`iso body`"""

    iso: Iso

    @property
    def head(self) -> tuple[object, ...]:
        return "Apply", self.iso.name


@frozen(eq=False, repr=False)
class Recur(Unary["Term"]):
    """`f body`, for the `f` of the enclosing `fix`."""


@frozen(eq=False, repr=False)
class Let(Node):
    """`let pattern = bound in body`. `type` is that of `bound`."""

    pattern: Term
    bound: Term
    body: Term
    type: Type

    @property
    def parts(self) -> tuple[Term, ...]:
        return self.pattern, self.bound, self.body


@frozen(eq=False, repr=False)
class Sum(Node, Generic[Part]):
    """`t1 + ... + tn`, in quantum mode."""

    terms: tuple[Part, ...]

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.terms

    @property
    def head(self) -> tuple[object, ...]:
        return "Sum", len(self.terms)


@frozen(eq=False, repr=False)
class Scale(Unary[Part]):
    """`#(scalar) * body`, in quantum mode."""

    scalar: complex

    @property
    def head(self) -> tuple[object, ...]:
        return "Scale", self.scalar


Term: TypeAlias = (
    Unit
    | Var
    | Inl["Term"]
    | Inr["Term"]
    | Fold["Term"]
    | Pair["Term"]
    | Apply
    | Recur
    | Let
    | Sum["Term"]
    | Scale["Term"]
)

# The forms that no value has, for `isinstance`.
COMPUTATIONS: Final = Apply, Recur, Let, Sum, Scale


@frozen
class Clause:
    """`left <-> right`"""

    left: Term
    right: Term


@define(eq=False, repr=False, slots=False)
class Iso:
    """A checked iso, `name : source <-> target`. `fix` is the name by which it calls itself, if it has one.

    `type_names` are those that its file declares. `operator` is its linear map, in quantum mode.
    """

    name: str
    source: Type
    target: Type
    mode: Mode
    fix: str | None
    span: Span
    type_names: Mapping[Type, str]
    clauses: tuple[Clause, ...] = field(init=False)
    operator: Operator = field(init=False)
    known_inverse: Iso | None = field(init=False, default=None)

    def renamed(self, name: Span) -> Iso:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), name=name.text, span=name, known_inverse=None)
        return twin

    def __repr__(self) -> str:
        return f"<iso {self.name} : {self.source!r} <-> {self.target!r}>"


def subterms(term: Node, into_numerals: bool = True) -> Iterator[Node]:
    """Every node, a parent before its parts and from left to right."""
    todo = [term]
    while todo:
        term = todo.pop()
        yield term
        if into_numerals or type(term) is not Numeral:
            todo += term.parts[::-1]


def _heads(term: Node) -> Iterator[tuple[object, ...]]:
    """The nodes in order, with each run of `S` as one, so that a large numeral compares at once."""
    todo = [term]
    while todo:
        count, term = successors(todo.pop())
        if count:
            yield "S", count
        yield term.head
        todo += term.parts[::-1]


def successors(term: _Node) -> tuple[int, _Node | Numeral]:
    """`n` and `t` such that the term is `fold inr` applied `n` times to `t`."""
    count = 0
    while isinstance(term, Fold):
        if isinstance(term, Numeral):
            return count + term.number, Numeral(0)
        if not isinstance(term.body, Inr):
            break
        count, term = count + 1, term.body.body
    return count, term


def natural(term: Term) -> int | None:
    """The number that a term of type `Nat` spells, if it is a closed value."""
    count, rest = successors(term)
    return count if rest == Numeral(0) else None


def list_items(term: Term) -> tuple[list[Term], Term | None]:
    """The heads of `h1 :: ... :: hn :: t`, and `t` unless it is `[]`."""
    items: list[Term] = []
    while isinstance(term, Fold) and isinstance(cell := term.body, Injection):
        if cell.side and isinstance(cell.body, Pair):
            items.append(cell.body.left)
            term = cell.body.right
        elif not cell.side and isinstance(cell.body, Unit):
            return items, None
        else:
            break
    return items, term


def components(term: Term) -> list[Term]:
    """`t1` to `tn` of the tuple `(t1, ..., tn)`, where `tn` is no pair."""
    found = []
    while isinstance(term, Pair):
        found.append(term.left)
        term = term.right
    return [*found, term]


def variables(value: Node) -> list[Var]:
    return [node for node in subterms(value, into_numerals=False) if isinstance(node, Var)]


def split_lets(expr: Term) -> tuple[list[Let], Term]:
    """The `let`s of an expr from the outside in, and Val(expr), the value under them."""
    lets = []
    while isinstance(expr, Let):
        lets.append(expr)
        expr = expr.body
    return lets, expr
