"""Control flow but for loops: blocks, `if`, `switch`, and what follows a jump.

A jump sets a flag, which is a variable like any other, so tests join it for free. Whatever follows runs only if no flag
is set.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar, assert_never

from calculi.qasm import syntax
from calculi.qasm.bits import FALSE, TRUE, Bit, negation
from calculi.qasm.faults import Fault
from calculi.qasm.syntax import Statement
from calculi.qasm.unfolding import expressions
from calculi.qasm.unfolding.classical import arithmetic
from calculi.qasm.unfolding.context import Context
from calculi.qasm.unfolding.places import Variable
from calculi.qasm.unfolding.scopes import Scope
from calculi.qasm.unfolding.store import Store
from calculi.qasm.values import LITERAL, Word, boolean

T = TypeVar("T")

# What follows a jump sits inside its test, where more is known. Past this depth the tests go one after another.
_MAX_NESTED_GUARDS = 24
_CLEAR, _SET = boolean(FALSE), boolean(TRUE)


def block(context: Context, statements: Sequence[Statement], scope: Scope | None = None) -> None:
    """Run statements in `scope`, or else in a new one within the context's."""
    inside = context.nested(scope or Scope(context.scope))
    inside.writer.spend(1)
    sequence(inside, statements, inside.recursion.execute)


def sequence(context: Context, items: Iterable[T], run: Callable[[Context, T], None], guards: int = 0) -> None:
    """Run each item, unless there has been a jump. `guards` counts the tests for one that are open around them."""
    rest = iter(items)
    for item in rest:
        jumped = has_jumped(context)
        if jumped == FALSE:
            run(context, item)
        elif jumped == TRUE:
            return
        else:
            context.store.branch(negation(jumped), partial(_guarded, context, item, rest, run, guards))
            if guards > 0:
                # What is left goes back to the outermost call, which shares the iterator.
                return


def _guarded(context: Context, first: T, rest: Iterator[T], run: Callable[[Context, T], None], guards: int) -> None:
    """Run the items of a sequence within a test that has found no jump."""
    clear_flags(context)
    inside = context.nested(context.scope)
    run(inside, first)
    if guards < _MAX_NESTED_GUARDS:
        sequence(inside, rest, run, guards + 1)


def conditional(context: Context, statement: syntax.Conditional) -> None:
    then = partial(block, context, statement.then)
    otherwise = partial(block, context, statement.otherwise) if statement.otherwise else None
    context.store.branch(expressions.condition(context, statement.condition), then, otherwise)


def switch(context: Context, statement: syntax.Switch) -> None:
    writer, store = context.writer, context.store
    subject = expressions.integer(context, statement.subject)
    matched, seen = FALSE, set()
    for labels, body in statement.cases:
        tests = []
        for label in labels:
            number = expressions.known_integer(context, label)
            if number in seen:
                raise Fault(f"this `switch` has two cases for `{label.span.text[:40]}`")
            seen.add(number)
            tests.append(arithmetic.compare(writer, "==", subject, Word(LITERAL, number)))
        guard = writer.any(tests)
        matched = writer.or_(matched, guard)
        store.branch(guard, partial(_case, context, body))
    store.branch(negation(matched), partial(_case, context, statement.default))


def _case(context: Context, body: Sequence[Statement]) -> None:
    # Another case may jump, but then this one does not run.
    clear_flags(context)
    block(context, body)


def jump(context: Context, kind: syntax.JumpKind) -> None:
    flags = context.frame.flags
    match kind:
        case syntax.JumpKind.END:
            flag = flags.ended
        case syntax.JumpKind.RETURN:
            flag = flags.returned
        case syntax.JumpKind.BREAK:
            flag = flags.broken
        case syntax.JumpKind.CONTINUE:
            flag = flags.continued
        case _:
            assert_never(kind)
    context.store.assign(flag, _SET)


def has_jumped(context: Context) -> Bit:
    """The bit that says some flag is set."""
    ended, returned, broken, continued = flags = context.frame.flags
    if ended.value == returned.value == broken.value == continued.value == _CLEAR:
        return FALSE
    return context.writer.any(flag.bit() for flag in flags)


def clear_flag(store: Store, flag: Variable) -> None:
    if flag.value != _CLEAR:
        store.assign(flag, _CLEAR)


def clear_flags(context: Context) -> None:
    """Record that no flag is set, in code that runs only if none is."""
    for flag in context.frame.flags:
        clear_flag(context.store, flag)
