"""Which measurements need not branch.

A measured bit is only ever read, so a measurement may as well copy its qubit with a CNOT, and a test that guards only
gates may as well control them. Any choice gives the same distribution. A branch doubles the runs that follow, and a
deferred measurement at most doubles the state, for as long as its bit is needed. So:

- a qubit that is measured last, into a bit that is only a result, simply *is* that bit;
- a few other measurements branch, as the file has them;
- among many, each is deferred while the qubits that it may be entangled with are few.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from calculi.qasm.circuit import Circuit, Gate, Logic, Measure, Wire
from calculi.qasm.liveness import Cycle, Fork, Step

FEW_MEASUREMENTS = 6
# The qubits and deferred bits that may be entangled at once.
_ROOM = 14


def guards_only_gates(fork: Fork) -> bool:
    return all(isinstance(step.instruction, Gate) for step in fork.then.steps + fork.otherwise.steps)


def deferred_bits(circuit: Circuit, steps: Sequence[Step], few: float = FEW_MEASUREMENTS) -> set[Wire]:
    """The bits of the measurements to defer."""
    flat = list(_flatten(steps, False))
    measurements = [
        (at, it) for at, (step, looped) in enumerate(flat) if isinstance(it := step.instruction, Measure) and not looped
    ]
    if not measurements:
        return set()
    last: dict[Wire, float] = {wire: at for at, (step, _) in enumerate(flat) for wire in step.wires}
    last.update((bit >> 1, math.inf) for _, bits in circuit.results for bit in bits)
    controls, tested = _uses(flat, last)
    read = controls | tested
    final = {it.bit: it.qubit for at, it in measurements if last[it.qubit] == at and it.bit not in read}
    others = [(at, it) for at, it in measurements if it.bit not in final]
    if len(others) <= few:
        return set(final)
    for bit, qubit in final.items():
        last[qubit] = last[bit]
    group = _groups(flat)
    room = _room(flat, set(circuit.qubits), last, group)
    waiting: defaultdict[Wire, list[float]] = defaultdict(list)
    deferred = set(final)
    for at, measurement in others:
        key = group[measurement.qubit]
        waiting[key] = [end for end in waiting[key] if end > at]
        if measurement.bit not in tested and len(waiting[key]) < room[key]:
            waiting[key].append(last[measurement.bit])
            deferred.add(measurement.bit)
    return deferred


def _flatten(steps: Sequence[Step], looped: bool) -> Iterator[tuple[Step, bool]]:
    """Every step in the file's order, and whether it is in a loop."""
    todo = [(step, looped) for step in reversed(steps)]
    while todo:
        step, looped = item = todo.pop()
        yield item
        if isinstance(it := step.instruction, Fork):
            todo += [(inner, looped) for inner in reversed(it.then.steps + it.otherwise.steps)]
        elif isinstance(it, Cycle):
            todo += [(inner, True) for inner in reversed(it.head.steps + it.body.steps)]


def _uses(flat: Sequence[tuple[Step, bool]], last: dict[Wire, float]) -> tuple[set[Wire], set[Wire]]:
    """The wires that control gates, and those that are tested or computed with. A bit lasts as long as its copies."""
    controls: set[Wire] = set()
    tested: set[Wire] = set()
    for step, looped in reversed(flat):
        match it := step.instruction:
            case Gate():
                if it.controls:
                    (tested if looped else controls).update([bit >> 1 for bit in it.controls])
            case Logic(operator="copy") if not looped:
                for wire in step.wires:
                    last[wire] = max(last[wire], last[it.out])
                    if it.out in controls or it.out in tested:
                        tested.add(wire)
            case Logic():
                tested.update(step.wires)
            case Fork() | Cycle():
                soft = isinstance(it, Fork) and not looped and guards_only_gates(it)
                (controls if soft else tested).add(it.condition >> 1)
    return controls, tested


def _groups(flat: Sequence[tuple[Step, bool]]) -> dict[Wire, Wire]:
    """One wire to stand for all that a wire may become entangled with."""
    parent: dict[Wire, Wire] = {}

    def find(wire: Wire) -> Wire:
        while (above := parent.setdefault(wire, wire)) != wire:
            parent[wire] = parent[above]
            wire = above
        return wire

    for step, _ in flat:
        root, *rest = {find(wire) for wire in step.wires} or [0]
        parent.update(dict.fromkeys(rest, root))
    return {wire: find(wire) for wire in parent}


def _room(
    flat: Sequence[tuple[Step, bool]], qubits: set[Wire], last: dict[Wire, float], group: dict[Wire, Wire]
) -> dict[Wire, int]:
    """For each group, how many bits fit beside the most qubits that it ever holds."""
    first = {wire: at for at in reversed(range(len(flat))) for wire in flat[at][0].wires if wire in qubits}
    events = [(at, 1, wire) for wire, at in first.items()] + [(last[wire] + 0.5, -1, wire) for wire in first]
    held: Counter[Wire] = Counter()
    room: dict[Wire, int] = {}
    for _, change, wire in sorted(events):
        held[group[wire]] += change
        room[group[wire]] = min(room.get(group[wire], _ROOM), _ROOM - held[group[wire]])
    return room
