"""Terms, up to bound names and to the associativity and commutativity of `+` (Def. 13 of the paper).

Variables are de Bruijn indices, a sum is a flat sorted multiset, and equal terms are one object. So `is` decides
equality. Make terms with the functions at the end, which do no rewriting: `add(u, u)` has two summands.

Each term knows at once whether it is closed and whether it is normal, since the rules ask that of every subterm.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from operator import attrgetter
from threading import Lock
from typing import Any, TypeAlias, TypeVar
from weakref import WeakValueDictionary

from calculi.lineal.scalars import ONE, Scalar
from msiam_base.errors import Error

MAX_DEPTH = 50_000
MAX_SIZE = 10**9
MAX_SUMMANDS = 200_000
MAX_SCALAR_BITS = 65_536


class TooLarge(Error):
    """The error for a term that is past a limit."""


def too_deep() -> TooLarge:
    return TooLarge(f"the term is nested more than {MAX_DEPTH:,} levels deep")


class BaseTerm:
    """What every term knows of itself.

    `free` is the number of binders that it needs around it. `size` counts its nodes, as if none were shared. `rank`
    orders the summands of a sum. Its first part depends on the term alone, so that runs repeat exactly.
    """

    __slots__ = ("__weakref__", "children", "depth", "free", "normal", "rank", "size")

    def __init__(self, tag: Hashable, children: tuple[Term, ...] = (), is_redex: bool = False) -> None:
        free, depth, size, normal, digest = 0, 0, 1, not is_redex, hash(tag)
        for child in children:
            if child.free > free:
                free = child.free
            if child.depth > depth:
                depth = child.depth
            size += child.size
            normal = normal and child.normal
            digest = hash((digest, child.rank[0]))
        if depth >= MAX_DEPTH:
            raise too_deep()
        if size > MAX_SIZE:
            raise TooLarge(f"the term has more than {MAX_SIZE:,} nodes")
        self.children: tuple[Term, ...] = children
        self.free: int = free
        self.depth: int = depth + 1
        self.size: int = size
        self.normal: bool = normal
        self.rank: tuple[int, int] = (digest, id(self))


class Null(BaseTerm):
    """The null vector `0`."""

    __slots__ = ()

    def with_children(self, children: Sequence[Term]) -> Term:
        return self


class Variable(BaseTerm):
    """The variable of the `index`-th enclosing λ, from 0."""

    __slots__ = ("index",)

    def __init__(self, index: int) -> None:
        super().__init__((1, index))
        self.index = index
        self.free = index + 1

    def with_children(self, children: Sequence[Term]) -> Term:
        return self


class Lambda(BaseTerm):
    """`λx. body`."""

    __slots__ = ("body",)

    def __init__(self, body: Term) -> None:
        super().__init__(2, (body,))
        self.body = body
        self.free = max(0, body.free - 1)

    def with_children(self, children: Sequence[Term]) -> Term:
        return abstract(children[0])


class Apply(BaseTerm):
    """`function argument`."""

    __slots__ = ("argument", "function")

    def __init__(self, function: Term, argument: Term) -> None:
        beta = isinstance(function, Lambda) and is_base(argument)
        super().__init__(3, (function, argument), beta or _is_linear_redex(function) or _is_linear_redex(argument))
        self.function = function
        self.argument = argument

    def with_children(self, children: Sequence[Term]) -> Term:
        return apply(*children)


class Scaled(BaseTerm):
    """`scalar * body`."""

    __slots__ = ("body", "scalar")

    def __init__(self, scalar: Scalar, body: Term) -> None:
        is_redex = not scalar or scalar == 1 or isinstance(body, Null | Scaled | Sum)
        super().__init__(bounded(scalar).parts, (body,), is_redex)
        self.scalar = scalar
        self.body = body

    def with_children(self, children: Sequence[Term]) -> Term:
        return scale(self.scalar, children[0])


class Sum(BaseTerm):
    """`t1 + ... + tn`. Its `children` are two summands or more, and none is a sum."""

    __slots__ = ()

    def __init__(self, summands: tuple[Term, ...]) -> None:
        super().__init__(4, summands)
        if self.normal:
            closed = [split(part)[0] for part in summands if not part.free]
            self.normal = NULL not in closed and len(set(closed)) == len(closed)

    def with_children(self, children: Sequence[Term]) -> Term:
        return add(*children)


Term: TypeAlias = Null | Variable | Lambda | Apply | Scaled | Sum

NULL = Null(0)


def is_base(term: Term) -> bool:
    """Whether it is a base vector: an abstraction or a variable."""
    return isinstance(term, (Lambda, Variable))


def summands(term: Term) -> tuple[Term, ...]:
    return term.children if isinstance(term, Sum) else (term,)


def split(term: Term) -> tuple[Term, Scalar]:
    """u and a, for `a * u`. Any other term is itself times 1."""
    return (term.body, term.scalar) if isinstance(term, Scaled) else (term, ONE)


def bounded(scalar: Scalar) -> Scalar:
    if scalar.bits() > MAX_SCALAR_BITS:
        raise TooLarge(f"a scalar takes more than {MAX_SCALAR_BITS:,} bits to write")
    return scalar


def _is_linear_redex(side: Term) -> bool:
    """Whether a rule of group A applies to an application with this side, given that the side is normal."""
    return not side.free and isinstance(side, (Null, Scaled, Sum))


_Term = TypeVar("_Term", bound=Term)

_alive: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
_making = Lock()
_RANK = attrgetter("rank")


def _shared(*key: Any, make: Callable[..., _Term]) -> _Term:
    with _making:
        term: _Term | None = _alive.get(key)
        if term is None:
            term = _alive[key] = make(*key[1:])
    return term


def variable(index: int) -> Term:
    return _shared("x", index, make=Variable)


def abstract(body: Term) -> Term:
    return _shared("λ", body, make=Lambda)


def apply(function: Term, argument: Term) -> Term:
    return _shared("@", function, argument, make=Apply)


def scale(scalar: Scalar, body: Term) -> Term:
    return _shared("*", scalar, body, make=Scaled)


def add(*terms: Term) -> Term:
    """The sum of one term or more."""
    flat = _flattened(terms)
    return flat[0] if len(flat) == 1 else _shared("+", tuple(sorted(flat, key=_RANK)), make=Sum)


def _flattened(terms: Iterable[Term]) -> list[Term]:
    flat: list[Term] = []
    for term in terms:
        flat += summands(term)
        if len(flat) > MAX_SUMMANDS:
            raise TooLarge(f"a sum has more than {MAX_SUMMANDS:,} summands")
    return flat


# What thawing applies a term to.
DUMMY = abstract(variable(0))
