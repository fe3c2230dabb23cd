"""Which measurements need not branch, and which qubits are discarded last.

A measured bit is only ever read. So a measurement may as well copy its qubit with a CNOT, and a test that guards only
gates and logic may as well control them. Any choice gives the same distribution. But branches never merge, while a
deferred bit is traced out once it is no longer needed: `while (flags != 0)` then forks in two, however many the flags.

- A qubit that is measured last, into a bit that is only a result, simply *is* that bit.
- A bit that decides on more than gates has to branch. So do a few other measurements, as the file has them.
- Those in loops, and those among many, are deferred if the state that they join stays small.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from calculi.qasm.circuit import Circuit, Gate, Logic, Measure, Reset, Wire
from calculi.qasm.gate_library import only_if
from calculi.qasm.lowering.liveness import Cycle, Fork, Step
from msiam_base.budget import checkpoint

FEW_MEASUREMENTS = 6
# The qubits and deferred bits that may be entangled at once.
_ROOM = 20
# Of those, the bits that are computed from others. Arithmetic is cheaper on bits that are known.
_COMPUTED = 8
# With more qubits than this, each is discarded as soon as it can be, since they might not all fit.
_KEPT_QUBITS = 26
# Tests within tests, as in a chain of `else if`, that may become controls.
_MAX_CONTROLS = 16

_Edges = Mapping[Wire, Sequence[Wire]]


class Plan(NamedTuple):
    """`deferred` holds the bits that are not tested when they are measured, and all that is computed from them.

    The qubits that are `kept` are traced out together, at the end.
    """

    deferred: set[Wire]
    kept: set[Wire]


def is_reversible(fork: Fork, depth: int = _MAX_CONTROLS) -> bool:
    """The arms hold only gates, logic and such tests, so the condition can control them."""
    inner = (step.instruction for step in fork.then.steps + fork.otherwise.steps)
    return depth > 0 and all(
        is_reversible(it, depth - 1) if isinstance(it, Fork) else isinstance(it, Gate | Logic) for it in inner
    )


def as_gates(fork: Fork) -> list[Gate]:
    """A reversible fork without its test. Each bit that it sets holds 0 before."""
    gates = []
    for bit, arm in ((fork.condition, fork.then), (fork.condition ^ 1, fork.otherwise)):
        for it, _, _ in arm.steps:
            if isinstance(it, Fork):
                gates += only_if(bit, as_gates(it))
            elif isinstance(it, Logic):
                flip = Gate("X", (), (), (it.out,), it.span)
                if it.operator == "and":
                    gates += only_if(bit, [flip._replace(controls=it.operands)])
                else:
                    gates += only_if(bit, [gate for operand in it.operands for gate in only_if(operand, [flip])])
            elif isinstance(it, Gate):
                # A classical control shows no global phase. Without it Rz[pi/4] is T, which `solve` knows exactly.
                gates += only_if(bit, [it._replace(name="Phase") if it.name == "Rz" and not it.controls else it])
    return gates


def plan(circuit: Circuit, steps: Sequence[Step], few: float = FEW_MEASUREMENTS) -> Plan:
    """With an infinite `few`, every measurement but the final ones branches."""
    flow = _Flow(circuit, steps)
    qubits = flow.first.keys() & circuit.qubits
    kept = set() if flow.has_loop or len(qubits) > _KEPT_QUBITS else qubits - flow.recycled
    read = _reached(flow.controls | flow.tested | flow.operands, flow.copied_from)
    final = {it.bit for at, it in flow.measurements if flow.last[it.qubit] == at and it.bit not in read} - flow.looped
    others = {it.bit for _, it in flow.measurements} - final
    if len(others) <= few and (few == math.inf or not others & flow.looped):
        return Plan(final, kept)
    deferred, group = set(final), _groups(flow.steps)
    others -= _reached(flow.tested, flow.copied_from)
    for candidates in (others, others - _reached(flow.operands, flow.copied_from)):
        bits = _reached(candidates, flow.feeds)
        crowded = flow.crowded(qubits | bits | final, group, _ROOM) | flow.crowded(bits - others, group, _COMPUTED)
        deferred.update(bit for bit in bits if group[bit] not in crowded)
    return Plan(deferred, set())


class _Flow:
    """The steps in the file's order, with the position of each wire's `first` and `last` use, and how bits are used."""

    def __init__(self, circuit: Circuit, steps: Sequence[Step]) -> None:
        self.steps: list[Step] = []
        self.measurements: list[tuple[int, Measure]] = []
        self.last: dict[Wire, float] = {}
        self.has_loop = False
        # Bits that are measured in a loop, and qubits that are reset.
        self.looped: set[Wire] = set()
        self.recycled: set[Wire] = set()
        # Wires that control gates; that decide on more than gates; and that go into an `and` or a `xor`.
        self.controls: set[Wire] = set()
        self.tested: set[Wire] = set()
        self.operands: set[Wire] = set()
        self.feeds: defaultdict[Wire, list[Wire]] = defaultdict(list)
        self.copied_from: defaultdict[Wire, list[Wire]] = defaultdict(list)
        self._visit(steps, False)
        self.first = {wire: at for at in reversed(range(len(self.steps))) for wire in self.steps[at].wires}
        self.last.update((bit >> 1, math.inf) for _, bits in circuit.results for bit in bits)

    def _visit(self, steps: Sequence[Step], looped: bool) -> None:
        for step in steps:
            checkpoint()
            at = len(self.steps)
            self.steps.append(step)
            for wire in step.wires:
                self.last[wire] = at
            match it := step.instruction:
                case Gate():
                    for bit in it.controls:
                        self.controls.add(bit >> 1)
                case Measure():
                    self.measurements.append((at, it))
                    self.looped.update([it.bit] if looped else [])
                case Reset():
                    self.recycled.add(it.qubit)
                case Logic():
                    *sources, _ = step.wires
                    for wire in sources:
                        self.feeds[wire].append(it.out)
                    if it.operator == "copy":
                        self.copied_from[it.out] += sources
                    else:
                        self.operands.update(sources)
                case Fork():
                    self._visit(it.then.steps + it.otherwise.steps, looped)
                    if is_reversible(it):
                        self._controlled(it.condition >> 1, at)
                    else:
                        self.tested.add(it.condition >> 1)
                case Cycle():
                    self.has_loop = True
                    self.tested.add(it.condition >> 1)
                    self._visit(it.head.steps + it.body.steps, True)
                    self.last.update(dict.fromkeys(it.head.needs, len(self.steps)))

    def _controlled(self, condition: Wire, at: int) -> None:
        self.controls.add(condition)
        self.last.update(dict.fromkeys(self.steps[at].wires, len(self.steps) - 1))
        outputs = [it.out for it, _, _ in self.steps[at:] if isinstance(it, Logic)]
        if outputs:
            self.operands.add(condition)
            self.feeds[condition] += outputs

    def crowded(self, wires: Iterable[Wire], group: Mapping[Wire, Wire], room: int) -> set[Wire]:
        """The groups in which more than `room` of these wires are in use at once."""
        events = [event for wire in wires for event in ((self.first[wire], 1, wire), (self.last[wire], -1, wire))]
        held: Counter[Wire] = Counter()
        crowded = set()
        for _, change, wire in sorted(events):
            held[group[wire]] += change
            if held[group[wire]] > room:
                crowded.add(group[wire])
        return crowded


def _reached(start: Iterable[Wire], edges: _Edges) -> set[Wire]:
    todo = list(start)
    found = set(todo)
    while todo:
        for wire in edges.get(todo.pop(), ()):
            if wire not in found:
                found.add(wire)
                todo.append(wire)
    return found


def _groups(steps: Sequence[Step]) -> dict[Wire, Wire]:
    """For each wire, one to stand for all that it may become entangled with."""
    parent: dict[Wire, Wire] = {}

    def find(wire: Wire) -> Wire:
        while (above := parent.setdefault(wire, wire)) != wire:
            parent[wire] = parent[above]
            wire = above
        return wire

    for step in steps:
        roots = [find(wire) for wire in step.wires]
        for root in roots:
            parent[root] = roots[0]
    return {wire: find(wire) for wire in parent}
