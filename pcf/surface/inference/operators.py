"""The typing of infix operators, and of lists."""

from __future__ import annotations

from collections.abc import Sequence

from msiam_base.descent import Descent
from msiam_base.text.source import Span
from pcf.surface import syntax, typed
from pcf.surface.inference.bangs import Skipped
from pcf.surface.inference.cells import LIST, Former, Kind
from pcf.surface.inference.context import Context, Judgement

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "//": "floordiv", "%": "mod", "^": "pow"}
_ORDERS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_EQUALITIES = {"==": "eq", "!=": "ne"}
_ITEMS = "all the items of a list must have the same type"


def infix(context: Context, term: syntax.Infix) -> Descent[Judgement]:
    cells, operator, operands = context.cells, term.operator, [term.left, term.right]
    if operator in ("&&", "||"):
        return (yield from _short_circuit(context, term))
    if operator == "::":
        items: list[syntax.Term] = []
        rest: syntax.Term = term
        while isinstance(rest, syntax.Infix) and rest.operator == "::":
            items.append(rest.left)
            rest = rest.right
        return (yield from list_of(context, items, rest, term.span))
    if operator in _EQUALITIES:
        compared = cells.open(Kind.COMPARED, term.span)
        terms, uses = yield from context.all(operands, compared, "only two values of one type can be compared")
        return Judgement(typed.Compute(_EQUALITIES[operator], terms, term.span), cells.atom(Former.BOOL), uses)
    terms, uses = yield from context.all(operands, cells.atom(Former.NUM))
    if operator in _ORDERS:
        return Judgement(typed.Compute(_ORDERS[operator], terms, term.span), cells.atom(Former.BOOL), uses)
    return Judgement(typed.Compute(_ARITHMETIC[operator], terms, term.span), cells.atom(Former.NUM), uses)


def _short_circuit(context: Context, term: syntax.Infix) -> Descent[Judgement]:
    """`M && N` is `if M then N else false`, and `M || N` is `if M then true else N`."""
    cell = context.cells.atom(Former.BOOL)
    (left,), left_uses = yield from context.all([term.left], cell)
    (right,), right_uses = yield from context.all([term.right], cell)
    why, hint = f"`{term.operator}` may skip its right side", "bind the result of each side by a `let` first"
    context.bangs.demands += [(free.cell, Skipped(free, use, why, hint)) for free, use in right_uses.items()]
    uses = context.together(left_uses, right_uses)
    then: typed.Term
    otherwise: typed.Term
    if term.operator == "&&":
        then, otherwise = right, typed.Constructor("false", 0, cell.shape, term.span)
    else:
        then, otherwise = typed.Constructor("true", 0, cell.shape, term.span), right
    return Judgement(typed.If(left, then, otherwise, cell.shape, term.span), cell, uses)


def list_of(context: Context, items: Sequence[syntax.Term], rest: syntax.Term | None, span: Span) -> Descent[Judgement]:
    item = context.cells.open(Kind.STORED, span)
    cell = context.cells.data(LIST, item)
    terms, uses = yield from context.all(items, item, _ITEMS)
    if rest is None:
        return Judgement(typed.List(terms, None, span), cell, uses)
    hint = "`x :: xs` puts one item before a list of such items, and `append` joins two lists"
    (tail,), tail_uses = yield from context.all([rest], cell, hint)
    return Judgement(typed.List(terms, tail, span), cell, context.together(uses, tail_uses))
