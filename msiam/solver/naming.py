"""Calls and values in the program's own names, for explanations."""

from __future__ import annotations

from collections.abc import Callable

from msiam.solver import tuning
from msiam.solver.evaluation.nodes import Calling, Closure, Pair, R, Value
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


def show_value(value: Value[R], show_register: Callable[[R], str], depth: int = 0) -> str:
    """`<x, y, z>` for a tuple, and `f(x, ...)` for a closure that has captured x."""
    if isinstance(value, Pair):
        return _show_tuple(value, show_register, depth)
    if isinstance(value, Closure):
        return _show_closure(value, show_register, depth)
    return show_register(value)


def show_call(point: Calling[R], show_register: Callable[[R], str]) -> str:
    """`f(x, y)`, for `f x y` and for a closure `f` that has captured x."""
    arguments = [*_show_captured(point.closure, show_register, 0), show_value(point.argument, show_register)]
    return f"{point.closure.code.function.name}({', '.join(arguments)})"


def _show_tuple(rest: Value[R], show_register: Callable[[R], str], depth: int) -> str:
    if depth >= tuning.SHOWN_DEPTH:
        return "..."
    parts: list[Value[R]] = []
    while isinstance(rest, Pair):
        parts.append(rest.left)
        rest = rest.right
    parts.append(rest)
    return clipped(f"<{', '.join(show_value(part, show_register, depth + 1) for part in parts)}>")


def _show_closure(closure: Closure[R], show_register: Callable[[R], str], depth: int) -> str:
    if depth >= tuning.SHOWN_DEPTH:
        return "..."
    name, captured = closure.code.function.name, _show_captured(closure, show_register, depth + 1)
    return clipped(f"{name}({', '.join(captured)}, ...)" if captured else name)


def _show_captured(closure: Closure[R], show_register: Callable[[R], str], depth: int) -> list[str]:
    """What a closure has captured, but for the functions that a `letrec` defines, which the program's text tells."""
    return [
        show_value(value, show_register, depth)
        for value in closure.captured
        if not (isinstance(value, Closure) and value.code.function.itself is not None)
    ]
