"""Writing down a circuit, and computing with bits that are not known yet.

A number here is a sequence of bits, the lowest first. Constants fold, and no gate is written twice, so arithmetic on
a wide type costs only what its unknown bits need.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from calculi.qasm.circuit import Branch, Gate, Instruction, Logic, Loop, Measure, Reset, Wire
from calculi.qasm.limits import MAX_STEPS
from calculi.qasm.values import FALSE, TRUE, Bit
from msiam_base.budget import checkpoint
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

Bits = Sequence[Bit]
# The `and` or the `xor` of two bits; or `if` the first of three holds, the second, and else the third.
Definition = tuple[str, Bit, Bit] | tuple[str, Bit, Bit, Bit]

# Of each kind, so that many of one kind hide no other. Notes of a kind differ only in what they quote.
_MAX_NOTES = 10
_QUOTED = re.compile(r"`[^`]*`|[0-9]+")


class Writer:
    """Instructions go to the end of `block`, and belong to the statement at `span`. `steps` is what may yet be spent.

    `computed` holds the logic gates whose outputs can be used in this block, in the order of their writing, and
    `measured` holds the outcome of each qubit that has not changed since it was measured in this block. `wires`
    counts those that have been made, and is the number of the next. `definitions` says how each wire of logic follows
    from older ones.
    """

    def __init__(self, span: Span, written: int) -> None:
        self.block: list[Instruction] = []
        self.span = span
        self.steps = MAX_STEPS + written
        self.computed: dict[tuple[str, Bit, Bit], Bit] = {}
        self.measured: dict[Wire, Bit] = {}
        self.notes: dict[str, None] = {}
        self.wires = 1
        self.definitions: dict[Wire, Definition] = {}
        self._noted: defaultdict[str, set[str]] = defaultdict(set)

    def wire(self) -> Wire:
        self.wires += 1
        return self.wires - 1

    def spend(self, steps: int) -> None:
        checkpoint()
        self.steps -= steps
        if self.steps < 0:
            raise SourceError(f"the circuit unfolds to more than the limit of {MAX_STEPS:,} steps", self.span)

    def note(self, span: Span, remark: str) -> None:
        note = f"line {span.source.position(span.start)[0]}: {remark}"
        alike = self._noted[_QUOTED.sub("", remark)]
        if note not in alike and len(alike) < _MAX_NOTES:
            alike.add(note)
            last = " (any further notes of this kind are left out)" if len(alike) == _MAX_NOTES else ""
            self.notes[note + last] = None

    def gates(self, gates: Sequence[Gate]) -> None:
        self.spend(len(gates))
        self.block += gates
        if self.measured:
            for gate in gates:
                for qubit in gate.targets:
                    self.measured.pop(qubit, None)

    def measure(self, qubit: Wire) -> Bit:
        self.spend(1)
        if qubit not in self.measured:
            outcome = self.wire()
            self.block.append(Measure(qubit, outcome, self.span))
            self.measured[qubit] = 2 * outcome
        return self.measured[qubit]

    def reset(self, qubit: Wire) -> None:
        self.spend(1)
        self.block.append(Reset(qubit, self.span))
        self.measured.pop(qubit, None)

    def copy(self, block: list[Instruction], out: Wire, bit: Bit) -> None:
        self.spend(1)
        block.append(Logic("copy", out, (bit,), self.span))

    def branch(self, condition: Bit, then: list[Instruction], otherwise: list[Instruction]) -> None:
        """Version 2 guards one gate at a time, so a test that repeats the last one shares its `Branch`."""
        if condition & 1:
            condition, then, otherwise = condition ^ 1, otherwise, then
        last = self.block[-1] if self.block else None
        if isinstance(last, Branch) and last.condition == condition:
            last.then += then
            last.otherwise += otherwise
        elif then or otherwise:
            self.block.append(Branch(condition, then, otherwise, self.span))

    def fail(self, when: Bit, span: Span, cause: str) -> None:
        """PCF^LL has no errors at run time. A run that meets one goes on for ever, so it adds to no outcome."""
        if when != FALSE:
            self.note(span, f"a run gives no result if {cause}")
            stuck = Loop([], TRUE, [], span)
            self.block.append(stuck if when == TRUE else Branch(when, [stuck], [], span))

    def _gate(self, operator: str, a: Bit, b: Bit) -> Bit:
        key = (operator, min(a, b), max(a, b))
        if key not in self.computed:
            self.spend(1)
            out = self.wire()
            self.block.append(Logic(operator, out, key[1:], self.span))
            self.computed[key], self.definitions[out] = 2 * out, key
        return self.computed[key]

    def both(self, a: Bit, b: Bit) -> Bit:
        if FALSE in (a, b) or a == b ^ 1:
            return FALSE
        if a in (TRUE, b):
            return b
        return a if b == TRUE else self._gate("and", a, b)

    def either(self, a: Bit, b: Bit) -> Bit:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: Bit, b: Bit) -> Bit:
        if min(a, b) <= TRUE or a >> 1 == b >> 1:
            return a ^ b
        return self._gate("xor", a & ~1, b & ~1) ^ ((a ^ b) & 1)

    def choose(self, condition: Bit, then: Bit, otherwise: Bit) -> Bit:
        if then == otherwise:
            return then
        if then == TRUE:
            return self.either(condition, otherwise)
        if otherwise == TRUE:
            return self.either(condition ^ 1, then)
        return self.differ(self.both(condition, then), self.both(condition ^ 1, otherwise))

    def any(self, bits: Iterable[Bit]) -> Bit:
        bits = list(bits)
        result = TRUE if TRUE in bits else FALSE
        for bit in bits:
            result = self.either(result, bit)
        return result

    def equal(self, x: Bits, y: Bits) -> Bit:
        # From the top, so that tests against several small numbers share most of their gates.
        return self.any(map(self.differ, reversed(x), reversed(y))) ^ 1

    def _carry(self, a: Bit, b: Bit, carry: Bit) -> Bit:
        low, middle, high = sorted((a, b, carry))
        if low <= TRUE:
            return self.either(middle, high) if low == TRUE else self.both(middle, high)
        return self.choose(self.differ(a, b), carry, a)

    def below(self, x: Bits, y: Bits) -> Bit:
        """x < y, without signs."""
        borrow = FALSE
        for a, b in zip(x, y, strict=True):
            borrow = self._carry(a ^ 1, b, borrow)
        return borrow

    def add(self, x: Bits, y: Bits, carry: Bit = FALSE) -> list[Bit]:
        self.spend(len(x) // 4)
        total = []
        for a, b in zip(x, y, strict=True):
            total.append(self.differ(self.differ(a, b), carry))
            carry = self._carry(a, b, carry)
        return total

    def subtract(self, x: Bits, y: Bits) -> list[Bit]:
        return self.add(x, [b ^ 1 for b in y], TRUE)

    def negate(self, x: Bits, when: Bit = TRUE) -> list[Bit]:
        return self.add([self.differ(a, when) for a in x], [FALSE] * len(x), when)

    def multiply(self, x: Bits, y: Bits) -> list[Bit]:
        if x.count(FALSE) > y.count(FALSE):
            x, y = y, x
        product = [FALSE] * len(x)
        for shift, b in enumerate(y):
            if b != FALSE:
                product[shift:] = self.add(product[shift:], [self.both(a, b) for a in x[: len(x) - shift]])
        return product

    def divide(self, x: Bits, y: Bits) -> tuple[list[Bit], list[Bit]]:
        """The quotient and the remainder of long division, without signs."""
        used = max((place + 1 for place, b in enumerate(y) if b != FALSE), default=1)
        divisor = [*y[:used], FALSE]
        quotient, rest = [], [FALSE] * used
        for a in reversed(x):
            rest = [a, *rest]
            fits = self.below(rest, divisor) ^ 1
            rest = self.subtract(rest, [self.both(b, fits) for b in divisor])[:used]
            quotient.append(fits)
        return quotient[::-1], rest + [FALSE] * (len(x) - used)
