"""Evaluating expressions: to a value, or to the place that they name.

This is the first layer of those that unfold a file into a circuit. Gates, control, subroutines and statements follow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NoReturn

from calculi.qasm import syntax
from calculi.qasm.circuit import Logic, Wire
from calculi.qasm.limits import MAX_DECLARED, MAX_INTEGER_BITS, MAX_NESTING
from calculi.qasm.syntax import Expression
from calculi.qasm.unfolding import arrays, places
from calculi.qasm.unfolding.classical import arithmetic, durations, floats, promotion
from calculi.qasm.unfolding.classical.casts import cast, truth
from calculi.qasm.unfolding.classical.pitfalls import slip
from calculi.qasm.unfolding.indexing import Indexing
from calculi.qasm.unfolding.places import Array, Bits, Choice, Place, Qubits, Variable
from calculi.qasm.unfolding.scopes import Scope
from calculi.qasm.unfolding.store import Arm
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import (
    BOOL,
    DURATION,
    FALSE,
    FLOAT,
    LITERAL,
    MACHINE_WIDTH,
    TRUE,
    Bit,
    Duration,
    Fault,
    Float,
    Number,
    Type,
    Unusable,
    Value,
    Word,
    flag,
    word,
)
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

FAULTS = (Fault, ArithmeticError)
_NOUGHT = Word(LITERAL, 0)
_DIVIDE_BY_A_UNIT = "for a float, divide it by a unit such as `1ns`"


def located(fault: Exception, span: Span) -> SourceError:
    if isinstance(fault, Fault):
        return SourceError(fault.args[0], span, *fault.args[1:])
    if isinstance(fault, ZeroDivisionError):
        return SourceError("this divides by zero", span)
    return SourceError(f"this is too large: the limit is {MAX_INTEGER_BITS:,} bits, or the range of a float", span)


def _refuse(value: Duration | Unusable, span: Span) -> NoReturn:
    if isinstance(value, Duration):
        raise SourceError("this is a duration, where a number is wanted", span, _DIVIDE_BY_A_UNIT)
    raise SourceError(value.reason, span, value.hint)


class Expressions(Indexing):
    """`in_angle` is true within a gate's arguments or a float's value, where an integer division is likely a slip.

    `in_index` is true within an index or a range. In both, a `uint` that goes below zero is never meant to wrap round.
    """

    def __init__(self, writer: Writer) -> None:
        super().__init__(writer)
        self.scope = self.globals = Scope()
        self.physical: dict[int, Wire] = {}
        self.depth = 0
        self.in_angle = False
        self.in_index = False
        self.in_gate = False
        self.registers_are_integers = False

    def call(self, call: syntax.Call) -> Value:
        """The value of a function or a subroutine, which a later layer finds."""
        raise NotImplementedError

    def descend(self, span: Span) -> None:
        """Enter a block or a call. The caller lowers `depth` when it is done."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            hint = "recursion must end without depending on measurements; `while` may depend on them"
            raise SourceError(f"calls and blocks are nested deeper than the limit of {MAX_NESTING:,}", span, hint)

    def operand(self, expression: Expression) -> Value:
        """A value that an operator may take: a number, a duration, or a ratio of durations."""
        value = expression.value if isinstance(expression, syntax.Literal) else self.value(expression)
        if isinstance(value, Unusable) and not value.timing:
            raise SourceError(value.reason, expression.span, value.hint)
        return value

    def number(self, expression: Expression) -> Number:
        value = expression.value if isinstance(expression, syntax.Literal) else self.value(expression)
        return value if isinstance(value, Word | Float) else _refuse(value, expression.span)

    def angle(self, expression: Expression) -> Float:
        """The argument of a gate, or its exponent."""
        angle, remark = floats.for_gate(self.writer, self.number(expression))
        if remark:
            self.writer.note(expression.span, f"`{expression.span.text[:40]}` {remark}")
        return angle

    def integer(self, expression: Expression) -> Word:
        outside, self.in_index = self.in_index, True
        value, self.in_index = self.number(expression), outside
        if not isinstance(value, Word) or value.type.kind == "angle":
            raise SourceError(f"expected an integer, not a value of type `{value.type}`", expression.span)
        return value

    def condition(self, expression: Expression) -> Bit:
        return truth(self.writer, self.number(expression))

    def value(self, expression: Expression) -> Value:
        try:
            match expression:
                case syntax.Literal():
                    return expression.value
                case syntax.Name() | syntax.Index() | syntax.Binary(operator="++"):
                    value = self.read(self.place(expression))
                    if self.registers_are_integers and isinstance(value, Word):
                        return cast(self.writer, value, Type("int", max(MACHINE_WIDTH, value.width + 1)))
                    return value
                case syntax.Binary():
                    return self._chain(expression)
                case syntax.Unary():
                    return self._unary(expression)
                case syntax.Cast():
                    return self.converted(self.value(expression.operand), self.scalar_type(expression.type))
                case syntax.Call():
                    return self.call(expression)
                case syntax.Measurement():
                    return self._measure(expression)
            raise Fault("a list in braces is not a value here")
        except FAULTS as fault:
            raise located(fault, expression.span) from None

    def converted(self, value: Value, type: Type) -> Value:
        if isinstance(value, Unusable):
            if type.kind != "float":
                raise Fault(value.reason, value.hint)
            return value
        if isinstance(value, Duration):
            if not type.timing:
                raise Fault(f"a duration cannot become a value of type `{type}`", _DIVIDE_BY_A_UNIT)
            return DURATION if type.kind == "stretch" else value
        if type.timing:
            self.writer.note(self.writer.span, "this duration has no unit, such as `ns` or `dt`")
            return Duration(unknown="this needs a duration that was given no unit")
        return cast(self.writer, value, type)

    def type(self, name: syntax.TypeName) -> Type:
        """The type itself, or that of an array's elements."""
        if name.size is None:
            return Type(name.kind, 1 if name.kind in ("bit", "bool", "qubit") else MACHINE_WIDTH)
        width = self.known(name.size)
        least, most = (0, MAX_DECLARED) if name.kind in ("bit", "qubit") else (1, MAX_INTEGER_BITS)
        if name.kind in ("bool", "duration", "stretch") or width < least:
            raise SourceError(f"a `{name.kind}` cannot have the size {width}", name.size.span)
        if width > most:
            raise SourceError(f"this size is above the limit of {most:,}", name.size.span)
        if name.kind == "float" and width not in floats.FORMATS:
            self.writer.note(name.span, f"a `float[{width}]` is computed as a `{FLOAT}`")
            return FLOAT
        return Type(name.kind, width)

    def scalar_type(self, name: syntax.TypeName) -> Type:
        """That of a cast, of a loop's variable, or of a subroutine's result."""
        if name.dimensions is not None or name.kind == "qubit":
            raise SourceError(f"expected the type of one classical value, not `{name.span.text[:40]}`", name.span)
        type = self.type(name)
        if not type.width:
            raise SourceError(f"a `{type}` holds no value", name.span)
        return type

    def _unary(self, unary: syntax.Unary) -> Value:
        x = self.operand(unary.operand)
        if not isinstance(x, Word | Float):
            return durations.unary(unary.operator, x)
        if unary.operator == "-" and isinstance(x, Word) and x.type.kind == "uint":
            return self._on_integers("-", _NOUGHT, x, unary.span)
        return arithmetic.unary(self.writer, unary.operator, x)

    def _chain(self, last: syntax.Binary) -> Value:
        """a + b + c + ... leans to the left, and may be longer than any stack."""
        links = [last]
        while isinstance(left := links[-1].left, syntax.Binary) and left.operator != "++":
            links.append(left)
        self.writer.spend(len(links))
        x = self.operand(left)
        for link in reversed(links):
            try:
                x = self.binary(link, x)
            except FAULTS as fault:
                raise located(fault, link.span) from None
        return x

    def binary(self, link: syntax.Binary, x: Value) -> Value:
        """The value of `link`, whose left side has the value `x`."""
        if link.operator in ("&&", "||", "in"):
            return flag(self._test(link, x if isinstance(x, Word | Float) else _refuse(x, link.left.span)))
        operator, y = link.operator, self.operand(link.right)
        if not isinstance(x, Word | Float) or not isinstance(y, Word | Float):
            return durations.binary(operator, x, y)
        if isinstance(x, Float) or isinstance(y, Float):
            return arithmetic.binary(self.writer, operator, x, y)
        result = self._on_integers(operator, x, y, link.span)
        if isinstance(result, Word) and (remark := slip(link, x, y, result, self.in_angle)):
            self.writer.note(link.span, remark)
        return result

    def _test(self, link: syntax.Binary, x: Number) -> Bit:
        writer = self.writer
        if link.operator != "in":
            negate = link.operator == "||"
            return self.and_then(truth(writer, x) ^ negate, lambda: self.condition(link.right) ^ negate) ^ negate
        if not isinstance(link.right, syntax.Braces):
            raise Fault("`in` takes a list in braces")
        tests = [arithmetic.binary(writer, "==", x, self.number(item)) for item in link.right.items]
        return writer.any(truth(writer, test) for test in tests)

    def _on_integers(self, operator: str, x: Word, y: Word, span: Span) -> Number:
        """We depart from C99 here, so that `rz(-i * t)` and `[0:i - 1]` mean what they say."""
        if (self.in_angle or self.in_index) and promotion.may_go_below_zero(operator, x, y):
            result = arithmetic.with_sign(self.writer, operator, x, y)
            if result.may_be_negative or operator in ("/", "%"):
                text = span.text[:40].removesuffix(";")
                self.writer.note(span, f"`{text}` keeps its sign here, though C99 would wrap it round as a `uint`")
                return result
        return arithmetic.binary(self.writer, operator, x, y)

    def and_then(self, first: Bit, second: Callable[[], Bit]) -> Bit:
        """`first && second`. The second runs only if the first holds."""
        if first <= TRUE:
            return second() if first == TRUE else FALSE
        result = self.variable(BOOL)
        with self.apart() as arm:
            self.set(result, flag(bit := second()))
        if len(arm.changes) == 1 and all(isinstance(instruction, Logic) for instruction in arm.block):
            self.writer.block += arm.block
            return self.writer.both(first, bit)
        self.join(first, arm, Arm())
        assert isinstance(result.value, Word)
        return result.value.bits()[0]

    def _measure(self, measurement: syntax.Measurement) -> Value:
        qubits = self.qubits(measurement.qubits)
        first = qubits.alternatives[0][1] if isinstance(qubits, Choice) else qubits
        assert isinstance(first, Qubits)
        if not first.wires:
            return Unusable("this register has no qubits")
        result = self.variable(Type("bit", len(first.wires)))
        self.each([qubits], lambda it: self.set(result, Word(result.type, tuple(map(self.writer.measure, it.wires)))))
        return result.value

    def qubits(self, expression: Expression) -> Qubits | Choice:
        place = self.place(expression)
        if isinstance(place, Qubits) or (isinstance(place, Choice) and isinstance(place.alternatives[0][1], Qubits)):
            return place
        raise SourceError(f"`{expression.span.text[:40]}` is classical, where a qubit is wanted", expression.span)

    def each(self, operands: Sequence[Place], action: Callable[..., object]) -> None:
        """Call `action` on these places. Where one is a `Choice`, do so for each alternative, under its test."""
        if Choice not in map(type, operands):
            action(*operands)
            return
        choices = [place.alternatives if isinstance(place, Choice) else [(TRUE, place)] for place in operands]
        self.writer.spend(math.prod(map(len, choices)))

        def attempt(chosen: list[Place]) -> None:
            try:
                action(*chosen)
            except SameQubit:
                self.writer.fail(TRUE, self.writer.span, "a gate here is given the same qubit twice")

        for combination in product(*choices):
            guard = self.writer.any(bit ^ 1 for bit, _ in combination) ^ 1
            self.either(guard, partial(attempt, [place for _, place in combination]))

    def read(self, place: Place) -> Value:
        if isinstance(place, Variable):
            return place.value
        if isinstance(place, Bits):
            self.writer.spend(len(place.parts) // 16)
            return places.read_bits(place)
        result = self.variable(places.type_of(place))
        self.each([place], lambda chosen: self.set(result, self.read(chosen)))
        return result.value

    def write(self, place: Place, value: Value) -> None:
        value = self.converted(value, places.type_of(place))
        if isinstance(place, Choice):
            self.each([place], lambda chosen: self.write(chosen, value))
        elif isinstance(place, Variable):
            self._assign(place, value)
        elif isinstance(place, Bits):
            assert isinstance(value, Word)
            self.writer.spend(len(place.parts) // 4)
            written: dict[Variable, list[Bit]] = {}
            for (variable, position), bit in zip(place.parts, value.bits(), strict=True):
                if variable not in written:
                    assert isinstance(variable.value, Word)
                    written[variable] = list(variable.value.bits(variable.type.width))
                written[variable][position] = bit
            for variable, bits in written.items():
                self._assign(variable, word(variable.type, bits))

    def _assign(self, variable: Variable, value: Value) -> None:
        if variable.constant:
            raise Fault(f"`{variable.name}` is a constant")
        self.set(variable, value)

    def place(self, expression: Expression) -> Place:
        """The place that an expression names. Any other expression is put in a new one."""
        if isinstance(expression, syntax.Name):
            if expression.name[0] == "$":
                return self._physical(expression)
            return self.scope.find(expression)
        try:
            if isinstance(expression, syntax.Index):
                return self.index(self.place(expression.base), expression.indices)
            if isinstance(expression, syntax.Binary) and expression.operator == "++":
                return self._concatenation(expression)
        except FAULTS as fault:
            raise located(fault, expression.span) from None
        if isinstance(expression, syntax.Braces):
            return Array([self.place(item) for item in expression.items])
        value = self.operand(expression)
        if isinstance(value, Word | Float):
            type = promotion.promoted(value) if isinstance(value, Word) and value.type == LITERAL else value.type
        else:
            type = Type("duration", MACHINE_WIDTH) if isinstance(value, Duration) else FLOAT
        return self.variable(type, value, expression.span.text[:40], constant=True)

    def alias(self, target: Expression) -> Place:
        """Qiskit writes a register of loose qubits or bits as a list in braces."""
        place = self.place(target)
        if not isinstance(target, syntax.Braces) or not isinstance(place, Array):
            return place
        return places.gathered(place)

    def _physical(self, name: syntax.Name) -> Qubits:
        if self.in_gate:
            raise SourceError("a gate acts only on the qubits that it is given", name.span)
        if len(name.name) > 10:
            raise SourceError("this qubit's number is too long", name.span)
        number = int(name.name[1:])
        if number not in self.physical:
            self.physical[number] = self.writer.wire()
        return Qubits([self.physical[number]], True)

    def _concatenation(self, expression: Expression) -> Place:
        parts = []
        while isinstance(expression, syntax.Binary) and expression.operator == "++":
            parts.append(expression.right)
            expression = expression.left
        whole = self.place(expression)
        for part in reversed(parts):
            more = self.place(part)
            if isinstance(whole, Array) and isinstance(more, Array):
                whole = arrays.concatenate(whole, more)
            else:
                whole = places.concatenate(whole, more)
            self.writer.spend(places.length(whole) // 16)
        return whole


class SameQubit(Fault):
    """A gate is given one qubit twice."""
