"""The paper's theorems, each as a check on one program.

A check is a generator. It yields the number of cases that it has just tried, raises `Violation` at a counterexample,
and returns True only if there was no other case to try.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from random import Random
from typing import Any, TypeAlias

from memories.errors import ValueFault
from msiam.engines.literal.machine import LiteralMachine
from msiam.pars import check_diamond
from msiam.pars.search import Visit, in_turn, random_run, reachable
from msiam.running.run import unfold
from msiam.settings import ENGINES, STRATEGIES
from msiam.theorems.adequacy import Adequacy, Run
from msiam.theorems.conflicts import conflict_among
from msiam.theorems.deadlines import Monitored
from msiam.theorems.subject import Subject
from msiam.theorems.systems import MachineSystem, NetSystem
from msiam.unfolding.process import Progress, Terminal
from msiam.unfolding.unfolding import Limits
from msiam_base.budget import checkpoint, seconds_left
from msiam_base.distributions import Distribution, Probability, certainly
from msiam_base.errors import Error
from nets import reduction
from nets.correctness import fault_of
from nets.net import ProgramNet
from nets.surface import unshared

Cases: TypeAlias = Generator[int, None, bool]

# A reduct whose boxes hold more nodes than this, once they share no content, is not given to the machine.
MAX_UNSHARED = 200_000
# Two factors for the steps that an engine may take in all. The first multiplies the term machine's steps, if that has
# delivered all there is. Otherwise the second multiplies the steps of a short run.
_STEP_FACTORS = {"terms": (2, 1), "machine": (10, 1), "nets": (100, 2), "literal": (1000, 8)}
# The equations and the term may take as many steps as this many short runs.
_SHORT_RUNS_TO_DECIDE = 10
# Where some of the mass never ends, each engine gets at least these steps in which to end all the same.
_LONG_WAIT = 5000
_STUCK = {"nets": "a net with a cut has no redex", "literal": "no token can move, and not all are final"}


class Violation(Exception):
    """A counterexample, in words."""


class Checks:
    """The checks of one program.

    All effort is in proportion to `bound`, the pairs of redexes for a diamond, and none depends on a clock.
    """

    def __init__(self, subject: Subject, bound: int, seed: int) -> None:
        self.subject = subject
        self.bound = bound
        self.seed = seed
        self.ground = subject.typed.term.type.ground
        # The ways to run the program that adequacy left open. None until it has tried them all.
        self.undecided: tuple[str, ...] | None = None
        # The faults that the term does not meet, by what met them.
        self.forgiven: dict[str, Error] = {}
        self._short_run = 150 + 15 * bound
        self._runs: dict[tuple[str, str | None], Run] = {}

    def all(self) -> dict[str, Callable[[], Cases]]:
        checks: dict[str, Callable[[], Cases]] = {
            "correctness": self.correctness,
            "preservation": self.preservation,
            "net deadlock": partial(self.deadlock, "nets"),
            "machine deadlock": partial(self.deadlock, "literal"),
            "net diamond": partial(self.diamond, NetSystem),
            "machine diamond": partial(self.diamond, MachineSystem),
            "invariance": self.invariance,
            "adequacy": self.adequacy,
        }
        return {name: partial(self._up_to_a_fault, name, cases) for name, cases in checks.items()}

    def _up_to_a_fault(self, name: str, cases: Callable[[], Cases]) -> Cases:
        """The checks try every order of reduction. One is cut short if it meets a fault that the term does not."""
        try:
            return (yield from cases())
        except Error as error:
            is_fault = isinstance(error, ValueFault) or isinstance(error.__context__, ValueFault)
            if not is_fault or not self.bounds.decidable:
                raise
            self.forgiven[f"the check of {name}"] = error
            return False

    def correctness(self) -> Cases:
        """Section 4.2: the net of the program has no switching cycle."""
        if fault := fault_of(self.subject.typed.net):
            raise Violation(str(fault))
        yield 1
        return True

    def preservation(self) -> Cases:
        """Every reduct of a net is a net."""
        steps, complete = self._steps(self.bound // 4)
        for state, redex in steps:
            for _, after in self._nets.fire(state, redex):
                if fault := fault_of(after.program_net().net):
                    raise Violation(f"after {self._nets.describe(state, redex)}, {fault}")
            yield 1
        return complete

    def deadlock(self, engine: str) -> Cases:
        """Theorems 21 and 26: where a run ends, no cut is left and every token is final. A case is such an end."""
        if not self.ground:
            return False
        result, monitored = self.run(engine)
        yield monitored.endings
        if monitored.deadlocked:
            raise Violation(f"deadlock in {engine}: {_STUCK[engine]}")
        return result.stopped == "done"

    def diamond(self, kind: type[NetSystem | MachineSystem]) -> Cases:
        """Proposition 19 and Lemma 24: any two steps from one state can be joined."""
        system = kind(*self._program())
        diamond = check_diamond(system, system.start, self.bound, self.seed)
        # A counterexample is not a case that passed.
        yield diamond.cases if diamond.ok else diamond.cases - 1
        if peak := diamond.peak:
            one, other = (system.describe(peak.state, redex) for redex in peak.redexes)
            raise Violation(f"{one} and {other} can both fire, and {peak.cause}")
        return diamond.complete

    def invariance(self) -> Cases:
        """Theorem 27, for each outcome: if R ⇝ Σ pᵢ·Rᵢ, the machine of R does as the machines of the Rᵢ together."""
        if not self.ground:
            return False
        steps, complete = self._steps(max(1, self.bound // 40))
        for state, redex in steps:
            runs = self._before_and_after(state, redex)
            if runs is None:
                complete = False
                continue
            faults = (f"{name} {run.monitored.fault}" for name, run in runs.items() if run.monitored.fault)
            if fault := next(faults, None) or conflict_among({name: run.result for name, run in runs.items()}):
                raise Violation(f"at {self._nets.describe(state, redex)}, {fault}")
            checkpoint()
            complete &= all(run.result.stopped == "done" for run in runs.values())
            # Two runs that deliver nothing could not have differed.
            yield all(run.monitored.endings for run in runs.values())
        return complete

    def adequacy(self) -> Cases:
        """Theorems 28 and 29, for each outcome. A case is a way to run the program that is decided."""
        if not self.ground:
            return False
        strategies = STRATEGIES[1:] if self.bound >= 100 else [STRATEGIES[1 + self.seed % 2]]
        ways: list[tuple[str, str | None]] = [("terms", None), *((it, None) for it in ENGINES if it != "terms")]
        ways += [("machine", "compiled"), *(("nets", strategy) for strategy in strategies)]
        ways += [("nets", "bundled"), ("literal", "bundled")] if self.subject.bundled else []
        runs: dict[str, Run] = {}
        for engine, variant in ways:
            run = runs[f"{engine} ({variant})" if variant else engine] = self.run(engine, variant)
            if conflict := self.bounds.conflict(runs):
                raise Violation(str(conflict))
            checkpoint()
            yield self.bounds.decided(run)
        self.undecided = tuple(name for name, run in runs.items() if not self.bounds.decided(run))
        return all(run.result.stopped == "done" for run in runs.values())

    @cached_property
    def bounds(self) -> Adequacy:
        bounds = Adequacy(self.subject, min(1e-3, self.bound**-3))
        bounds.certify(_SHORT_RUNS_TO_DECIDE * self._short_run, seconds_left() / 4)
        bounds.measure(_SHORT_RUNS_TO_DECIDE * self._short_run, seconds_left() / 2)
        return bounds

    def run(self, engine: str, variant: str | None = None) -> Run:
        if (engine, variant) not in self._runs:
            bounds = self.bounds
            per_term_step, per_short_step = _STEP_FACTORS[engine]
            enough = per_short_step * self._short_run
            if bounds.diverges:
                enough = max(enough, _LONG_WAIT)
            steps = enough
            if bounds.decidable and bounds.metered is not None:
                steps = max(steps, per_term_step * (bounds.metered.steps + 10))
            run = bounds.run(engine, Limits(bounds.tolerance, steps), variant, self.seed, enough=enough)
            self._runs[engine, variant] = _unless_interrupted(run)
            if run.monitored.forgiven:
                self.forgiven[engine] = run.monitored.forgiven
        return self._runs[engine, variant]

    def _program(self) -> tuple[ProgramNet[Any], Any]:
        memory = self.subject.make()
        return ProgramNet(self.subject.typed.net, {}, memory.empty()), memory

    @cached_property
    def _nets(self) -> NetSystem:
        return NetSystem(*self._program())

    def _steps(self, most: int) -> tuple[Iterator[tuple[reduction.State, reduction.Redex]], bool]:
        """All the steps of all the reducts if there are at most `most`, and else that many, spread over the rules."""
        every = ((state, redex) for state, redexes in reachable(self._nets, self._nets.start) for redex in redexes)
        if len(steps := list(islice(every, most + 1))) <= most:
            return iter(steps), True
        by_rule = defaultdict(list)
        for state, redexes in self._run:
            for redex in redexes:
                by_rule[redex.rule].append((state, redex))
        random = Random(self.seed + most)
        return islice(in_turn(random.sample(list(by_rule.values()), len(by_rule)), random), most), False

    @cached_property
    def _run(self) -> list[Visit]:
        return random_run(self._nets, self._nets.start, 40 + min(4 * self.bound, 1000), Random(self.seed))

    def _before_and_after(self, state: reduction.State, redex: reduction.Redex) -> dict[str, Run] | None:
        """The machines on both sides of a step. Whichever delivers more sets the deadlines of the other."""
        whole = self.run("literal").result
        limits = Limits(0.0, 10 * whole.steps + 100) if whole.stopped == "done" else Limits(1e-3, 1000 + 5 * self.bound)
        if (before := self._machines(certainly(state), limits)) is None:
            return None
        if (after := self._machines(self._nets.fire(state, redex), limits, before)) is None:
            return None
        if before.result.stopped != "done" and after.result.converges.lower > before.result.converges.lower:
            before = self._machines(certainly(state), limits, after) or before
        return {"the machine before": before, "the machine after": after}

    def _machines(self, reducts: Distribution[reduction.State], limits: Limits, other: Run | None = None) -> Run | None:
        typed, machines = self.subject.renewed(), []
        typed.memory = self._nets.memory
        for p, state in reducts:
            program = state.program_net()
            if (net := unshared(program.net, MAX_UNSHARED)) is None:
                return None
            machines.append((p, LiteralMachine(ProgramNet(net, program.ind, program.memory), typed.memory)))
        deadlines = None if other is None else other.monitored.arrivals.delayed(_across_a_step)
        monitored = Monitored(_Mixture(machines), deadlines)
        return _unless_interrupted(Run(unfold(typed, "literal", monitored, limits), monitored))


def _across_a_step(transitions: int) -> int:
    """The most transitions that the machine on one side of a reduction step needs, given those on the other.

    A step adds or removes at most three nodes on a wire, which a token's next transition makes up for.
    A wire may pass the redex at both of its ends, and the step may be a transition or two of its own.
    """
    return 8 * transitions + 16


def _unless_interrupted(run: Run) -> Run:
    if run.result.spent == "interrupt":
        raise KeyboardInterrupt
    return run


class _Mixture:
    """The process that first chooses one of several machines."""

    def __init__(self, machines: Sequence[tuple[Probability, LiteralMachine]]) -> None:
        self._machines = machines

    def start(self) -> None:
        return None

    def advance(self, state: Any, fuel: int) -> Progress:
        if state is None:
            return 0, [(p, (machine, machine.start())) for p, machine in self._machines]
        machine, tokens = state
        steps, successors = machine.advance(tokens, fuel)
        return steps, [(p, after if isinstance(after, Terminal) else (machine, after)) for p, after in successors]
