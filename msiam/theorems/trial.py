"""One generated program, put through `compare`, `check` and `solve` with small budgets of steps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from memories.guards import BrokenMemory, reraise_missing_import
from memories.interface import Memory
from msiam.programs.program import Program, Typed
from msiam.settings import ENGINES, SOLVE_TOLERANCE
from msiam.solver.solving import solve_program
from msiam.theorems.checking import outcome_of
from msiam.theorems.checks import Cases, Checks, Violation
from msiam.theorems.conflicts import conflict_among
from msiam.theorems.reach import Feature, features
from msiam.theorems.shrinker import shrink
from msiam.theorems.size_cap import size_capped
from msiam.theorems.subject import Subject
from msiam.unfolding.unfolding import Limits
from msiam_base.errors import Error
from msiam_base.text.source import Source

# The `--bound` of `check` for each program: many programs find more than a long look at each.
BOUND = 6
SOLVE_STEPS = 300

Maker = Callable[[], Memory[Any]]


class Finding(NamedTuple):
    """A failure of one program. `check` is "compare", "solve", "typing", or the name of one of the checks."""

    check: str
    message: str


class Trial:
    """A program, and the `stages` to put it through. Making one raises `Error` if the program is ill typed."""

    def __init__(self, text: str, make: Maker, seed: int) -> None:
        make = partial(size_capped, make)
        self.program = Program(Source(text, "<fuzz>"), "pcf")
        self.subject = Subject(Typed(self.program.file, make()), make)
        self.checks = Checks(self.subject, BOUND, seed)
        self.stages = {"compare": self._compare, **self.checks.all(), "solve": self._solve}

    def failure(self, name: str) -> str | None:
        """What goes wrong at one stage. An `Error` that is the memory's refusal to go on is raised."""
        try:
            return outcome_of(name, self.stages[name]).violation
        except BrokenMemory as broken:
            reraise_missing_import(broken)
            return broken.message
        except Error:
            raise
        except Exception as crash:
            return f"it raised {type(crash).__name__}: {crash}"

    def _compare(self) -> Cases:
        if conflict := self.checks.bounds.conflict({engine: self.checks.run(engine) for engine in ENGINES}):
            raise Violation(str(conflict))
        yield 1
        return True

    def _solve(self) -> Cases:
        solved = solve_program(self.program, self.subject.make(), Limits(SOLVE_TOLERANCE, SOLVE_STEPS))
        runs = {engine: self.checks.run(engine).result for engine in ("terms", "machine")}
        if conflict := conflict_among({"solve": solved, **runs}):
            raise Violation(str(conflict))
        yield 1
        return True


def try_program(text: str, make: Maker, seed: int) -> tuple[Finding | None, set[Feature]]:
    """The first thing that fails, or else what the program reached. Raises `Error` if the memory cannot be loaded."""
    make()
    try:
        trial = Trial(text, make, seed)
    except Error as error:
        reraise_missing_import(error)
        return Finding("typing", error.message), set()
    try:
        for name in trial.stages:
            if message := trial.failure(name):
                return Finding(name, message), set()
        return None, features(trial.subject, trial.checks.undecided == ())
    except Error as error:
        reraise_missing_import(error)
        return None, {("refused", None)}


def shrunk(text: str, finding: Finding, make: Maker, seed: int) -> tuple[str, Finding]:
    """A smaller program that fails at the same stage, and how it does."""
    if finding.check == "typing":
        return text, finding
    messages = {text: finding.message}

    def fails(candidate: str) -> bool:
        try:
            trial = Trial(candidate, make, seed)
            message = trial.failure(finding.check) if trial.checks.ground else None
        except Error:
            return False
        messages[candidate] = message or ""
        return bool(message)

    text = shrink(text, fails)
    return text, Finding(finding.check, messages[text])
