"""Terms and patterns (section 3 of the paper). A node checks its typing rule when it is made, so all are well typed.

A term `t : n` is a unitary on n qubits, and a pattern `p : j < m` is an isometry from j qubits into m. Every term is
also a pattern `n < n`. Angles are exact, in units of π, and never reduced modulo 2π, since a square root would see it.

Nodes are shared, so a short file can stand for a huge term. Each node therefore knows what it would cost to expand.
They compare by identity, since a term may be deeper than Python's stack.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from attrs import field, frozen
from gmpy2 import mpq

from msiam_base.errors import Error
from msiam_base.formatting import counted
from msiam_base.reals import bits

MAX_QUBITS = 10_000
MAX_ANGLE_BITS = 1_000
# Counts stop here, so that a gate that doubles for ever costs nothing to measure.
COUNT_CEILING = 10**30

LETTERS = "01+-"

Exact: TypeAlias = int | Fraction | mpq


class IllFormed(Error):
    """The error for a node that breaks its rule. `notes` says what is wrong with each child at fault, by its index."""

    def __init__(self, message: str, hint: str | None = None, notes: Mapping[int, str] | None = None) -> None:
        super().__init__(message, hint)
        self.notes = notes or {}


@frozen(eq=False, repr=False)
class BasePattern:
    """What every pattern `inputs < qubits` knows of itself.

    It compiles to `length` clauses, and has `size` nodes once its gates are expanded. No angle in it takes more than
    `angle_bits` to write. It is `sequential` if it holds a `;` outside the patterns of its `if let`s.
    """

    inputs: int = field(init=False)
    qubits: int = field(init=False)
    length: int = field(init=False)
    size: int = field(init=False)
    angle_bits: int = field(init=False)
    sequential: bool = field(init=False)

    def _measure(
        self,
        inputs: int,
        qubits: int,
        children: Sequence[Pattern] = (),
        *,
        more_clauses: int = 0,
        more_bits: int = 0,
        sequential: bool = False,
    ) -> None:
        if qubits > MAX_QUBITS:
            raise IllFormed(f"this acts on more than the limit of {MAX_QUBITS:,} qubits")
        angle_bits = more_bits + max((child.angle_bits for child in children), default=0)
        if angle_bits > MAX_ANGLE_BITS:
            raise IllFormed(f"an angle here takes more than the limit of {MAX_ANGLE_BITS:,} bits to write")
        put = object.__setattr__
        put(self, "inputs", inputs)
        put(self, "qubits", qubits)
        put(self, "length", min(COUNT_CEILING, more_clauses + sum(child.length for child in children)))
        put(self, "size", min(COUNT_CEILING, 1 + sum(child.size for child in children)))
        put(self, "angle_bits", angle_bits)
        put(self, "sequential", sequential)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {counted(self.qubits, 'qubit')}>"


@frozen(eq=False, repr=False)
class BaseTerm(BasePattern):
    """What every term is: a pattern with as many `inputs` as `qubits`."""


def _exact(number: Exact) -> mpq:
    return mpq(number)


def _terms(parts: Sequence[Term]) -> tuple[Term, ...]:
    return tuple(parts)


def _patterns(parts: Sequence[Pattern]) -> tuple[Pattern, ...]:
    return tuple(parts)


@frozen(eq=False, repr=False)
class Phase(BaseTerm):
    """`ph(θ) : 0`, with θ = angle·π."""

    angle: mpq = field(converter=_exact)

    def __attrs_post_init__(self) -> None:
        self._measure(0, 0, more_clauses=1, more_bits=bits(self.angle))


@frozen(eq=False, repr=False)
class Identity(BaseTerm):
    """`idn : n`."""

    n: int = 1

    def __attrs_post_init__(self) -> None:
        if self.n < 0:
            raise IllFormed(f"there is no identity on {self.n} qubits")
        self._measure(self.n, self.n)


@frozen(eq=False, repr=False)
class Series(BaseTerm):
    """`s; t : n`, for `s, t : n`. The first part runs first."""

    parts: tuple[Term, ...] = field(converter=_terms)

    def __attrs_post_init__(self) -> None:
        if not self.parts:
            raise IllFormed("a series needs at least one term")
        n = self.parts[0].qubits
        for i, part in enumerate(self.parts):
            if part.qubits != n:
                raise IllFormed(
                    f"`;` joins a term on {counted(n, 'qubit')} to one on {counted(part.qubits, 'qubit')}",
                    f"nothing is padded: add `x {_identity(abs(n - part.qubits))}` to the smaller one",
                    {i - 1: f"on {counted(n, 'qubit')}", i: f"on {counted(part.qubits, 'qubit')}"},
                )
        self._measure(n, n, self.parts, sequential=len(self.parts) > 1 or self.parts[0].sequential)


@frozen(eq=False, repr=False)
class Tensor(BaseTerm):
    """`s x t : n + m`, for `s : n` and `t : m`."""

    parts: tuple[Term, ...] = field(converter=_terms)

    def __attrs_post_init__(self) -> None:
        n = sum(part.qubits for part in self.parts)
        self._measure(n, n, self.parts, sequential=any(part.sequential for part in self.parts))


@frozen(eq=False, repr=False)
class IfLet(BaseTerm):
    """`if let p then s : m`, for `p : j < m` and `s : j`."""

    pattern: Pattern
    body: Term

    def __attrs_post_init__(self) -> None:
        pattern, body = self.pattern, self.body
        if pattern.inputs != body.qubits:
            short = "pattern" if pattern.inputs < body.qubits else "body"
            raise IllFormed(
                f"the pattern leaves {counted(pattern.inputs, 'qubit')} free, but the body acts on {body.qubits:,}",
                f"nothing is padded: add `x {_identity(abs(pattern.inputs - body.qubits))}` to the {short}",
                {0: f"leaves {counted(pattern.inputs, 'qubit')}", 1: f"on {counted(body.qubits, 'qubit')}"},
            )
        # The pattern is undone before the body, and done again after it.
        m = pattern.qubits
        self._measure(m, m, (pattern, body), more_clauses=pattern.length, sequential=body.sequential)


@frozen(eq=False, repr=False)
class Power(BaseTerm):
    """`t ^ -1` (Def. 2), `sqrt t`, or any other power of a term with no `;` (Def. 3).

    Whoever walks the term carries the exponent down: it multiplies angles, reverses each `;` if it is negative, and
    stays out of patterns. Rewriting here and now would copy a shared gate once for each use.
    """

    term: Term
    exponent: mpq = field(converter=_exact)

    def __attrs_post_init__(self) -> None:
        term = self.term
        if term.sequential and self.exponent != -1:
            raise IllFormed(
                f"a term that holds `;` has no {'square root' if 2 * self.exponent == 1 else 'power but its inverse'}",
                "move the `;` into a pattern: `u ^ -1; t; u` is `if let u then t`",
                {0: "this holds a `;`, once its gates are expanded"},
            )
        more_bits = bits(self.exponent) - 1
        self._measure(term.qubits, term.qubits, (term,), more_bits=more_bits, sequential=term.sequential)


@frozen(eq=False, repr=False)
class Gate(BaseTerm):
    """A term with a name, from `gate name = term`."""

    name: str
    term: Term

    def __attrs_post_init__(self) -> None:
        self._measure(self.term.qubits, self.term.qubits, (self.term,), sequential=self.term.sequential)


@frozen(eq=False, repr=False)
class Ket(BasePattern):
    """`|w> : 0 < n`, for a word of n letters among `0 1 + -`."""

    word: str

    def __attrs_post_init__(self) -> None:
        if not self.word or self.word.strip(LETTERS):
            raise IllFormed("a ket holds one or more of `0`, `1`, `+` and `-`, as in `|0+>`")
        self._measure(0, len(self.word))


@frozen(eq=False, repr=False)
class Composite(BasePattern):
    """`p . q : l < m`, for `p : j < m` and `q : l < j`. The order is that of matrices."""

    parts: tuple[Pattern, ...] = field(converter=_patterns)

    def __attrs_post_init__(self) -> None:
        if not self.parts:
            raise IllFormed("a composite needs at least one pattern")
        for i in range(1, len(self.parts)):
            takes, gives = self.parts[i - 1].inputs, self.parts[i].qubits
            if takes != gives:
                raise IllFormed(
                    f"the left of `.` takes {counted(takes, 'qubit')}, but the right gives {gives:,}",
                    "`p . q` puts `q` into the qubits that `p` leaves free, as in `S . |+>`",
                    {i - 1: f"takes {counted(takes, 'qubit')}", i: f"gives {counted(gives, 'qubit')}"},
                )
        self._measure(self.parts[-1].inputs, self.parts[0].qubits, self.parts)


@frozen(eq=False, repr=False)
class Product(BasePattern):
    """`p x q : j + k < m + n`, for `p : j < m` and `q : k < n`."""

    parts: tuple[Pattern, ...] = field(converter=_patterns)

    def __attrs_post_init__(self) -> None:
        self._measure(sum(part.inputs for part in self.parts), sum(part.qubits for part in self.parts), self.parts)


Term: TypeAlias = Phase | Identity | Series | Tensor | IfLet | Power | Gate
Pattern: TypeAlias = Term | Ket | Composite | Product


def inverse(term: Term) -> Term:
    """`term ^ -1`, whose matrix is the adjoint."""
    return Power(term, -1)


def power(term: Term, exponent: Exact) -> Term:
    """`term` with its angles multiplied by `exponent`. Raises `Error` if it holds a `;` outside its patterns."""
    return Power(term, exponent)


def _identity(n: int) -> str:
    return "id" if n == 1 else f"id{n}"
