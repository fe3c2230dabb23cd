"""The typing rules of the surface language, read as constraints. They extend those of `pcf.inference.terms`."""

from __future__ import annotations

from typing import assert_never

from msiam_base.descent import Descent, call
from pcf.surface import syntax, typed
from pcf.surface.inference import applications, bindings, choices, names, operators
from pcf.surface.inference.annotations import annotation, declare, undeclare
from pcf.surface.inference.cells import Former
from pcf.surface.inference.context import ANNOTATION, Context, Judgement


def infer(context: Context, term: syntax.Term) -> Descent[Judgement]:
    cells, span = context.cells, term.span
    match term:
        case syntax.Name():
            return (yield from names.meaning(context, term))
        case syntax.Apply():
            return (yield from applications.application(context, term))
        case syntax.Numeral():
            return names.numeral(context, term)
        case syntax.New():
            cell = cells.atom(Former.ALPHA)
            return Judgement(typed.Numeral(0, cell.shape, span), cell, {})
        case syntax.Decimal():
            return Judgement(typed.Number(term.value, span), cells.atom(Former.NUM), {})
        case syntax.Unit():
            cell = cells.atom(Former.UNIT)
            return Judgement(typed.Constructor("unit", 0, cell.shape, span), cell, {})
        case syntax.Tuple():
            return (yield from _tuple(context, term))
        case syntax.List():
            return (yield from operators.list_of(context, term.items, None, span))
        case syntax.Infix():
            return (yield from operators.infix(context, term))
        case syntax.Negate():
            operands, uses = yield from context.all([term.operand], cells.atom(Former.NUM))
            return Judgement(typed.Compute("neg", operands, span), cells.atom(Former.NUM), uses)
        case syntax.Lambda():
            return (yield from bindings.abstraction(context, term))
        case syntax.Let():
            return (yield from bindings.let(context, term))
        case syntax.LetRec():
            return (yield from bindings.define(context, term.functions, term.body, is_recursive=True))
        case syntax.If():
            return (yield from choices.conditional(context, term))
        case syntax.Match():
            return (yield from choices.match(context, term))
        case syntax.Command():
            return (yield from choices.command(context, term))
        case syntax.Input():
            return (yield from bindings.input_(context, term))
        case syntax.Declare():
            yield from declare(context, term)
            body = yield from call(context.infer(term.body))
            undeclare(context, term)
            return body
        case syntax.Annotated():
            inner = yield from call(context.infer(term.term))
            cell = yield from call(annotation(context, term.annotation))
            context.coerce(inner.cell, cell, term.term.span, ANNOTATION)
            return inner._replace(cell=cell)
        case _:
            assert_never(term)


def _tuple(context: Context, term: syntax.Tuple) -> Descent[Judgement]:
    parts = []
    for part in term.parts:
        parts.append((yield from call(context.infer(part))))
    cell, uses = context.cells.taken(parts[-1].cell), parts[-1].uses
    for left in reversed(parts[:-1]):
        cell = context.cells.tensor(context.cells.taken(left.cell), cell)
        uses = context.together(left.uses, uses)
    return Judgement(typed.Tuple(tuple(part.term for part in parts), term.span), cell, uses)
