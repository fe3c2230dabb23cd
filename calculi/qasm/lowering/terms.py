"""From a circuit to a PCF^LL term.

Each wire is a variable, which a `let` binds anew at every step. A classical bit is a qubit in a basis state. A test or
a loop takes and gives back only the wires that it touches, so the term is linear in the circuit.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial

from calculi.qasm.circuit import Circuit, Gate, Logic, Measure, Reset, Wire
from calculi.qasm.lowering.deferral import FEW_MEASUREMENTS, Plan, as_gates, is_reversible, plan
from calculi.qasm.lowering.liveness import Block, Cycle, Fork, Step, live_steps
from calculi.qasm.memory_operations import spell
from calculi.qasm.values import FALSE, TRUE, Bit
from memories.quantum.gates import SIGNATURES
from msiam_base.budget import checkpoint
from msiam_base.reals import Real
from msiam_base.text.source import Span
from pcf import syntax
from pcf.parser.lexicon import KEYWORDS
from pcf.syntax import Term

# PCF^LL has no unit type. Where there is nothing to pass, we pass this wire, which always holds 0.
_NOTHING: Wire = 0
# Wires that are named by no step: they copy a bit that the result shows twice.
_SPARE: Wire = -1
# One-qubit gates are nested, as in `H (T q)`, up to this depth.
_NESTED = 6


def lower(circuit: Circuit, few: float = FEW_MEASUREMENTS) -> Term:
    """A term that gives the bits of the results, in the order in which they are printed."""
    steps = live_steps(circuit)
    sequence = _Sequence(_Names(circuit.labels), plan(circuit, steps, few), (), circuit.span)
    sequence.run(steps)
    sequence.span = circuit.span
    wires: dict[Wire, bool] = {}
    for place, bit in enumerate(bit for _, bits in circuit.results for bit in reversed(bits)):
        wire = bit >> 1
        if bit <= TRUE or wire in wires:
            wire = _SPARE - place
            sequence.copy(wire, bit & ~1, ())
        wires[wire] = bool(bit & 1)
    for wire, negated in wires.items():
        if negated:
            sequence.operate("X", (), (wire,))
    return sequence.giving(list(wires))


class _Names(dict[Wire, str]):
    """A wire's variable. OpenQASM has no primes, so a name with one is free."""

    def __init__(self, labels: dict[Wire, str]) -> None:
        self._labels = labels
        self._taken = {*SIGNATURES, *KEYWORDS, "memory", "use", "pi", "loop"}

    def __missing__(self, wire: Wire) -> str:
        name = self._labels.get(wire, "")
        if not name.isascii() or not name:
            name = f"b'{wire}" if wire >= 0 else f"r'{-wire}"
        elif name in self._taken:
            name = f"{name}'{wire}"
        self._taken.add(name)
        self[wire] = name
        return name


