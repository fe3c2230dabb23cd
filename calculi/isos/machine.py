"""Evaluation in total and partial mode, by the three rules of Table 4.5, each of which is one step:

    LetE     let p = v in t   ->  s(t)                     s = match(p, v)
    IsoRec   (fix f. w) v     ->  (w[f := fix f. w]) v
    IsoApp   {vi <-> ei} v    ->  s(ek)                    s = match(vk, v)

Nothing is substituted. A term becomes postfix code, and the state is the code still to run, the `slots` that hold the
current clause's variables, a `stack` of finished values, and the `callers` to return to. So a step never walks more
of a value than the clauses mention, and a run takes time in proportion to its steps.
"""

from __future__ import annotations

from typing import Any, TypeAlias, assert_never

from calculi.isos.positions import Overlay
from calculi.isos.results import Run
from calculi.isos.syntax import (
    Apply,
    Fold,
    Inl,
    Inr,
    Iso,
    Let,
    Numeral,
    Pair,
    Recur,
    Scale,
    Sum,
    Term,
    Unit,
    Var,
    subterms,
)
from calculi.isos.types import Type
from msiam_base.budget import checkpoint

# The instructions, each with its operand:
#   _FETCH slot     push a variable's value            _STORE slot    pop a value into a variable
#   _CONSTANT v     push a closed value                _WRAP former   put `inl`, `inr` or `fold` around the top
#   _PAIR           join the top two values            _SPLIT         take the pair on top apart
#   _CALL iso       run the clause that the top fits   _LET           count a step
_FETCH, _WRAP, _PAIR, _CALL, _LET, _STORE, _SPLIT, _CONSTANT = range(8)

_Instruction: TypeAlias = tuple[int, Any]


def evaluate(term: Term, type_: Type, max_steps: int) -> Run:
    tables: dict[Iso, tuple[Overlay, list[tuple[list[_Instruction], list[Any]]]]] = {}
    body, slots = _compile(term, [], None)
    code = iter(body)
    stack: list[Any] = []
    callers: list[Any] = []
    steps = next_checkpoint = 0
    out_of_fuel = Run(type_, max_steps, stopped="out-of-fuel")
    while True:
        for operation, operand in code:
            if operation == _FETCH:
                stack.append(slots[operand])
            elif operation == _STORE:
                slots[operand] = stack.pop()
            elif operation == _LET:
                steps += 1
            elif operation == _WRAP:
                stack[-1] = operand(stack[-1])
            elif operation == _CALL:
                if operand not in tables:
                    tables[operand] = _compile_iso(operand)
                overlay, bodies = tables[operand]
                if operand.fix is not None:
                    steps += 1
                if steps >= next_checkpoint:
                    if steps > max_steps:
                        return out_of_fuel
                    next_checkpoint = min(steps + 1024, max_steps)
                    checkpoint()
                argument = stack.pop()
                matched = overlay.match(argument)
                if matched is None:
                    return Run(type_, steps, stopped="stuck", unmatched=(operand, argument))
                steps += 1
                callers += code, slots
                body, spare = bodies[matched[0]]
                code, slots = iter(body), matched[1] + spare
                break
            elif operation == _PAIR:
                right = stack.pop()
                stack[-1] = Pair(stack[-1], right)
            elif operation == _SPLIT:
                pair = stack.pop()
                stack += pair.right, pair.left
            else:
                stack.append(operand)
        else:
            if not callers:
                return Run(type_, steps, stack.pop()) if steps <= max_steps else out_of_fuel
            slots, code = callers.pop(), callers.pop()


def _compile_iso(iso: Iso) -> tuple[Overlay, list[tuple[list[_Instruction], list[Any]]]]:
    overlay = Overlay.of(clause.left for clause in iso.clauses)
    rights = zip(iso.clauses, overlay.holes, strict=True)
    return overlay, [_compile(clause.right, list(holes), iso) for clause, holes in rights]


def _compile(term: Term, matched: list[str], within: Iso | None) -> tuple[list[_Instruction], list[Any]]:
    """The code of a term, and the empty slots that it needs after those of the `matched` variables."""
    slots = {name: slot for slot, name in enumerate(matched)}
    code: list[_Instruction] = []
    todo: list[Term | _Instruction] = [term]
    while todo:
        task = todo.pop()
        if isinstance(task, tuple):
            operation, node = task
            if operation in (_WRAP, _PAIR):
                parts = node.parts
                # A closed value is its own result, so it is not built again. Only a constant has a term as operand.
                if code[-1][1] is parts[-1] and code[-len(parts)][1] is parts[0]:
                    del code[-len(parts) :]
                    task = _CONSTANT, node
                else:
                    task = operation, type(node)
            code.append(task)
        elif isinstance(task, Unit | Numeral):
            code.append((_CONSTANT, task))
        elif isinstance(task, Inl | Inr | Fold):
            todo += (_WRAP, task), task.body
        elif isinstance(task, Pair):
            todo += (_PAIR, task), task.right, task.left
        elif isinstance(task, Var):
            code.append((_FETCH, slots[task.name]))
        elif isinstance(task, Apply | Recur):
            todo += (_CALL, task.iso if isinstance(task, Apply) else within), task.body
        elif isinstance(task, Let):
            binding = [
                (_STORE, slots.setdefault(node.name, len(slots))) if isinstance(node, Var) else (_SPLIT, None)
                for node in subterms(task.pattern)
            ]
            todo += task.body, *reversed(binding), (_LET, None), task.bound
        elif isinstance(task, Sum | Scale):
            raise AssertionError("only quantum mode has sums")
        else:
            assert_never(task)
    return code, [None] * (len(slots) - len(matched))
