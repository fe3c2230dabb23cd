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
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from attrs import frozen

from memories.built_in import BUILT_IN
from memories.catalogue import MemoryChoice, memory_maker, memory_names
from memories.guards import BrokenMemory, reraise_missing_import
from msiam import settings
from msiam.running.cluster import workers
from msiam.theorems.adequacy import Verdict
from msiam.theorems.generator import Generator
from msiam.theorems.laws.checking import CASES, Law, Laws, check_laws
from msiam.theorems.reach import LANGUAGES, Feature, Language, summary
from msiam.theorems.surface.generator.programs import SurfaceGenerator
from msiam.theorems.trial import BOUND, Finding, Maker, shrunk, try_careless, try_program
from msiam_base.errors import Error
from msiam_base.formatting import counted
from msiam_base.interruption import Interrupted
from msiam_base.text.output import write_file
from msiam_base.text.source import read_source
from pcf.surface.parser import parse_header

MAX_JOBS = 1024
_BATCH = 10
# A program on which the engines differ is the clearest counterexample, so a campaign looks a little further for one.
_AFTER_A_FAILURE = 30
# Half of the programs must be decided, less this many, so that a very short campaign does not fail by chance.
_UNDECIDED_MARGIN = 4
_LEAST_CASES = 200
# Small programs that may break linearity, for each surface program.
_CARELESS = 4

_Judge: TypeAlias = Callable[[str, Maker, int], tuple[Finding | None, set[Feature]]]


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
    """A memory under test, and the generators of its programs."""

    name: str
    choice: MemoryChoice
    make: Maker
    generator: Generator
    surface_generator: SurfaceGenerator

    @classmethod
    def of(cls, choice: MemoryChoice) -> _Target:
        make = memory_maker(choice)
        return cls(make().name, choice, make, Generator(make()), SurfaceGenerator(make()))

    @property
    def flag(self) -> str | None:
        """How a command line names the memory, if it can."""
        return self.choice if isinstance(self.choice, str) else None

    def attempts(self, seed: int, index: int, language: Language | None) -> Iterator[tuple[str, _Judge]]:
        """The `index`-th program and its judge. A surface program is followed by some careless ones."""
        # The languages take turns, in such a way that each of four memories that take turns too gets both.
        if (language or LANGUAGES[(index + index // 4) % 2]) == "core":
            yield self.generator.program(f"{seed} {index}"), try_program
        else:
            yield self.surface_generator.program(f"{seed} {index}"), try_program
            for number in range(_CARELESS):
                yield self.surface_generator.program(f"{seed} {index} {number}", size=3, careless=True), try_careless


class _Found(NamedTuple):
    """A program that fails, as it was generated."""

    number: int
    text: str
    finding: Finding


def fuzz(
    *,
    memory: MemoryChoice | None = None,
    count: int = settings.PROGRAMS,
    seed: int = 0,
    jobs: int = 1,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int], None] | None = None,
    language: Language | None = None,
) -> Campaign:
    """Try `count` programs on a memory, or on the built-in ones in turn, after its laws.

    They are in this `language`, "core" or "surface", or else in each in turn.
    The campaign ends soon after its first failure. It reports a program on which the engines differ if it has met one,
    and else the first to fail each check. Each is shrunk, and saved if a folder `out` is given.
    Raises `Error`, and on Ctrl-C `Interrupted`.
    """
    settings.check_whole("count", count)
    settings.check_whole("seed", seed, -math.inf)
    settings.check_whole("jobs", jobs, 1, MAX_JOBS)
    if language is not None and language not in LANGUAGES:
        raise Error(f"programs are not generated in {language!r}", "`language` is 'core' or 'surface'")
    if out is not None and Path(out).exists() and not Path(out).is_dir():
        raise Error(f"{os.fspath(out)} is not a folder", "`--out` names the folder that failures are saved in")
    targets = [_Target.of(choice) for choice in (BUILT_IN if memory is None else [memory])]
    found: dict[str, _Found] = {}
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
            results = pool.results(partial(_try_batch, targets, seed, language, batch) for batch in batches)
            for failed, features in (result for batch in results for result in batch):
                reached.update(features)
                if failed is not None:
                    found.setdefault(failed.finding.check, failed)
                done += 1
                if progress is not None:
                    progress(done)
                if "compare" in found or any(done > it.number + _AFTER_A_FAILURE for it in found.values()):
                    break
    except KeyboardInterrupt:
        interrupted = True
    firsts = [found["compare"]] if "compare" in found else found.values()
    failures = [_failure(targets[it.number % len(targets)], seed, it, out) for it in firsts]
    failures = failures or _broken_laws(targets, reports) or _too_few(targets, done, reached["decided", None])
    campaign = Campaign(done, tuple(failures), summary(reached), interrupted, tuple(reports))
    if interrupted:
        raise Interrupted(campaign)
    return campaign


def replay(path: str | os.PathLike[str], memory: MemoryChoice | None = None, seed: int = 0) -> Campaign:
    """Put the program of a saved failure through the same trial again. `seed` is the failure's `index`.

    The memory is the one given, or else the one that the file names. Raises `Error`.
    """
    source = read_source(path)
    line, _ = parse_header(source)
    choice = line.text if memory is None and line else memory
    if choice is None:
        raise Error(f"{source.name} names no memory", "pass `--memory M`")
    target = _Target.of(choice)
    finding, reached = try_careless(source.text, target.make, seed)
    if finding is None and not reached:
        finding, reached = try_program(source.text, target.make, seed)
    failures = () if finding is None else (Failure(seed, target.name, *finding, source.text, None, None),)
    return Campaign(1, failures, summary(Counter(reached)))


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


def _try_batch(
    targets: Sequence[_Target], seed: int, language: Language | None, batch: range
) -> list[tuple[_Found | None, set[Feature]]]:
    return [_try(targets[index % len(targets)], seed, language, index) for index in batch]


def _try(target: _Target, seed: int, language: Language | None, index: int) -> tuple[_Found | None, set[Feature]]:
    reached: set[Feature] = set()
    for text, judge in target.attempts(seed, index, language):
        finding, features = judge(text, target.make, index)
        if finding is not None:
            return _Found(index, text, finding), set()
        reached |= features
    return None, reached


def _failure(target: _Target, seed: int, found: _Found, out: str | os.PathLike[str] | None) -> Failure:
    """The failure of one program, which is shrunk, and saved if there is a folder `out`."""
    index = found.number
    text, (check, message) = shrunk(found.text, found.finding, target.make, index)
    named = target.flag in memory_names() and str(target.flag).isidentifier()
    if named:
        text = f"memory {target.flag}\n{text}"
    if out is None:
        return Failure(index, target.name, check, message, text, None, None)
    stem = "".join(character if character.isalnum() else "_" for character in target.name)
    file = os.fspath(Path(out) / f"fuzz-{stem}-{seed}-{index}.pcf")
    words = [*_words_that_show(check, index), file]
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


def _words_that_show(check: str, index: int) -> list[str]:
    """The command, less its file, that shows a failure of this check again."""
    if check in ("compare", "solve"):
        return [check]
    if check in ("typing", "reading"):
        return ["type"]
    if check in ("soundness", "faults", "evaluator"):
        return ["fuzz", "--seed", str(index), "--replay"]
    return ["check", "--bound", str(BOUND), "--seed", str(index)]


def _command(words: Sequence[str]) -> str:
    """A command line of msiam, quoted for this system's shell."""
    return (subprocess.list2cmdline if sys.platform == "win32" else shlex.join)(["msiam", *words])
