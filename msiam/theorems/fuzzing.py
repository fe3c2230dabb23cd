"""`fuzz`: the theorems on many generated programs.

The n-th program depends on the seed and on n alone, no budget is a clock, and results are taken in order. So a
campaign gives the same report however many workers run it.
"""

from __future__ import annotations

import math
import os
import shlex
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from attrs import frozen

from memories.built_in import BUILT_IN
from memories.catalogue import MemoryChoice, memory_maker, memory_names
from memories.guards import BrokenMemory, reraise_missing_import
from msiam import settings
from msiam.running.cluster import workers
from msiam.theorems.adequacy import Verdict
from msiam.theorems.generator import Generator
from msiam.theorems.laws.checking import CASES, Law, Laws, check_laws
from msiam.theorems.reach import Feature, summary
from msiam.theorems.trial import BOUND, Finding, Maker, shrunk, try_program
from msiam_base.errors import Error
from msiam_base.formatting import counted
from msiam_base.interruption import Interrupted
from msiam_base.text.output import write_file

MAX_JOBS = 1024
_BATCH = 10
# A program on which the engines differ is the clearest counterexample, so a campaign looks a little further for one.
_AFTER_A_FAILURE = 30
# Half of the programs must be decided, less this many, so that a very short campaign does not fail by chance.
_UNDECIDED_MARGIN = 4
_LEAST_CASES = 200


@frozen
class Failure:
    """A check that failed in a campaign.

    `program` is the shrunk form of the campaign's `index`-th. `command` shows the failure again, if it was saved.
    """

    index: int
    memory: str
    check: str
    message: str
    program: str
    file: str | None
    command: str | None

    def as_dict(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("index", "memory", "check", "message", "program", "file", "command")
        }


@frozen
class Campaign:
    """The report of `fuzz`.

    `reach` counts the programs that passed and reached each thing. `laws` has a report for each memory.

    If no program failed, a broken law and too few decided programs are `failures` too, with no `program`.
    """

    programs: int
    failures: tuple[Failure, ...]
    reach: dict[str, Any]
    interrupted: bool = False
    laws: tuple[Laws, ...] = ()

    @property
    def decided(self) -> int:
        return int(self.reach["decided"])

    @property
    def verdict(self) -> Verdict:
        if any(failure.check != "decided" for failure in self.failures):
            return "disagree"
        return "agree" if self.decided and not self.failures else "undecided"

    def as_dict(self) -> dict[str, Any]:
        return {
            "programs": self.programs,
            "failures": [it.as_dict() for it in self.failures],
            "reach": self.reach,
            "decided": self.decided,
            "laws": [it.as_dict() for it in self.laws],
            "verdict": self.verdict,
        }

    def __str__(self) -> str:
        lines = [f"the {it.memory} memory keeps the laws" if it.ok else str(it) for it in self.laws]
        lines.append("programs that reached each thing:")
        for heading, counts in self.reach.items():
            entries = [f"{name} {n:,}" for name, n in counts.items()] if isinstance(counts, dict) else [f"{counts:,}"]
            if heading == "order":
                entries = [entry.replace(" ", ": ") for entry in entries]
            for start in range(0, len(entries), 6):
                title = "" if start else heading.replace("_", " ")
                lines.append(f"  {title:13}  {', '.join(entries[start : start + 6])}")
        for failure in self.failures:
            what = f"program {failure.index}" if failure.program else "the campaign"
            lines += ["", f"{what} FAILS `{failure.check}` on the {failure.memory} memory: {failure.message}"]
            lines += [f"    {line}" for line in failure.program.splitlines()]
            if failure.file:
                lines.append(f"saved as {failure.file}: `{failure.command}` shows it again")
        failures = "no failure"
        if self.failures:
            failures = counted(len(self.failures), "failure", commas=False)
            lines.append("")
        total = f"{counted(self.programs, 'program')}, {failures}; {self.decided:,} decided"
        lines.append(f"{total} (interrupted)" if self.interrupted else total)
        return "\n".join(lines)


@frozen
class _Target:
    """A memory under test, and the generator of its programs."""

    name: str
    choice: MemoryChoice
    make: Maker
    generator: Generator

    @classmethod
    def of(cls, choice: MemoryChoice) -> _Target:
        make = memory_maker(choice)
        return cls(make().name, choice, make, Generator(make()))

    @property
    def flag(self) -> str | None:
        """How a command line names the memory, if it can."""
        return self.choice if isinstance(self.choice, str) else None

    def program(self, seed: int, index: int) -> str:
        return self.generator.program(f"{seed} {index}")