class _Sequence:
    """A chain of `let`s that is being written.

    A wire is `bound` to its variable; or `pending`, as a term that is not yet bound, with its depth; or neither, and
    then it holds 0. `garbage` holds the wires to discard, once there is a live one for `discard` to give back.
    """

    def __init__(self, names: _Names, plan: Plan, bound: Iterable[Wire], span: Span) -> None:
        self.names = names
        self.plan = plan
        self.span = span
        self.bound = dict.fromkeys(bound)
        self.pending: dict[Wire, tuple[Term, int]] = {}
        self.garbage: dict[Wire, None] = {}
        self.lets: list[Callable[[Term], Term]] = []

    def run(self, steps: Sequence[Step]) -> None:
        for step in steps:
            checkpoint()
            instruction, wires, dying = step
            self.span = instruction.span
            if self.garbage:
                self._collect(wires)
            match instruction:
                case Gate():
                    self._gate(instruction)
                case Measure():
                    self._measure(instruction, dying)
                case Logic():
                    self._logic(instruction, dying)
                case Fork():
                    self._fork(instruction, step)
                case Cycle():
                    self._cycle(instruction, step)
                case Reset():
                    # The qubit's last value was discarded when its use ended.
                    pass
            if dying:
                self.drop([wire for wire in dying if wire not in self.plan.kept])

    def holds(self, wire: Wire) -> bool:
        return wire in self.bound or wire in self.pending

    def take(self, wire: Wire) -> Term:
        """The wire's value, which is used up."""
        if wire in self.pending:
            return self.pending.pop(wire)[0]
        if wire in self.bound:
            del self.bound[wire]
            return syntax.Name(self.names[wire], self.span)
        return syntax.Numeral(0, self.span)

    def let(self, wires: Sequence[Wire], value: Term) -> None:
        self.lets.append(partial(syntax.Let, self._pattern(wires), value, span=self.span))
        self.bound.update(dict.fromkeys(wires))

    def drop(self, wires: Iterable[Wire]) -> None:
        self.garbage.update((wire, None) for wire in sorted(wires) if self.holds(wire))

    def _collect(self, near: Iterable[Wire]) -> None:
        """Discard the garbage. `discard` passes on all that is within it, so only one wire is put there."""
        carrier = next((wire for wire in near if wire not in self.garbage and self.holds(wire)), None)
        if carrier is None:
            carrier = next(iter(near), _NOTHING)
        term = syntax.Numeral(0, self.span) if carrier in self.garbage else self.take(carrier)
        for wire in self.garbage:
            term = syntax.Discard(self.take(wire), term, self.span)
        self.garbage.clear()
        self.let([carrier], term)

    def giving(self, wires: Sequence[Wire], function: str | None = None) -> Term:
        """The whole chain, which ends in these wires, or in a call on them."""
        self.drop((self.bound.keys() | self.pending.keys()) - set(wires))
        if self.garbage:
            self._settle()
            self._collect(wires[:1])
        term = self._tuple([self.take(wire) for wire in wires])
        return self.ending(syntax.Apply(syntax.Name(function, self.span), term, self.span) if function else term)

    def ending(self, term: Term) -> Term:
        for let in reversed(self.lets):
            term = let(term)
        return term

    def operate(self, name: str, parameters: tuple[Real, ...], wires: Sequence[Wire]) -> None:
        span = self.span
        operation = syntax.Name(name, span, parameters)
        if len(wires) > 1:
            self.let(
                wires, syntax.Apply(operation, syntax.Tuple(tuple([self.take(wire) for wire in wires]), span), span)
            )
            return
        (wire,) = wires
        argument, depth = self.pending.pop(wire) if wire in self.pending else (self.take(wire), 0)
        if depth + 1 < _NESTED:
            self.pending[wire] = syntax.Apply(operation, argument, span), depth + 1
        else:
            self.let(wires, syntax.Apply(operation, argument, span))

    def _gate(self, gate: Gate) -> None:
        for name, parameters, wires in spell(gate):
            if wires:
                self.operate(name, parameters, wires)

    def _settle(self) -> None:
        """Bind all that is pending, so that it is done once and not in every branch."""
        for wire in list(self.pending):
            self.let([wire], self.take(wire))

    def _measure(self, measure: Measure, dying: Collection[Wire]) -> None:
        qubit, bit, span = measure
        if bit in self.plan.deferred:
            self.copy(bit, 2 * qubit, dying)
        elif self.holds(qubit):
            wires = [wire for wire in (qubit, bit) if wire not in dying]
            tested = self.take(qubit)
            self._settle()
            ones, zeros = (self._tuple([syntax.Numeral(n, span) for _ in wires]) for n in (1, 0))
            self._bind(wires, syntax.If(tested, ones, zeros, span))

    def copy(self, out: Wire, bit: Bit, dying: Collection[Wire]) -> None:
        """Set `out`, which holds 0."""
        wire = bit >> 1
        if bit > TRUE and self.holds(wire):
            if wire in dying and not self.holds(out):
                self.let([out], self.take(wire))
            else:
                self.operate("CNOT", (), (wire, out))
        if bit & 1:
            self.operate("X", (), (out,))

    def _logic(self, logic: Logic, dying: Collection[Wire]) -> None:
        if logic.operator == "and":
            self._gate(Gate("X", (), logic.operands, (logic.out,), logic.span))
        else:
            for bit in sorted(logic.operands, key=lambda bit: bit >> 1 not in dying):
                self.copy(logic.out, bit, dying)

    def _fork(self, fork: Fork, step: Step) -> None:
        if fork.condition >> 1 in self.plan.deferred and is_reversible(fork):
            for gate in as_gates(fork):
                self._gate(gate)
            return
        outputs = sorted(set(step.wires).difference(step.dying)) or [_NOTHING]

        def finish(block: Block, arm: _Sequence) -> Term:
            arm.drop([wire for wire in arm.bound if wire not in block.needs])
            arm.run(block.steps)
            return arm.giving(outputs)

        ends = partial(finish, fork.then), partial(finish, fork.otherwise)
        self._bind(outputs, self._test(fork.condition, step.wires, (fork.then.needs, fork.otherwise.needs), ends))

    def _test(
        self,
        condition: Bit,
        wires: Iterable[Wire],
        needs: Sequence[Collection[Wire]],
        ends: Sequence[Callable[[_Sequence], Term]],
    ) -> Term:
        """An `if`, whose two arms share `wires`. The test uses up its bit, so an arm that needs it makes it anew."""
        tested = self.take(condition >> 1)
        self._settle()
        shared = [wire for wire in sorted(wires) if wire in self.bound]
        terms = []
        for answer, needed, end in zip((TRUE, FALSE), needs, ends, strict=True):
            arm = _Sequence(self.names, self.plan, shared, self.span)
            if condition >> 1 in needed and answer ^ (condition & 1):
                arm.pending[condition >> 1] = syntax.Numeral(1, self.span), 0
            terms.append(end(arm))
        for wire in shared:
            del self.bound[wire]
        then, otherwise = terms[::-1] if condition & 1 else terms
        return syntax.If(tested, then, otherwise, self.span)

    def _cycle(self, cycle: Cycle, step: Step) -> None:
        """letrec loop <inputs> = head; if condition then (body; loop <inputs>) else <outputs>."""
        span = cycle.span
        inputs = sorted(cycle.head.needs.intersection(step.wires)) or [_NOTHING]
        outputs = sorted(set(step.wires).difference(step.dying)) or [_NOTHING]

        def again(arm: _Sequence) -> Term:
            arm.drop([wire for wire in arm.bound if wire not in cycle.body.needs])
            arm.run(cycle.body.steps)
            return arm.giving(inputs, "loop")

        inside = _Sequence(self.names, self.plan, inputs, span)
        inside.run(cycle.head.steps)
        inside.span = span
        if cycle.condition <= TRUE:
            body = again(inside) if cycle.condition == TRUE else inside.giving(outputs)
        else:
            inside.garbage.clear()
            ends = again, lambda arm: arm.giving(outputs)
            held = [*inside.bound, *inside.pending]
            body = inside.ending(inside._test(cycle.condition, held, (cycle.body.needs, outputs), ends))
        arguments = self._tuple([self.take(wire) for wire in inputs])
        self._settle()
        function = syntax.Lambda(self._pattern(inputs), body, span)
        call = syntax.Apply(syntax.Name("loop", span), arguments, span)
        self._bind(outputs, syntax.LetRec(syntax.Bind("loop", span), function, call, span))

    def _bind(self, outputs: Sequence[Wire], value: Term) -> None:
        """Like `let`. An output may be bound already, to the 0 that a `discard` has given back."""
        for wire in outputs:
            if self.holds(wire):
                value = syntax.Discard(self.take(wire), value, self.span)
        self.let(outputs, value)
        if _NOTHING in outputs:
            self.drop(outputs)

    def _pattern(self, wires: Sequence[Wire]) -> syntax.Pattern:
        binds = tuple([syntax.Bind(self.names[wire], self.span) for wire in wires])
        return syntax.Split(binds, self.span) if len(binds) > 1 else binds[0]

    def _tuple(self, parts: Sequence[Term]) -> Term:
        return syntax.Tuple(tuple(parts), self.span) if len(parts) > 1 else parts[0]
