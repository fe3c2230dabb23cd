"""Terms as source. Printing follows the type, which decides where `Bool`, `Nat` and `List` sugar applies."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import TypeAlias, assert_never

from calculi.isos.syntax import (
    Apply,
    Fold,
    Injection,
    Iso,
    Let,
    Pair,
    Recur,
    Scale,
    Sum,
    Term,
    Unit,
    Var,
    list_items,
    successors,
)
from calculi.isos.types import BOOL, NAT, Type, half, item_type, show_type, unfold
from msiam_base.errors import Error

MAX_PRINTED_PIECES = 20_000_000

# The levels of the grammar, from the loosest.
_TERM, _SCALED, _CONS, _UNARY = range(4)

_Task: TypeAlias = str | tuple[Term, Type, int]


def show(
    term: Term,
    type_: Type,
    *,
    within: Iso | None = None,
    names: Mapping[Iso, str] | None = None,
    limit: int | None = None,
) -> str:
    """A checked term as source. Past `limit` pieces it ends in `...`.

    `within` is the iso that the term is part of, and `names` renames the isos that it calls.
    """
    pieces: list[str] = []
    todo: list[_Task] = [(term, type_, _TERM)]
    while todo:
        task = todo.pop()
        if isinstance(task, str):
            pieces.append(task)
            continue
        if limit is not None and len(pieces) > limit:
            return "".join(pieces) + "..."
        if len(pieces) > MAX_PRINTED_PIECES:
            raise Error(f"limit: this value is too large to print, with more than {MAX_PRINTED_PIECES:,} symbols")
        term, type_, wanted = task
        level, layout = _sugared(term, type_) or _unsugared(term, type_, within, names or {})
        todo += reversed(["(", *layout, ")"] if level < wanted else layout)
    return "".join(pieces)


def _sugared(term: Term, type_: Type) -> tuple[int, list[_Task]] | None:
    if type_ is BOOL:
        if isinstance(term, Injection) and isinstance(term.body, Unit):
            return _UNARY, ["tt" if term.side else "ff"]
    elif type_ is NAT:
        count, rest = successors(term)
        if list_items(rest) == ([], None):
            return _UNARY, [str(count)]
        if count:
            return _UNARY, ["S " * count, (rest, NAT, _UNARY)]
    elif isinstance(term, Fold) and (item := item_type(type_)):
        items, tail = list_items(term)
        if tail is None:
            return _UNARY, ["[", *_joined(", ", [(each, item, _TERM) for each in items]), "]"]
        if items:
            return _CONS, [*_joined(" :: ", [(each, item, _UNARY) for each in items]), " :: ", (tail, type_, _CONS)]
    return None


def _unsugared(term: Term, type_: Type, within: Iso | None, names: Mapping[Iso, str]) -> tuple[int, list[_Task]]:
    match term:
        case Var(name):
            return _UNARY, [name]
        case Injection(body):
            return _UNARY, ["inr " if term.side else "inl ", (body, half(type_, term.side), _UNARY)]
        case Fold(body):
            return _UNARY, ["fold ", (body, unfold(type_), _UNARY)]
        case Pair():
            items: list[_Task] = []
            while isinstance(term, Pair):
                items.append((term.left, half(type_, 0), _TERM))
                term, type_ = term.right, half(type_, 1)
            return _UNARY, ["(", *_joined(", ", [*items, (term, type_, _TERM)]), ")"]
        case Apply(body, iso):
            return _UNARY, [f"{names.get(iso, iso.name)} ", (body, iso.source, _UNARY)]
        case Recur(body):
            assert within is not None
            return _UNARY, [f"{within.fix} ", (body, within.source, _UNARY)]
        case Let(pattern, bound, body, bound_type):
            value: list[_Task] = [(bound, bound_type, _TERM)]
            if not isinstance(bound, Var | Apply | Recur):
                value = ["(", *value, f" : {show_type(bound_type, within.type_names if within else None)})"]
            return _TERM, ["let ", (pattern, bound_type, _UNARY), " = ", *value, " in ", (body, type_, _TERM)]
        case Sum(terms):
            layout: list[_Task] = [(terms[0], type_, _SCALED)]
            for each in terms[1:]:
                if isinstance(each, Scale) and each.scalar == -1:
                    layout += " - ", (each.body, type_, _SCALED)
                else:
                    layout += " + ", (each, type_, _SCALED)
            return _TERM, layout
        case Scale(body, scalar):
            return _SCALED, [f"#({show_scalar(scalar)}) * ", (body, type_, _SCALED)]
        case Unit():
            return _UNARY, ["()"]
        case _:
            assert_never(term)


def _joined(separator: str, tasks: list[_Task]) -> list[_Task]:
    joined: list[_Task] = [separator] * (2 * len(tasks) - 1)
    joined[::2] = tasks
    return joined


def show_scalar(scalar: complex) -> str:
    """Source for a scalar, right to 15 digits. The roots and phases of common gates are written as such."""
    size, eighths = abs(scalar), round(cmath.phase(scalar) / math.pi * 8)
    inverse_square = round(size**-2) if 0.001 < size < 2 else 0
    if inverse_square and abs(cmath.rect(inverse_square**-0.5, eighths * math.pi / 8) - scalar) < 1e-15 * size:
        if inverse_square == 1:
            return _show_phase(eighths)
        root = math.isqrt(inverse_square)
        divisor = str(root) if root**2 == inverse_square else f"sqrt({inverse_square})"
        return f"{_show_phase(eighths)}/{divisor}"
    real, imaginary = (f"{Decimal(repr(part)):f}" for part in (scalar.real, abs(scalar.imag)))
    if not scalar.imag:
        return real
    if not scalar.real:
        return f"-{imaginary}*i" if scalar.imag < 0 else f"{imaginary}*i"
    return f"{real} {'-' if scalar.imag < 0 else '+'} {imaginary}*i"


def _show_phase(eighths: int) -> str:
    """Source for exp(iπ·eighths/8)."""
    if name := {0: "1", 4: "i", 8: "-1", -8: "-1", -4: "-i"}.get(eighths):
        return name
    common = math.gcd(eighths, 8)
    sign = "-" if eighths < 0 else ""
    times = f"{abs(eighths) // common}*" if abs(eighths) > common else ""
    return f"exp({sign}{times}i*pi/{8 // common})"


def signature(source: Type, target: Type, names: Mapping[Type, str], limit: int | None = None) -> str:
    return f"{show_type(source, names, limit)} <-> {show_type(target, names, limit)}"
