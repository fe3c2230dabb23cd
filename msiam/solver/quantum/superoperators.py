"""The method for the quantum memory: take the state through the program, and solve each recursive call that it meets.

A call that is too large for equations is unfolded instead, a round at a time, and states that meet are still added up.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from gmpy2 import mpq

from memories.quantum import QuantumMemory
from msiam.solver import tuning
from msiam.solver.equations.maps import spectators_to_columns, spectators_to_rows
from msiam.solver.equations.matrices import Matrix
from msiam.solver.equations.precision import fixed_point, ldexp, rounding_error
from msiam.solver.equations.visits import Exits, TooLarge, run_loop
from msiam.solver.evaluation.code import Code
from msiam.solver.evaluation.compiler import Compiled
from msiam.solver.evaluation.evaluator import Evaluator
from msiam.solver.evaluation.nodes import Calling, Returning, registers_of
from msiam.solver.findings import Finding, Mass
from msiam.solver.quantum.calls import Calls, Paused
from msiam.solver.quantum.effects import Qubits, TooWide, names
from msiam.solver.quantum.explanation import Record, explained
from msiam.solver.quantum.gates import Gates
from msiam.solver.quantum.recursion import Summary, summarise
from msiam.solver.quantum.states import State
from msiam.solver.quantum.worklist import Flow, is_end
from msiam.solver.tuning import MAX_DEGREE
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE, ZERO


class Superoperators:
    """`arrived` has the probability of each outcome so far, and `missing` is at least what was given up.

    `surviving` is the probability of not having diverged, while that is known exactly. The states may not be.
    """

    def __init__(
        self, compiled: Compiled, memory: QuantumMemory, ground: bool, bits: int = tuning.PRECISIONS[0]
    ) -> None:
        self.bits, self._restart = bits, partial(Superoperators, compiled, memory, ground)
        self.ground, self.recursive = ground, compiled.recursive
        self.qubits = Qubits(Gates(memory, MAX_DEGREE // 2 if compiled.recursive else MAX_DEGREE))
        self.evaluator = Evaluator(compiled.main, self.qubits)
        self.calls = Calls(self.evaluator, self.qubits)
        self.flow = Flow(self.evaluator, self.qubits)
        self.flow.add(self.evaluator.start, State.identity(()))
        self.arrived: dict[tuple[int, ...], Matrix] = {}
        self.total = Matrix.of_integers([[0]])
        self.missing = ZERO
        self.surviving: Matrix | None = Matrix.of_integers([[1]])
        self.records: dict[Calling[int], Record] = {}
        self._summaries: dict[Calling[int], Summary] = {}
        self._entered: Counter[Code] = Counter()
        self._unfolded: dict[Code, None] = {}

    @property
    def steps(self) -> int:
        return self.calls.steps

    @property
    def patience(self) -> int:
        if self.recursive and not self._unfolded:
            return tuning.PATIENCE_WITH_EQUATIONS
        return tuning.PATIENCE_WHEN_INEXACT if self.qubits.errors.total or self.missing else tuning.PATIENCE

    def explore(self, steps: float) -> bool:
        with fixed_point(self.bits):
            return self._explore(steps)

    def finer(self, finding: Finding) -> Superoperators | None:
        """Errors are absolute, so only more bits can give the digits of a small probability."""
        errors, bits = self.qubits.errors, next((bits for bits in tuning.PRECISIONS if bits > self.bits), None)
        lost = errors.rounding + self.missing
        if bits is None or not errors.drift**2 < lost < ldexp(tuning.PRECISION_ERROR_ULPS, -self.bits):
            return None
        # An outcome that cancels to 0 looks just like a small one, and is far more common. So little is spent on those.
        cheap = not self._unfolded and self.steps * bits / self.bits < tuning.PATIENCE
        hidden = bool(self.missing) or len(finding.outcomes) < len(self.arrived)
        worthwhile = finding.converges.lacks_digits() or (cheap and (hidden or finding.lacks_digits()))
        return self._restart(bits) if worthwhile else None

    def _explore(self, steps: float) -> bool:
        flow, self.calls.limit = self.flow, steps
        while flow.states and self.steps < steps:
            point, state, round_ = flow.pop()
            if (state.matrix.approximate or round_) and (
                weight := state.weight()
            ) < tuning.NEGLIGIBLE_BRANCH_ULPS * rounding_error():
                self.missing, self.surviving = self.missing + mpq(weight), None
            elif isinstance(point, Returning) and is_end(point):
                self._read(point, state)
            elif not isinstance(point, Calling) or self._is_plain(point.closure.code):
                flow.advance(point, state, round_)
            elif not self._solve(point, state, round_):
                flow.advance(point, state, round_ + 1)
        return not flow.states

    def _is_plain(self, code: Code) -> bool:
        """Such a function only holds a recursive one. Entering it keeps its other qubits out of the equations."""
        self._entered[code] += 1
        return not code.function.inside_letrec and self._entered[code] <= tuning.ENTRIES_BEFORE_SOLVING

    def _solve(self, point: Calling[int], state: State, round_: int) -> bool:
        code, call = point.closure.code, self.calls.alone(point)
        if code in self._unfolded:
            return False
        others = len(state.qubits) - self.calls.width(call)
        try:
            self.qubits.allow_dense(state)
            columns = spectators_to_columns(state.density.reshaped(-1, 1), 1 << others)
            exits = self._exits(call, columns)
        except Paused:
            self.flow.add(point, state, round_)
            return True
        except (TooLarge, TooWide):
            self._unfolded[code] = None
            return False
        before, left = state.probabilities().total(), Matrix.of_integers([[0]])
        errors = self.qubits.errors
        if errors.total:
            before = Matrix(before.field, before.data, before.denominator, np.ones((1, 1), bool))
        errors.rounding += exits.error
        end: Any
        for end, column in exits.states.items():
            after = self.qubits.tidied(
                State.of_column(names(self.calls.width(end) + others), spectators_to_rows(column, 1 << others))
            )
            left += after.probabilities().total()
            if after.is_possible():
                self.flow.add(self.calls.returned(end, point), after, round_)
        chance = self._summaries[call].chance_of_return(call) if call in self._summaries else Mass(ZERO, ONE)
        if exits.incomplete:
            self.missing += max(ZERO, _real(before.times(chance.upper) - left).upper) + 2 * mpq(errors.total)
        self._survive(chance.exact if isinstance(chance.exact, mpq) else None, before, None if errors.total else left)
        return True

    def _survive(self, chance: mpq | None, before: Matrix, after: Matrix | None) -> None:
        if self.surviving is not None and chance != 1:
            after = after if chance is None else before.times(chance)
            self.surviving = (
                None if after is None or before.approximate else (self.surviving - before + after).reduced()
            )

    def _exits(self, call: Calling[int], columns: Matrix) -> Exits[Any]:
        if call not in self._summaries:
            loop = self.calls.loop(call)
            if loop is not None:
                size = min(tuning.MAX_UNKNOWNS // 4, sum(4 ** self.calls.width(node) for node in loop))
                self.calls.pay(
                    size * size * (tuning.LOOP_OVERHEAD_COLUMNS + columns.shape[1]) // tuning.LOOP_ENTRIES_PER_STEP
                    + tuning.LOOP_NODE_STEPS * len(loop)
                )
                exits = run_loop(loop, call, columns)
                self.records[call] = Record(loop, exits)
                return exits
            system = self.calls.system(call)
            size = min(tuning.MAX_MAP_UNKNOWNS, sum(rows * width for rows, width in system.shapes.values()))
            self.calls.pay(
                (size * size // tuning.PATH_ENTRIES_PER_STEP + tuning.PATH_STEPS) * sum(map(len, system.paths.values()))
            )
            self._summaries[call] = summarise(system)
        self.records[call] = Record(self._summaries[call], None)
        return self._summaries[call].exits(call, columns)

    def _read(self, end: Returning[int], state: State) -> None:
        probabilities = state.probabilities()
        self.total = (self.total + probabilities.total()).reduced()
        if not self.ground:
            return
        registers, top = registers_of(end.value), len(state.qubits)
        for row in np.flatnonzero(probabilities.support).tolist():
            checkpoint()
            self.qubits.steps += tuning.OUTCOME_STEPS
            numbers = tuple(register if register >= 0 else row >> (top + register) & 1 for register in registers)
            p = probabilities[row : row + 1, :]
            self.arrived[numbers] = (self.arrived[numbers] + p).reduced() if numbers in self.arrived else p

    def conclusions(self) -> Iterator[Finding]:
        errors = self.qubits.errors
        open_ = self.missing + sum(_real(state.probabilities().total()).upper for state in self.flow.states.values())
        open_ = max(ZERO, open_)

        def mass(p: Matrix) -> Mass:
            if not (errors.total or open_ or p.approximate or self.flow.states):
                return _real(p, exactly=True)
            lower, upper, _ = _real(p)
            return Mass(*errors.widened(lower, upper + open_))

        over = not (self.flow.states or self.evaluator.divergences)
        yield Finding(
            method="superoperators",
            converges=_real(self.surviving, exactly=True) if over and self.surviving else mass(self.total),
            outcomes={numbers: mass(p) for numbers, p in self.arrived.items()},
            unlisted=errors.widened(ZERO, open_)[1],
            final=not self.flow.states,
            explain=partial(explained, dict(self.records), errors.total),
            notes=self._notes(),
        )

    def _notes(self) -> tuple[str, ...]:
        notes = [
            f"`{code.function.name}` has too many qubits or states for equations, so it was unfolded"
            for code in self._unfolded
        ]
        if self.missing > tuning.NOTED_MISSING_MASS and any(record.partial for record in self.records.values()):
            notes.append(
                "some probability did not come back from a call, and it could not be proved that it never will"
            )
        return tuple(notes)


def _real(number: Matrix, exactly: bool = False) -> Mass:
    checkpoint()
    coordinates: Sequence[int] = number.data[:, 0, 0].tolist()
    exact = number.field.closed_form(coordinates, number.denominator) if exactly else None
    return Mass(*number.field.enclosure(coordinates, number.denominator), exact)
