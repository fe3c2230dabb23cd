"""The equations of the Many-Worlds calculus (Figs. 6.5, 6.6 and 6.9), each for given types and scalars.

`f; g` runs `f` first. Their mirror images and their converses hold too. Those that are not called free need the labels
that they mention, and `rewrite` refuses them elsewhere.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from attrs import frozen

from calculi.diagrams.graph import Diagram
from calculi.diagrams.semirings import COMPLEX, Semiring, Weight
from calculi.isos.types import ONE, Plus, Times, Type
from calculi.worlds.builder import Builder
from calculi.worlds.rewriting import Equation
from msiam_base.errors import Error

# From a builder and the input wires to the output wires.
_Side = Callable[..., Sequence[str]]


def _wires(_: Builder, *wires: str) -> Sequence[str]:
    return wires


def _cut(build: Builder, wire: str) -> Sequence[str]:
    type_ = build.type(wire)
    build.uncon(wire, 0)
    return [build.con(type=type_)]


@frozen
class Equations:
    """The equations over one semiring."""

    semiring: Semiring = COMPLEX

    def _equation(self, name: str, inputs: Sequence[Type], left: _Side, right: _Side) -> Equation:
        def drawn(side: _Side) -> Diagram:
            build = Builder(self.semiring)
            return build.finish(*side(build, *map(build.input, inputs)))

        return Equation(name, drawn(left), drawn(right))

    # Free, and the worlds stay

    def snake(self, a: Type, bend: int = 0, leg: int = 0) -> Equation:
        """A cap and a cup straighten to a wire. Leg `bend` of the cap meets the cup, and the input its leg `leg`."""

        def left(build: Builder, x: str) -> Sequence[str]:
            ends = build.cap(a)
            build.cup(*((ends[bend], x) if leg else (x, ends[bend])))
            return [ends[1 - bend]]

        return self._equation("snake", [a], left, _wires)

    def unary_con(self, a: Type) -> Equation:
        """con(1) = wire"""
        return self._equation("unary_con", [a], lambda b, x: [b.con(x)], _wires)

    def flatten(self, a: Type, before: int, inner: int, after: int) -> Equation:
        """A con(inner) on one leg of a con, between `before` and `after` other legs, is one con."""
        end = before + inner
        return self._equation(
            "flatten",
            [a] * (end + after),
            lambda b, *xs: [b.con(*xs[:before], b.con(*xs[before:end], type=a), *xs[end:])],
            lambda b, *xs: [b.con(*xs, type=a)],
        )

    def commute(self, a: Type, order: Sequence[int] = (1, 0)) -> Equation:
        """The legs of a con may be put in any order."""
        if sorted(order) != list(range(len(order))):
            raise Error(f"{list(order)} is not an order of the legs 0 to {len(order) - 1}")
        return self._equation(
            "commute",
            [a] * len(order),
            lambda b, *xs: [b.con(*xs, type=a)],
            lambda b, *xs: [b.con(*(xs[k] for k in order), type=a)],
        )

    def untensor_tensor(self, a: Type, c: Type) -> Equation:
        """untensor; tensor = wire"""
        return self._equation("untensor_tensor", [Times(a, c)], lambda b, x: [b.tensor(*b.untensor(x))], _wires)

    def scalar_one(self, a: Type) -> Equation:
        """scalar(1) = wire"""
        return self._equation("scalar_one", [a], lambda b, x: [b.scalar(self.semiring.one, x)], _wires)

    def scalar_product(self, a: Type, s: Weight, t: Weight) -> Equation:
        """scalar(s); scalar(t) = scalar(s * t)"""
        return self._equation(
            "scalar_product",
            [a],
            lambda b, x: [b.scalar(t, b.scalar(s, x))],
            lambda b, x: [b.scalar(self.semiring.multiply(s, t), x)],
        )

    def scalar_tensor(self, a: Type, c: Type, s: Weight, leg: int = 0) -> Equation:
        """A scalar on the trunk of a tensor moves to one leg."""
        return self._equation(
            "scalar_tensor",
            [a, c],
            lambda b, x, y: [b.scalar(s, b.tensor(x, y))],
            lambda b, x, y: [b.tensor(x, b.scalar(s, y)) if leg else b.tensor(b.scalar(s, x), y)],
        )

    def scalar_plus(self, a: Type, c: Type, s: Weight) -> Equation:
        """A scalar on the trunk of a plus moves to both legs."""
        return self._equation(
            "scalar_plus",
            [a, c],
            lambda b, x, y: [b.scalar(s, b.plus(x, y))],
            lambda b, x, y: [b.plus(b.scalar(s, x), b.scalar(s, y))],
        )

    def scalar_con(self, a: Type, legs: int, s: Weight) -> Equation:
        """A scalar on the trunk of a con moves to every leg."""
        return self._equation(
            "scalar_con",
            [a] * legs,
            lambda b, *xs: [b.scalar(s, b.con(*xs, type=a))],
            lambda b, *xs: [b.con(*(b.scalar(s, x) for x in xs), type=a)],
        )

    def con_plus(self, a: Type, c: Type, legs: int = 2) -> Equation:
        """con(plus(x, y), plus(z, w)) = plus(con(x, z), con(y, w)), for any number of legs"""
        return self._exchange("con_plus", Builder.plus, Plus(a, c), legs)

    # The worlds stay, but the labels must fit

    def con_tensor(self, a: Type, c: Type, legs: int = 2) -> Equation:
        """con(tensor(x, y), tensor(z, w)) = tensor(con(x, z), con(y, w)), if x, y share a label and so do z, w"""
        return self._exchange("con_tensor", Builder.tensor, Times(a, c), legs)

    def _exchange(self, name: str, join: Callable[[Builder, str, str], str], whole: Plus | Times, n: int) -> Equation:
        return self._equation(
            name,
            [whole.left, whole.right] * n,
            lambda b, *xs: [b.con(*(join(b, xs[2 * k], xs[2 * k + 1]) for k in range(n)), type=whole)],
            lambda b, *xs: [join(b, b.con(*xs[::2], type=whole.left), b.con(*xs[1::2], type=whole.right))],
        )

    def tensor_untensor(self, a: Type, c: Type) -> Equation:
        """tensor; untensor = two wires with the same label"""
        return self._equation("tensor_untensor", [a, c], Builder.sync, _wires)

    def uncon_con(self, a: Type, legs: int) -> Equation:
        """uncon(n); con(n) = wire. For n = 0, a wire that is on in no world may be cut."""
        return self._equation("uncon_con", [a], lambda b, x: [b.con(*b.uncon(x, legs), type=a)], _wires)

    def con_uncon(self, a: Type, inputs: int, outputs: int) -> Equation:
        """con(n); uncon(k) = an uncon(k) on each input wi and a con(n) on each output vj, linked by wires wi ∩ vj"""

        def right(build: Builder, *xs: str) -> Sequence[str]:
            links = [build.uncon(x, outputs) for x in xs]
            return [build.con(*(legs[j] for legs in links), type=a) for j in range(outputs)]

        return self._equation("con_uncon", [a] * inputs, lambda b, *xs: b.uncon(b.con(*xs, type=a), outputs), right)

    def con_units(self, legs: int = 2) -> Equation:
        """con(unit, unit) = unit"""
        return self._equation(
            "con_units", [], lambda b: [b.con(*(b.unit() for _ in range(legs)), type=ONE)], lambda b: [b.unit()]
        )

    def ununit_unit(self) -> Equation:
        """ununit; unit = wire, if both have the same label"""

        def left(build: Builder, x: str) -> Sequence[str]:
            build.ununit(x)
            return [build.unit()]

        return self._equation("ununit_unit", [ONE], left, _wires)

    def unit_ununit(self) -> Equation:
        """unit; ununit = nothing"""

        def left(build: Builder) -> Sequence[str]:
            build.ununit(build.unit())
            return []

        return self._equation("unit_ununit", [], left, _wires)

    # The worlds change. All but `plus_unplus` are free

    def scalar_zero(self, a: Type) -> Equation:
        """scalar(0) = uncon(0); con(0), which deletes the worlds of its label"""
        return self._equation("scalar_zero", [a], lambda b, x: [b.scalar(0, x)], _cut)

    def plus_unplus(self, a: Type, c: Type) -> Equation:
        """plus; unplus = two wires, which deletes the worlds that go in by one leg and out by the other"""
        return self._equation("plus_unplus", [a, c], lambda b, x, y: b.unplus(b.plus(x, y)), _wires)

    def scalar_sum(self, a: Type, s: Weight, t: Weight) -> Equation:
        """scalar(s + t) = uncon(2); scalar(s) beside scalar(t); con(2), which splits each world of its label"""
        return self._equation(
            "scalar_sum",
            [a],
            lambda b, x: [b.scalar(self.semiring.add(s, t), x)],
            lambda b, x: [b.con(*map(b.scalar, (s, t), b.uncon(x, 2)))],
        )

    def unplus_plus(self, a: Type, c: Type) -> Equation:
        """wire = unplus; plus, which splits each world of its label"""
        return self._equation("unplus_plus", [Plus(a, c)], _wires, lambda b, x: [b.plus(*b.unplus(x))])
