"""Terms as source: a `.ph` file that reads back as the same clauses."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import assert_never

from gmpy2 import mpq

from calculi.phase import syntax
from calculi.phase.compiler import require_small
from calculi.phase.parser import LEXICON
from calculi.phase.syntax import Gate, Pattern, Term
from msiam_base.descent import Descent, call, descend

_SHORT_PHASES = {mpq(1): "-1", mpq(1, 2): "i", mpq(3, 2): "-i"}
_NAME = re.compile(r"(?!id[0-9]*\Z)[^\W\d]\w*")
_ONE = mpq(1)


class _Level(IntEnum):
    """How tightly a place binds. Whatever is looser than its place goes in brackets."""

    SERIES = 0
    # An `if let` takes every `x` after it, so it stands bare only where a whole tensor could.
    TENSOR = 1
    ATOM = 2
    BASE = 3


def show(term: Term) -> str:
    """The gates that `term` uses, then the term itself, with a line for each part if it is a series."""
    printer = _Printer()
    parts = term.parts if isinstance(term, syntax.Series) else (term,)
    lines = [descend(printer.term(part, _Level.TENSOR)) for part in parts]
    return "".join(printer.definitions) + ("\n" if printer.definitions else "") + ";\n".join(lines) + "\n"


def show_angle(angle: mpq) -> str:
    """The angle, exactly: as `0.25pi` if it is a short decimal, and else as `2pi/3`."""
    if angle.denominator == 1:
        return f"{angle}pi"
    decimal = repr(float(angle))
    if mpq(decimal) == angle:
        return f"{decimal}pi"
    return f"{angle.numerator}pi/{angle.denominator}"


class _Printer:
    """A printer of terms, which collects a definition for each gate that it meets."""

    def __init__(self) -> None:
        self.definitions: list[str] = []
        self.names: dict[Gate, str] = {}
        self.taken = set(LEXICON.fixed)

    def term(self, term: Term, place: _Level, exponent: mpq = _ONE) -> Descent[str]:
        """The text of a term. `exponent` is a power that has no notation, on its way down to the angles."""
        level = _Level.BASE
        match term:
            case syntax.Phase(angle=angle):
                text = _SHORT_PHASES.get(angle * exponent) or f"ph({show_angle(angle * exponent)})"
            case syntax.Identity(n=n):
                text = "id" if n == 1 else f"id{n}"
            case syntax.Series(parts=parts):
                level, text = _Level.SERIES, "; ".join((yield from call(self._each(parts, _Level.TENSOR, exponent))))
            case syntax.Tensor(parts=parts):
                factors = yield from call(self._each(parts, _Level.ATOM, exponent))
                level, text = _Level.TENSOR, " x ".join(factors) or "id0"
            case syntax.IfLet(pattern=pattern, body=body):
                matched = yield from call(self.pattern(pattern, bare=True))
                then = yield from call(self.term(body, _Level.TENSOR, exponent))
                level, text = _Level.TENSOR, f"if let {matched} then {then}"
            case syntax.Power(term=base, exponent=own) if exponent == 1 and own == -1:
                level, text = _Level.ATOM, f"{(yield from call(self.term(base, _Level.BASE)))} ^ -1"
            case syntax.Power(term=base, exponent=own) if exponent == 1 and 2 * own == 1:
                level, text = _Level.ATOM, f"sqrt {(yield from call(self.term(base, _Level.ATOM)))}"
            case syntax.Power(term=base, exponent=own):
                require_small(base)
                text = yield from call(self.term(base, place, exponent * own))
            case Gate():
                text = yield from call(self._name(term) if exponent == 1 else self.term(term.term, place, exponent))
            case _:
                assert_never(term)
        return text if level >= place else f"({text})"

    def pattern(self, pattern: Pattern, bare: bool = False) -> Descent[str]:
        parts: list[str] = []
        match pattern:
            case syntax.Ket(word=word):
                return f"|{word}>"
            case syntax.BaseTerm():
                text = yield from call(self.term(pattern, _Level.SERIES))
                if text.startswith("("):
                    # At the start of a pattern, a bracket would be the pattern's.
                    text = f"id0 x {text}"
                bare = bare or " " not in text.replace("sqrt ", "").replace(" ^ ", "")
            case syntax.Composite():
                for part in pattern.parts:
                    parts.append((yield from call(self.pattern(part))))
                text = " . ".join(parts)
            case syntax.Product():
                for part, following in zip(pattern.parts, [*pattern.parts[1:], None], strict=False):
                    text = yield from call(self.pattern(part))
                    # Terms side by side would read back as one term, whose clauses come in another order.
                    parts.append(f"({text})" if _may_be_term(following) and text[0] not in "(|" else text)
                text = " x ".join(parts) or "id0"
            case _:
                assert_never(pattern)
        return text if bare else f"({text})"

    def _each(self, parts: tuple[Term, ...], place: _Level, exponent: mpq) -> Descent[list[str]]:
        texts = []
        for part in parts:
            texts.append((yield from call(self.term(part, place, exponent))))
        return texts

    def _name(self, gate: Gate) -> Descent[str]:
        if gate not in self.names:
            body = yield from call(self.term(gate.term, _Level.SERIES))
            name = stem = gate.name if _NAME.fullmatch(gate.name) else "G"
            suffix = len(self.names)
            while name in self.taken:
                name, suffix = f"{stem}_{suffix}", suffix + 1
            self.taken.add(name)
            self.names[gate] = name
            self.definitions.append(f"gate {name} = {body},\n")
        return self.names[gate]


def _may_be_term(pattern: Pattern | None) -> bool:
    return pattern is not None and pattern.inputs == pattern.qubits
