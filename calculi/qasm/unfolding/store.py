"""The store: the values of the variables, followed along both ways out of a test on measured bits.

Each way is first written down tentatively, as an `Arm`, and its assignments are undone. To join two arms, each bit that
they leave different gets a new wire, which both arms set. So what comes after a test is written once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import TypeAlias, assert_never

from attrs import define, field

from calculi.qasm.bits import FALSE, TRUE, ZERO_WIRE, Bit, Wire, assuming, bit_of, is_constant, negated_if, negation
from calculi.qasm.circuit import Instruction, Logic
from calculi.qasm.unfolding.classical.cases import wires_since
from calculi.qasm.unfolding.places import Variable, zero
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import (
    BOOL,
    MEASURED_DURATION,
    ZERO,
    Duration,
    Float,
    Thunk,
    Type,
    Unusable,
    Value,
    Word,
    boolean,
    linear_form,
    word,
)
from msiam_base.reals import Real

Action: TypeAlias = Callable[[], object]


@define
class Arm:
    """Some code that has been unfolded tentatively: its instructions, and what it does to the variables.

    `changes` has the last value of each variable that is older than the arm and was assigned in it. The wires that it
    has made begin at `first_wire`.
    """

    block: list[Instruction] = field(factory=list)
    changes: dict[Variable, Value] = field(factory=dict)
    first_wire: Wire = ZERO_WIRE


class Store:
    """The maker of variables, and the log by which assignments to them are undone."""

    def __init__(self, writer: CircuitWriter) -> None:
        self.writer = writer
        # For each variable that is assigned in the innermost arm, the value that it had outside.
        self._undo: dict[Variable, Value] = {}
        self._clock = count(1)

    def new_variable(self, type: Type, value: Value | None = None, name: str = "", constant: bool = False) -> Variable:
        return Variable(type, zero(type) if value is None else value, name, constant, next(self._clock))

    def assign(self, variable: Variable, value: Value) -> None:
        self._undo.setdefault(variable, variable.value)
        variable.value = value

    @contextmanager
    def tentatively(self) -> Iterator[Arm]:
        """Gather what the body of a `with` writes and assigns in an arm, and leave the rest as it was before."""
        writer = self.writer
        arm, start = Arm(first_wire=writer.next_wire), next(self._clock)
        writer.spend(3)
        block, span, undo, computed = writer.block, writer.span, self._undo, len(writer.computed)
        writer.block, writer.measured, self._undo = arm.block, {}, {}
        yield arm
        for variable, before in self._undo.items():
            if variable.created_at < start:
                arm.changes[variable] = variable.value
                variable.value = before
        writer.block, writer.span, writer.measured, self._undo = block, span, {}, undo
        while len(writer.computed) > computed:
            writer.computed.popitem()

    def commit(self, arm: Arm) -> None:
        """Take an arm without a test."""
        self.writer.block += arm.block
        for variable, value in arm.changes.items():
            self.assign(variable, value)

    def branch(self, condition: Bit, then: Action, otherwise: Action | None = None) -> None:
        """Do `then` where the condition holds, and `otherwise` where it does not."""
        if condition == TRUE:
            then()
        elif condition != FALSE:
            with self.tentatively() as then_arm:
                then()
            with self.tentatively() as else_arm:
                if otherwise:
                    otherwise()
            self._join(condition, then_arm, else_arm)
        elif otherwise:
            otherwise()

    def and_then(self, first: Bit, second: Callable[[], Bit]) -> Bit:
        """`first && second`. The second runs only if the first holds."""
        if is_constant(first):
            return second() if first == TRUE else FALSE
        result = self.new_variable(BOOL)
        with self.tentatively() as arm:
            bit = second()
            self.assign(result, boolean(bit))
        if len(arm.changes) == 1 and all(isinstance(instruction, Logic) for instruction in arm.block):
            # It has no effect but its value, so it needs no test.
            self.writer.block += arm.block
            return self.writer.and_(first, bit)
        self._join(first, arm, Arm())
        return result.bit()

    def _join(self, condition: Bit, then: Arm, otherwise: Arm) -> None:
        """Write the `Branch` of two arms, and give each variable the value that it has after it."""
        writer = self.writer
        joined: dict[tuple[Bit, Bit], Bit] = {}

        def select(a: Bit, b: Bit) -> Bit:
            """The bit that is `a` after the first arm, and `b` after the second."""
            if a == b:
                return a
            a, b = assuming(condition, a), assuming(negation(condition), b)
            if is_constant(a) and is_constant(b):
                return a if a == b else negated_if(b == TRUE, condition)
            if (a, b) not in joined:
                out = writer.new_wire()
                writer.copy(then.block, out, a)
                writer.copy(otherwise.block, out, b)
                writer.formulas[out] = ("if", condition, a, b)
                joined[a, b] = bit_of(out)
            return joined[a, b]

        joined_floats = []
        for variable in then.changes | otherwise.changes:
            x, y = then.changes.get(variable, variable.value), otherwise.changes.get(variable, variable.value)
            value = x if x == y else _joined_value(writer, condition, x, y, select)
            self.assign(variable, value)
            if isinstance(value, Float) and x != y:
                joined_floats.append(variable)
        if joined_floats:
            self._share_wires(joined_floats, then, otherwise)
            self._share_wires(joined_floats, otherwise, then)
        writer.branch(condition, then.block, otherwise.block)

    def _share_wires(self, variables: Sequence[Variable], arm: Arm, other: Arm) -> None:
        """Make `other` set each wire of `arm` that these floats read, since their thunks are forced after the join."""
        values = [value for variable in variables if isinstance(value := arm.changes.get(variable), Float)]
        for wire in sorted({wire for value in values for wire in wires_since(value, arm.first_wire)}):
            self.writer.copy(other.block, wire, FALSE)


def _joined_value(
    writer: CircuitWriter, condition: Bit, x: Value, y: Value, select: Callable[[Bit, Bit], Bit]
) -> Value:
    """The value that is `x` where the condition holds, and else `y`. They have one type, unless one is `Unusable`."""
    match x:
        case Word():
            if not isinstance(y, Word):
                return y
            writer.spend(x.width // 16)
            return word(x.type, list(map(select, x.bits(), y.bits())))
        case Float():
            if not isinstance(y, Float):
                return y
            writer.spend(len(x.terms) // 16)
            return _joined_float(condition, x, y, select)
        case Duration():
            return x if x.unknown else MEASURED_DURATION
        case Unusable():
            return x
        case _:
            assert_never(x)


def _joined_float(condition: Bit, x: Float, y: Float, select: Callable[[Bit, Bit], Bit]) -> Float:
    """A term that both linear forms have stays as it is. Any other counts only after its own arm."""
    left, right = _all_terms(x), _all_terms(y)
    terms = [(bit if (bit, weight) in right else select(bit, FALSE), weight) for bit, weight in left]
    terms += [(select(FALSE, bit), weight) for bit, weight in right if (bit, weight) not in left]
    thunk = Thunk.of(lambda holds, a, b: a if holds.content else b, boolean(condition), x, y)
    error = max(x.rounding_error, y.rounding_error)
    return linear_form(ZERO, terms)._replace(width=x.width, thunk=thunk, rounding_error=error)


def _all_terms(x: Float) -> dict[tuple[Bit, Real], None]:
    """The terms of a linear form as an ordered set, with its constant as the weight of `TRUE`."""
    constant = x.exact_or_double(0.0) if x.known else x.exact
    return dict.fromkeys([(TRUE, constant), *x.terms])
