"""Calls and values in the program's own names, for explanations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from msiam.solver import tuning
from msiam.solver.evaluation.nodes import PAIR, Node
from msiam_base.formatting import show_integer


def clipped(text: str) -> str:
    return text if len(text) <= tuning.SHOWN_CHARACTERS else f"{text[: tuning.SHOWN_CHARACTERS - 20]}...{text[-17:]}"


def content(register: Any) -> str:
    return clipped(show_integer(register) if type(register) is int else str(register))


def placeholder(register: int) -> str:
    """A register whose content is not part of the state."""
    return str(register) if register >= 0 else "_"


def show_value(value: Any, register: Callable[[Any], str], depth: int = 0) -> str:
    if type(value) is not Node:
        return register(value)
    if depth >= tuning.SHOWN_DEPTH:
        return "..."
    if value.tag is not PAIR:
        captured = _captured(value, register, depth + 1)
        return clipped(value.tag.function.name + (f"({', '.join(captured)}, ...)" if captured else ""))
    parts = []
    while type(value) is Node and value.tag is PAIR:
        left, value = value.parts
        parts.append(left)
    return clipped(f"<{', '.join(show_value(part, register, depth + 1) for part in (*parts, value))}>")


def show_call(point: Node, register: Callable[[Any], str]) -> str:
    """`f(x, y)`, for `f x y` and for a closure `f` that has captured x."""
    closure, argument, _ = point.parts
    return (
        f"{closure.tag.function.name}({', '.join([*_captured(closure, register, 0), show_value(argument, register)])})"
    )


def _captured(closure: Node, register: Callable[[Any], str], depth: int) -> list[str]:
    """Leaves out the functions that a `letrec` has defined, which the program's text tells."""
    return [
        show_value(part, register, depth)
        for part in closure.parts
        if type(part) is not Node or part.tag is PAIR or part.tag.function.itself is None
    ]
