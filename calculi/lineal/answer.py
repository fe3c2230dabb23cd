"""The answer of a Lineal program: its normal form, written with the file's own names."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from typing import NamedTuple

from attrs import frozen

from calculi.lineal.names import reduced_names, written_names
from calculi.lineal.parser import Program, parse
from calculi.lineal.printer import Printer, join_summands, show_factor, show_scalar
from calculi.lineal.rules import Step
from calculi.lineal.scalars import Scalar
from calculi.lineal.strategy import MAX_STEPS, reduce
from calculi.lineal.terms import NULL, split, summands
from msiam_base.budget import rare_collections
from msiam_base.formatting import counted
from msiam_base.text.source import Source, read_source


class Summand(NamedTuple):
    """A base vector of a normal form, with its scalar."""

    term: str
    scalar: Scalar


@frozen
class Answer:
    """A normal form, which is the sum of its `terms`. If none was found, `stopped` says why and there are no terms."""

    terms: tuple[Summand, ...]
    steps: int
    stopped: str | None = None

    @property
    def normal(self) -> bool:
        return self.stopped is None

    def as_dict(self) -> dict[str, object]:
        """What `msiam lineal --json` prints."""
        terms = [{"term": term, "scalar": show_scalar(scalar), "value": _value(scalar)} for term, scalar in self.terms]
        return {"normal": self.normal, "terms": terms}

    def __str__(self) -> str:
        if not self.normal:
            steps = counted(self.steps, "step")
            return f"no normal form found within the budget: after {steps}, {self.stopped}"
        if len(self.terms) == 1 and self.terms[0].scalar == 1:
            return self.terms[0].term
        return join_summands([_show_summand(summand) for summand in self.terms] or ["0"])


def _show_summand(summand: Summand) -> str:
    term, scalar = summand
    # An abstraction would take in all the summands after it.
    text = f"({term})" if term.startswith("\\") else term
    return text if scalar == 1 else show_factor(scalar) + text


def normalise(
    program: str | os.PathLike[str] | Source, max_steps: int = MAX_STEPS, trace: Callable[[str], None] | None = None
) -> Answer:
    """Reduce a program, given as its text or as a `pathlib.Path`. `trace` is given a line for each step.

    Raises `Error` for a faulty program. One that has no normal form is not faulty.
    """
    if not isinstance(program, Source):
        program = Source(program) if isinstance(program, str) else read_source(program)
    with rare_collections():
        parsed = parse(program)
        normal_form, steps, stopped = reduce(parsed.term, max_steps, _tracer(parsed, trace) if trace else None)
        if normal_form is None or normal_form is NULL:
            return Answer((), steps, stopped)
        scalars = dict(map(split, summands(normal_form)))
        printer = Printer(parsed, reduced_names(parsed, scalars))
        terms = [Summand(printer.show(base), scalar) for base, scalar in scalars.items()]
    return Answer(tuple(sorted(terms, key=lambda summand: summand.term)), steps)


def _tracer(program: Program, trace: Callable[[str], None]) -> Callable[[Step], None]:
    printer = Printer(program, written_names(program))
    number = 0

    def watch(step: Step) -> None:
        nonlocal number
        number += 1
        redex, contractum = printer.excerpt(step.redex), printer.excerpt(step.contractum)
        trace(f"{number:>4}  {step.rule.value:<15}  {redex}  ->  {contractum}")

    return watch


def _value(scalar: Scalar) -> list[float | None]:
    """The real and the imaginary part for JSON, which has no infinity: one that is too large for a float is null."""
    value = complex(scalar)
    return [part if math.isfinite(part) else None for part in (value.real, value.imag)]
