"""Random isos in the form of `reference`. Each list of isos ends with one called `w`, which may call the others."""

from collections import defaultdict
from functools import reduce
from itertools import count

import numpy as np
from hypothesis import strategies as st

from tests.calculi.isos.reference import BITS, BOOL, NAT, SELF, TREE, UNIT, Iso, inverse, unfolded

randoms = st.randoms(use_true_random=True)

RECURSIVE_TYPES = [NAT, BITS, TREE, ("*", NAT, NAT), ("*", BOOL, NAT), ("*", BITS, ("*", NAT, BOOL)), ("+", NAT, BITS)]


def finite_type(rng, leaves):
    if leaves == 1:
        return rng.choice([BOOL, BOOL, BOOL, "1"])
    left = rng.randint(1, leaves - 1)
    return rng.choice("+**"), finite_type(rng, left), finite_type(rng, leaves - left)


def decomposition(rng, type_, depth):
    """An orthogonal decomposition, with ("hole", type) for each variable."""
    if not depth or rng.random() < 0.2:
        return [("hole", type_)]
    match type_:
        case "1":
            return [UNIT]
        case "+", left, right:
            sides = ("inl", left), ("inr", right)
            return [(former, v) for former, side in sides for v in decomposition(rng, side, depth - 1)]
        case "*", left, right if rng.random() < 0.5:
            firsts = decomposition(rng, left, depth - 1)
            return [("pair", v, w) for v in firsts for w in decomposition(rng, right, depth - 1)]
        case "*", left, right:
            seconds = decomposition(rng, right, depth - 1)
            return [("pair", v, w) for w in seconds for v in decomposition(rng, left, depth - 1)]
    return [("fold", v) for v in decomposition(rng, unfolded(type_), depth)]


def fill(shape, term_of):
    return term_of(shape[1]) if shape[0] == "hole" else (shape[0], *(fill(part, term_of) for part in shape[1:]))


class Scope:
    """The variables of a clause that are not used yet, by type."""

    def __init__(self, rng):
        self.rng, self.free, self.numbers = rng, defaultdict(list), count()

    def bind(self, type_):
        self.free[type_].append(("var", f"x{next(self.numbers)}"))
        return self.free[type_][-1]

    def use(self, type_):
        return self.free[type_].pop(self.rng.randrange(len(self.free[type_])))

    def shape_of(self, type_):
        """A pattern of this type that the free variables can fill, if one is found."""
        spare = [type_ for type_, variables in self.free.items() for _ in variables]

        def build(type_):
            if type_ in spare:
                spare.remove(type_)
                return "hole", type_
            return type_[0] == "*" and (v := build(type_[1])) and (w := build(type_[2])) and ("pair", v, w)

        return build(type_)

    def call(self, callee, type_):
        """The pattern and the bound term of a `let`, if there are variables to pass."""
        shape = self.shape_of(type_)
        bound = shape and ("app", callee, fill(shape, self.use))
        return shape and (fill(shape, self.bind), bound)

    def some_type(self):
        """The type of a free variable, or of a pair of them."""
        types = [type_ for type_, variables in self.free.items() for _ in variables]
        picked = self.rng.sample(types, min(len(types), self.rng.choice([1, 1, 2])))
        return ("*", *picked) if len(picked) == 2 else picked[0] if picked else None


def _alike(shapes):
    """The shapes, grouped by the types of their holes."""
    groups = defaultdict(list)
    for shape in shapes:
        holes = []
        fill(shape, holes.append)
        groups[tuple(sorted(map(repr, holes)))].append(shape)
    return groups.values()


def _under(lets, body):
    return reduce(lambda body, let: ("let", *let, body), reversed([let for let in lets if let]), body)


