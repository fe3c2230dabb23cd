"""The generators of the ZX-calculus and their tables (sections 2.1.1 and 5.5.1, Table 5.4).

Only H is normalised. So X(0) : 0 -> 1 is √2 |0>, a closed loop is 2, and a Z joined to an X is CNOT / √2.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from numbers import Real as PythonReal
from typing import TypeAlias

from attrs import field, frozen
from gmpy2 import mpq

from calculi.diagrams.graph import (
    Content,
    Diagram,
    Kind,
    Known,
    Node,
    Row,
    Wire,
    agreed,
    edge_names,
    fresh_names,
    matching,
)
from calculi.diagrams.semirings import show_weight
from msiam_base import reals
from msiam_base.errors import Error
from msiam_base.reals import Real, WithPi
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

Edges: TypeAlias = str | Iterable[str]

ZERO = mpq(0)
BITS = (0, 1)


@frozen
class Qubit(Wire):
    """The wire of the pure machine, whose tokens carry one bit."""

    @property
    def contents(self) -> Sequence[Content]:
        return BITS

    def show(self, content: Content) -> str:
        return str(content)

    def identity(self) -> Kind:
        return Green(2)

    def __str__(self) -> str:
        return "qubit"


QUBIT = Qubit()


@frozen
class Generator(Kind):
    """A kind of ZX node, on so many qubits."""

    legs: int

    @property
    def wires(self) -> tuple[Wire, ...]:
        return (QUBIT,) * self.legs


@frozen
class Phased(Generator):
    """A node with an angle, in radians."""

    angle: Real = ZERO

    def named(self, name: str) -> str:
        if self.angle == 0:
            return name
        is_short = isinstance(self.angle, WithPi) and reals.bits(self.angle) < 12
        shown = reals.show(self.angle).replace("*pi", "pi") if is_short else f"{float(self.angle):.6g}"
        return f"{name}({shown})"


@frozen
class Green(Phased):
    """The green spider  Z(a) = |0..0><0..0| + exp(ia) |1..1><1..1|."""

    def rows(self, known: Known) -> Iterable[Row]:
        phase = reals.cis(self.angle)
        if not self.legs:
            return [((), 1 + phase)]
        return [((x,) * self.legs, phase if x else 1) for x in agreed(known, BITS)]

    def label(self, is_input: tuple[bool, ...]) -> str:
        return self.named("Z")

    @property
    def copies(self) -> bool:
        return True


@frozen
class Bend(Green):
    """A cup or a cap: <00| + <11|, or its mirror image."""

    def label(self, is_input: tuple[bool, ...]) -> str:
        return "cup" if is_input[0] else "cap"


@frozen
class Red(Phased):
    """The red spider X(a), a Z(a) with an H on each leg. An entry is 2^(-k/2) (1 + (-1)^(x1 + .. + xk) exp(ia))."""

    def rows(self, known: Known) -> Iterator[Row]:
        phase, norm = reals.cis(self.angle), 2 ** (-self.legs / 2)
        by_parity = (norm * (1 + phase), norm * (1 - phase))
        return ((bits, weight) for bits in _completions(known) if (weight := by_parity[sum(bits) % 2]))

    def label(self, is_input: tuple[bool, ...]) -> str:
        return self.named("X")


@frozen
class Box(Phased):
    """The H-box of the ZH-calculus: every entry is 1 but the last, `radius · exp(ia)`. It is a controlled phase."""

    radius: float = 1.0

    def rows(self, known: Known) -> Iterator[Row]:
        last = self.radius * reals.cis(self.angle)
        return ((bits, weight) for bits in _completions(known) if (weight := last if all(bits) else 1))

    def label(self, is_input: tuple[bool, ...]) -> str:
        return self.named("box") if self.radius == 1 else f"box({show_weight(self.radius * reals.cis(self.angle))})"


def _completions(known: Known) -> Iterator[tuple[Content, ...]]:
    return product(*(BITS if bit is None else (bit,) for bit in known))


@frozen
class Listed(Generator):
    """A node that is given by its rows, whose weights are real."""

    name: str
    entries: tuple[Row, ...]

    def rows(self, known: Known) -> Iterable[Row]:
        return matching(self.entries, known)

    def label(self, is_input: tuple[bool, ...]) -> str:
        return self.name


HADAMARD = Listed(2, "H", tuple(((x, y), (-1) ** (x * y) * math.sqrt(0.5)) for x in BITS for y in BITS))
AND = Listed(3, "and", tuple(((x, y, x & y), 1) for x in BITS for y in BITS))


@frozen
class OneHot(Generator):
    """PyZX's W node: exactly one leg carries 1."""

    def rows(self, known: Known) -> Iterable[Row]:
        return matching(((tuple(int(leg == hot) for leg in range(self.legs)), 1) for hot in range(self.legs)), known)

    def label(self, is_input: tuple[bool, ...]) -> str:
        return "W"


