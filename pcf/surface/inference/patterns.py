"""The types of patterns, and the variables that they bind."""

from __future__ import annotations

from typing import NamedTuple, assert_never

from msiam_base.descent import Descent, call
from msiam_base.formatting import counted
from msiam_base.text.diagnostics import SourceError, did_you_mean
from msiam_base.text.source import Span
from pcf.surface import syntax
from pcf.surface.inference.annotations import annotation
from pcf.surface.inference.cells import LIST, Cell, Former, Kind, Variable
from pcf.surface.inference.context import Context, Variant
from pcf.surface.typed import Constructed, Pattern

_PAIR = {"pair": 2}
_UNIT = {"unit": 0}
_BOOL = {"true": 0, "false": 0}


class Binder(NamedTuple):
    """A typed pattern, its type, and its variables from left to right."""

    pattern: Pattern
    cell: Cell
    variables: list[Variable]


def binder(context: Context, written: syntax.Pattern) -> Descent[Binder]:
    reader = _Reader(context)
    pattern, cell = yield from reader.pattern(written)
    return Binder(pattern, cell, reader.variables)


class _Reader:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._cells = context.cells
        self._names: set[str] = set()
        self.variables: list[Variable] = []

    def pattern(self, written: syntax.Pattern) -> Descent[tuple[Pattern, Cell]]:
        span, cells = written.span, self._cells
        match written:
            case syntax.Bind():
                variable = yield from self._variable(written)
                return variable, variable.cell
            case syntax.Split():
                parts = []
                for part in written.parts:
                    parts.append((yield from call(self.pattern(part))))
                whole, cell = parts.pop()
                for left, left_cell in reversed(parts):
                    whole, cell = Constructed("pair", (left, whole), _PAIR, span), cells.tensor(left_cell, cell)
                return whole, cell
            case syntax.UnitPattern():
                return Constructed("unit", (), _UNIT, span), cells.atom(Former.UNIT)
            case syntax.LiteralPattern(value=bool(truth)):
                return Constructed("true" if truth else "false", (), _BOOL, span), cells.atom(Former.BOOL)
            case syntax.LiteralPattern():
                return Constructed(written.value, (), None, span), cells.atom(Former.NUM)
            case syntax.ConstructorPattern():
                return (yield from self._constructed(written))
            case syntax.ListPattern():
                return (yield from self._list(written))
            case _:
                assert_never(written)

    def _variable(self, bind: syntax.Bind) -> Descent[Variable]:
        if bind.name in self._names and bind.name != "_":
            raise SourceError(f"`{bind.name}` is bound twice in one pattern", bind.span, "rename one of the two")
        self._names.add(bind.name)
        if bind.annotation is None:
            cell = self._cells.open()
        else:
            cell = yield from call(annotation(self._context, bind.annotation))
        self.variables.append(Variable(bind.name, bind.span, cell))
        return self.variables[-1]

    def _constructed(self, written: syntax.ConstructorPattern) -> Descent[tuple[Pattern, Cell]]:
        variant = self._variant(written.name, written.span)
        whole, *wanted = variant.scheme.instantiate(self._cells.level, written.name, written.span).roots
        if len(written.fields) != len(wanted):
            message = (
                f"`{written.name}` has {counted(len(wanted), 'field')}, and this pattern has {len(written.fields)}"
            )
            raise SourceError(message, written.span, f"write `{' '.join([written.name, *'_' * len(wanted)])}`")
        fields = []
        for field, cell in zip(written.fields, wanted, strict=True):
            fields.append((yield from self._part(field, cell)))
        return Constructed(written.name, tuple(fields), variant.data.variants, written.span), whole

    def _variant(self, name: str, span: Span) -> Variant:
        scope = self._context.scope
        # A variable of the same name hides it from terms, but not from patterns.
        for binding in reversed(scope[name]):
            if isinstance(binding, Variant):
                return binding
        known = (each.name for bindings in scope.values() for each in bindings if isinstance(each, Variant))
        hint = did_you_mean(name, known) or f"declare it with `type t = {name} | ... in`"
        raise SourceError(f"there is no constructor `{name}`", span, hint)

    def _list(self, written: syntax.ListPattern) -> Descent[tuple[Pattern, Cell]]:
        item = self._cells.open(Kind.STORED, written.span)
        cell = self._cells.data(LIST, item)
        items = []
        for each in written.items:
            items.append((yield from self._part(each, item)))
        whole: Pattern = Constructed("nil", (), LIST.variants, written.span)
        if written.rest is not None:
            whole = yield from self._part(written.rest, cell)
        for first in reversed(items):
            whole = Constructed("cons", (first, whole), LIST.variants, written.span)
        return whole, cell

    def _part(self, written: syntax.Pattern, part: Cell) -> Descent[Pattern]:
        """The pattern for a part of some data. To copy or drop what it binds is to copy or drop that part."""
        pattern, cell = yield from call(self.pattern(written))
        self._context.unify(cell.shape, part.shape, written.span, None, "this pattern")
        cell.implies.append(part)
        return pattern
