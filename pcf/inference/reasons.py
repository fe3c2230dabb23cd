"""Why a type must be !(A ⊸ B). Each reason is also the error to give when it cannot be."""

from __future__ import annotations

from typing import Protocol, TypeAlias

from attrs import frozen

from msiam_base.text.diagnostics import Label, SourceError
from msiam_base.text.source import Span


class Variable(Protocol):
    """A binding, of the core or of the surface language."""

    name: str
    span: Span


@frozen
class UsedTwice:
    """A variable with two uses. Both are marked, since either could be the mistake."""

    variable: Variable
    first: Span
    second: Span

    def labels(self) -> list[Label]:
        name = self.variable.name
        return [Label(self.first, f"`{name}` is used here"), Label(self.second, "and again here")]

    def error(self) -> SourceError:
        return SourceError(
            f"linear variable `{self.variable.name}` is used twice",
            [Label(self.first, "consumed here"), Label(self.second, "needed again here")],
            "only a variable whose type has the form !A can be used more than once",
        )


@frozen
class Unused:
    """A variable with no use."""

    variable: Variable

    def labels(self) -> list[Label]:
        return [Label(self.variable.span, f"`{self.variable.name}` is never used")]

    def error(self) -> SourceError:
        name = self.variable.name
        hint = f"use it once, or drop a register with `discard {name} in ...`"
        if name == "_":
            hint = "`_` drops only a value: give this a name, and `discard` that"
        return SourceError(f"linear variable `{name}` is never used", [Label(self.variable.span, "bound here")], hint)


@frozen
class InOneBranch:
    """A variable that one branch of an `if` uses, and the other drops."""

    variable: Variable
    use: Span
    other_branch: Span

    def labels(self) -> list[Label]:
        return [Label(self.use, f"`{self.variable.name}` is used in this branch only")]

    def error(self) -> SourceError:
        name = self.variable.name
        return SourceError(
            f"linear variable `{name}` is used in one branch only",
            [Label(self.use, "consumed here"), Label(self.other_branch, "but never used in this branch")],
            f"use it in both branches, or drop a register with `discard {name} in ...`",
        )


@frozen
class InRecursion:
    """A free variable of a `letrec` function, which may run any number of times."""

    variable: Variable
    use: Span
    function: Variable

    def labels(self) -> list[Label]:
        return [Label(self.use, f"`{self.variable.name}` is used in the recursive function `{self.function.name}`")]

    def error(self) -> SourceError:
        name, function = self.variable.name, self.function.name
        return SourceError(
            f"linear variable `{name}` is captured by the recursive function `{function}`",
            [Label(self.function.span, "this may run many times"), Label(self.use, "captured here")],
            f"pass `{name}` to `{function}` as an argument",
        )


@frozen
class Declared:
    """A `letrec` function, or an annotation with `!`. Either is an arrow, so this reason is never an error."""

    span: Span
    note: str

    def labels(self) -> list[Label]:
        return [Label(self.span, self.note)]


@frozen
class Captured:
    """A free variable of a λ that is copied or dropped. `because` is where that began."""

    variable: Variable
    use: Span
    function: Span
    because: UsedTwice | Unused | InOneBranch | InRecursion | Declared

    def labels(self) -> list[Label]:
        return self.because.labels()

    def error(self) -> SourceError:
        name = self.variable.name
        fate = "dropped" if isinstance(self.because, Unused | InOneBranch) else "copied"
        function = Label(self.function._replace(end=self.function.start + 1), f"this function is {fate}")
        causes = [label for label in self.because.labels() if label.span.start != self.function.start]
        return SourceError(
            f"linear variable `{name}` is captured by a function that is {fate}",
            [*causes, function, Label(self.use, "captured here")],
            f"pass `{name}` to the function as an argument, or use the function exactly once",
        )


Reason: TypeAlias = UsedTwice | Unused | InOneBranch | InRecursion | Declared | Captured
