"""The operations on values, where some are measured. Each is the memory's own function, applied case by case."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from attrs import evolve

from calculi.qasm.export.data.measured import (
    Cases,
    Lifting,
    Sum,
    as_sum,
    measured_of,
    owns_qubits,
    qubits_of,
    summed,
)
from calculi.qasm.export.listing import Listing
from memories.operations import Operation
from memories.values import numbers
from memories.values.contents import Content, Node, with_registers
from memories.values.meanings import Meaning, Pure
from memories.values.memory import ValueMemory
from memories.values.numbers import Number
from memories.values.operations import meaning_of
from memories.values.sorts import REGISTER, Sort, require
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

_ANYTHING = Sort("anything", lambda _: True)


def place_of(operation: Operation) -> Span:
    assert isinstance(operation.origin, Span)
    return operation.origin


class Computer:
    """What applies operations to contents, and keeps the count of the values that hold each measured qubit."""

    def __init__(self, memory: ValueMemory, listing: Listing, lifting: Lifting) -> None:
        self.memory = memory
        self.listing = listing
        self.lifting = lifting
        self._meanings: dict[int, tuple[Operation, Meaning | None]] = {}

    def meaning(self, operation: Operation) -> Meaning | None:
        # Equal operations at two places differ in their errors. Keeping the operation keeps its `id` its own.
        if id(operation) not in self._meanings:
            self._meanings[id(operation)] = operation, meaning_of(operation, self.memory.base)
        return self._meanings[id(operation)][1]

    def check(self, operation: Operation, given: Sequence[Content]) -> None:
        """Raise `ValueFault` if an input is of the wrong sort. A measured one is checked later, case by case."""
        if self.memory.well_sorted:
            return
        meaning = self.meaning(operation)
        wanted = [REGISTER] * operation.arity if meaning is None else meaning.sorts
        sorts = [_ANYTHING if measured_of(it) else sort for it, sort in zip(given, wanted, strict=False)]
        require(operation, sorts, [with_registers(it, lambda leaf: 0 if measured_of(leaf) else leaf) for it in given])

    def hold(self, *contents: Content) -> None:
        qubits = qubits_of(*contents)
        # Copies share their parts, so this work can double at each step.
        self.lifting.spend(len(qubits) // 2)
        self.listing.block.hold(qubits)

    def let_go(self, *contents: Content) -> None:
        self.listing.block.hold(qubits_of(*contents), -1)

    def outputs(self, operation: Operation, meaning: Pure, inputs: Sequence[Content]) -> Sequence[Content]:
        """The contents of the registers after an operation, the blank ones included."""
        if not self.listing.block.held:
            return meaning.padded(*inputs)
        word = operation.name[1:].partition(".")[0]
        if word == "is":
            return self._is(operation, *inputs)
        if word == "require":
            return self._require(operation, meaning, *inputs)
        if word in ("make", "open") and not _is_of_unknown_shape(operation, inputs):
            return meaning.padded(*inputs)
        if word in ("copy", "drop") or not qubits_of(*inputs) or (word == "nth" and not any(map(measured_of, inputs))):
            outputs = meaning.padded(*inputs)
        elif (linear := _linear(word, [*inputs, *map(numbers.of_real, operation.parameters)])) is not None:
            outputs = (linear, *[None] * (meaning.arity - 1))
        else:
            outputs = self._by_cases(operation, meaning, inputs)
        self.let_go(*inputs)
        self.hold(*outputs)
        return outputs

    def _by_cases(self, operation: Operation, meaning: Pure, inputs: Sequence[Content]) -> tuple[Content, ...]:
        def output(index: int, *known: Content) -> Content:
            self.check(operation, known)
            return meaning.padded(*known)[index]

        if any(map(owns_qubits, inputs)):
            raise SourceError("this puts a qubit in data whose shape depends on measurements", place_of(operation))
        # An operation with no output is still applied, as it may refuse a case.
        span, computed = place_of(operation), max(meaning.outputs, 1)
        outputs = [self.lifting.apply_or_postpone(span, partial(output, index), *inputs) for index in range(computed)]
        return (*outputs[: meaning.outputs], *[None] * (meaning.arity - meaning.outputs))

    def _require(self, operation: Operation, meaning: Pure, subject: Content, flag: Content) -> tuple[Content, Content]:
        """`$require`. If its flag is postponed, so is the check."""
        if measured_of(flag):
            self.let_go(flag)
            flag = self.lifting.apply_or_postpone(place_of(operation), bool, flag)
        if isinstance(measured_of(flag), Cases):
            message = "this pattern does not match for some outcomes of the measurements"
            raise SourceError(message, place_of(operation), "`match` can say what to do with each shape")
        if not measured_of(flag):
            meaning.function(subject, flag)
        return subject, None

    def _is(self, operation: Operation, subject: Content, flag: Content) -> tuple[Content, Content]:
        """`$is`. It goes down its path as far as the shape is known, so that the rest of the subject adds no cases."""
        start = int(operation.name == "$is.number")
        part, path = subject, list(operation.parameters[start:])
        while path and isinstance(part, Node) and (index := int(float(path[0]))) < len(part.fields):
            part, path = part.fields[index], path[1:]
        shorter = evolve(operation, parameters=(*operation.parameters[:start], *path))
        meaning = meaning_of(shorter, self.memory.base)
        assert isinstance(meaning, Pure)

        def answer(known_flag: Content, known_part: Content = part) -> Content:
            return meaning.padded(known_part, known_flag)[1]

        operands = [flag, part] if measured_of(part) else [flag]
        if not any(map(measured_of, operands)):
            return subject, answer(flag)
        narrowed = self.lifting.apply_or_postpone(place_of(operation), answer, *operands)
        self.let_go(flag)
        self.hold(narrowed)
        return subject, narrowed


def _is_of_unknown_shape(operation: Operation, inputs: Sequence[Content]) -> bool:
    """Whether it opens a measured value, or lengthens a measured list. So a list in a content has a known length."""
    if operation.name == "$make.cons":
        return measured_of(inputs[1]) is not None
    return operation.name.startswith("$open") and measured_of(inputs[0]) is not None


def _linear(word: str, operands: Sequence[Content]) -> Content:
    """The result of an operation as a sum, or None if it is not one."""
    if word not in ("neg", "add", "sub", "mul", "div"):
        return None
    match word, [as_sum(operand) for operand in operands]:
        case "neg", [Sum() as x]:
            return _scaled(x, "mul", -1)
        case "add" | "sub", [Sum() as x, Sum() as y]:
            combine = numbers.BINARY[word]
            weights = {it: combine(x.weights.get(it, 0), y.weights.get(it, 0)) for it in {**x.weights, **y.weights}}
            return summed(combine(x.constant, y.constant), weights)
        case "mul" | "div", [Sum() as x, Sum() as y] if not y.weights and y.constant != 0:
            return _scaled(x, word, y.constant)
        case "mul", [Sum() as x, Sum() as y] if not (x.weights and y.weights):
            return _scaled(y, word, x.constant) if y.weights else 0
    return None


def _scaled(x: Sum, word: str, factor: Number) -> Content:
    scale = numbers.BINARY[word]
    return summed(scale(x.constant, factor), {qubit: scale(weight, factor) for qubit, weight in x.weights.items()})
