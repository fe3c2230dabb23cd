"""An operation as the user would write it. Those on values have a `$` name in the core, which is never shown."""

from __future__ import annotations

from collections.abc import Sequence

from memories.operations import Operation
from msiam_base import reals

# The parameters of a long list that are written. A label has no room for more.
_MOST_PARAMETERS = 40

_WORDS = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "floordiv": "//",
    "mod": "%",
    "pow": "^",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
    "neg": "-",
    "digit": "read",
    "require": "must match",
    "whole": "check whole",
    "indices": "check indices",
    "count": "check uniform",
    "weights": "check categorical",
}
_TAGS = {"nil": "[]", "cons": "::", "unit": "()", "pair": "(_, _)"}


def is_on_values(operation: Operation) -> bool:
    """Whether it only computes, or moves data. The others are the base's own, with written or computed parameters."""
    return operation.name.startswith("$") and not operation.name.startswith("$with.")


def label_of(operation: Operation) -> str:
    """`H`, `+`, `< 2`, `Node`, `is []`, `CPhase[…]`."""
    if not operation.name.startswith("$"):
        return str(operation)
    word, _, tag = operation.name[1:].partition(".")
    parameters = [reals.show(parameter) for parameter in operation.parameters[:_MOST_PARAMETERS]]
    constructor = _TAGS.get(tag, tag)
    match word:
        case "number":
            return parameters[0]
        case "numbers":
            return f"[{', '.join(parameters)}]"
        case "make":
            return constructor
        case "open":
            return f"open {constructor}"
        case "is" if tag == "number":
            return _is(parameters[0], parameters[1:])
        case "is":
            return _is(constructor, parameters)
        case "with":
            return f"{tag}[…]"
    # A parameter is the right operand.
    return " ".join([_WORDS.get(word, word), *(it if it.isalnum() else f"({it})" for it in parameters)])


def _is(head: str, path: Sequence[str]) -> str:
    """A test of a pattern. The fields on the way to its part are counted from 1."""
    fields = ".".join(str(int(index) + 1) for index in path)
    return f"part {fields} is {head}" if path else f"is {head}"