@frozen
class Ground(Generator):
    """The trace. It has a table only for tokens with two bits. `cause` is what put it there, written at `span`."""

    cause: str = field(default="ground", eq=False)
    span: Span | None = field(default=None, eq=False)

    def rows(self, known: Known) -> Iterable[Row]:
        raise self.refusal()

    def label(self, is_input: tuple[bool, ...]) -> str:
        return "ground"

    def refusal(self) -> Error:
        message, hint = f"a {self.cause} needs the `mixed` machine", "use `--machine mixed`"
        return SourceError(message, self.span, hint) if self.span else Error(message, hint)


AnyGenerator: TypeAlias = Green | Listed | Red | Box | Ground | OneHot


def generator_of(node: Node) -> AnyGenerator:
    """The kind of a node. Raises `Error` unless it is one of ZX."""
    if not isinstance(node.kind, AnyGenerator):
        raise Error(f"{node} is not a ZX node on single bits")
    return node.kind


def check_pure(diagram: Diagram) -> None:
    """Refuse a diagram with a ground, and one that is not made of ZX nodes."""
    check_zx(diagram)
    for node in diagram.nodes:
        if isinstance(node.kind, Ground):
            raise node.kind.refusal()


def check_zx(diagram: Diagram) -> None:
    for node in diagram.nodes:
        generator_of(node)


def is_pure(diagram: Diagram) -> bool:
    """Whether the diagram has no ground."""
    return not any(isinstance(node.kind, Ground) for node in diagram.nodes)


def as_angle(angle: Real) -> Real:
    """Check an angle. A float such as `math.pi / 4` becomes exact, so that X(π) has true zeros."""
    if isinstance(angle, WithPi | mpq):
        return angle
    if not isinstance(angle, PythonReal) or not math.isfinite(angle):
        raise Error(f"an angle is a finite real number of radians, not {angle!r}")
    eighths = round(float(angle) % math.tau / math.pi * 8)
    for exact in (eighths, eighths - 16):
        if angle == exact * math.pi / 8:
            return reals.multiply(mpq(exact, 8), reals.PI)
    return float(angle)


def _node(kind: type[Phased], inputs: Edges, outputs: Edges, angle: Real) -> Node:
    above, below = edge_names(inputs), edge_names(outputs)
    return Node.between(kind(len(above) + len(below), as_angle(angle)), above, below)


def Z(inputs: Edges, outputs: Edges, angle: Real = ZERO) -> Node:
    """A green spider, as in `Z("a", "b c", math.pi / 2)`."""
    return _node(Green, inputs, outputs, angle)


def X(inputs: Edges, outputs: Edges, angle: Real = ZERO) -> Node:
    """A red spider."""
    return _node(Red, inputs, outputs, angle)


def H(above: str, below: str) -> Node:
    """[[1, 1], [1, -1]] / √2"""
    return Node.between(HADAMARD, [above], [below])


def cap(left: str, right: str) -> Node:
    """|00> + |11>"""
    return Node.between(Bend(2), [], [left, right])


def cup(left: str, right: str) -> Node:
    """<00| + <11|"""
    return Node.between(Bend(2), [left, right], [])


def ground(edge: str) -> Node:
    """Trace a qubit out. A measurement is a Z with one output grounded."""
    return Node.between(Ground(1), [edge], [])


def box_of(legs: int, label: complex) -> Box:
    radius = abs(label)
    return Box(legs, as_angle(cmath.phase(label)), 1.0 if math.isclose(radius, 1, rel_tol=1e-15) else radius)


def diagram(nodes: Iterable[Node], inputs: Edges = (), outputs: Edges = (), scalar: complex = 1) -> Diagram:
    """A diagram of these nodes, times `scalar`. A bare wire `a` from an input to an output becomes `Z(a; a')`."""
    listed, above, below = list(nodes), edge_names(inputs), list(edge_names(outputs))
    touched = {edge for node in listed for edge in node.edges}
    bare = set(above) - touched
    for place, edge in enumerate(below):
        if edge in bare:
            below[place] = next(fresh_names([*touched, *above, *below], f"{edge}'"))
            listed.append(Z([edge], [below[place]]))
    return Diagram(listed, above, below, scalar)
