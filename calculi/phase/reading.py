"""The ways to get a checked term: from text, from a file, or among the standard gates."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cache
from types import MappingProxyType

from calculi.phase.compiler import require_small
from calculi.phase.parser import STANDARD_GATES, parse_file
from calculi.phase.syntax import Gate, Term
from msiam_base.text.source import Source, read_source


def parse(text: str | Source, gates: Mapping[str, Gate] | None = None) -> Term:
    """The program of a `.ph` text, which may use `gates` besides its own. Raises `Error`."""
    term, span = parse_file(Source(text) if isinstance(text, str) else text, gates).program()
    require_small(term, span)
    return term


def load(path: str | os.PathLike[str]) -> Term:
    """The program of a `.ph` file. Raises `Error`."""
    return parse(read_source(path))


@cache
def standard_gates() -> Mapping[str, Gate]:
    """Z, X, S, T, V, Y, H, CX, XC and Swap, each built from phases alone."""
    text = "".join(f"gate {name} = {body},\n" for name, body in STANDARD_GATES.items())
    return MappingProxyType(parse_file(Source(text, "<standard gates>")).gates)
