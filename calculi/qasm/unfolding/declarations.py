"""Declarations of qubits, variables, constants, inputs and arrays, and the aliases that `let` makes."""

from __future__ import annotations

import math
from functools import partial

from calculi.qasm import syntax
from calculi.qasm.faults import Fault
from calculi.qasm.limits import MAX_DECLARED
from calculi.qasm.unfolding import assignments, expressions, places
from calculi.qasm.unfolding.arrays import MAX_DIMENSIONS
from calculi.qasm.unfolding.context import Context
from calculi.qasm.unfolding.places import FROM_THE_START, Array, Place, Qubits
from calculi.qasm.unfolding.writer import CircuitWriter
from calculi.qasm.values import Number, Type


def declare(context: Context, statement: syntax.Declaration) -> None:
    file = context.file
    type = expressions.element_type(context, statement.type)
    shape = _shape(context, statement.type, type)
    top_level = context.scope is file.globals
    width = type.width if type.kind in ("bit", "qubit") else 1
    size = math.prod(max(1, length) for length in (*shape, width))
    if size + file.declared_size > MAX_DECLARED:
        raise Fault(f"the file declares more than the limit of {MAX_DECLARED:,} qubits, bits and array elements")
    if top_level:
        file.declared_size += size
    else:
        context.writer.spend(size // 2)
    place: Place
    if type.kind == "qubit":
        place = _new_qubits(context.writer, statement.name.name, type.width, single=statement.type.size is None)
    else:
        place = assignments.allocate(context.store, statement.name.name, type, shape)
        if top_level:
            # It is 0 in a run that reaches an `end` before its declaration.
            for variable in places.variables(place):
                variable.created_at = FROM_THE_START
        _initialise(context, statement, type, place)
    context.scope.declare(statement.name, place, shared=statement.role in ("const", "input"))
    if top_level and statement.role != "const":
        file.registers[statement] = place


def declare_alias(context: Context, statement: syntax.Alias) -> None:
    place = expressions.place_of(context, statement.target)
    if isinstance(statement.target, syntax.Braces) and isinstance(place, Array):
        # This is how Qiskit writes a register of loose qubits or bits.
        place = places.as_register(place)
    context.scope.declare(statement.name, place)


def _shape(context: Context, written: syntax.TypeName, element: Type) -> list[int]:
    """The size of each dimension. There is none unless an array is declared."""
    if written.dimensions is None:
        return []
    shape = [expressions.known_integer(context, size) for size in written.dimensions]
    if not 1 <= len(shape) <= MAX_DIMENSIONS or min(shape) < 0:
        raise Fault(f"an array has from 1 to {MAX_DIMENSIONS} dimensions, each with a size that is not negative")
    if element.kind == "stretch":
        raise Fault("an array cannot hold a `stretch`")
    return shape


def _new_qubits(writer: CircuitWriter, name: str, size: int, single: bool) -> Qubits:
    wires = [writer.new_wire() for _ in range(size)]
    writer.labels.update((wire, name if single else f"{name}_{i}") for i, wire in enumerate(wires))
    return Qubits(wires, single)


def _initialise(context: Context, statement: syntax.Declaration, type: Type, place: Place) -> None:
    if statement.role == "input":
        assign, evaluate = partial(assignments.assign, context, place), partial(expressions.value_of, context)
        context.file.inputs.give(statement, type, assign, evaluate)
    elif statement.value:
        assignments.assign(context, place, statement.value)
    if statement.role == "const":
        for variable in places.variables(place):
            if isinstance(variable.value, Number) and not variable.value.known:
                raise Fault("a constant must not depend on measurements")
            variable.constant = True
            # It is younger than every arm, so that none undoes its value.
            variable.created_at = math.inf
