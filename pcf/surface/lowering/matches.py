"""Patterns as statements.

The cases of a `match` are tried in turn. A test only looks at the subject, so a case that fails has taken nothing apart
and no body is written twice. The case that is taken then opens the subject, down to its variables.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from gmpy2 import mpq

from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from pcf.surface.inference import cells
from pcf.surface.lowering.blocks import Update, Variable
from pcf.surface.lowering.scope import Scope
from pcf.surface.lowering.statics import Closure, Pair, Static, Writer
from pcf.surface.typed import Constructed, Pattern

# Each test spells out the way to its tag, so their text is quadratic in this.
MAX_PATTERN_DEPTH = 500


class _Wanted(NamedTuple):
    """The tag that a pattern wants at the end of a path of fields."""

    pattern: Constructed
    path: tuple[int, ...]


def matches(writer: Writer, pattern: Pattern, subject: Static, scope: Scope) -> Variable:
    """A register that says whether the subject matches a pattern, which must be one that can fail."""
    flag: list[Variable] = []
    todo = [(pattern, subject)]
    while todo:
        pattern, static = todo.pop()
        if isinstance(pattern, Constructed) and isinstance(static, Pair):
            todo += [(pattern.fields[1], static.right), (pattern.fields[0], static.left)]
        elif isinstance(pattern, Constructed):
            flag = _tested(writer, pattern, writer.held(static), flag, scope)
    return flag[0]


def _tested(
    writer: Writer, pattern: Constructed, register: Variable, flag: list[Variable], scope: Scope
) -> list[Variable]:
    """The flag after the tests of one register. There is none until the first test."""
    for wanted, path in _tags(pattern):
        if isinstance(wanted.tag, int):
            name, parameters = "$is.number", (wanted.tag, *path)
        else:
            name, parameters = f"$is.{wanted.tag}", path
        span = scope.place(wanted.span)
        test = Update(name, tuple(map(mpq, parameters)), flag, [writer.register(span)], span, borrowed=register)
        writer.write(test, [register])
        flag = list(test.outputs)
    return flag


def _tags(whole: Constructed) -> Iterator[_Wanted]:
    """All that a pattern wants, but for the tags that are the only one of their type."""
    todo = [_Wanted(whole, ())]
    while todo:
        pattern, path = wanted = todo.pop()
        if len(path) > MAX_PATTERN_DEPTH:
            message = f"this pattern is more than {MAX_PATTERN_DEPTH} levels deep"
            raise SourceError(message, whole.span, "compare with `==`, or take a list apart by recursion")
        if _has_alternatives(pattern):
            yield wanted
        fields = reversed(list(enumerate(pattern.fields)))
        todo += [_Wanted(field, (*path, index)) for index, field in fields if isinstance(field, Constructed)]


def _has_alternatives(pattern: Constructed) -> bool:
    return pattern.variants is None or len(pattern.variants) > 1


def bind(writer: Writer, pattern: Pattern, subject: Static, scope: Scope, is_tested: bool = False) -> Descent[Scope]:
    """The scope with the variables of a pattern. Unless a `match` has tested it, it is a fault if it does not match."""
    values = scope.values
    # With each part goes whether it has come out of data, where a tuple is one register.
    todo = [(pattern, subject, False)]
    while todo:
        pattern, static, is_field = todo.pop()
        span = scope.place(pattern.span)
        if isinstance(pattern, cells.Variable):
            if is_field:
                layout = yield from call(scope.layouts.of(pattern.cell.shape, span))
                static = yield from call(writer.unpacked(writer.held(static), layout, span))
            _name(static, pattern.name)
            values = values.set(pattern, static)
        elif isinstance(static, Pair):
            todo += [(pattern.fields[1], static.right, False), (pattern.fields[0], static.left, False)]
        elif pattern.fields or (_has_alternatives(pattern) and not is_tested):
            register = writer.held(static)
            if not (is_tested or is_field) and (flag := _tested(writer, pattern, register, [], scope)):
                writer.write(Update("$require", (), flag, [], span, borrowed=register), [register])
            if pattern.fields:
                fields = writer.open(str(pattern.tag), register, len(pattern.fields), span)
                todo += reversed([(part, field, True) for part, field in zip(pattern.fields, fields, strict=True)])
    return scope._replace(values=values)


def _name(static: Static, name: str) -> None:
    """Give the user's name to the variables of a static, unless they have one."""
    if isinstance(static, Closure):
        static.code.name = static.code.name or name
        static.environment.name = static.environment.name or f"{name}_environment"
    elif isinstance(static, Variable):
        static.name = static.name or name
