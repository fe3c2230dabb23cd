"""Following both ways out of a test on measured bits, and joining what they did to the variables.

Each way is first written down apart, as an `Arm`, and its assignments are undone. To join two arms, each bit that they
leave different gets a new wire, which both arms set. So what comes after a test is written once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count

from attrs import define, field

from calculi.qasm.circuit import Instruction
from calculi.qasm.unfolding.classical.cases import wires_since
from calculi.qasm.unfolding.places import Variable, zero
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import (
    FALSE,
    MEASURED_DURATION,
    TRUE,
    ZERO,
    Bit,
    Duration,
    Float,
    Recipe,
    Type,
    Unusable,
    Value,
    Word,
    flag,
    weighted,
    word,
)

Action = Callable[[], object]


@define
class Arm:
    """`changes` has the last value of each variable that is older than the arm and was assigned in it.

    The wires that it has made begin at `first_wire`.
    """

    block: list[Instruction] = field(factory=list)
    changes: dict[Variable, Value] = field(factory=dict)
    first_wire: int = 0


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
        writer, arm, start = self.writer, Arm(first_wire=self.writer.wires), next(self._clock)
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
        joined: dict[tuple[Bit, Bit], Bit] = {}

        def chosen(a: Bit, b: Bit) -> Bit:
            if a == b:
                return a
            # Within an arm, the condition is known.
            a = a ^ condition ^ 1 if a >> 1 == condition >> 1 else a
            b = b ^ condition if b >> 1 == condition >> 1 else b
            if max(a, b) <= TRUE:
                return a if a == b else condition ^ b
            if (a, b) not in joined:
                out = self.writer.wire()
                self.writer.copy(then.block, out, a)
                self.writer.copy(otherwise.block, out, b)
                joined[a, b], self.writer.definitions[out] = 2 * out, ("if", condition, a, b)
            return joined[a, b]

        floats = []
        for variable in then.changes | otherwise.changes:
            x, y = (arm.changes.get(variable, variable.value) for arm in (then, otherwise))
            if x == y or isinstance(x, Unusable):
                self.set(variable, x)
            elif isinstance(x, Word) and isinstance(y, Word):
                self.writer.spend(x.width // 16)
                self.set(variable, word(x.type, list(map(chosen, x.bits(), y.bits()))))
            elif isinstance(x, Float) and isinstance(y, Float):
                self.writer.spend(len(x.terms) // 16)
                self.set(variable, _joined_float(condition, x, y, chosen))
                floats.append(variable)
            elif isinstance(x, Duration):
                self.set(variable, x if x.unknown else MEASURED_DURATION)
            else:
                self.set(variable, y)
        if floats:
            self._share_wires(floats, then, otherwise)
            self._share_wires(floats, otherwise, then)
        self.writer.branch(condition, then.block, otherwise.block)

    def _share_wires(self, floats: Sequence[Variable], arm: Arm, other: Arm) -> None:
        """A recipe is followed later, so the other arm too must set each wire of this one that it reads."""
        values = [value for variable in floats if isinstance(value := arm.changes.get(variable), Float)]
        for wire in sorted({wire for value in values for wire in wires_since(value, arm.first_wire)}):
            self.writer.copy(other.block, wire, FALSE)


def _joined_float(condition: Bit, x: Float, y: Float, chosen: Callable[[Bit, Bit], Bit]) -> Float:
    left, right = (dict.fromkeys([(TRUE, it.settled(0.0) if it.known else it.exact), *it.terms]) for it in (x, y))
    terms = [(bit if (bit, weight) in right else chosen(bit, FALSE), weight) for bit, weight in left]
    terms += [(chosen(FALSE, bit), weight) for bit, weight in right if (bit, weight) not in left]
    recipe = Recipe.of(lambda holds, a, b: a if holds.content else b, flag(condition), x, y)
    return weighted(ZERO, terms)._replace(width=x.width, recipe=recipe, drift=max(x.drift, y.drift))
