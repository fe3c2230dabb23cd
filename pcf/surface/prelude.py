"""The prelude: the built-in functions that are written in the language itself, in `prelude.pcf`."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from msiam_base.text.source import Source, Span
from pcf.surface import syntax
from pcf.surface.parser import parse_definitions

_NAME = "<prelude>"


class _PreludeSource(Source):
    """The text of the prelude. A user's file may have any name, so this is told apart by its class."""


@cache
def definitions() -> dict[str, syntax.Let | syntax.LetRec]:
    """The definition of each name. A name that starts with `_` is for the prelude alone."""
    source = _PreludeSource(Path(__file__).with_name("prelude.pcf").read_text(encoding="utf-8"), _NAME)
    found: dict[str, syntax.Let | syntax.LetRec] = {}
    for definition in parse_definitions(source):
        name = definition.pattern if isinstance(definition, syntax.Let) else definition.functions[0][0]
        assert isinstance(name, syntax.Bind)
        found[name.name] = definition
    return found


def public_names() -> list[str]:
    return [name for name in definitions() if not name.startswith("_")]


def in_prelude(span: Span) -> bool:
    return isinstance(span.source, _PreludeSource)
