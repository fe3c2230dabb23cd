"""The values that replace the defaults of `input`s, from `--set` or from Python."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Set
from numbers import Integral, Rational, Real

from memories.values import results
from msiam_base.descent import Descent, call, descend
from msiam_base.errors import Error
from msiam_base.formatting import show_integer
from msiam_base.reals import WithPi
from msiam_base.text.source import Source
from msiam_base.text.tokens import MAX_NESTING
from pcf.surface import syntax
from pcf.surface.parser import parse_term


def input_term(name: str, value: object) -> syntax.Term:
    """A string is read as the language writes a value. Anything else is first written so."""
    text = value if isinstance(value, str) else descend(_written(value, name, 0))
    return parse_term(Source(text, f"<input {name}>"))


def _written(value: object, name: str, depth: int) -> Descent[str]:
    if isinstance(value, results.List | results.Constructor | WithPi):
        return f"({results.show(value)})"
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return "true" if value else "false"
    if isinstance(value, Integral):
        return show_integer(int(value))
    if isinstance(value, Rational):
        return f"{show_integer(int(value.numerator))}/{show_integer(int(value.denominator))}"
    if isinstance(value, Real) and math.isfinite(value):
        # The shortest decimal that gives this float: 0.1 means one tenth, as it does in a program.
        return repr(float(value))
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping | Set) or depth > MAX_NESTING:
        hint = "give a finite number, a bool, a list or a tuple of those, or the value's text as one string"
        raise Error(f"the input `{name}` cannot hold this {type(value).__name__}", hint)
    parts = []
    for part in value:
        parts.append((yield from call(_written(part, name, depth + 1))))
    return f"({', '.join(parts)})" if isinstance(value, tuple) else f"[{', '.join(parts)}]"
