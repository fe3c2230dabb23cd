"""The root of every error that a user's input can cause."""

from __future__ import annotations


class Error(Exception):
    """A fault in the user's input. `str(error)` is the whole message, as the command line prints it."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        hint = [f"hint: {self.hint}"] if self.hint else []
        return "\n".join([*self.report(), *hint])

    def report(self) -> list[str]:
        """The lines above the hint."""
        return [f"error: {self.message}"]
