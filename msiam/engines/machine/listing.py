"""Python text as the compiler writes it, with what is known beforehand at its end.

A token is held by a variable or is a constant. Several routes may have the same one, so moving or copying a token
takes no statement. A variable is set once on any way through the text, which is what makes that safe.

The text is made of the compiler's own words, numbered names, and the memory's inline templates
(`memories.store.Template`). Nothing from the user's program is in it.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from memories.store import Template, template_of
from msiam.engines.machine.stops import Route
from msiam_base.errors import Error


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

    `held` has the tokens that are on their way. `steps` have been taken, and are still to come off the variable
    `fuel`.
    """

    def __init__(self, names: Names, depth: int = 1) -> None:
        self.names = names
        self.depth = depth
        self.lines: list[str] = []
        self.held: dict[Route, Held] = {}
        self.steps = 0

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

    def assignment(self, route: Route, expression: str) -> str:
        """The statement that fills a route, for the caller to write."""
        self.held[route] = Held(self.names.variable(route))
        return f"{self.held[route].name} = {expression}"

    def expression(self, function: Callable[..., Any], arguments: Sequence[Held]) -> str:
        template = _template_or_call(function, len(arguments))
        return template.expression.format(*self._operands(template, arguments))

    def apply(self, function: Callable[..., Any], reads: Sequence[Route], writes: Sequence[Route]) -> None:
        """Write a link or an update. An output that is one of its arguments, or a constant, takes no statement."""
        arguments = self.take(reads)
        template = _template_or_call(function, len(arguments))
        operands = self._operands(template, arguments)
        unchanged = {name: Held(name) for name in operands} | {held.name: held for held in arguments}
        statements = []
        if (outputs := _outputs_of(template.expression, len(writes))) is None:
            statements.append(f"{self.receive(writes)} = {template.expression.format(*operands)}")
        else:
            for route, output in zip(writes, outputs, strict=True):
                if (expression := output.format(*operands)) in unchanged:
                    self.held[route] = unchanged[expression]
                else:
                    statements.append(self.assignment(route, expression))
        for route in (writes[number] for number in template.conditions):
            self.held[route] = Held(self.held[route].name, is_condition=True)
        if template.may_fault:
            call = f"{self.names.constant(function)}({commas(held.name for held in arguments)})"
            self.write(f"try: {'; '.join(statements)}")
            self.write(f"except {self.names.constant(Error)}: {call}; raise")
        elif statements:
            self.write("; ".join(statements))

    def _operands(self, template: Template, arguments: Sequence[Held]) -> list[str]:
        return [*(held.name for held in arguments), *map(self.names.constant, template.constants)]

    def fuel_left(self) -> str:
        return f"fuel - {self.steps}" if self.steps else "fuel"

    def charge(self, keeping: int = 0) -> None:
        """Take the steps so far off the variable `fuel`, but for so many."""
        if self.steps != keeping:
            self.write(f"fuel -= {self.steps - keeping}")
        self.steps = keeping

    def side(self) -> Listing:
        """An empty listing, one level deeper, that goes on from here."""
        side = Listing(self.names, self.depth + 1)
        side.held, side.steps = self.held.copy(), self.steps
        return side

    def join(self, sides: Sequence[Listing], leaving: Iterable[Route]) -> None:
        """Go on after these sides of a test. What they do not agree on goes into a variable, at the end of each."""
        first = sides[0]
        self.steps = min(side.steps for side in sides)
        for side in sides:
            side.charge(keeping=self.steps)
        self.held = {route: held for route, held in self.held.items() if route in first.held}
        # A token that leaves may come back by another door, and be used up there.
        for route in filter(first.held.__contains__, leaving):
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


def _template_or_call(function: Callable[..., Any], arity: int) -> Template:
    *arguments, callee = (f"{{{number}}}" for number in range(arity + 1))
    return template_of(function) or Template(f"{callee}({commas(arguments)})", (function,))


@cache
def _outputs_of(template: str, count: int) -> tuple[str, ...] | None:
    """A template for each output of an operation. None if the whole must be computed, and then unpacked."""
    if count == 1:
        return (template,)
    # `{0}` reads as a set, so a template is an expression as it stands.
    whole = ast.parse(template, mode="eval").body
    if not isinstance(whole, ast.Tuple) or len(whole.elts) != count:
        return None
    return tuple(ast.get_source_segment(template, part) or "" for part in whole.elts)
