"""The paper's rules one redex at a time, on plain tuples, with nothing shared or cached between terms.

A term is ("0",), ("x", index), ("λ", body), ("@", function, argument), ("*", scalar, body) or ("+", *summands).
"""

from itertools import combinations, permutations

from calculi.lineal import terms
from calculi.lineal.scalars import ONE

NULL = ("0",)


def plus(*parts):
    flat = [leaf for part in parts for leaf in (part[1:] if part[0] == "+" else [part])]
    return flat[0] if len(flat) == 1 else ("+", *sorted(flat, key=repr))


def places(t):
    return {"0": (), "x": (), "*": (2,)}.get(t[0], range(1, len(t)))


def rebuilt(t, changes):
    parts = [changes.get(i, part) for i, part in enumerate(t)]
    return plus(*parts[1:]) if t[0] == "+" else tuple(parts)


def size(t):
    return 1 + sum(size(t[i]) for i in places(t))


def map_free(t, f, depth=0):
    if t[0] == "x":
        return f(t[1], depth) if t[1] >= depth else t
    return rebuilt(t, {i: map_free(t[i], f, depth + (t[0] == "λ")) for i in places(t)})


def shifted(t, by):
    return map_free(t, lambda index, _: ("x", index + by))


def closed_normal(t):
    return shifted(t, 1) == t and not any(reducts(t))


def reducts(t):
    yield from at_root(t)
    for i in places(t):
        for reduct in reducts(t[i]):
            yield rebuilt(t, {i: reduct})


def at_root(t):
    match t:
        case ("+", *parts):
            for i, j in permutations(range(len(parts)), 2):
                rest = [part for k, part in enumerate(parts) if k not in (i, j)]
                if parts[j] == NULL:
                    yield plus(parts[i], *rest)
                for a, u in as_multiples(parts[i]):
                    for b, v in as_multiples(parts[j]):
                        if u == v and closed_normal(u):
                            yield plus(("*", a + b, u), *rest)
        case ("*", a, u):
            if a == 0 or u == NULL:
                yield NULL
            if a == 1:
                yield u
            if u[0] == "*":
                yield ("*", a * u[1], u[2])
            for v, w in halves(u):
                yield plus(("*", a, v), ("*", a, w))
        case ("@", left, right):
            for side, context in ((left, lambda u: ("@", u, right)), (right, lambda u: ("@", left, u))):
                if side == NULL:
                    yield NULL
                if side[0] == "+" and closed_normal(side):
                    yield from (plus(context(u), context(v)) for u, v in halves(side))
                if side[0] == "*" and closed_normal(side[2]):
                    yield ("*", side[1], context(side[2]))
            if left[0] == "λ" and right[0] in "λx":
                yield map_free(left[1], lambda i, depth: shifted(right, depth) if i == depth else ("x", i - 1))


def as_multiples(t):
    return [(ONE, t), *([t[1:]] if t[0] == "*" else [])]


def halves(t):
    parts = t[1:] if t[0] == "+" else ()
    for n in range(1, min(2, len(parts) // 2) + 1):
        for chosen in combinations(range(len(parts)), n):
            yield plus(*(parts[i] for i in chosen)), plus(*(p for i, p in enumerate(parts) if i not in chosen))


def shared(t):
    """The same term, as the product holds it."""
    make = {
        "0": lambda: terms.NULL,
        "x": terms.variable,
        "λ": terms.abstract,
        "@": terms.apply,
        "*": terms.scale,
        "+": terms.add,
    }
    return make[t[0]](*(shared(t[i]) if i in places(t) else t[i] for i in range(1, len(t))))
