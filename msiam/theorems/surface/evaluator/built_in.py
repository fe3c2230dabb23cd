"""The built-in names for chance, for registers and for numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from gmpy2 import mpq

from msiam.theorems.surface.evaluator import numbers
from msiam.theorems.surface.evaluator.numbers import size, whole
from msiam.theorems.surface.evaluator.run import Run
from msiam.theorems.surface.evaluator.values import Fault, Function, Value, expect, items, number

_OF_FLOATS = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")


def built_in_names(run: Run) -> dict[str, Value]:
    unary: dict[str, Callable[[Value], Value]] = {
        "flip": partial(_flip, run),
        "uniform": partial(_uniform, run),
        "categorical": partial(_categorical, run),
        "choose": partial(_choose, run),
        "shuffle": partial(_shuffle, run),
        "test": run.test,
        "read": run.read,
        "init": lambda n: run.init(number(n)),
        "not": lambda b: not expect(bool, b),
        "floor": lambda x: numbers.floor(number(x)),
        "ceil": lambda x: Fraction(math.ceil(size(number(x)))),
        "round": _round,
        **{name: partial(_of_float, getattr(math, name)) for name in _OF_FLOATS},
    }
    functions = {name: Function(function) for name, function in unary.items()}
    return {"true": True, "false": False, "pi": numbers.PI, "π": numbers.PI, **functions}


def _of_float(function: Callable[[float], float], x: Value) -> Value:
    return numbers.rounded(function, number(x))


def _flip(run: Run, probability: Value) -> Value:
    p = size(number(probability))
    return _draw(run, [1 - p, p]) == 1


def _uniform(run: Run, count: Value) -> Value:
    n = whole(number(count), 1)
    run.spend(n)
    return Fraction(_draw(run, [Fraction(1)] * n))


def _categorical(run: Run, weights: Value) -> Value:
    return Fraction(_draw(run, [size(number(weight)) for weight in items(weights)]))


def _draw(run: Run, weights: list[Fraction]) -> int:
    """An index, in proportion to its weight."""
    if not any(weights) or min(weights) < 0:
        raise Fault("a weight is below 0, or all are 0")
    total = sum(weights)
    return run.choose(lambda: [(mpq(weight / total), index) for index, weight in enumerate(weights) if weight])


def _round(x: Value) -> Value:
    """A half goes away from 0."""
    exact = size(number(x))
    nearest = Fraction(math.floor(abs(exact) + Fraction(1, 2)))
    return nearest if exact >= 0 else -nearest


def _shuffle(run: Run, xs: Value) -> Value:
    left = list(items(xs))
    return [left.pop(_draw(run, [Fraction(1)] * len(left))) for _ in items(xs)]


def _choose(run: Run, xs: Value) -> Value:
    return items(xs)[_draw(run, [Fraction(1)] * len(items(xs)))]
