"""Following both ways out of a test on measured bits, and joining what they did to the variables.

Each way is first written down apart, as an `Arm`, and its assignments are undone. To join two arms, each bit that they
leave different gets a new wire, which both arms set. So what comes after a test is written once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from attrs import define, field

from calculi.qasm.circuit import Instruction
from calculi.qasm.logic import Writer
from calculi.qasm.places import Variable, zero
from calculi.qasm.values import FALSE, TRUE, ZERO, Bit, Float, Type, Unusable, Value, Word, weighted, word

Action = Callable[[], object]


@define
class Arm:
    """`changes` has the last value of each variable that is older than the arm and was assigned in it."""

    block: list[Instruction] = field(factory=list)
    changes: dict[Variable, Value] = field(factory=dict)


class Paths:
    """`_before` has, for each variable assigned in the innermost arm, the value that it had outside."""

    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self._before: dict[Variable, Value] = {}
        self._clock = count(1)

    def variable(self, type: Type, value: Value | None = None, name: str = "", constant: bool = False) -> Variable:
        return Variable(type, zero(type) if value is None else value, name, constant, next(self._clock))

    def set(self, variable: Variable, value: Value) -> None:
        self._before.setdefault(variable, variable.value)
        variable.value = value

    @contextmanager
    def apart(self) -> Iterator[Arm]:
        writer, arm, start = self.writer, Arm(), next(self._clock)
        writer.spend(3)
        outside, computed = (writer.block, self._before, writer.span), len(writer.computed)
        writer.block, self._before, writer.measured = arm.block, {}, {}
        yield arm
        for variable, value in self._before.items():
            if variable.born < start:
                arm.changes[variable], variable.value = variable.value, value
        (writer.block, self._before, writer.span), writer.measured = outside, {}
        while len(writer.computed) > computed:
            writer.computed.popitem()

    def keep(self, arm: Arm) -> None:
        """Take an arm without a test."""
        self.writer.block += arm.block
        for variable, value in arm.changes.items():
            self.set(variable, value)

    def either(self, condition: Bit, then: Action, otherwise: Action | None = None) -> None:
        if condition == TRUE:
            then()
        elif condition != FALSE:
            with self.apart() as one:
                then()
            with self.apart() as other:
                if otherwise:
                    otherwise()
            self.join(condition, one, other)
        elif otherwise:
            otherwise()

    def join(self, condition: Bit, then: Arm, otherwise: Arm) -> None:
        def chosen(a: Bit, b: Bit) -> Bit:
            if a == b:
                return a
            # Within an arm, the condition is known.
            a = a ^ condition ^ 1 if a >> 1 == condition >> 1 else a
            b = b ^ condition if b >> 1 == condition >> 1 else b
            if max(a, b) <= TRUE:
                return a if a == b else condition ^ b
            out = self.writer.wire()
            self.writer.copy(then.block, out, a)
            self.writer.copy(otherwise.block, out, b)
            return 2 * out

        for variable in then.changes | otherwise.changes:
            x, y = (arm.changes.get(variable, variable.value) for arm in (then, otherwise))
            if x == y or isinstance(x, Unusable):
                self.set(variable, x)
            elif isinstance(x, Word) and isinstance(y, Word):
                self.writer.spend(x.width // 16)
                self.set(variable, word(x.type, list(map(chosen, x.bits(), y.bits()))))
            elif isinstance(x, Float) and isinstance(y, Float):
                self.writer.spend(len(x.terms) // 16)
                self.set(variable, _joined_float(x, y, chosen))
            else:
                self.set(variable, y)
        self.writer.branch(condition, then.block, otherwise.block)


def _joined_float(x: Float, y: Float, chosen: Callable[[Bit, Bit], Bit]) -> Float:
    left, right = (dict.fromkeys([(TRUE, value.exact), *value.terms]) for value in (x, y))
    terms = [(bit if (bit, weight) in right else chosen(bit, FALSE), weight) for bit, weight in left]
    terms += [(chosen(FALSE, bit), weight) for bit, weight in right if (bit, weight) not in left]
    return weighted(ZERO, terms)
