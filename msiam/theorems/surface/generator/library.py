"""The functions that a generated program starts with, and their types. None of them can fault."""

from __future__ import annotations

from collections.abc import Iterator

from msiam.theorems.surface.generator.scopes import Variable
from msiam.theorems.surface.generator.types import (
    BOOL,
    NUM,
    REGISTER,
    Sort,
    Type,
    curried,
    function,
    list_of,
    tuple_of,
    variable,
)

# A program that uses one of these begins with its definition.
COMBINATORS = {
    "twice": "let twice f x = f (f x) in ",
    "compose": "let compose f g x = f (g x) in ",
    "apply": "let apply f x = f x in ",
    "const": "let const x _ = x in ",
    "swap": "let swap <x, y> = <y, x> in ",
    "both": "let both f <x, y> = <f x, f y> in ",
    "curry": "let curry f x y = f <x, y> in ",
    "dup": "let dup x = <x, x> in ",
}


def library() -> Iterator[Variable]:
    """Each function at its most general type. One that takes data is also there for values, where more is shared."""
    for name, type_ in [*_on_anything().items(), *_on_data(Sort.DATA).items(), *_on_data(Sort.VALUE).items()]:
        yield Variable(name, type_, tuple(type_.variables))
    for name, type_ in _on_values().items():
        yield Variable(name, type_, tuple(type_.variables))


def _on_anything() -> dict[str, Type]:
    x, y, z = (variable(name, Sort.ANY) for name in "xyz")
    value = variable("v", Sort.VALUE)
    return {
        "id": curried(x, x),
        "twice": curried(function(x, x), x, x),
        "compose": curried(function(y, z), function(x, y), x, z),
        "apply": curried(function(x, y, linear=True), x, y),
        "const": curried(x, value, x),
        "swap": curried(tuple_of(x, y), tuple_of(y, x)),
        "both": curried(function(x, y), tuple_of(x, x), tuple_of(y, y)),
        "curry": curried(function(tuple_of(x, y), z), x, y, z),
        "fst": curried(tuple_of(x, value), x),
        "snd": curried(tuple_of(value, x), x),
    }


def _on_data(sort: Sort) -> dict[str, Type]:
    x, y = variable("x", sort), variable("y", sort)
    xs, ys = list_of(x), list_of(y)
    total = variable("t", Sort.ANY if sort is Sort.DATA else sort)
    return {
        "map": curried(function(x, y), xs, ys),
        "fold": curried(curried(total, x, total), total, xs, total),
        "fold_right": curried(curried(x, total, total), xs, total, total),
        "enumerate": curried(xs, list_of(tuple_of(NUM, x))),
        "reverse": curried(xs, xs),
        "append": curried(xs, xs, xs),
        "concat": curried(list_of(xs), xs),
        "unzip": curried(list_of(tuple_of(x, y)), tuple_of(xs, ys)),
        "count": curried(xs, tuple_of(NUM, xs)),
    }


def _on_values() -> dict[str, Type]:
    x, y = variable("x", Sort.VALUE), variable("y", Sort.VALUE)
    xs, ys = list_of(x), list_of(y)
    return {
        "dup": curried(x, tuple_of(x, x)),
        "filter": curried(function(x, BOOL), xs, xs),
        "length": curried(xs, NUM),
        "zip": curried(xs, ys, list_of(tuple_of(x, y))),
        "member": curried(x, xs, BOOL),
        "sort": curried(list_of(NUM), list_of(NUM)),
        "read_binary": curried(list_of(REGISTER), NUM),
        "test": curried(REGISTER, BOOL),
        "read": curried(REGISTER, NUM),
        **dict.fromkeys(("all", "any"), curried(function(x, BOOL), xs, BOOL)),
        **dict.fromkeys(("sum", "product"), curried(list_of(NUM), NUM)),
        **dict.fromkeys(("abs", "floor", "ceil"), curried(NUM, NUM)),
        **dict.fromkeys(("min", "max"), curried(NUM, NUM, NUM)),
    }
