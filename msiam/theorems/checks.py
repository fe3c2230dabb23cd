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

from memories.budget import checkpoint
from memories.distributions import Distribution, Probability, certainly
from msiam.answer.result import Result
from msiam.halt import Deadlock
from msiam.literal.machine import LiteralMachine
from msiam.pars import check_diamond
from msiam.pars.process import Progress, Terminal
from msiam.pars.search import Visit, in_turn, random_run, reachable
from msiam.pars.unfolding import Limits
from msiam.running import unfold
from msiam.settings import ENGINES, STRATEGIES
from msiam.theorems.comparing import conflict_among
from msiam.theorems.subject import Subject
from msiam.theorems.systems import MachineSystem, NetSystem
from nets import reduction
from nets.correctness import fault_of
from nets.net import ProgramNet
from nets.surface import unshared

Cases: TypeAlias = Generator[int, None, bool]

# A reduct whose boxes hold more nodes than this, once they share no content, is not given to the machine.
MAX_UNSHARED = 200_000
# The steps that an engine is given for each of the term machine's: if that has ended, and if it has not.
_PACE = {"machine": (10, 1), "nets": (100, 2), "literal": (1000, 8)}


class Violation(Exception):
    """A counterexample, in words."""


class Checks:
    """All effort is in proportion to `bound`, the pairs of redexes for a diamond, and none depends on a clock."""

    def __init__(self, subject: Subject, bound: int, seed: int) -> None:
        self.subject = subject
        self.bound = bound
        self.seed = seed
        self.ground = subject.typed.term.type.ground
        self._results: dict[tuple[str, str | None], Result] = {}

    def all(self) -> dict[str, Callable[[], Cases]]:
        return {
            "correctness": self.correctness,
            "preservation": self.preservation,
            "net deadlock": partial(self.deadlock, "nets"),
            "machine deadlock": partial(self.deadlock, "literal"),
            "net diamond": partial(self.diamond, NetSystem),
            "machine diamond": partial(self.diamond, MachineSystem),
            "invariance": self.invariance,
            "adequacy": self.adequacy,
        }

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
        """Theorems 21 and 26: where a run ends, no cut is left and every token is final. A case is a step."""
        if not self.ground:
            return False
        result = self.result(engine)
        yield result.steps
        return result.stopped == "done"

    def diamond(self, kind: type[NetSystem | MachineSystem]) -> Cases:
        """Proposition 19 and Lemma 24."""
        system = kind(*self._program())
        diamond = check_diamond(system, system.start, self.bound, self.seed)
        yield diamond.cases - (not diamond.ok)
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
            before, after = self._machines(certainly(state)), self._machines(self._nets.fire(state, redex))
            if before is None or after is None:
                complete = False
                continue
            if conflict := conflict_among({"the machine before": before, "the machine after": after}):
                raise Violation(f"at {self._nets.describe(state, redex)}, {conflict}")
            checkpoint()
            complete &= before.stopped == after.stopped == "done"
            yield 1
        return complete

    def adequacy(self) -> Cases:
        """Theorems 28 and 29, for each outcome. A case is one more way to run the program."""
        if not self.ground:
            return False
        strategies = STRATEGIES[1:] if self.bound >= 100 else [STRATEGIES[1 + self.seed % 2]]
        ways: list[tuple[str, str | None]] = [(engine, None) for engine in ENGINES if engine != "terms"]
        ways += [("machine", "compiled"), *(("nets", strategy) for strategy in strategies)]
        ways += [("nets", "bundled"), ("literal", "bundled")] if self.subject.bundled else []
        results = {"terms": self.result("terms")}
        for engine, variant in ways:
            results[f"{engine} ({variant})" if variant else engine] = self.result(engine, variant)
            if conflict := conflict_among(results):
                raise Violation(str(conflict))
            checkpoint()
            yield 1
        return all(result.stopped == "done" for result in results.values())

    def result(self, engine: str, variant: str | None = None) -> Result:
        if (engine, variant) not in self._results:
            try:
                self._results[engine, variant] = self.subject.run(engine, self._limits(engine), variant, self.seed)
            except Deadlock:
                stuck = (
                    "a net with a cut has no redex" if engine == "nets" else "no token can move, and not all are final"
                )
                raise Violation(f"deadlock in {engine}: {stuck}") from None
            if self._results[engine, variant].spent == "interrupt":
                raise KeyboardInterrupt
        return self._results[engine, variant]

    def _limits(self, engine: str) -> Limits:
        steps, tolerance = 150 + 15 * self.bound, min(1e-3, self.bound**-3)
        if engine == "terms":
            return Limits(tolerance, steps)
        terms, (generous, brief) = self.result("terms"), _PACE[engine]
        if terms.stopped == "done":
            return Limits(0.0, generous * (terms.steps + 10))
        return Limits(tolerance, brief * steps)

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

    def _machines(self, reducts: Distribution[reduction.State]) -> Result | None:
        typed, machines = self.subject.renewed(), []
        typed.memory = self._nets.memory
        for p, state in reducts:
            program = state.program_net()
            if (net := unshared(program.net, MAX_UNSHARED)) is None:
                return None
            machines.append((p, LiteralMachine(ProgramNet(net, program.ind, program.memory), typed.memory)))
        whole = self.result("literal")
        limits = Limits(0.0, 2 * whole.steps + 100) if whole.stopped == "done" else Limits(1e-3, 1000 + 5 * self.bound)
        try:
            result = unfold(typed, "literal", _Mixture(machines), limits)
        except Deadlock:
            raise Violation("the machine of a reduct deadlocks") from None
        if result.spent == "interrupt":
            raise KeyboardInterrupt
        return result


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
