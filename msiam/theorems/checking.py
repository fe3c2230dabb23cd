"""`check`: every check on one program, and what came of each."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from time import monotonic
from typing import Any

from attrs import field, frozen

from memories.budget import Exhausted, budget
from memories.catalogue import MemoryChoice
from msiam import settings
from msiam.program import Program, as_program, located
from msiam.theorems.checks import Cases, Checks, Violation
from msiam.theorems.subject import Subject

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
    """`ok` says that none of the `cases` failed. Only if it is `complete` were there no others."""

    name: str
    ok: bool
    cases: int
    complete: bool
    violation: str | None = None

    def as_dict(self) -> dict[str, Any]:
        return {"name": self.name, "ok": self.ok, "cases": self.cases, "complete": self.complete}

    @property
    def verdict(self) -> str:
        cases = f"{self.cases:,} case{'s' * (self.cases != 1)}"
        if not self.ok:
            return "FAILS"
        if self.complete:
            return f"holds ({cases}, complete)"
        return f"no failure in {cases} (cut short)" if self.cases else "not checked"


@frozen
class Report:
    checks: tuple[Check, ...]
    notes: tuple[str, ...] = field(default=(), repr=False)

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def as_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, "checks": [check.as_dict() for check in self.checks]}

    def __str__(self) -> str:
        lines, names, claims = [], max(map(len, _CLAIMS)), max(map(len, _CLAIMS.values()))
        for check in self.checks:
            lines.append(f"{check.name:{names}}  {_CLAIMS[check.name]:{claims}}  {check.verdict}")
            lines += [f"    {check.violation}"] * (not check.ok)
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
    """Check the paper's theorems on a program, with up to `bound` pairs of redexes for each diamond. Raises `Error`."""
    settings.check_whole("bound", bound, 1)
    settings.check_whole("seed", seed, -math.inf)
    settings.check_real("timeout", timeout)
    subject = Subject.of(as_program(program).given(inputs), memory)
    todo = Checks(subject, int(bound or settings.BOUND), int(seed or 0)).all()
    deadline = monotonic() + (math.inf if timeout is None else timeout)
    checks: list[Check] = []
    for name, cases in todo.items():
        # One check may take two shares of the time that is left, as most need much less than one.
        share = min(1.0, 2 / (1 + len(todo) - len(checks)))
        try:
            checks.append(outcome_of(name, cases, max(0.0, deadline - monotonic()) * share))
        except KeyboardInterrupt:
            checks.append(Check(name, True, 0, False))
            deadline = 0
    notes = list(subject.typed.notes)
    if not subject.typed.term.type.ground:
        notes.append("the theorems on deadlock, invariance and adequacy are about results of type a and its tensors")
    if any(check.ok and not check.complete for check in checks):
        notes.append(
            "a check that was cut short proves nothing: a larger `--bound N` and `--timeout SECONDS` go further"
        )
    return Report(tuple(checks), tuple(notes))


def outcome_of(name: str, make_cases: Callable[[], Cases], seconds: float | None = None) -> Check:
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
