"""A condition on measured bits, as an exclusive sum of cubes. Each cube is one controlled X on the qubit that gets it.

With f0 and f1 for f where the bit x is 0 and 1, and d = f0 ⊕ f1,

    f  =  ¬x·f0 ⊕ x·f1  =  f0 ⊕ x·d  =  f1 ⊕ ¬x·d

and the shortest is taken at each node: a pseudo-Kronecker expression. So "all are 0" has one cube, and a parity n.
"""

from __future__ import annotations

from typing import TypeAlias

from calculi.qasm.decision_diagrams import DiagramBuilder, Leaf, TooManyCases
from calculi.qasm.export.data.measured import NEVER, Case, Condition
from calculi.qasm.export.listing import Cube
from calculi.qasm.limits import MAX_CASES

# Two terms, each a literal or none, times a smaller condition.
_Expansion: TypeAlias = list[tuple[Cube, Condition]]


def cubes_of(condition: Condition) -> list[Cube]:
    """Its leaves may be 0 and 1 as well as bools. Raises `TooManyCases`."""
    builder: DiagramBuilder[Case] = DiagramBuilder()
    found: dict[Condition, tuple[int, _Expansion]] = {}

    def differ(one: Case, other: Case) -> Case:
        return Case.of(bool(one.content) != bool(other.content))

    def shortest(f: Condition) -> tuple[int, _Expansion]:
        """The number of cubes, and the two terms of the expansion that has so few."""
        if isinstance(f, Leaf):
            return int(bool(f.value.content)), []
        if f in found:
            return found[f]
        is_clear, is_set = ((f.wire, False),), ((f.wire, True),)
        difference = builder.apply(differ, (f.if_clear, f.if_set))
        expansions: list[_Expansion] = [
            [(is_clear, f.if_clear), (is_set, f.if_set)],
            [((), f.if_clear), (is_set, difference)],
            [((), f.if_set), (is_clear, difference)],
        ]
        counted = [(sum([shortest(part)[0] for _, part in terms]), terms) for terms in expansions]
        found[f] = min(counted, key=lambda expansion: expansion[0])
        return found[f]

    # Equal parts must be one object, which they are within one builder.
    root = builder.apply(differ, (condition, NEVER))
    if shortest(root)[0] > MAX_CASES:
        raise TooManyCases
    cubes: list[Cube] = []
    todo: list[tuple[Cube, Condition]] = [((), root)]
    while todo:
        factor, f = todo.pop()
        count, terms = shortest(f)
        if count and not terms:
            cubes.append(factor)
        todo += [((*literal, *factor), part) for literal, part in reversed(terms)]
    return cubes
