"""The language of isos as its definition reads: slow, recursive, and sharing nothing with `calculi.isos`.

A type is "1", "X", ("+", A, B), ("*", A, B) or ("mu", A), where "X" is bound by the nearest "mu".
A term is ("unit",), ("var", x), ("inl" | "inr" | "fold", t), ("pair", t, u), ("app", w, t), ("let", p, t, u),
("sum", t, u) or ("scale", c, t). In "app", w is an `Iso`, or SELF for the variable of the enclosing `fix`.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

UNIT = ("unit",)
SELF = "f"
BOOL = ("+", "1", "1")
NAT = ("mu", ("+", "1", "X"))
BITS = ("mu", ("+", "1", ("*", BOOL, "X")))
TREE = ("mu", ("+", "1", ("*", "X", "X")))


class Iso(NamedTuple):
    name: str
    source: object
    target: object
    clauses: list
    fix: bool = False
    unrolled: bool = False


def unfolded(mu):
    def substitute(part):
        if part == "X":
            return mu
        return part if part[0] in ("1", "mu") else (part[0], *map(substitute, part[1:]))

    return substitute(mu[1])


def values(type_, depth=0):
    """The closed values in order, with at most `depth` nested folds."""
    match type_:
        case "1":
            return [UNIT]
        case "+", left, right:
            return [("inl", v) for v in values(left, depth)] + [("inr", v) for v in values(right, depth)]
        case "*", left, right:
            return [("pair", *both) for both in product(values(left, depth), values(right, depth))]
    return [("fold", v) for v in values(unfolded(type_), depth - 1)] if depth else []


def type_text(type_):
    if isinstance(type_, str):
        return type_
    if type_[0] == "mu":
        return f"(mu X. {type_text(type_[1])})"
    return f"({type_text(type_[1])} {type_[0]} {type_text(type_[2])})"


def text(term):
    match term:
        case ("unit",):
            return "()"
        case "var", name:
            return name
        case "pair", left, right:
            return f"({text(left)}, {text(right)})"
        case "app", iso, body:
            return f"{SELF if iso == SELF else iso.name} {text(body)}"
        case "let", pattern, bound, body:
            return f"(let {text(pattern)} = {text(bound)} in {text(body)})"
        case "sum", left, right:
            return f"({text(left)} + {text(right)})"
        case "scale", scalar, body:
            return f"(#({scalar.real:.17f} + {scalar.imag:.17f} * i) * {text(body)})"
    return f"{term[0]} {text(term[1])}"


def file_text(mode, isos):
    lines = [f"mode {mode}"]
    for iso in isos:
        clauses = " | ".join(f"{text(left)} <-> {text(right)}" for left, right in iso.clauses)
        types = f"{type_text(iso.source)} <-> {type_text(iso.target)}"
        lines.append(f"iso {iso.name} : {types} = {f'fix {SELF}. ' * iso.fix}{{ {clauses} }}")
    return "\n".join(lines) + "\n"


def as_tuples(value):
    """A closed value of the package under test, in the form used here."""
    name = type(value).__name__.lower()
    return ("fold" if name == "numeral" else name, *map(as_tuples, value.parts))


def match(pattern, value):
    if pattern[0] == "var":
        return {pattern[1]: value}
    if pattern[0] != value[0]:
        return None
    parts = [match(*both) for both in zip(pattern[1:], value[1:], strict=True)]
    return None if None in parts else {name: part for found in parts for name, part in found.items()}


def substitute(term, bindings):
    """A binding for SELF replaces the variable of the `fix`."""
    match term:
        case "var", name:
            return bindings.get(name, term)
        case "app", iso, body:
            return "app", bindings.get(SELF, iso) if iso == SELF else iso, substitute(body, bindings)
        case "scale", scalar, body:
            return "scale", scalar, substitute(body, bindings)
    return term[0], *(substitute(part, bindings) for part in term[1:])


def is_value(term):
    return term[0] not in ("app", "let") and all(map(is_value, term[1:]))


def step(term):
    """The next term by Table 4.5, or None if this one is stuck."""
    match term:
        case "let", pattern, bound, body if is_value(bound):
            return substitute(body, match(pattern, bound))
        case "app", iso, body if is_value(body) and iso.fix and not iso.unrolled:
            clauses = [(left, substitute(right, {SELF: iso})) for left, right in iso.clauses]
            return "app", iso._replace(clauses=clauses, unrolled=True), body
        case "app", iso, body if is_value(body):
            return next((substitute(e, s) for v, e in iso.clauses if (s := match(v, body)) is not None), None)
    k = 2 if term[0] in ("app", "let") or is_value(term[1]) else 1
    part = step(term[k])
    return part and (*term[:k], part, *term[k + 1 :])


def run(term, fuel):
    """A value, "stuck" or "out-of-fuel", and the number of steps."""
    for steps in range(fuel + 1):
        if is_value(term):
            return term, steps
        if (term := step(term)) is None:
            return "stuck", steps
    return "out-of-fuel", fuel


def lets_and_value(expr):
    lets = []
    while expr[0] == "let":
        lets.append(expr[1:3])
        expr = expr[3]
    return lets, expr


def inverse(iso):
    clauses = []
    for body, right in iso.clauses:
        lets, value = lets_and_value(right)
        for pattern, (_, callee, argument) in lets:
            body = "let", argument, ("app", SELF if callee == SELF else inverse(callee), pattern), body
        clauses.append((value, body))
    return Iso(f"inv {iso.name}", iso.target, iso.source, clauses, iso.fix)


def is_structural(iso):
    def split(thing, former, m):
        if m == 1:
            return [thing]
        rest = thing[0] == former and split(thing[2], former, m - 1)
        return rest and [thing[1], *rest]

    def inside(variable, value):
        return value[0] != "var" and any(part == variable or inside(variable, part) for part in value[1:])

    def decreases(left, argument, m, j):
        vs, ps = split(left, "pair", m), split(argument, "pair", m)
        return vs and ps and ps[j][0] == "var" and inside(ps[j], vs[j])

    calls = [(v, call[2]) for v, e in iso.clauses for _, call in lets_and_value(e)[0] if call[1] == SELF]
    return not calls or any(
        types[j][0] == "mu" and all(decreases(*call, m, j) for call in calls)
        for m in range(1, 6)
        if (types := split(iso.source, "*", m))
        for j in range(m)
    )


def is_od(members):
    def blank(value):
        return ("var",) if value[0] == "var" else (value[0], *map(blank, value[1:]))

    def by(k):
        keys = {blank(member[k]) for member in members}
        return is_od(list(keys)) and all(is_od([v[3 - k] for v in members if blank(v[k]) == key]) for key in keys)

    formers = {member[0] for member in members}
    if not members or formers & {"var", "unit"}:
        return len(members) == 1
    if formers == {"pair"}:
        return by(1) or by(2)
    wanted = ["fold"] if formers == {"fold"} else ["inl", "inr"]
    return all(is_od([member[1] for member in members if member[0] == former]) for former in wanted)


def meaning(term):
    """A closed quantum term, as amplitudes by value."""
    match term:
        case ("unit",):
            terms = [(UNIT, 1)]
        case "pair", left, right:
            terms = [
                (("pair", v, w), a * b) for (v, a), (w, b) in product(meaning(left).items(), meaning(right).items())
            ]
        case "sum", left, right:
            terms = [*meaning(left).items(), *meaning(right).items()]
        case "scale", scalar, body:
            terms = [(v, scalar * a) for v, a in meaning(body).items()]
        case "let", pattern, bound, body:
            terms = _linear([(pattern, body)], bound)
        case "app", iso, body:
            terms = _linear(iso.clauses, body)
        case injection, body:
            terms = [((injection, v), a) for v, a in meaning(body).items()]
    amplitudes = defaultdict(complex)
    for value, amplitude in terms:
        amplitudes[value] += amplitude
    return amplitudes


def _linear(clauses, argument):
    return [
        (result, a * b)
        for value, a in meaning(argument).items()
        for left, right in clauses
        if (bindings := match(left, value)) is not None
        for result, b in meaning(substitute(right, bindings)).items()
    ]


def matrix(iso):
    columns = [meaning(("app", iso, value)) for value in values(iso.source)]
    return np.array([[column[row] for column in columns] for row in values(iso.target)])


def run_proof(derivation, value):
    """Right rules build a value, left rules take one apart, a cut names one, and a back-edge jumps."""
    labelled = {node.label: node for node in derivation.nodes() if node.label}

    def start(node, value):
        (address,) = node.context
        return go(node, {address: value})

    def go(node, held):
        assert held.keys() == node.context.keys()
        first, last = (node.premises[0], node.premises[-1]) if node.premises else (None, None)
        if node.rule in ("id", "back"):
            (only,) = held.values()
            return only if node.rule == "id" else start(labelled[node.target], only)
        if node.rule == "cut":
            return go(last, {**part(held, last), node.address: go(first, part(held, first))})
        if "R" in node.rule:
            former = {"1R": "unit", "*R": "pair", "+R1": "inl", "+R2": "inr", "muR": "fold"}[node.rule]
            return former, *(go(premise, part(held, premise)) for premise in node.premises)
        former, *parts = held.pop(node.address)
        letters = {"unit": "", "pair": "lr", "inl": "l", "inr": "r", "fold": "i"}[former]
        held.update(zip(map(node.address.child, letters), parts, strict=True))
        return go(last if former == "inr" else first, held)

    def part(held, premise):
        return {address: value for address, value in held.items() if address in premise.context}

    return start(derivation, value)
