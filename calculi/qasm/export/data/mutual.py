"""Mutual recursion. The core has none, so the elaborator ties `letrec f x = M and g y = N` by one more function:

    letrec f_and_g u = discard $drop u in let f x = M' in let g y = N' in <f, g>

where M' and N' call `f_and_g` for the others. Each such call makes `f` and `g` anew, and always the same. So the first
ones stand for all, as recursive functions of their own, and a call of one can be seen to come round.
"""

from __future__ import annotations

from calculi.qasm.export.values import Closure, LetRecClosure, RecursiveFunction, Value, leaves, with_leaves
from pcf import core


class Knots:
    """The functions that each tying function has given."""

    def __init__(self) -> None:
        self._untied: dict[LetRecClosure, Value] = {}

    def untied(self, letrec: LetRecClosure, result: Value) -> Value:
        """The result of a call, which is as it was unless the function only ties others."""
        if letrec not in self._untied:
            members = _members(letrec.definition)
            if not members:
                return result
            self._untied[letrec] = with_leaves(result, (_recursive(part, members) for part in leaves(result)))
        return self._untied[letrec]


def _members(definition: core.LetRec) -> dict[core.Lambda, core.Variable]:
    """The functions that a definition ties, with their names. There are none if it does anything else."""
    members: dict[core.Lambda, core.Variable] = {}
    match definition.function.body:
        case core.Discard(register=core.Apply(function=core.Constant() as drop, argument=core.Use()), body=term):
            if drop.operation.name != "$drop":
                return {}
        case _:
            return {}
    while (
        isinstance(term, core.Let) and isinstance(term.pattern, core.Variable) and isinstance(term.value, core.Lambda)
    ):
        members[term.value] = term.pattern
        term = term.body
    parts = [term]
    for part in parts:
        if isinstance(part, core.Pair):
            parts += [part.left, part.right]
        elif not (isinstance(part, core.Use) and part.variable in members.values()):
            return {}
    return members


def _recursive(closure: Value, members: dict[core.Lambda, core.Variable]) -> Value:
    assert isinstance(closure, Closure)
    function = closure.function
    definition = core.LetRec(function.span, members[function], function, function)
    return RecursiveFunction(LetRecClosure(definition, closure.environment))
