"""Calls and values in the program's own names, for explanations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic

from msiam.answer.values import show_value, value_of
from msiam.solver import tuning
from msiam.solver.evaluation.nodes import Calling, Closure, Datum, Pair, R, Value
from msiam.solver.evaluation.steps import Function
from msiam.solver.findings import Outcome
from msiam_base.formatting import show_integer


def clipped(text: str) -> str:
    """A text without its middle, if it is too long for a line of an explanation."""
    if len(text) <= tuning.SHOWN_CHARACTERS:
        return text
    end = f"...{text[-tuning.SHOWN_TAIL :]}"
    return text[: tuning.SHOWN_CHARACTERS - len(end)] + end


def show_content(register: object) -> str:
    """The text of a register that is its own content."""
    return clipped(show_integer(register) if type(register) is int else str(register))


def show_address(register: int) -> str:
    """The text of a register under addressed effects: `_` for an address, whose content the point does not hold."""
    return str(register) if register >= 0 else "_"


class Notation(Generic[R]):
    """The way in which the core is written, given that of a register. `values/naming.py` has the surface language's."""

    def __init__(self, show_register: Callable[[R], str]) -> None:
        self._show_register = show_register

    def name(self, function: Function) -> str:
        return function.name

    def outcome(self, outcome: Outcome) -> str:
        return clipped(show_value(value_of(outcome, None)))

    def value(self, value: Value[R]) -> str:
        """`<x, y, z>` for a tuple, and `f(x, ...)` for a closure that has captured x."""
        return self._value(value, 0)

    def call(self, point: Calling[R]) -> str:
        """`f(x, y)`, for `f x y` and for a closure `f` that has captured x."""
        arguments = [*self._captured(point.closure, 0), self.value(point.argument)]
        return f"{point.closure.code.function.name}({', '.join(arguments)})"

    def _value(self, value: Value[R], depth: int) -> str:
        assert not isinstance(value, Datum), "the core has none"
        if not isinstance(value, Pair | Closure):
            return self._show_register(value)
        if depth >= tuning.SHOWN_DEPTH:
            return "..."
        if isinstance(value, Pair):
            return clipped(f"<{', '.join(self._value(part, depth + 1) for part in parts_of(value))}>")
        name, captured = value.code.function.name, self._captured(value, depth + 1)
        return clipped(f"{name}({', '.join(captured)}, ...)" if captured else name)

    def _captured(self, closure: Closure[R], depth: int) -> list[str]:
        """What a closure has captured, but for the functions of a `letrec`, which the program's text tells."""
        return [
            self._value(value, depth)
            for value in closure.captured
            if not (isinstance(value, Closure) and value.code.function.itself is not None)
        ]


def parts_of(rest: Value[R]) -> list[Value[R]]:
    """Those of a tuple, which is nested to the right."""
    parts: list[Value[R]] = []
    while isinstance(rest, Pair):
        parts.append(rest.left)
        rest = rest.right
    return [*parts, rest]
