"""The prelude: the built-in functions that are written in the language itself, in `prelude.pcf`."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

from msiam_base.text.source import Source, Span
from pcf.surface import syntax
from pcf.surface.parser import parse_definitions

_NAME = "<prelude>"
# A definition starts a line, and its other lines are indented.
_DEFINITION = re.compile(r"^let(?:rec)? (?P<name>\w+).*(?:\n .*)*", re.MULTILINE)


class _PreludeSource(Source):
    """The text of the prelude. A user's file may have any name, so this is told apart by its class."""


@cache
def texts() -> dict[str, str]:
    """The text of each definition, by its name. A name that starts with `_` is for the prelude alone."""
    whole = Path(__file__).with_name("prelude.pcf").read_text(encoding="utf-8")
    return {found["name"]: found[0] for found in _DEFINITION.finditer(whole)}


@cache
def definition(name: str) -> syntax.Let | syntax.LetRec:
    """Each is parsed only when it is wanted, which shortens the start of a command."""
    (parsed,) = parse_definitions(_PreludeSource(texts()[name], _NAME))
    return parsed


def public_names() -> list[str]:
    return [name for name in texts() if not name.startswith("_")]


def in_prelude(span: Span) -> bool:
    return isinstance(span.source, _PreludeSource)