def fuzz(
    *,
    memory: MemoryChoice | None = None,
    count: int = settings.PROGRAMS,
    seed: int = 0,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Campaign:
    """Try `count` programs on a memory, or on the built-in ones in turn, after its laws.

    The campaign ends soon after its first failure. It reports a program on which the engines differ if it has met one,
    and else the first to fail each check. Each is shrunk, and saved if a folder `out` is given.
    Raises `Error`, and on Ctrl-C `Interrupted`.
    """
    settings.check_whole("count", count)
    settings.check_whole("seed", seed, -math.inf)
    settings.check_whole("jobs", jobs, 1, MAX_JOBS)
    if out is not None and Path(out).exists() and not Path(out).is_dir():
        raise Error(f"{os.fspath(out)} is not a folder", "`--out` names the folder that failures are saved in")
    targets = [_Target.of(choice) for choice in (BUILT_IN if memory is None else [memory])]
    found: dict[str, tuple[int, Finding]] = {}
    reached: Counter[Feature] = Counter()
    reports: list[Laws] = []
    done, interrupted = 0, False
    try:
        with workers(min(jobs, -(-count // _BATCH)), cluster, [target.make for target in targets]) as pool:
            reports += (_laws(target, count // len(targets), seed) for target in targets)
            if not all(report.ok for report in reports):
                # The theorems are not expected to hold now, but a program that shows it is worth a short search.
                count = min(count, settings.PROGRAMS)
            batches = (range(start, min(start + _BATCH, count)) for start in range(0, count, _BATCH))
            results = pool.results(partial(_try_batch, targets, seed, batch) for batch in batches)
            for finding, features in (result for batch in results for result in batch):
                reached.update(features)
                if finding is not None:
                    found.setdefault(finding.check, (done, finding))
                done += 1
                if progress is not None:
                    progress(done)
                if "compare" in found or any(done > index + _AFTER_A_FAILURE for index, _ in found.values()):
                    break
    except KeyboardInterrupt:
        interrupted = True
    firsts = [found["compare"]] if "compare" in found else found.values()
    failures = [_failure(targets[index % len(targets)], seed, index, finding, out) for index, finding in firsts]
    failures = failures or _broken_laws(targets, reports) or _too_few(targets, done, reached["decided", None])
    campaign = Campaign(done, tuple(failures), summary(reached), interrupted, tuple(reports))
    if interrupted:
        raise Interrupted(campaign)
    return campaign


def _laws(target: _Target, programs: int, seed: int) -> Laws:
    """The report on the laws of a memory. A plug-in gets enough cases to meet each pair of a few operations."""
    cases = min(CASES, max(programs, 1 if target.flag in BUILT_IN else _LEAST_CASES))
    try:
        return check_laws(target.choice, cases, seed)
    except BrokenMemory as broken:
        reraise_missing_import(broken)
        return Laws(target.name, (Law("it keeps to the interface", 1, (broken.message,)),))


def _broken_laws(targets: Sequence[_Target], reports: Sequence[Laws]) -> list[Failure]:
    failures = []
    for target, report in zip(targets, reports, strict=False):
        if broken := [law.name for law in report.laws if not law.ok]:
            command = _command(["laws", "--memory", target.flag or "FILE.py:Class"])
            message = f"it is not so that {' or that '.join(broken)}"
            failures.append(Failure(0, target.name, "laws", message, "", None, command))
    return failures


def _too_few(targets: Sequence[_Target], programs: int, decided: int) -> list[Failure]:
    if 2 * (decided + _UNDECIDED_MARGIN) >= programs:
        return []
    message = f"only {decided:,} of {programs:,} programs were decided, so it says too little"
    return [Failure(0, targets[0].name if len(targets) == 1 else "built-in", "decided", message, "", None, None)]


def _try_batch(targets: Sequence[_Target], seed: int, batch: range) -> list[tuple[Finding | None, set[Feature]]]:
    results = []
    for index in batch:
        target = targets[index % len(targets)]
        results.append(try_program(target.program(seed, index), target.make, index))
    return results


def _failure(target: _Target, seed: int, index: int, finding: Finding, out: str | os.PathLike[str] | None) -> Failure:
    """The failure of one program, which is shrunk, and saved if there is a folder `out`."""
    text, (check, message) = shrunk(target.program(seed, index), finding, target.make, index)
    named = target.flag in memory_names() and str(target.flag).isidentifier()
    if named:
        text = f"memory {target.flag}\n{text}"
    if out is None:
        return Failure(index, target.name, check, message, text, None, None)
    stem = "".join(character if character.isalnum() else "_" for character in target.name)
    file = os.fspath(Path(out) / f"fuzz-{stem}-{seed}-{index}.pcf")
    words = {"compare": ["compare"], "solve": ["solve"], "typing": ["type"]}.get(check)
    words = [*(words or ["check", "--bound", str(BOUND), "--seed", str(index)]), file]
    if not named:
        words += "--memory", target.flag or "FILE.py:Class"
    command = _command(words)
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
    except OSError as problem:
        raise Error(f"cannot make the folder {os.fspath(out)}: {problem.strerror}") from None
    comments = (f"-- {' '.join(line.split())}\n" for line in (f"Fails `{check}`: {message}.", command))
    write_file(file, "".join(comments) + text)
    return Failure(index, target.name, check, message, text, file, command)


def _command(words: Sequence[str]) -> str:
    """A command line of msiam, quoted for this system's shell."""
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["msiam", *words])
