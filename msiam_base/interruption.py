"""Ctrl-C, as a way to end a computation early and keep what it has found.

It must reach the caller, or a loop of runs could not be stopped. So the answer so far travels with it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the answer so far as `result`: what the call would have returned, had its time run out then."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return "the answer so far is this exception's `result`"


def even_if_interrupted(
    compute: Callable[Arguments, Answer], /, *arguments: Arguments.args, **keywords: Arguments.kwargs
) -> Answer:
    """The answer of a call, whole or not. It is for a command, which prints that answer and then ends anyway."""
    try:
        return compute(*arguments, **keywords)
    except Interrupted as interrupted:
        partial: Answer = interrupted.result
        return partial
