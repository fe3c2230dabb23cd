"""Check 1: each node is an instance of its rule. It reads only the derivation, and shares no code with the translation.

id     a:A |- A                               cut  G1, G2 |- C     from  G1 |- A  and  G2, b:A |- C
1R     |- 1                                   1L   G, a:1 |- C     from  G |- C
*R     G1, G2 |- A*B  from  G1 |- A, G2 |- B  *L   G, a:A*B |- C   from  G, a.l:A, a.r:B |- C
+R1/2  G |- A+B  from  G |- A  or  G |- B     +L   G, a:A+B |- C   from  G, a.l:A |- C  and  G, a.r:B |- C
muR    G |- M    from  G |- unf(M)            muL  G, a:M |- C     from  G, a.i:unf(M) |- C
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

from calculi.isos.proofs.derivation import Address, Derivation
from calculi.isos.types import Mu, One, Plus, Times, Type
from msiam_base.descent import Descent, call, descend

_Context = Mapping[Address, Type]


def local_fault(derivation: Derivation) -> str | None:
    """What is wrong with the first bad node, if there is one."""
    if any(later.within(earlier) for earlier, later in pairwise(sorted(derivation.context))):
        return "one address of the conclusion lies within another"
    return descend(_fault(derivation, None, {address.root for address in derivation.context}))


def _fault(node: Derivation, labelled: Derivation | None, roots: set[int]) -> Descent[str | None]:
    """`labelled` is the nearest labelled ancestor, and `roots` are those met on the way from the conclusion."""
    if node.label is not None:
        if node.rule == "back" or len(node.context) != 1:
            return f"the label {node.label} is on a back-edge, or on a sequent without exactly one left formula"
        labelled = node
    if not _follows(node):
        return f"a node is no instance of its rule, {node.rule}"
    if node.rule == "back":
        if labelled is None or labelled.label != node.target:
            return f"the back-edge to {node.target} does not point to its nearest labelled ancestor"
        if (*node.context.values(), node.goal) != (*labelled.context.values(), labelled.goal):
            return f"the back-edge to {node.target} joins sequents of different types"
    fresh = {node.address.root} if node.rule == "cut" and node.address else set()
    if fresh & roots:
        return f"the root of the cut on {node.address} is not fresh"
    roots |= fresh
    for premise in node.premises:
        fault = yield from call(_fault(premise, labelled, roots))
        if fault:
            return fault
    roots -= fresh
    return None


def _follows(node: Derivation) -> bool:
    context, goal = node.context, node.goal
    premises = [(premise.context, premise.goal) for premise in node.premises]
    match node.rule, goal, premises:
        case "id", _, []:
            return list(context.values()) == [goal]
        case "back", _, []:
            return len(context) == 1
        case "1R", One(), []:
            return not context
        case ("+R1", Plus(part, _), _) | ("+R2", Plus(_, part), _) | ("muR", Mu(unfolded=part), _):
            return premises == [(context, part)]
        case "*R", Times(left, right), [(first, first_goal), (second, second_goal)]:
            return (first_goal, second_goal) == (left, right) and _splits(context, first, second)
        case "cut", _, [(first, formula), (second, second_goal)] if node.address and node.address in second:
            rest = _without(second, node.address)
            return (second[node.address], second_goal) == (formula, goal) and _splits(context, first, rest)
    if node.address is None or node.address not in context:
        return False
    cases: list[dict[str, Type]]
    match node.rule, context[node.address]:
        case "1L", One():
            cases = [{}]
        case "*L", Times(left, right):
            cases = [{"l": left, "r": right}]
        case "+L", Plus(left, right):
            cases = [{"l": left}, {"r": right}]
        case "muL", Mu(unfolded=part):
            cases = [{"i": part}]
        case _:
            return False
    rest = _without(context, node.address)
    return premises == [
        (rest | {node.address.child(letter): part for letter, part in case.items()}, goal) for case in cases
    ]


def _splits(whole: _Context, first: _Context, second: _Context) -> bool:
    return len(whole) == len(first) + len(second) and whole == {**first, **second}


def _without(context: _Context, address: Address) -> dict[Address, Type]:
    return {other: type_ for other, type_ in context.items() if other != address}
