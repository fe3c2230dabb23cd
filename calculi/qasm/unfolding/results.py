"""Which classical variables are the result of a file, and the bits that show each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from calculi.qasm import syntax
from calculi.qasm.unfolding import arrays, places
from calculi.qasm.unfolding.classical import floats
from calculi.qasm.unfolding.classical.cases import by_cases
from calculi.qasm.unfolding.places import Bits, Place, Variable
from calculi.qasm.unfolding.writer import Writer
from calculi.qasm.values import Bit, Duration, Fault, Float, Unusable, Word
from msiam_base.text.diagnostics import SourceError

Results: TypeAlias = list[tuple[str, tuple[Bit, ...]]]


def classical_results(writer: Writer, declared: Mapping[syntax.Declaration, Place]) -> Results:
    """The outputs. Failing those, the bit registers; and failing those, the variables that depend on measurements."""
    outputs = {it: place for it, place in declared.items() if it.role == "output"}
    if outputs:
        return _outputs(writer, outputs)
    named = [(it.name.name, place) for it, place in declared.items()]
    registers = [(name, _register(place)) for name, place in named if isinstance(place, Bits)]
    return registers or [
        (name, place.value.bits())
        for name, place in named
        if isinstance(place, Variable) and isinstance(place.value, Word) and not place.value.known
    ]


def _register(place: Bits) -> tuple[Bit, ...]:
    return places.read_bits(place).bits() if place.parts else ()


def _outputs(writer: Writer, outputs: Mapping[syntax.Declaration, Place]) -> Results:
    results: Results = []
    causes: dict[syntax.Declaration, str] = {}
    for declaration, place in outputs.items():
        name, writer.span = declaration.name.name, declaration.span
        try:
            shown = [(element, _shown(writer, it)) for element, it in arrays.elements(name, place)]
        except Fault as fault:
            causes[declaration] = fault.args[0]
            writer.note(declaration.span, f"the output `{name}` is not shown: {fault.args[0]}")
            continue
        writer.spend(sum(len(bits) for _, bits in shown) // 4)
        results += shown
        if not shown:
            writer.note(declaration.span, f"the output `{name}` is not shown: it has no element")
        elif declaration.type.kind == "float":
            remark = f"the output `{name}` is shown as the IEEE 754 bits of a float{_value(place)}"
            writer.note(declaration.span, remark)
    if not any(bits for _, bits in results):
        first = next(iter(causes or outputs))
        cause = causes.get(first, "it has no bit")
        hint = "with an `output` declared, only outputs are results"
        raise SourceError(f"the output `{first.name.name}` cannot be shown: {cause}", first.span, hint)
    return results


def _shown(writer: Writer, place: Place) -> tuple[Bit, ...]:
    if isinstance(place, Bits):
        return _register(place)
    assert isinstance(place, Variable)
    value = place.value
    if isinstance(value, Duration):
        raise Fault("a duration is no string of bits")
    if isinstance(value, Unusable):
        raise Fault(value.reason)
    bits = value if isinstance(value, Word) else by_cases(writer, floats.encoded, value)
    assert isinstance(bits, Word)
    return bits.bits()


def _value(place: Place) -> str:
    value = place.value if isinstance(place, Variable) else None
    return f", which is {value.double!r}" if isinstance(value, Float) and value.known else ""
