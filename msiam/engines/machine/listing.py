"""Python text as the compiler writes it, with what is known beforehand at its end.

A token is held by a variable or is a constant. Several routes may have the same one, so moving or copying a token
takes no statement. A variable is set once on any way through the text, which is what makes that safe.

The text is made of the compiler's own words, numbered names, and the memory's inline templates
(`memories.store.with_template`). Nothing from the user's program is in it.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from msiam.engines.machine.stops import Route


class Names:
    """The numbered names of one module. `constants` becomes its globals."""

    def __init__(self) -> None:
        self.constants: dict[str, Any] = {}
        self._by_identity: dict[int, str] = {}
        self._variables: dict[Route, str] = {}

    def constant(self, value: object) -> str:
        name = self._by_identity.setdefault(id(value), f"c{len(self._by_identity)}")
        self.constants[name] = value
        return name

    def variable(self, route: Route) -> str:
        return self._variables.setdefault(route, f"r{len(self._variables)}")


class Held(NamedTuple):
    """The name that holds a token. One that `is_condition` is a bool which answers its own test."""

    name: str
    is_condition: bool = False


class Listing:
    """The statements of a function, or of one side of a test in it.

    `held` has the tokens that are on their way. The steps so far are `steps`, and if `is_counting`, also those in the
    variable of that name.
    """

    def __init__(self, names: Names, depth: int = 1) -> None:
        self.names = names
        self.depth = depth
        self.lines: list[str] = []
        self.held: dict[Route, Held] = {}
        self.steps = 0
        self.is_counting = False

    def write(self, statement: str) -> None:
        self.lines.append(" " * self.depth + statement)

    def take(self, routes: Iterable[Route]) -> list[Held]:
        return [self.held.pop(route) if route.linear else self.held[route] for route in routes]

    def peek(self, routes: Iterable[Route]) -> str:
        """The names that hold these tokens, each with a comma."""
        return commas(self.held[route].name for route in routes)

    def receive(self, routes: Iterable[Route]) -> str:
        """Give each route its own variable, for the caller to set. These are their names, each with a comma."""
        fresh = [(route, Held(self.names.variable(route))) for route in routes]
        self.held.update(fresh)
        return commas(held.name for _, held in fresh)

    def put(self, route: Route, expression: str, is_condition: bool = False) -> None:
        """Fill a route. An expression that is just a name takes no statement."""
        name = expression
        if not expression.isidentifier():
            name = self.names.variable(route)
            self.write(f"{name} = {expression}")
        self.held[route] = Held(name, is_condition)

    def total_steps(self) -> str:
        if not self.is_counting:
            return str(self.steps)
        return f"steps + {self.steps}" if self.steps else "steps"

    def count_steps(self) -> None:
        """Move the steps that are known beforehand into the variable."""
        if self.steps or not self.is_counting:
            self.write(f"steps = {self.total_steps()}")
        self.steps, self.is_counting = 0, True

    def side(self) -> Listing:
        """An empty listing, one level deeper, that goes on from here."""
        side = Listing(self.names, self.depth + 1)
        side.held, side.steps, side.is_counting = self.held.copy(), self.steps, self.is_counting
        return side

    def join(self, sides: Sequence[Listing], leaving: Iterable[Route]) -> None:
        """Go on after these sides of a test. What they do not agree on goes into a variable, at the end of each."""
        first = sides[0]
        if any((side.steps, side.is_counting) != (first.steps, first.is_counting) for side in sides):
            for side in sides:
                side.count_steps()
        self.steps, self.is_counting = first.steps, first.is_counting
        self.held = {route: held for route, held in self.held.items() if route in first.held}
        for route in leaving:
            name = first.held[route].name
            if any(side.held[route].name != name for side in sides):
                name = self.names.variable(route)
                for side in sides:
                    if side.held[route].name != name:
                        side.write(f"{name} = {side.held[route].name}")
            self.held[route] = Held(name, all(side.held[route].is_condition for side in sides))

    def nest(self, header: str, side: Listing) -> None:
        self.write(header)
        if not side.lines:
            side.write("pass")
        self.lines += side.lines


def commas(names: Iterable[str]) -> str:
    return " ".join(f"{name}," for name in names)


@cache
def outputs_of(template: str, count: int) -> tuple[str, ...] | None:
    """A template for each output of an operation. None if the whole must be computed, and then unpacked."""
    if count == 1:
        return (template,)
    # `{0}` reads as a set, so a template is an expression as it stands.
    whole = ast.parse(template, mode="eval").body
    if not isinstance(whole, ast.Tuple) or len(whole.elts) != count:
        return None
    return tuple(ast.get_source_segment(template, part) or "" for part in whole.elts)
