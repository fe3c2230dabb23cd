"""The states of the term machine, and how to read one back as the term that it stands for.

The paper substitutes values into terms. Here a term keeps an environment instead, and the reduction context C[-] is a
list of frames from the hole outwards, so that a step takes the same time however large the term is.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, assert_never

from attrs import frozen
from immutables import Map

from memories.interface import Address
from msiam_base.descent import Descent, call, descend
from msiam_base.text.source import Span
from pcf import core, syntax
from pcf.printer import show_term
from pcf.syntax import NOWHERE

Environment: TypeAlias = Map[core.Variable, "Value"]


@frozen(eq=False, repr=False)
class Closure:
    """A λ, or the function that a `letrec` defines, with the values of its free variables."""

    term: core.Lambda | core.LetRec
    environment: Environment


@frozen(eq=False, repr=False)
class PairValue:
    """A pair of values, <V, W>."""

    left: Value
    right: Value


# An address stands for the variable that `ind` sends to it.
Value: TypeAlias = Address | PairValue | Closure | core.Constant

# The forms that make a reduction context or a redex.
Pending: TypeAlias = core.Apply | core.Pair | core.Let | core.If | core.New | core.LetRec


class Frame(NamedTuple):
    """A term whose first parts are `values` already. The hole is at its next part, or it is a redex if it has none."""

    term: Pending
    environment: Environment
    values: tuple[Value, ...]
    outer: Frame | None


class State(NamedTuple):
    """A state: (C[R], ind, m) with the redex R in `focus`, or (V, ind, m) with `focus` None and V in `value`."""

    focus: Frame | None
    value: Value | None
    memory: Any
    next_address: Address


def show_state(state: State, limit: int = 400, name_of: Callable[[Address], str] = "@{}".format) -> str:
    """The term, with a name for the variable at each address. Past about `limit` subterms, each other one is `…`."""
    reader = _Reader(limit, name_of)
    if state.focus is None:
        assert state.value is not None
        return show_term(descend(reader.value(state.value)))
    frame: Frame | None = state.focus
    inner: list[syntax.Term] = []
    while frame is not None and reader.subterms_left > 0:
        inner = [descend(reader.frame(frame, inner))]
        frame = frame.outer
    return show_term(inner[0]) if frame is None else f"… {show_term(inner[0])} …"


class _Reader:
    """The read-back of values and terms as syntax, with environments substituted, up to `limit` subterms."""

    def __init__(self, limit: int, name_of: Callable[[Address], str]) -> None:
        self.name_of = name_of
        self.subterms_left = max(1, limit)

    def frame(self, frame: Frame, hole: list[syntax.Term]) -> Descent[syntax.Term]:
        known = []
        for value in frame.values:
            known.append((yield from call(self.value(value))))
        return (yield from call(self._compound(frame.term, frame.environment, known + hole)))

    def value(self, value: Value) -> Descent[syntax.Term]:
        self.subterms_left -= 1
        if self.subterms_left < 0 and not isinstance(value, int):
            return syntax.Name("…", NOWHERE)
        match value:
            case int():
                name = self.name_of(value)
                is_atom = name[0] in "[<(" or " " not in name
                return syntax.Name(name if is_atom else f"({name})", NOWHERE)
            case PairValue():
                left = yield from call(self.value(value.left))
                right = yield from call(self.value(value.right))
                return _tuple(left, right, NOWHERE)
            case core.Constant():
                return syntax.Name(_constant(value), value.span)
            case Closure():
                return (yield from self._closure(value))
            case _:
                assert_never(value)

    def _closure(self, closure: Closure) -> Descent[syntax.Term]:
        term = closure.term
        if isinstance(term, core.Lambda):
            return (yield from call(self.term(term, closure.environment)))
        name = syntax.Bind(term.variable.name, term.span)
        function = yield from call(self.term(term.function, closure.environment))
        assert isinstance(function, syntax.Lambda)
        return syntax.LetRec(name, function, syntax.Name(name.name, term.span), term.span)

    def term(self, term: core.Term, environment: Environment) -> Descent[syntax.Term]:
        if isinstance(term, core.Discard):
            term = term.expansion
        if isinstance(term, core.Use) and term.variable in environment:
            return (yield from call(self.value(environment[term.variable])))
        self.subterms_left -= 1
        if self.subterms_left < 0 and not isinstance(term, core.Lambda | core.Use):
            return syntax.Name("…", term.span)
        return (yield from call(self._compound(term, environment, [])))

    def _compound(
        self, term: core.Primitive, environment: Environment, known: list[syntax.Term]
    ) -> Descent[syntax.Term]:
        """The term, whose first parts have been read already."""
        parts = list(known)
        for part in core.subterms(term)[len(known) :]:
            parts.append((yield from call(self.term(part, environment))))
        span = term.span
        match term:
            case core.Use():
                return syntax.Name(term.variable.name, span)
            case core.New():
                return syntax.Numeral(0, span)
            case core.Constant():
                return syntax.Name(_constant(term), span)
            case core.Lambda():
                return syntax.Lambda((yield from call(_pattern(term.pattern))), parts[0], span)
            case core.Apply():
                return syntax.Apply(parts[0], parts[1], span)
            case core.Pair():
                return _tuple(parts[0], parts[1], span)
            case core.Let():
                return syntax.Let((yield from call(_pattern(term.pattern))), parts[0], parts[1], span)
            case core.LetRec():
                function, body = parts
                assert isinstance(function, syntax.Lambda)
                return syntax.LetRec(syntax.Bind(term.variable.name, span), function, body, span)
            case core.If():
                return syntax.If(parts[0], parts[1], parts[2], span)
            case _:
                assert_never(term)


def _constant(constant: core.Constant) -> str:
    """A numeral's operation has no name, and is shown as `set[n]`."""
    text = str(constant.operation)
    return f"set[{text}]" if text.isdigit() else text


def _tuple(left: syntax.Term, right: syntax.Term, span: Span) -> syntax.Term:
    return syntax.Tuple((left, *right.parts) if isinstance(right, syntax.Tuple) else (left, right), span)


def _pattern(pattern: core.Pattern) -> Descent[syntax.Pattern]:
    parts = []
    rest = pattern
    while isinstance(rest, core.PairPattern):
        parts.append((yield from call(_pattern(rest.left))))
        rest = rest.right
    last = syntax.Bind(rest.name, rest.span)
    return syntax.Split((*parts, last), pattern.span) if parts else last
