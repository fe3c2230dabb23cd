"""The prelude, as functions of Python. The product's own is written in the language, and so is under test."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce

from msiam.theorems.surface.evaluator import numbers
from msiam.theorems.surface.evaluator.run import Run
from msiam.theorems.surface.evaluator.values import (
    Constructed,
    Fault,
    Function,
    Number,
    Pair,
    Register,
    Unsound,
    Value,
    children,
    curried,
    expect,
    items,
    nodes,
    number,
    split,
    tuple_of,
)


def prelude(run: Run) -> dict[str, Value]:
    def times(n: Value) -> int:
        run.spend(count := _count(n))
        return count

    def range_(start: Value, stop: Value) -> Value:
        length = Fraction(math.ceil(_size(stop) - _size(start)))
        return [numbers.add(number(start), Fraction(k)) for k in range(times(length))]

    def joined(*lists: Value) -> Value:
        run.spend(sum(len(items(xs)) for xs in lists))
        return [x for xs in lists for x in items(xs)]

    unary: dict[str, Callable[[Value], Value]] = {
        "id": lambda x: x,
        "fst": lambda pair: expect(Pair, pair).left,
        "snd": lambda pair: expect(Pair, pair).right,
        "abs": lambda x: x if _size(x) >= 0 else numbers.subtract(Fraction(0), number(x)),
        "fresh": lambda n: [run.new() for _ in range(times(n))],
        "reverse": lambda xs: items(xs)[::-1],
        "concat": lambda lists: joined(*items(lists)),
        "unzip": _unzip,
        "length": lambda xs: Fraction(len(items(xs))),
        "count": lambda xs: Pair(Fraction(len(items(xs))), xs),
        "sum": lambda xs: _combined(numbers.add, Fraction(0), xs),
        "product": lambda xs: _combined(numbers.multiply, Fraction(1), xs),
        "enumerate": lambda xs: [Pair(Fraction(k), x) for k, x in enumerate(items(xs))],
        "sort": lambda xs: sorted(items(xs), key=_size),
        "read_binary": lambda rs: reduce(lambda n, r: 2 * n + run.read(r), items(rs), Fraction(0)),
        "uncons": lambda xs: _pick(Fraction(0), xs),
        "head": lambda xs: _not_empty(xs)[0],
        "tail": lambda xs: _not_empty(xs)[1:],
        "last": lambda xs: _not_empty(xs)[-1],
        "minimum": lambda xs: min(_not_empty(xs), key=_size),
        "maximum": lambda xs: max(_not_empty(xs), key=_size),
    }
    binary: dict[str, Callable[[Value, Value], Value]] = {
        "min": lambda x, y: min(x, y, key=_size),
        "max": lambda x, y: max(x, y, key=_size),
        "gcd": _gcd,
        "map": lambda f, xs: [_call(f, x) for x in items(xs)],
        "filter": lambda f, xs: [x for x in items(xs) if _holds(f, x)],
        "all": lambda f, xs: all(_holds(f, x) for x in items(xs)),
        "any": lambda f, xs: any(_holds(f, x) for x in items(xs)),
        "member": lambda y, xs: any(equal(run, x, y) for x in items(xs)),
        "append": joined,
        "zip": lambda xs, ys: [Pair(x, y) for x, y in zip(items(xs), items(ys), strict=False)],
        "nth": lambda index, xs: _pick(index, xs).left,
        "pick": _pick,
        "take": lambda n, xs: _split(n, xs).left,
        "drop": lambda n, xs: _split(n, xs).right,
        "split": _split,
        "replicate": lambda n, x: [x] * times(n),
        "range": range_,
    }
    ternary: dict[str, Callable[[Value, Value, Value], Value]] = {
        "fold": lambda f, start, xs: reduce(partial(_call, f), items(xs), start),
        "fold_right": lambda f, xs, end: reduce(lambda total, x: _call(f, x, total), items(xs)[::-1], end),
        "insert": _insert,
        "at": _at,
        "repeat": lambda n, f, start: reduce(lambda x, _: _call(f, x), range(times(n)), start),
    }
    return {
        **{name: curried(1, function) for name, function in unary.items()},
        **{name: curried(2, function) for name, function in binary.items()},
        **{name: curried(3, function) for name, function in ternary.items()},
        "at2": curried(4, _at),
        "at3": curried(5, _at),
    }


def equal(run: Run, one: Value, other: Value) -> bool:
    """`==`: whether two values of one type have the same nodes in the same order."""

    def label(node: Value) -> object:
        run.spend()
        if isinstance(node, Register | Function):
            raise Unsound("it compares what is not a value")
        return node.name if isinstance(node, Constructed) else len(children(node)) or node

    return [label(node) for node in nodes(one)] == [label(node) for node in nodes(other)]


def _call(function: Value, *arguments: Value) -> Value:
    for argument in arguments:
        function = expect(Function, function).apply(argument)
    return function


def _holds(predicate: Value, x: Value) -> bool:
    return expect(bool, _call(predicate, x))


def _size(x: Value) -> Fraction:
    return numbers.size(number(x))


def _combined(operator: Callable[[Number, Number], Number], start: Number, xs: Value) -> Number:
    return reduce(operator, map(number, items(xs)), start)


def _not_empty(xs: Value) -> list[Value]:
    if not items(xs):
        raise Fault("the list is empty")
    return items(xs)


def _index(index: Value, length: int) -> int:
    k = numbers.whole(number(index), 0)
    if k >= length:
        raise Fault(f"the list has no item {k}")
    return k


def _pick(index: Value, xs: Value) -> Pair:
    rest = list(items(xs))
    return Pair(rest.pop(_index(index, len(rest))), rest)


def _insert(index: Value, x: Value, xs: Value) -> Value:
    longer = list(items(xs))
    longer.insert(_index(index, len(longer) + 1), x)
    return longer


def _at(*arguments: Value) -> Value:
    """The list in which a function has been applied to the tuple of the items at some indices."""
    *indices, function, xs = arguments
    changed = list(items(xs))
    places = [_index(index, len(changed)) for index in indices]
    if len(set(places)) < len(places):
        raise Fault("an index is given twice")
    results = split(_call(function, tuple_of([changed[k] for k in places])), len(places))
    for k, result in zip(places, results, strict=True):
        changed[k] = result
    return changed


def _count(n: Value) -> int:
    """A whole number, where one below 0 stands for none."""
    if _size(n).denominator != 1:
        raise Fault("a count is not whole")
    return max(0, _size(n).numerator)


def _split(n: Value, xs: Value) -> Pair:
    k = _count(n)
    return Pair(items(xs)[:k], items(xs)[k:])


def _unzip(pairs: Value) -> Value:
    return Pair([expect(Pair, it).left for it in items(pairs)], [expect(Pair, it).right for it in items(pairs)])


def _gcd(m: Value, n: Value) -> Value:
    x, y = _size(m), _size(n)
    return Fraction(math.gcd(x.numerator, y.numerator), math.lcm(x.denominator, y.denominator))
