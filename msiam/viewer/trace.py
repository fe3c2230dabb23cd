"""`trace`: a recorded run as text, one branch after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain

from msiam.answer.result import Result
from msiam.answer.table import show_interval
from msiam.answer.values import show_value
from msiam.programs.program import Typed
from msiam.viewer.page_data import show_probability
from msiam.viewer.recording.inspection import inspector_of
from msiam.viewer.recording.memory import Part, Register, Values
from msiam.viewer.recording.tree import RECORDING_SHARE, Branch, Ending, Recorder, endings, record
from msiam_base.budget import in_time, seconds_left, time_limit
from msiam_base.errors import Error
from msiam_base.text.printable import clipped

_DEEPEST_INDENT = 12
_MOST_OUTCOMES = 8
_CORE_TERMS = "note: these are the terms of the core program beneath yours, which `msiam convert --to core` prints"


def recorder_of(typed: Typed, engine: str, max_steps: int) -> Recorder:
    from msiam.viewer.recording import effects, rewriting, tokens

    inspector = inspector_of(typed.memory, amplitudes=False)
    match engine:
        case "machine":
            return effects.EffectRecorder(typed, inspector, max_steps)
        case "literal":
            return tokens.TokenRecorder(typed, inspector)
        case "nets":
            return rewriting.NetRecorder(typed, inspector)
        case "terms":
            return rewriting.TermRecorder(typed, inspector)
    raise Error(f"the engine `{engine}` cannot be traced")


def trace(typed: Typed, engine: str, max_steps: int, timeout: float | None) -> tuple[Iterator[str], Result]:
    """The lines of the trace, and the answer of the branches in it."""
    with time_limit(timeout):
        with in_time("preparing the run"):
            recorder = recorder_of(typed, engine, max_steps)
        root = record(recorder, max_steps, "--max-steps", seconds_left() * RECORDING_SHARE)
        ends = endings(typed, engine, root)
    heading = [_CORE_TERMS] if engine == "terms" and typed.file.type is not None else []
    return chain(heading, _lines(root, ends)), ends[root].result


def _lines(root: Branch, ends: Mapping[Branch, Ending]) -> Iterator[str]:
    # Where each branch starts: the number of its first frame, and the memory before it.
    starts: dict[Branch, tuple[int, tuple[Part, ...]]] = {root: (0, ())}
    for depth, branch in root.walk():
        indent = "| " * min(depth, _DEEPEST_INDENT)
        if depth:
            chance, probability = show_probability(branch.chance), show_probability(branch.probability)
            heading = f"{indent[2:]}branch {branch.name}, with probability {chance}"
            yield f"{heading} ({probability} in all)" if depth > 1 else heading
        number, memory = starts[branch]
        for frame in branch.frames:
            yield f"{indent}{number:>4}  {frame.rule}"
            yield from (f"{indent}        {line}" for line in frame.lines)
            if frame.memory != memory:
                memory = frame.memory
                yield f"{indent}        memory: {'; '.join(map(_written, memory)) or 'all fresh'}"
            number += 1
        starts.update(dict.fromkeys(branch.children, (number, memory)))
        if branch.halt:
            yield f"{indent}      end{_read_out(ends[branch])}"
        elif branch.rejected:
            yield f"{indent}      rejected: an `observe` has failed"
        elif branch.cut:
            yield f"{indent}      cut here: {branch.cut}"


def _written(part: Part) -> str:
    if isinstance(part, Values):
        return ", ".join([f"{part.more:,} older values", *part.values] if part.more else part.values)
    return f"{part.name} = {part.value}" if isinstance(part, Register) else str(part)


def _read_out(ending: Ending) -> str:
    result, outcomes, in_part = ending.result, ending.shown[:_MOST_OUTCOMES], ending.read_in_part
    texts = [clipped(show_value(it.value), 200) for it in outcomes]
    if result.outcomes.size > 1 or in_part:
        texts = [f"{text} with {show_interval(it)}" for text, it in zip(texts, outcomes, strict=True)]
    colon = ": " if texts else ""
    if in_part or result.outcomes.size > len(outcomes):
        texts.append("...")
    return colon + ", ".join(texts)
