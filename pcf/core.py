"""Typed terms: the grammar of section 6.1, with names resolved and every `!` and dereliction in place.

Inference builds these nodes, and fills in `type` and `derelict` once it has solved for them. Then they never change.
"""

from __future__ import annotations

from typing import TypeAlias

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
    span: Span
    left: Pattern
    right: Pattern


Pattern: TypeAlias = Variable | PairPattern


@define(eq=False, repr=False)
class _Typed:
    """`type` is what the term gives. If `derelict`, that is !(A ⊸ B), and its context takes it as A ⊸ B."""

    span: Span
    type: Type = field(init=False)
    derelict: bool = field(init=False, default=False)


@define(eq=False, repr=False)
class Use(_Typed):
    variable: Variable


@define(eq=False, repr=False)
class New(_Typed):
    pass


@define(eq=False, repr=False)
class Constant(_Typed):
    operation: Operation


@define(eq=False, repr=False)
class Lambda(_Typed):
    pattern: Pattern
    body: Term


@define(eq=False, repr=False)
class Apply(_Typed):
    function: Term
    argument: Term


@define(eq=False, repr=False)
class Pair(_Typed):
    left: Term
    right: Term


@define(eq=False, repr=False)
class Let(_Typed):
    pattern: Pattern
    value: Term
    body: Term


@define(eq=False, repr=False)
class LetRec(_Typed):
    """`variable` has the type !(A ⊸ B), and `function` has A ⊸ B."""

    variable: Variable
    function: Lambda
    body: Term


@define(eq=False, repr=False)
class If(_Typed):
    condition: Term
    then: Term
    otherwise: Term


Term: TypeAlias = Use | New | Constant | Lambda | Apply | Pair | Let | LetRec | If


def subterms(term: Term) -> tuple[Term, ...]:
    match term:
        case Lambda():
            return (term.body,)
        case Apply():
            return term.function, term.argument
        case Pair():
            return term.left, term.right
        case Let():
            return term.value, term.body
        case LetRec():
            return term.function, term.body
        case If():
            return term.condition, term.then, term.otherwise
    return ()
