"""Assignment: putting the value of an expression in a place, as a statement, a declaration or a call does."""

from __future__ import annotations

from collections.abc import Sequence

from calculi.qasm import syntax
from calculi.qasm.bits import wire_of
from calculi.qasm.faults import Fault
from calculi.qasm.syntax import Expression
from calculi.qasm.unfolding import access, arrays, expressions, places
from calculi.qasm.unfolding.context import Context, Mode
from calculi.qasm.unfolding.places import Array, Bits, Place
from calculi.qasm.unfolding.store import Store
from calculi.qasm.values import BIT, Number, Type, Unusable, Word, word
from msiam_base.budget import checkpoint
from msiam_base.formatting import counted

_TKET_MODE = Mode(registers_are_integers=True)


def assignment(context: Context, statement: syntax.Assignment) -> None:
    if isinstance(statement.value, syntax.Measurement) and not statement.operator:
        outcome = expressions.number(context, statement.value)
        _record_outcome(context.store, expressions.place_of(context, statement.target), outcome)
        return
    target = expressions.place_of(context, statement.target)
    if statement.operator:
        _update(context, target, statement)
    elif context.definitions.version == 2:
        _assign_as_tket(context, target, statement.value)
    else:
        assign(context, target, statement.value)


def assign(context: Context, target: Place, expression: Expression) -> None:
    """`target = expression`. For a register of no bits, the expression is not even evaluated."""
    if arrays.shape(target):
        _assign_array(context, target, expression)
    elif isinstance(target, Bits) and not target.parts:
        pass
    elif isinstance(expression, syntax.Measurement):
        _record_outcome(context.store, target, expressions.number(context, expression))
    else:
        access.write(context.store, target, expressions.operand(_for_value_of(context, target), expression))


def _for_value_of(context: Context, target: Place) -> Context:
    """The context in which to work out the value that goes into a place."""
    in_angle = _holds_angles(places.type_of(target))
    return context.in_mode(Mode(in_angle, False, context.mode.registers_are_integers))


def _holds_angles(type: Type) -> bool:
    return type.kind in ("float", "angle")


def _update(context: Context, target: Place, statement: syntax.Assignment) -> None:
    """`a += b` and the like. It is `a = a + b`, but finds the place of `a` only once."""
    before = access.read(context.store, target)
    if isinstance(before, Unusable) and not before.is_timing:
        raise Fault(before.reason, before.hint)
    binary = syntax.Binary(statement.operator, statement.target, statement.value, statement.span)
    access.write(context.store, target, expressions.apply_operator(_for_value_of(context, target), binary, before))


def _assign_as_tket(context: Context, target: Place, expression: Expression) -> None:
    """The assignment that tket adds to version 2. All registers compute as integers, and the result is cut to fit."""
    value = expressions.integer(context.in_mode(_TKET_MODE), expression)
    type = places.type_of(target)
    access.write(context.store, target, word(type, value.bits(type.width)))


def _assign_array(context: Context, target: Place, expression: Expression) -> None:
    """Copy into an array. The items of a list in braces are converted, but another array must have the same type."""
    store, wanted = context.store, arrays.type_of(target)
    mode = context.mode._replace(in_angle=_holds_angles(wanted.element))
    source = expressions.place_of(context.in_mode(mode), expression)
    pairs = list(arrays.paired(target, source))
    if not isinstance(expression, syntax.Braces) and not wanted.admits(given := arrays.type_of(source)):
        raise Fault(f"expected an `{wanted}`, not an `{given}`")
    context.writer.spend(len(pairs))
    # All is read before anything is written, since the two may overlap.
    values = [(element, access.read(store, item)) for element, item in pairs]
    for element, value in values:
        checkpoint()
        access.write(store, element, value)


def _record_outcome(store: Store, target: Place, outcome: Number) -> None:
    """Write the outcome of a measurement, and name its wires after the bits that take it."""
    if isinstance(target, Bits) and isinstance(outcome, Word):
        if len(target.parts) != outcome.width:
            qubits = counted(outcome.width, "qubit", commas=False)
            raise Fault(f"this measures {qubits} into {counted(len(target.parts), 'bit', commas=False)}")
        for (variable, _), bit in zip(target.parts, outcome.bits(), strict=True):
            store.writer.labels.setdefault(wire_of(bit), variable.name)
    access.write(store, target, outcome)


def allocate(store: Store, name: str, type: Type, shape: Sequence[int] = ()) -> Place:
    """A new place that holds 0: for one classical value, or for an array of this shape."""
    checkpoint()
    if shape:
        length, *inner = shape
        if length == 0:
            return Array([], blank=allocate(store, name, type, inner))
        return Array([allocate(store, name, type, inner) for _ in range(length)])
    if type.kind == "bit":
        names = [name] if type.width == 1 else [f"{name}_{i}" for i in range(type.width)]
        return Bits([(store.new_variable(BIT, name=own), 0) for own in names])
    return store.new_variable(type, name=name)
