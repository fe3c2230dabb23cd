"""Evaluating expressions: to a value, or to the place that they name.

This is the first layer of those that unfold a file into a circuit. Gates, control, subroutines and statements follow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

from calculi.qasm import arithmetic, places, syntax
from calculi.qasm.casts import cast, truth
from calculi.qasm.circuit import Logic, Wire
from calculi.qasm.indexing import Indexing
from calculi.qasm.limits import MAX_DECLARED, MAX_INTEGER_BITS, MAX_NESTING
from calculi.qasm.logic import Writer
from calculi.qasm.paths import Arm
from calculi.qasm.places import Array, Bits, Choice, Place, Qubits, Variable
from calculi.qasm.scopes import Scope
from calculi.qasm.syntax import Expression
from calculi.qasm.values import (
    BIT,
    BOOL,
    DURATION,
    FALSE,
    LITERAL,
    MACHINE_WIDTH,
    TRUE,
    Bit,
    Fault,
    Number,
    Type,
    Unusable,
    Value,
    Word,
    flag,
    word,
)
from pcf.text.diagnostics import SourceError
from pcf.text.source import Span

FAULTS = (Fault, ArithmeticError)


def located(fault: Exception, span: Span) -> SourceError:
    if isinstance(fault, Fault):
        return SourceError(fault.args[0], span, *fault.args[1:])
    if isinstance(fault, ZeroDivisionError):
        return SourceError("this divides by zero", span)
    return SourceError(f"this is too large: the limit is {MAX_INTEGER_BITS:,} bits, or the range of a float", span)


class Expressions(Indexing):
    """`in_angle` is true within a gate's arguments or a float's value, where an integer division is likely a slip."""

    def __init__(self, writer: Writer) -> None:
        super().__init__(writer)
        self.scope = self.globals = Scope()
        self.physical: dict[int, Wire] = {}
        self.depth = 0
        self.in_angle = False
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

    def number(self, expression: Expression) -> Number:
        value = expression.value if isinstance(expression, syntax.Literal) else self.value(expression)
        if isinstance(value, Unusable):
            raise SourceError(value.reason, expression.span, value.hint)
        return value

    def integer(self, expression: Expression) -> Word:
        value = self.number(expression)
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
                    return arithmetic.unary(self.writer, expression.operator, self.number(expression.operand))
                case syntax.Cast():
                    return self.converted(self.value(expression.operand), self.type(expression.type))
                case syntax.Call():
                    return self.call(expression)
                case syntax.Measurement():
                    return self._measure(expression)
            raise Fault("a list in braces is not a value here")
        except FAULTS as fault:
            raise located(fault, expression.span) from None

    def converted(self, value: Value, type: Type) -> Value:
        if type.kind in ("duration", "stretch"):
            return DURATION
        return value if isinstance(value, Unusable) else cast(self.writer, value, type)

    def type(self, name: syntax.TypeName) -> Type:
        """The type itself, or that of an array's elements."""
        if name.size is None:
            return Type(name.kind, 1 if name.kind in ("bit", "bool", "qubit") else MACHINE_WIDTH)
        width = self.known(name.size)
        least, most = (0, MAX_DECLARED) if name.kind in ("bit", "qubit") else (1, MAX_INTEGER_BITS)
        if name.kind == "bool" or width < least:
            raise SourceError(f"a `{name.kind}` cannot have the size {width}", name.size.span)
        if width > most:
            raise SourceError(f"this size is above the limit of {most:,}", name.size.span)
        return Type(name.kind, width)

    def _chain(self, last: syntax.Binary) -> Value:
        """a + b + c + ... leans to the left, and may be longer than any stack."""
        links = [last]
        while isinstance(left := links[-1].left, syntax.Binary) and left.operator != "++":
            links.append(left)
        self.writer.spend(len(links))
        x = self.number(left)
        for link in reversed(links):
            try:
                x = self._binary(link, x)
            except FAULTS as fault:
                raise located(fault, link.span) from None
        return x

    def _binary(self, link: syntax.Binary, x: Number) -> Number:
        writer, operator = self.writer, link.operator
        if operator in ("&&", "||"):
            negate = operator == "||"
            return flag(self.and_then(truth(writer, x) ^ negate, lambda: self.condition(link.right) ^ negate) ^ negate)
        if operator == "in":
            if not isinstance(link.right, syntax.Braces):
                raise Fault("`in` takes a list in braces")
            tests = [arithmetic.binary(writer, "==", x, self.number(item)) for item in link.right.items]
            return flag(writer.any(truth(writer, test) for test in tests))
        y = self.number(link.right)
        result = arithmetic.binary(writer, operator, x, y)
        if isinstance(x, Word) and isinstance(y, Word) and isinstance(result, Word):
            self._warn(link, x, y, result)
        return result

    def _warn(self, link: syntax.Binary, x: Word, y: Word, result: Word) -> None:
        """Note integer arithmetic that is valid, but seldom what its author meant."""
        a, b, operator, note = x.content, y.content, link.operator, partial(self.writer.note, link.span)
        if isinstance(b, int) and operator == "==" and x.signed and x.type.width and b >> x.width - 1 == 1:
            note(f"an `{x.type}` has a sign, so it never equals {link.right.span.text[:40]}; a `uint` can")
        elif operator == "<<" and x.type in (BIT, BOOL) and b != 0:
            note(f"`{link.span.text[:40]}` shifts a single bit off its end; cast it to a `uint` first")
        elif isinstance(a, int) and isinstance(b, int) and self.in_angle and result.type.kind != "angle":
            if operator == "/" and x.type.kind != "angle" and a % b:
                note(f"`{link.span.text[:40]}` divides integers, so its fraction is dropped")
            elif operator in ("+", "-", "*") and result.content != {"+": a + b, "-": a - b, "*": a * b}[operator]:
                note(f"`{link.span.text[:40]}` does not fit in the type `{result.type}`, so it wraps round")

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
            if isinstance(value, Unusable):
                raise Fault(*value)
            assert isinstance(value, Word)
            self.writer.spend(len(place.parts) // 4)
            for (variable, position), bit in zip(place.parts, value.bits(), strict=True):
                assert isinstance(variable.value, Word)
                bits = variable.value.bits()
                self._assign(variable, word(variable.type, (*bits[:position], bit, *bits[position + 1 :])))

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
        if isinstance(expression, syntax.Literal) and expression.value is DURATION:
            return self.variable(Type("duration", MACHINE_WIDTH), DURATION, constant=True)
        value = self.number(expression)
        if isinstance(value, Word) and value.type == LITERAL:
            value = cast(self.writer, value, Type("int", max(MACHINE_WIDTH, value.width)))
        return self.variable(value.type, value, expression.span.text[:40], constant=True)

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
            whole = places.concatenate(whole, self.place(part))
            self.writer.spend(places.length(whole) // 16)
        return whole


class SameQubit(Fault):
    """A gate is given one qubit twice."""
