"""Typed terms: the grammar of section 6.1, with names resolved and every `!` and dereliction in place.

Inference builds these nodes, and fills in `type` and `derelict` once it has solved for them. Then they never change.
"""

from __future__ import annotations

from typing import TypeAlias, assert_never

from attrs import define, field

from memories.operations import Operation
from msiam_base.text.source import Span
from pcf.types import Type


@define(eq=False, repr=False)
class Variable:
    """A binding. Two of the same name are different objects, so no term captures another's."""

    name: str
    span: Span
    type: Type = field(init=False)


@define(eq=False, repr=False)
class PairPattern:
    """`<p, q>`."""

    span: Span
    left: Pattern
    right: Pattern


Pattern: TypeAlias = Variable | PairPattern


@define(eq=False, repr=False)
class _Typed:
    """What every term has: its place in the source, and its type.

    If the term is `derelict`, its type is !(A ⊸ B), and its context takes it as A ⊸ B.
    """

    span: Span
    type: Type = field(init=False)
    derelict: bool = field(init=False, default=False)


@define(eq=False, repr=False)
class Use(_Typed):
    """`x`."""

    variable: Variable


@define(eq=False, repr=False)
class New(_Typed):
    """`new`: a fresh register."""


@define(eq=False, repr=False)
class Constant(_Typed):
    """`c`: an operation of the memory."""

    operation: Operation


@define(eq=False, repr=False)
class Lambda(_Typed):
    """`λp. M`."""

    pattern: Pattern
    body: Term


@define(eq=False, repr=False)
class Apply(_Typed):
    """`M N`."""

    function: Term
    argument: Term


@define(eq=False, repr=False)
class Pair(_Typed):
    """`<M, N>`."""

    left: Term
    right: Term


@define(eq=False, repr=False)
class Let(_Typed):
    """`let p = M in N`."""

    pattern: Pattern
    value: Term
    body: Term


@define(eq=False, repr=False)
class LetRec(_Typed):
    """`letrec f p = M in N`. The `variable` f has the type !(A ⊸ B), and the `function` λp. M has A ⊸ B."""

    variable: Variable
    function: Lambda
    body: Term


@define(eq=False, repr=False)
class If(_Typed):
    """`if P then M else N`."""

    condition: Term
    then: Term
    otherwise: Term


@define(eq=False, repr=False)
class Discard(_Typed):
    r"""`discard P in M`: test the register P, forget the answer, and give M.

    The paper has no such form. It writes the `expansion`, (if P then \y. y else \y. y) M, which shares P and M with
    this node. Whatever follows the paper step by step runs that, and whatever can forget a register without branching
    takes `register` and `body`.
    """

    register: Term
    body: Term
    expansion: Apply


Primitive: TypeAlias = Use | New | Constant | Lambda | Apply | Pair | Let | LetRec | If
"""The forms that the paper has, as against those that stand for an `expansion`."""

Term: TypeAlias = Primitive | Discard


def subterms(term: Term) -> tuple[Term, ...]:
    """The immediate subterms, from left to right."""
    match term:
        case Use() | Constant() | New():
            return ()
        case Apply():
            return term.function, term.argument
        case Lambda():
            return (term.body,)
        case Pair():
            return term.left, term.right
        case Let():
            return term.value, term.body
        case LetRec():
            return term.function, term.body
        case If():
            return term.condition, term.then, term.otherwise
        case Discard():
            return term.register, term.body
        case _:
            assert_never(term)


def is_identity(term: Term) -> bool:
    r"""Whether it is `\y. y`, or the like on tuples, as `\<a, b>. <a, b>`."""
    return isinstance(term, Lambda) and rebuilds(term.body, term.pattern)


def rebuilds(term: Term, pattern: Pattern) -> bool:
    """Whether the term does nothing but put together again what the pattern took apart."""
    todo = [(term, pattern)]
    while todo:
        term, pattern = todo.pop()
        if isinstance(term, Pair) and isinstance(pattern, PairPattern):
            todo += [(term.left, pattern.left), (term.right, pattern.right)]
        elif not (isinstance(term, Use) and term.variable is pattern):
            return False
    return True
