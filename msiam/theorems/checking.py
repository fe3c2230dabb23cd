"""`check`: every check on one program, and what came of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from attrs import field, frozen

from memories.catalogue import MemoryChoice
from memories.guards import is_foreign
from memories.interface import base_of
from msiam import settings
from msiam.programs.program import Program, as_program, located
from msiam.theorems.adequacy import Verdict, note_on_fault
from msiam.theorems.checks import Cases, Checks, Violation
from msiam.theorems.subject import Subject
from msiam.theorems.time_shares import TimeShares
from msiam_base.budget import Exhausted, budget, time_limit
from msiam_base.formatting import counted
from msiam_base.interruption import Interrupted

# No run could tell a larger bound from this one.
_BOUNDLESS = 10**15

_CLAIMS = {
    "correctness": "the net has no switching cycle",
    "preservation": "reduction keeps it correct",
    "net deadlock": "a normal form has no cut",
    "machine deadlock": "a terminal state is final",
    "net diamond": "any two redexes can be joined",
    "machine diamond": "any two transitions can be joined",
    "invariance": "a reduction step keeps the machine's answer",
    "adequacy": "terms, nets and machines give one answer",
}


@frozen
class Check:
    """What came of one check. `ok` says that none of the `cases` failed, and `complete` that there are no others."""

    name: str
    ok: bool
    cases: int
    complete: bool
    violation: str | None = None

    def as_dict(self) -> dict[str, Any]:
        return {"name": self.name, "ok": self.ok, "cases": self.cases, "complete": self.complete}

    @property
    def verdict(self) -> str:
        cases = counted(self.cases, "case")
        if not self.ok:
            return "FAILS"
        if self.complete:
            return f"holds ({cases}, complete)"
        return f"no failure in {cases} (cut short)" if self.cases else "undecided (no case)"


@frozen
class Report:
    """The result of `check`. `decided` says that adequacy pinned down the limit of every way to run the program."""

    checks: tuple[Check, ...]
    notes: tuple[str, ...] = field(default=(), repr=False)
    decided: bool = False

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    @property
    def verdict(self) -> Verdict:
        if not self.ok:
            return "disagree"
        return "agree" if self.decided else "undecided"

    def as_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, "checks": [check.as_dict() for check in self.checks], "verdict": self.verdict}

    def __str__(self) -> str:
        lines, names, claims = [], max(map(len, _CLAIMS)), max(map(len, _CLAIMS.values()))
        for check in self.checks:
            lines.append(f"{check.name:{names}}  {_CLAIMS[check.name]:{claims}}  {check.verdict}")
            if not check.ok:
                lines.append(f"    {check.violation}")
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])


def check(
    program: Program,
    *,
    memory: MemoryChoice | None = None,
    bound: int = settings.BOUND,
    seed: int = 0,
    timeout: float | None = settings.TIMEOUT,
    inputs: Mapping[str, object] | None = None,
) -> Report:
    """Check the paper's theorems on a program, with up to `bound` pairs of redexes for each diamond.

    Raises `Error`, and on Ctrl-C `Interrupted`.
    """
    settings.check_whole("bound", bound, 1)
    settings.check_whole("seed", seed, -math.inf)
    settings.check_real("timeout", timeout)
    with time_limit(timeout):
        subject = Subject.of(as_program(program).given(inputs), memory)
        _ = subject.typed.net
        checks = Checks(subject, min(int(bound or settings.BOUND), _BOUNDLESS), int(seed or 0))
        outcomes, interrupted = _outcomes(checks.all(), TimeShares(timeout))
    report = Report(tuple(outcomes), tuple(_notes(checks, outcomes)), checks.undecided == ())
    if interrupted:
        raise Interrupted(report)
    return report


def _outcomes(todo: Mapping[str, Callable[[], Cases]], time: TimeShares) -> tuple[list[Check], bool]:
    """What came of each check, and whether Ctrl-C was pressed."""
    outcomes: list[Check] = []
    try:
        for name, cases in todo.items():
            # One check may take two shares of the time that is left, as most need much less than one.
            share = min(1.0, 2 / (1 + len(todo) - len(outcomes)))
            outcomes.append(outcome_of(name, cases, time.part(share)))
    except KeyboardInterrupt:
        return [*outcomes, *(Check(name, True, 0, False) for name in list(todo)[len(outcomes) :])], True
    return outcomes, False


def _notes(checks: Checks, outcomes: Sequence[Check]) -> Iterator[str]:
    memory = base_of(checks.subject.typed.memory)
    yield from checks.subject.typed.notes
    if not checks.ground:
        yield "the theorems on deadlock, invariance and adequacy are about results of type a and its tensors"
    elif checks.undecided != () and all(check.ok for check in outcomes):
        yield f"adequacy is undecided: nothing pins down the limit of {', '.join(checks.undecided or ['every engine'])}"
    yield from (note_on_fault(who, fault) for who, fault in checks.forgiven.items())
    if is_foreign(memory, "key"):
        yield f"the diamonds and the upper bounds rest on the `key` of `{memory.name}`. `msiam laws` tests that"
    if any(check.ok and not check.complete for check in outcomes):
        yield "a check that was cut short proves nothing: a larger `--bound N` and `--timeout SECONDS` go further"


def outcome_of(name: str, make_cases: Callable[[], Cases], seconds: float | None = None) -> Check:
    """Try the cases of one check, until one fails or the budget is spent."""
    cases, tried = make_cases(), 0
    try:
        with budget(seconds), located():
            while True:
                tried += next(cases)
    except StopIteration as end:
        return Check(name, True, tried, end.value)
    except Violation as violation:
        return Check(name, False, tried + 1, False, str(violation))
    except (Exhausted, MemoryError):
        return Check(name, True, tried, False)
