"""Terms and scalars as source, with the file's own names where they match."""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import IntEnum
from itertools import chain, count
from typing import assert_never

from calculi.lineal.names import as_tuple
from calculi.lineal.parser import Program
from calculi.lineal.scalars import SQRT2, Scalar, show_multiple
from calculi.lineal.terms import DUMMY, Apply, Lambda, Null, Scaled, Sum, Term, Variable
from msiam_base.descent import Descent, call, descend
from msiam_base.errors import Error
from msiam_base.formatting import show_integer

MAX_PRINTED_CHARACTERS = 10_000_000
_EXCERPT_CHARACTERS = 50
_SURELY_QUICK_NODES = 1_000


class _Level(IntEnum):
    """How tightly a place binds. Whatever is looser than its place goes in brackets."""

    TERM = 0
    FUNCTION = 1
    ARGUMENT = 2


class Printer:
    """A printer of terms, where `names` gives the name for a closed one.

    All that one printer writes in full counts towards one limit.
    """

    def __init__(self, program: Program, names: Mapping[Term, str]) -> None:
        self._program = program
        self._names = names
        self._characters_left = MAX_PRINTED_CHARACTERS
        self._abridged = False
        # The variables in scope, innermost last. None hides another, or a definition.
        self._scope: list[str] = []
        self._taken = set(program.definitions)

    def show(self, term: Term) -> str:
        """A closed term."""
        if term.size > _SURELY_QUICK_NODES and descend(self._least_length(term, {})) > self._characters_left:
            raise _too_long()
        return descend(self._term(term, _Level.TERM))

    def excerpt(self, term: Term) -> str:
        """About a line of a term. A variable that is bound outside it is `#1` for the nearest λ, `#2` for the next…"""
        self._characters_left, self._abridged = _EXCERPT_CHARACTERS, True
        return descend(self._term(term, _Level.TERM))

    def _least_length(self, term: Term, known: dict[Term, int]) -> Descent[int]:
        """A lower bound on what `_term` spends. It visits a shared subterm once, so a huge term is refused at once."""
        if term in self._names:
            return len(self._names[term])
        if term not in known:
            application = as_tuple(term, self._names)
            length = 2
            for child in (application,) if application else term.children:
                if child is not DUMMY:
                    length += yield from call(self._least_length(child, known))
            known[term] = length
        return known[term]

    def _term(self, term: Term, place: _Level) -> Descent[str]:
        if self._characters_left <= 0:
            if self._abridged:
                return "..."
            raise _too_long()
        self._characters_left -= 2
        level = _Level.TERM
        if term in self._names:
            return self._word(self._names[term])
        if isinstance(term, Variable):
            outside = term.index + 1 - len(self._scope)
            return self._word(f"#{outside}" if outside > 0 else self._scope[-1 - term.index])
        if isinstance(term, Apply):
            if term.argument is DUMMY and DUMMY not in self._names:
                return f"{{{(yield from call(self._term(term.function, _Level.TERM)))}}}"
            function = yield from call(self._term(term.function, _Level.FUNCTION))
            level, text = _Level.FUNCTION, f"{function} {(yield from call(self._term(term.argument, _Level.ARGUMENT)))}"
        elif isinstance(term, Lambda):
            level, text = yield from call(self._abstraction(term))
        elif isinstance(term, Scaled | Sum):
            text = yield from call(self._combination(term.children if isinstance(term, Sum) else (term,)))
        elif isinstance(term, Null):
            return "0"
        else:
            assert_never(term)
        return text if level >= place else f"({text})"

    def _abstraction(self, term: Lambda) -> Descent[tuple[_Level, str]]:
        if application := as_tuple(term, self._names):
            return _Level.FUNCTION, (yield from call(self._term(application, _Level.TERM)))
        if not term.body.free and (term.body in self._names or not isinstance(term.body, Lambda)):
            return _Level.ARGUMENT, f"[{(yield from call(self._term(term.body, _Level.TERM)))}]"
        numbered = (f"x{n}" for n in count(len(self._scope)))
        choices = chain([self._program.binders.get(term, "x")], "xyzuvw", numbered)
        name = self._word(next(name for name in choices if name not in self._taken))
        self._scope.append(name)
        self._taken.add(name)
        body = yield from call(self._term(term.body, _Level.TERM))
        self._taken.remove(self._scope.pop())
        return _Level.TERM, f"\\{name}. {body}"

    def _combination(self, parts: tuple[Term, ...]) -> Descent[str]:
        written = []
        for part in parts:
            if self._abridged and self._characters_left <= 0:
                written.append(("", "..."))
                break
            scalar, body = (show_factor(part.scalar), part.body) if isinstance(part, Scaled) else ("", part)
            written.append((self._word(scalar), (yield from call(self._term(body, _Level.FUNCTION)))))
        if not self._abridged:
            written.sort(key=lambda summand: summand[1])
        return join_summands([scalar + text for scalar, text in written])

    def _word(self, text: str) -> str:
        self._characters_left -= len(text)
        return "..." + text[-3:] if self._abridged and len(text) > _EXCERPT_CHARACTERS else text


def _too_long() -> Error:
    return Error(f"the normal form is longer than the limit of {MAX_PRINTED_CHARACTERS:,} characters")


def join_summands(texts: list[str]) -> str:
    return texts[0] + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:])


def show_factor(scalar: Scalar) -> str:
    """What stands before a term that is multiplied by `scalar`."""
    return "-" if scalar == -1 else f"{show_scalar(scalar)} * "


def show_scalar(scalar: Scalar) -> str:
    """As in `-3/5`, `1/sqrt2`, `(1+i)/2` or `(2+sqrt2)/4`. A leading minus negates the whole."""
    if next((part for part in scalar.parts if part), 0) < 0:
        return "-" + show_scalar(-scalar)
    over_root = not (scalar.a or scalar.c) and scalar.b.denominator * scalar.d.denominator % 2 == 0
    parts = (scalar * SQRT2 if over_root else scalar).parts
    denominator = math.lcm(*(int(part.denominator) for part in parts))
    above = ""
    for part, unit in zip(parts, ("", "sqrt2", "i", "i*sqrt2"), strict=True):
        if n := part * denominator:
            above += ("+" if n > 0 else "-") + show_multiple(abs(n.numerator), unit)
    below = [] if denominator == 1 else [show_integer(denominator)]
    if over_root:
        below.append("sqrt2")
    numerator = _bracketed(above.removeprefix("+") or "0")
    return f"{numerator}/{_bracketed('*'.join(below))}" if below else numerator


def _bracketed(text: str) -> str:
    return text if text.isalnum() else f"({text})"
