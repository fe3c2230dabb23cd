"""Pragmas and annotations. Each is obeyed, refused or noted, unless it is known to change no result."""

from __future__ import annotations

import re

from calculi.qasm import syntax
from calculi.qasm.reading.expressions import ExpressionParser
from calculi.qasm.reading.survey import NameSurvey
from memories.quantum.gates import UNITARY_TOLERANCE
from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

_WORD = r"\w[\w.]{0,59}"
_ANNOTATION = re.compile(rf"(@{_WORD})\s*(.*)")
_PRAGMA = re.compile(rf"#?pragma\s*({_WORD})?\s*({_WORD})?\s*({_WORD})?")
_NUMBER = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(im)?")
# Braket takes a matrix whose columns are orthonormal to about five decimals. Further off, it is another matrix.
_MAX_DEFECT = 1e-4


def read_annotation(span: Span, survey: NameSurvey) -> None:
    parts = _ANNOTATION.match(span.text)
    assert parts
    survey.notes.add(
        span, f"the annotation `{parts[1]}` is ignored" + (", with the rest of its line" if parts[2] else "")
    )


def read_pragma(span: Span, survey: NameSurvey) -> syntax.Unitary | None:
    words = _PRAGMA.match(span.text)
    assert words
    vendor, command, kind = words.groups("")
    if vendor != "braket":
        survey.notes.add(
            span, f"the pragma `{vendor}` is unknown, and is ignored" if vendor else "this pragma is ignored"
        )
        return None
    survey.has_braket_pragma = True
    if command == "unitary":
        return _UnitaryReader(span._replace(start=span.start + words.end(2))).unitary(span, survey)
    name = " ".join(filter(None, [vendor, command, kind if command in ("noise", "result") else ""]))
    if command == "noise":
        marked = span._replace(end=span.start + words.end())
        raise SourceError(f"`{name}` adds noise, which is not supported", marked)
    if command == "result":
        survey.notes.add(span, f"`{name}` is not computed: the table shows the file's bits, or else all its qubits")
    elif command != "verbatim":
        survey.notes.add(span, f"the pragma `{name}` is unknown, and is ignored")
    return None


class _UnitaryReader(ExpressionParser):
    """The parser of `([[a, b], [c, d]]) q[0]`. Braket's guide also writes it without the round brackets."""

    def unitary(self, pragma: Span, survey: NameSurvey) -> syntax.Unitary:
        from calculi.qasm.matrices import defect

        bracketed, first = self.accept("("), self.at
        self.expect("[")
        rows = [self._row()]
        while self.accept(","):
            rows.append(self._row())
        self.expect("]")
        matrix = self.since(first)
        if bracketed:
            self.expect(")")
        operands = [self.operand()]
        while self.accept(","):
            operands.append(self.operand())
        self.accept(";")
        if self.peek():
            raise self.unexpected("the end of the line")
        if len(rows) < 2 or len(rows).bit_count() != 1 or any(len(row) != len(rows) for row in rows):
            raise SourceError("a unitary matrix is square, and its side is 2, 4, 8 or a higher power of 2", matrix)
        error = defect(rows)
        if not error <= _MAX_DEFECT:
            raise SourceError("this matrix is not unitary", matrix, "its columns must be orthonormal, to four decimals")
        if error > UNITARY_TOLERANCE:
            survey.notes.add(
                matrix, "this matrix is not unitary to nine decimals, so the nearest unitary one is applied"
            )
        return syntax.Unitary(rows, operands, pragma)

    def _row(self) -> list[complex]:
        checkpoint()
        self.expect("[")
        row = [self._entry()]
        while self.accept(","):
            row.append(self._entry())
        self.expect("]")
        return row

    def _entry(self) -> complex:
        """`0.6`, `-1im`, `0.5 - 0.5im` or `0.5 + -0.5 im`."""
        entry = self._term()
        return entry + self._term() if self.peek() in ("+", "-") else entry

    def _term(self) -> complex:
        sign = 1
        while self.peek() in ("+", "-"):
            sign *= -1 if self.peek() == "-" else 1
            self.at += 1
        number = _NUMBER.fullmatch(self.peek().replace("_", ""))
        if not number:
            raise self.unexpected("a number such as `0.6` or `0.8im`")
        self.at += 1
        size = sign * float(number[1])
        return complex(0, size) if number[2] or self.accept("im") else complex(size)