def _named(isos, commute):
    """Call the last iso `w`. If it can, it also commutes its type, so that its source is not its target."""
    *others, last = isos
    last = last._replace(name="w")
    if commute and last.source[0] == "*" and not last.fix:
        x, y, u, v = (("var", name) for name in "xyuv")
        body = "let", ("pair", u, v), ("app", isos[-1], ("pair", x, y)), ("pair", v, u)
        return [*isos, Iso("w", last.source, ("*", *last.source[:0:-1]), [(("pair", x, y), body)])]
    return [*others, last]


def classical_isos(rng, partial=False):
    """Well typed and without overlap. Only `w` can be non-structural. If `partial`, clauses are missing."""
    isos = []

    def make(type_, nesting, fix):
        clauses = []
        for group in _alike(decomposition(rng, type_, rng.randint(2, 3))):
            for left, right in zip(group, rng.sample(group, len(group)), strict=True):
                scope, lets = Scope(rng), []
                left = fill(left, scope.bind)
                for _ in range(rng.randint(0, 2)):
                    if fix and rng.random() < 0.7:
                        lets.append(scope.call(SELF, type_))
                    elif nesting and len(isos) < 4 and (held := scope.some_type()):
                        callee = make(held, nesting - 1, False)
                        lets.append(scope.call(rng.choice([callee, inverse(callee)]), held))
                clauses.append((left, _under(lets, fill(right, scope.use))))
        rng.shuffle(clauses)
        kept = clauses[: max(1, len(clauses) - (partial and rng.random() < 0.4))]
        isos.append(Iso(f"g{len(isos)}", type_, type_, kept, fix))
        return isos[-1]

    type_ = rng.choice([*RECURSIVE_TYPES, finite_type(rng, 3)])
    make(type_, 2, rng.random() < 0.8)
    return _named(isos, rng.random() < 0.5)


def some_value(rng, type_, depth=4):
    match type_:
        case "1":
            return UNIT
        case "+", left, right:
            if depth > 0 and rng.random() < (0.5 if type_ == BOOL else 0.75):
                return "inr", some_value(rng, right, depth)
            return "inl", some_value(rng, left, depth)
        case "*", left, right:
            return "pair", some_value(rng, left, depth), some_value(rng, right, depth)
    return "fold", some_value(rng, unfolded(type_), depth - 1)


def _unitary(rng, size):
    if rng.random() < 0.4:
        return np.eye(size)[rng.sample(range(size), size)] * rng.choice([1, -1, 1j])
    return np.linalg.qr([[complex(rng.gauss(0, 1), rng.gauss(0, 1)) for _ in range(size)] for _ in range(size)])[0]


def quantum_isos(rng):
    """Unitary. Clauses with variables of the same types are mixed, and call isos in `let`s and in place."""
    isos = []

    def make(type_, nesting):
        def callee(held):
            return make(held, nesting - 1) if nesting and held and len(isos) < 3 and rng.random() < 0.6 else None

        clauses = []
        for group in _alike(decomposition(rng, type_, rng.randint(1, 3))):
            for left, column in zip(group, _unitary(rng, len(group)), strict=True):
                scope = Scope(rng)
                left = fill(left, scope.bind)
                lets = [scope.call(iso, iso.source)] if (iso := callee(scope.some_type())) else []
                # Every term of the sum takes the same arguments in the same order, or it would not be unitary.
                arguments = {
                    held: [("app", iso, x) if (iso := callee(held)) else x for x in variables]
                    for held, variables in scope.free.items()
                }
                terms = [
                    ("scale", complex(c), _fill_in_order(v, arguments)) for c, v in zip(column, group, strict=True) if c
                ]
                clauses.append((left, _under(lets, reduce(lambda t, u: ("sum", t, u), terms))))
        isos.append(Iso(f"g{len(isos)}", type_, type_, clauses))
        return isos[-1]

    make(finite_type(rng, rng.randint(1, 3)), 2)
    return _named(isos, rng.random() < 0.3)


def _fill_in_order(shape, arguments):
    queues = {type_: iter(terms) for type_, terms in arguments.items()}
    return fill(shape, lambda type_: next(queues[type_]))
