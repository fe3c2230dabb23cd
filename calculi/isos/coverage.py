"""Overlap and exhaustiveness: on each side of an iso, a closed value matches at most one clause, or exactly one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, assert_never

from calculi.isos.errors import IsoError, Quota
from calculi.isos.positions import Overlay, Position
from calculi.isos.printing import show
from calculi.isos.syntax import Fold, Inl, Inr, Iso, Node, Numeral, Pair, Term, Unit, Var, split_lets, subterms
from calculi.isos.types import Atom, Bound, Mu, One, Plus, Times, Type
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import Label

MAX_CLAUSES = 10_000
MAX_SIDE_SIZE = 1_000_000
MAX_COVERAGE_WORK = 5_000_000


def check_coverage(iso: Iso, side: Literal["left", "right"]) -> None:
    values = [clause.left if side == "left" else split_lets(clause.right)[1] for clause in iso.clauses]
    type_ = iso.source if side == "left" else iso.target
    Quota(MAX_CLAUSES, "this iso has more than {} clauses", iso.span).spend(len(values))
    size = Quota(MAX_SIDE_SIZE, f"the {side} sides have more than {{}} symbols, with numerals spelled out", iso.span)
    for value in values:
        for node in subterms(value, into_numerals=False):
            size.spend(2 * node.number + 3 if isinstance(node, Numeral) else 1)
    overlay = Overlay.of(values)

    def example(choices: Mapping[Position, int]) -> str:
        return show(descend(_example(type_, overlay.root, choices, {})), type_, limit=200)

    if clash := overlay.first_overlap():
        first, second = clash
        twice = example(dict(overlay.choices[first] + overlay.choices[second]))
        labels = [Label(values[first].span, "matched here"), Label(values[second].span, "and again here")]
        raise IsoError("overlap", f"two {side} sides of `{iso.name}` match `{twice}`", labels)
    if iso.mode == "partial":
        return
    work = Quota(MAX_COVERAGE_WORK, "checking that these clauses miss nothing takes more than {} steps", iso.span)
    if not _covers([len(choices) for choices in overlay.choices]):
        hint = "add a clause, or begin the file with `mode partial`" if iso.mode == "total" else "add a clause for it"
        message = f"no {side} side of `{iso.name}` matches `{example(_missed(overlay, work))}`"
        raise IsoError("non-exhaustive", message, iso.span, hint)
    shapes = _Shapes(work)
    if not descend(shapes.od([shapes.number(value) for value in values])):
        message = f"the {side} sides of `{iso.name}` match each value once, but are not an orthogonal decomposition"
        hint = "split variables into cases, until the clauses can be told apart one component of a pair after the other"
        raise IsoError("not-od", message, iso.span, hint)


def _covers(injections: Sequence[int]) -> bool:
    """Whether orthogonal values with so many injections cover their type. One with k of them takes up 2^-k of it."""
    most = max(injections, default=0)
    return sum(1 << (most - count) for count in injections) == 1 << most


def _missed(overlay: Overlay, work: Quota) -> dict[Position, int]:
    """Injections that no clause agrees with. Of the two cases of a value that is not covered, one is not covered."""
    chosen: dict[Position, int] = {}
    # What is left of each clause that agrees so far, with its outermost injection last.
    rows = [dict(reversed(choices)) for choices in overlay.choices]
    while rows:
        work.spend(len(rows))
        position = next(reversed(rows[0]))
        under_inl = [len(row) - 1 if position in row else len(row) for row in rows if not row.get(position)]
        side = 1 if _covers(under_inl) else 0
        chosen[position] = side
        rows = [row for row in rows if row.pop(position, side) == side]
    return chosen


def _example(
    type_: Type, position: Position | None, choices: Mapping[Position, int], samples: dict[Type, Term | None]
) -> Descent[Term]:
    """A value with the chosen injections."""
    if position is not None:
        match type_:
            case Plus(left, right) if position in choices:
                if choices[position]:
                    return Inr((yield from call(_example(right, position.second, choices, samples))))
                return Inl((yield from call(_example(left, position.first, choices, samples))))
            case Times(left, right):
                first = yield from call(_example(left, position.first, choices, samples))
                return Pair(first, (yield from call(_example(right, position.second, choices, samples))))
            case Mu() if position.first:
                return Fold((yield from call(_example(type_.unfolded, position.first, choices, samples))))
            case Plus() | Mu() | One() | Atom() | Bound():
                # No clause looks further in, so any value will do.
                pass
            case _:
                assert_never(type_)
    return (yield from call(_sample(type_, samples))) or Var("_")


def _sample(type_: Type, samples: dict[Type, Term | None]) -> Descent[Term | None]:
    """Some value of a type, with `_` for an atom's. A `mu` type has one only if it has one that does not recur."""
    if type_ not in samples:
        sample: Term | None = None
        match type_:
            case One():
                sample = Unit()
            case Plus(left, right):
                if first := (yield from call(_sample(left, samples))):
                    sample = Inl(first)
                elif second := (yield from call(_sample(right, samples))):
                    sample = Inr(second)
            case Times(left, right):
                first = yield from call(_sample(left, samples))
                if first and (second := (yield from call(_sample(right, samples)))):
                    sample = Pair(first, second)
            case Mu(body):
                if first := (yield from call(_sample(body, samples))):
                    sample = Fold(first)
            case Atom():
                sample = Var("_")
            case Bound():
                sample = None
            case _:
                assert_never(type_)
        samples[type_] = sample
    return samples[type_]


class _Shapes:
    """Values with `_` for every variable, numbered so that equal ones have one number."""

    def __init__(self, work: Quota) -> None:
        self.work = work
        self.numbers: dict[tuple[type[Node], tuple[int, ...]], int] = {}
        self.shapes: list[tuple[type[Node], tuple[int, ...]]] = []
        self.verdicts: dict[tuple[int, ...], bool] = {}

    def number(self, value: Term) -> int:
        done: list[int] = []
        for node in reversed(list(subterms(value))):
            shape = Fold if isinstance(node, Fold) else type(node), tuple(done.pop() for _ in node.parts)
            done.append(self.numbers.setdefault(shape, len(self.shapes)))
            if done[-1] == len(self.shapes):
                self.shapes.append(shape)
        return done[0]

    def od(self, members: list[int]) -> Descent[bool]:
        """OD[v1 ... vn] of Table 4.4, on a list: a value that occurs twice is not merged."""
        key = tuple(sorted(members))
        self.work.spend(len(key))
        if key not in self.verdicts:
            self.verdicts[key] = yield from call(self._decide([self.shapes[member] for member in members]))
        return self.verdicts[key]

    def _decide(self, shapes: list[tuple[type[Node], tuple[int, ...]]]) -> Descent[bool]:
        formers = {former for former, _ in shapes}
        if not formers or formers & {Var, Unit}:
            return len(shapes) == 1
        if Pair in formers:
            pairs = [parts for _, parts in shapes]
            return bool((yield from call(self._by(pairs, 0))) or (yield from call(self._by(pairs, 1))))
        assert formers <= {Fold, Inl, Inr}
        for wanted in (Fold,) if Fold in formers else (Inl, Inr):
            if not (yield from call(self.od([parts[0] for former, parts in shapes if former is wanted]))):
                return False
        return True

    def _by(self, pairs: list[tuple[int, ...]], component: int) -> Descent[bool]:
        groups = defaultdict(list)
        for pair in pairs:
            groups[pair[component]].append(pair[1 - component])
        for members in [list(groups), *groups.values()]:
            if not (yield from call(self.od(members))):
                return False
        return True
