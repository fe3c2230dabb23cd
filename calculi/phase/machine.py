"""The phase language on the token machine: its gates as operations of the quantum memory, its programs as PCF^LL."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import assert_never

from gmpy2 import mpq

from calculi.phase.circuit import Circuit, Kind, Step, circuit
from calculi.phase.compiler import MAX_CLAUSES, require_small
from calculi.phase.parser import parse_file
from memories.operations import Operation
from memories.quantum import CompoundGate
from msiam_base.reals import PI, multiply
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, Span
from pcf import syntax as pcf

MAX_MACHINE_GATES = 100_000

_NOUGHT = mpq(0)

# By kind, arity and angle. `solve` is exact on these.
_NAMED = {
    ("h", 1, _NOUGHT): "H",
    ("x", 1, _NOUGHT): "X",
    ("x", 2, _NOUGHT): "CNOT",
    ("x", 3, _NOUGHT): "CCX",
    ("p", 1, mpq(1)): "Z",
    ("p", 1, mpq(1, 2)): "S",
    ("p", 1, mpq(-1, 2)): "Sdg",
    ("p", 1, mpq(1, 4)): "T",
    ("p", 1, mpq(-1, 4)): "Tdg",
    ("p", 2, mpq(1)): "CZ",
}


def gates_of(source: Source) -> Mapping[str, CompoundGate]:
    """Each gate of a `.ph` file, for `use`. A gate on no qubits is left out: it has nothing to be applied to."""
    file = parse_file(source)
    gates = {name: gate for name, gate in file.gates.items() if gate.qubits}
    total = 0
    for name, gate in gates.items():
        require_small(gate, file.places[name])
        total += gate.length
        if total > MAX_CLAUSES:
            message = f"the gates up to this one compile to {total:,} clauses, and the limit is {MAX_CLAUSES:,}"
            raise SourceError(message, file.places[name])
    return {name: compound_gate(circuit(gate)) for name, gate in gates.items()}


def to_pcf(source: Source) -> pcf.File:
    """The program of a `.ph` file, run from |0…0>. Its result is the tuple of its qubits."""
    term, span = parse_file(source).program()
    require_small(term, span)
    if not term.qubits:
        raise SourceError("this program has no qubit to read", span, "`msiam phase` shows its global phase")
    steps = circuit(term).steps
    if len(steps) > MAX_MACHINE_GATES:
        raise SourceError(
            f"this is a circuit of {len(steps):,} gates, and the limit on the token machine is {MAX_MACHINE_GATES:,}",
            span,
            "apply it with `msiam phase --input`, or make it a gate and `use` the file",
        )
    body = _qubits(tuple(range(term.qubits)), span)
    for step in reversed(steps):
        operation = _operation(step.kind, len(step.qubits), step.angle)
        applied = pcf.Apply(pcf.Name(operation.name, span, operation.parameters), _qubits(step.qubits, span), span)
        body = pcf.Let(_binder(step.qubits, span), applied, body, span)
    for qubit in reversed(range(term.qubits)):
        body = pcf.Let(_binder((qubit,), span), pcf.Numeral(0, span), body, span)
    return pcf.File(source, body, memory=pcf.Directive("quantum", span))


def compound_gate(compiled: Circuit) -> CompoundGate:
    """A circuit on one qubit or more, as an operation of the quantum memory."""
    steps = ((_operation(kind, len(qubits), angle), qubits) for kind, qubits, angle in _with_phase(compiled))
    return CompoundGate(compiled.qubits, tuple(steps))


def _with_phase(compiled: Circuit) -> Iterator[Step]:
    if compiled.phase:
        # The global phase is that phase on both states of one qubit.
        yield from [Step("p", (0,), compiled.phase), Step("x", (0,))] * 2
    yield from compiled.steps


@lru_cache(maxsize=4096)
def _operation(kind: Kind, arity: int, angle: mpq) -> Operation:
    if name := _NAMED.get((kind, arity, angle)):
        return Operation(name, (), arity)
    match kind:
        case "h":
            raise AssertionError("a circuit has no controlled H")
        case "x":
            return Operation("MCU", (mpq(arity - 1), PI, _NOUGHT, PI, _NOUGHT), arity)
        case "p":
            radians = multiply(angle, PI)
            if arity <= 2:
                return Operation("Phase" if arity == 1 else "CPhase", (radians,), arity)
            return Operation("MCU", (mpq(arity - 1), _NOUGHT, _NOUGHT, radians, _NOUGHT), arity)
        case _:
            assert_never(kind)


def _qubits(qubits: tuple[int, ...], span: Span) -> pcf.Term:
    names = tuple(pcf.Name(f"q{qubit}", span) for qubit in qubits)
    return names[0] if len(names) == 1 else pcf.Tuple(names, span)


def _binder(qubits: tuple[int, ...], span: Span) -> pcf.Pattern:
    names = tuple(pcf.Bind(f"q{qubit}", span) for qubit in qubits)
    return names[0] if len(names) == 1 else pcf.Split(names, span)
