"""What the circuit formats with one gate on each line have in common."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from gmpy2 import mpq

from calculi.qasm.bits import Wire, bit_of, negation
from calculi.zx.circuits import Writer
from msiam_base import reals
from msiam_base.reals import Real
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, Span

# The gates diag(1, exp(iπt)), each with its t.
_PHASES = {"Z": mpq(1), "S": mpq(1, 2), "T": mpq(1, 4)}

# A control is a wire and the bit that it must hold.
Control = tuple[Wire, bool]


def lines_of(source: Source, comment: str | None = None) -> Iterator[Span]:
    """Each line that is not blank, without its comment and the spaces around it."""
    for match in re.finditer(r"\S.*", source.text):
        text = (match[0].partition(comment)[0] if comment else match[0]).rstrip()
        if text:
            yield source.span(match.start(), match.start() + len(text))


def named_gate(name: str, is_inverse: bool) -> tuple[str, list[Real]]:
    """X, Y, Z, H, S, T or SWAP, as `Writer.gate` takes it."""
    if name in _PHASES:
        return "Phase", [reals.multiply(_PHASES[name] * (-1 if is_inverse and name != "Z" else 1), reals.PI)]
    return name, []


def write_gate(
    writer: Writer, gate: tuple[str, list[Real]], targets: Sequence[Wire], controls: Sequence[Control], line: Span
) -> None:
    wires = [*targets, *(wire for wire, _ in controls)]
    if len(set(wires)) < len(wires):
        raise SourceError("this gate has one wire twice", line)
    negated = [negation(bit_of(wire)) for wire, bit in controls if not bit]
    writer.negate(negated)
    writer.gate(*gate, tuple(targets), tuple(wire for wire, _ in controls))
    writer.negate(negated)
