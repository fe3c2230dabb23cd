"""The sum-over-paths machine (section 5.6, Tables 5.5 to 5.7).

The state is one symbolic term,  scalar · 2^(k/2) · Σ E(P) · tokens,  where E(t) = exp(2πit) and the sum is over boolean
variables. P is a multilinear polynomial with coefficients modulo 1. A token carries 0, 1 or a variable, or two of those
if the machine is mixed. The thesis allows any boolean polynomial there, but these are closed under the rules.

    Z(a)       P += a/2π · B, and B goes to every other port          H   k -= 1, P += z·B/2, emit a fresh z
    collision  equate(B, B')                                          ground   equate(B0, B1)
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import TypeAlias, assert_never

from gmpy2 import mpq

from calculi.diagrams.firing import firing_order
from calculi.diagrams.graph import Diagram, Node
from calculi.diagrams.semirings import show_weight
from calculi.diagrams.tokens import check_fed
from calculi.zx.doubling import mixed as doubled
from calculi.zx.expansion import without_red
from calculi.zx.nodes import HADAMARD, Box, Green, Ground, Listed, OneHot, Red, X, Z, check_pure, generator_of
from msiam_base import reals
from msiam_base.budget import checkpoint
from msiam_base.errors import Error
from msiam_base.formatting import abridged
from msiam_base.reals import Real, WithPi

# 0 and 1 are themselves, and every larger number is a variable.
Value: TypeAlias = int
Turns: TypeAlias = Fraction | float
Monomial: TypeAlias = tuple[Value, ...]

_HALF = Fraction(1, 2)


class PathSum:
    """A run in progress, on `diagram`, in which every X is written as H and Z.

    `tokens` gives for each edge whether its token heads down, and what it carries. To `substitute` is to settle an
    equation by replacing a variable, where the thesis adds a variable and two monomials.
    """

    def __init__(
        self, diagram: Diagram, fed: Mapping[str, int] | None = None, *, mixed: bool = False, substitute: bool = True
    ) -> None:
        fed = fed or {}
        if not mixed:
            check_pure(diagram)
        start = doubled(diagram) if mixed else diagram
        check_fed(start, fed)
        self.diagram, self.substitute = without_red(diagram), substitute
        self.scalar, self.k = start.scalar, 2 * start.exponent
        self.tokens: dict[str, tuple[bool, tuple[Value, ...]]]
        self.tokens = {edge: (True, divmod(x, 2) if mixed else (x,)) for edge, x in fed.items()}
        self._fed = set(fed)
        # The second half of a mixed token is conjugated.
        self._signs = (1, -1) if mixed else (1,)
        # Substitution is lazy: each value points to an older one that replaces it, or to itself.
        self._replacement: list[Value] = [0, 1]
        self._monomials: list[tuple[Monomial, Turns]] = []

    def steps(self, order: Iterable[int] | None = None) -> Iterator[Node]:
        """Run to the normal form, giving each node once it has fired."""
        for index in firing_order(self.diagram, order):
            checkpoint()
            self._fire(self.diagram.nodes[index])
            yield self.diagram.nodes[index]

    def run(self, order: Iterable[int] | None = None) -> PathSum:
        for _ in self.steps(order):
            pass
        return self

    def _fire(self, node: Node) -> None:
        """Diffuse a token that faces the node, or pulse the node if none does. Then collide."""
        kind, edges = generator_of(node), node.edges
        entry = next((place for place, edge in enumerate(edges) if edge in self.tokens), None)
        first = self._fresh() if entry is None else self.tokens.pop(edges[entry])[1]
        carried = [first if kind.copies or place == (entry or 0) else self._fresh() for place in range(len(edges))]
        if isinstance(kind, Green):
            self._add([first], _turns(kind.angle))
        elif isinstance(kind, Ground):
            self._equate(*first)
        elif kind == HADAMARD:
            self.k -= len(first)
            self._add(carried, _HALF)
        elif isinstance(kind, Box) and kind.radius == 1:
            self._add(carried, _turns(kind.angle))
            # A box without legs has no use for the variable of its pulse.
            if not edges:
                self.k -= 2 * len(first)
        elif isinstance(kind, Box | Listed | OneHot | Red):
            raise Error(f"the `paths` machine has no rule for {node.label}, which is no phase", "use `pure` or `mixed`")
        else:
            assert_never(kind)
        for place, (edge, is_input) in enumerate(zip(edges, node.is_input, strict=True)):
            if place == entry:
                continue
            if edge in self.tokens:
                # Half with half. Table 5.7 equates the two halves of each token instead, which destroys coherences.
                for ours, theirs in zip(carried[place], self.tokens.pop(edge)[1], strict=True):
                    self._equate(ours, theirs)
            else:
                self.tokens[edge] = (not is_input, carried[place])

    def _variable(self) -> Value:
        self._replacement.append(len(self._replacement))
        return self._replacement[-1]

    def _fresh(self) -> tuple[Value, ...]:
        return tuple(self._variable() for _ in self._signs)

    def _add(self, carried: Sequence[tuple[Value, ...]], turns: Turns) -> None:
        if turns:
            for half, sign in enumerate(self._signs):
                self._monomials.append((tuple(values[half] for values in carried), _reduced(sign * turns)))

    def _equate(self, one: Value, other: Value) -> None:
        older, newer = sorted((self.value(one), self.value(other)))
        if not self.substitute:
            z = self._variable()
            self.k -= 2
            self._monomials += ((z, one), _HALF), ((z, other), _HALF)
        elif newer > 1:
            self._replacement[newer] = older
        elif older != newer:
            self.scalar = 0

    def value(self, value: Value) -> Value:
        """What a value has been replaced by."""
        replacement = self._replacement
        while replacement[value] != value:
            replacement[value] = replacement[replacement[value]]
            value = replacement[value]
        return value

    @property
    def variables(self) -> list[Value]:
        """The variables that are summed over. One that occurs nowhere still counts for a factor 2."""
        return [value for value, other in enumerate(self._replacement) if value == other > 1]

    @property
    def polynomial(self) -> dict[Monomial, Turns]:
        total: dict[Monomial, Turns] = {}
        for monomial, turns in self._monomials:
            values = set(map(self.value, monomial))
            if 0 not in values:
                key = tuple(sorted(values - {1}))
                total[key] = _reduced(total[key] + turns) if key in total else turns
        return {monomial: turns for monomial, turns in total.items() if turns}

    def expansion(self) -> Diagram:
        """The normal form as a pure diagram with the matrix that it expands to (Def. 5.6.3).

        It has a Z for each variable and a box for each monomial, so the scheduled engine can sum the variables out one
        by one, where listing their values would be exponential. A mixed form has the boundary of CPM(D).
        """
        sides = [edge for edge in self.diagram.inputs if edge not in self._fed], self.diagram.outputs
        if self.tokens.keys() != {*sides[0], *sides[1]}:
            raise Error("this sum over paths is not normal: some of its tokens can still move", "run it first")
        legs: tuple[dict[Value, list[str]], ...] = defaultdict(list), defaultdict(list)
        boundary: tuple[list[str], ...] = [], []
        for side, edges in enumerate(sides):
            for half in range(len(self._signs)):
                for edge in edges:
                    boundary[side].append(f"b{side}.{len(boundary[side])}")
                    legs[side][self.value(self.tokens[edge][1][half])].append(boundary[side][-1])
        boxes = defaultdict(list)
        for number, (monomial, turns) in enumerate(self.polynomial.items()):
            edges = [f"m{number}.{variable}" for variable in monomial]
            boxes[max(monomial, default=0)].append(Node.between(Box(len(edges), _radians(turns)), edges, []))
            for variable, edge in zip(monomial, edges, strict=True):
                legs[1][variable].append(edge)
        # X(0) and X(π) are √2 |0> and √2 |1>.
        nodes = [X([], ["0"]), X([], ["1"], reals.PI), *boxes[0]]
        for value in (0, 1, *self.variables):
            constant = [str(value)] if value < 2 else []
            nodes.append(Z([*legs[0][value], *constant], legs[1][value]))
            if value:
                nodes += boxes[value]
        exponent, odd = divmod(self.k - 2, 2)
        return Diagram(nodes, boundary[0], boundary[1], self.scalar * math.sqrt(2) ** odd, exponent)

    def show(self, most: int | None = None) -> str:
        """The term, with at most `most` of its variables and of its monomials."""
        if not self.scalar:
            return "0"

        def listed(items: Sequence[str], separator: str) -> str:
            return separator.join(items if most is None else abridged(items, most))

        def name(value: Value) -> str:
            return str(value) if value < 2 else f"z{value - 1}"

        monomials = [
            " ".join([str(turns) if isinstance(turns, Fraction) else f"{turns:.6g}", *map(name, monomial)])
            for monomial, turns in islice(self.polynomial.items(), None if most is None else most + 1)
        ]
        variables = list(map(name, self.variables))
        tokens = "".join(
            f"({edge}{'↓' if is_down else '↑'}{','.join(name(self.value(value)) for value in values)})"
            for edge, (is_down, values) in sorted(self.tokens.items())
        )
        parts = [
            show_weight(self.scalar) if self.scalar != 1 else "",
            f"2^({self.k}/2)" if self.k else "",
            f"sum[{listed(variables, ' ')}]" if variables else "",
            f"E({listed(monomials, ' + ')})" if monomials else "",
            tokens,
        ]
        return " ".join(filter(None, parts)) or "1"

    def __repr__(self) -> str:
        return self.show()


def _turns(angle: Real) -> Turns:
    if isinstance(angle, WithPi) and angle.rational == 0:
        return Fraction(int(angle.pi.numerator), 2 * int(angle.pi.denominator))
    return cmath.phase(reals.cis(angle)) / math.tau


def _reduced(turns: Turns) -> Turns:
    """The turns modulo 1. A float stays near 0, where it has the most digits."""
    return turns % 1 if isinstance(turns, Fraction) else math.remainder(turns, 1)


def _radians(turns: Turns) -> Real:
    if isinstance(turns, Fraction):
        return reals.multiply(mpq(2 * turns.numerator, turns.denominator), reals.PI)
    return math.tau * turns
