"""Runs of gate calls, a fast path for what exporters write: line after line of `name(numbers) q[i], q[j];`.

The lexer passes over a run of such lines as it does over a comment, and they are read here, with no tree for each.
Whatever is amiss in one is left to the general path, which reads that line again.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from calculi.qasm import syntax
from calculi.qasm.reading.keywords import KEYWORDS_3, NATIVE_STATEMENT
from calculi.qasm.values import Float
from msiam_base.budget import checkpoint
from msiam_base.text.source import Source, Span

_NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_ARGUMENTS = r"(?:[-+* ,0-9.]++|/(?![/*])|(?<=[0-9.])e|pi)++"
_OPERAND = rf"(?:{_NAME}\[[0-9]{{1,9}}\]|\$[0-9]{{1,9}})"
_OPERANDS = rf"{_OPERAND}(?:, ?{_OPERAND})*+"
_KEYWORD = rf"(?:{'|'.join(sorted(KEYWORDS_3))}|{NATIVE_STATEMENT.pattern})\b"

GATE_RUN = rf"(?<=;)(?:[ \t]*+\n\s*+(?!{_KEYWORD}){_NAME}(?:\({_ARGUMENTS}\) *+| ++){_OPERANDS};)++"

_GATE_RUN = re.compile(GATE_RUN)
_CALL = re.compile(r"(\w+)(?:\(([^)]*)\))? *([^;]*);")
# Too long to be kept exact, and far from the largest float.
_LONG_FLOAT = re.compile(r" ?-?[0-9]{1,9}\.[0-9]{12,}(?:e-[0-9]{1,2})?")


class GateRunReader:
    """The reader of one file's runs. `read` parses the expression in a span.

    Arguments with equal texts share one tree, whose spans are those of the first.
    """

    def __init__(self, source: Source, read: Callable[[Span], syntax.Expression]) -> None:
        self._source = source
        self._read = read
        self._arguments: dict[str | None, list[syntax.Expression]] = {None: []}
        self._expressions: dict[str, syntax.Expression] = {}

    def is_between(self, start: int, end: int) -> bool:
        return _GATE_RUN.match(self._source.text, start, end) is not None

    def between(self, start: int, end: int) -> syntax.GateRun | None:
        """The run in the gap between two tokens, if there is one."""
        source, known = self._source, self._arguments
        run = _GATE_RUN.match(source.text, start, end)
        if run is None:
            return None
        calls = []
        for call in _CALL.finditer(source.text, start, run.end()):
            name, written, operands = call.groups()
            arguments = known.get(written)
            if arguments is None:
                checkpoint()
                arguments = known[written] = self._split(written, call.start(2))
            calls.append((name, arguments, operands, Span(source, *call.span())))
        return syntax.GateRun(calls, calls[0][-1])

    def _split(self, written: str, start: int) -> list[syntax.Expression]:
        arguments = []
        for text in written.rstrip().removesuffix(",").split(",") if written.strip() else []:
            argument = self._expressions.get(text)
            if argument is None:
                span = Span(self._source, start, start + len(text))
                if _LONG_FLOAT.fullmatch(text) and (double := float(text)):
                    argument = syntax.Literal(Float(double, double), span)
                else:
                    argument = self._expressions[text] = self._read(span)
            arguments.append(argument)
            start += len(text) + 1
        return arguments
