"""Scopes: the names of variables and registers. Gates have a table of their own, so `qreg x[1]; x x;` is fine."""

from __future__ import annotations

import math
from typing import NamedTuple

from calculi.qasm.syntax import Name
from calculi.qasm.unfolding.places import Place, Variable
from calculi.qasm.values import FLOAT, TAU, known_float
from msiam_base.reals import PI
from msiam_base.text.diagnostics import Label, SourceError, did_you_mean
from msiam_base.text.source import Span

CONSTANTS = {
    name: Variable(FLOAT, known_float(value), name, constant=True)
    for names, value in ((("pi", "π"), PI), (("tau", "τ"), TAU), (("euler", "ℇ"), math.e))
    for name in names
}


class Binding(NamedTuple):
    """What a name stands for. Only the `shared` ones, constants and inputs, are seen from gates and subroutines."""

    place: Place
    span: Span
    shared: bool


class Scope:
    """The names of one block. A scope is `sealed` if it is the outermost one of a gate or a subroutine."""

    __slots__ = ("names", "outer", "sealed")

    def __init__(self, outer: Scope | None = None, sealed: bool = False) -> None:
        self.names: dict[str, Binding] = {}
        self.outer = outer
        self.sealed = sealed

    def declare(self, name: Name, place: Place, shared: bool = False) -> None:
        if name.name in self.names:
            raise declared_twice(name, self.names[name.name].span)
        self.names[name.name] = Binding(place, name.span, shared)

    def find(self, name: Name) -> Place:
        scope: Scope | None = self
        sealed = False
        while scope:
            binding = scope.names.get(name.name)
            if binding:
                if sealed and not binding.shared:
                    message = f"`{name.name}` cannot be seen from inside a gate or a subroutine"
                    raise SourceError(message, name.span, "pass it as an argument, or declare it `const`")
                return binding.place
            sealed = sealed or scope.sealed
            scope = scope.outer
        if name.name in CONSTANTS:
            return CONSTANTS[name.name]
        raise SourceError(f"`{name.name}` is not declared", name.span, did_you_mean(name.name, self._visible()))

    def _visible(self) -> list[str]:
        return [*self.names, *(self.outer._visible() if self.outer else CONSTANTS)]


def declared_twice(name: Name, first: Span) -> SourceError:
    return SourceError(f"`{name.name}` is declared twice", [Label(first, "first here"), Label(name.span)])
