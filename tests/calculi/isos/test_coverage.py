import re

import pytest
from hypothesis import given, settings

from calculi import isos
from tests.calculi.isos import reference
from tests.calculi.isos.generators import Scope, decomposition, fill, finite_type, randoms
from tests.calculi.isos.reference import BITS, BOOL, NAT, Iso

# Deep enough for every fold of a generated clause, and one more.
DEPTH = 5


def partition(rng):
    """Orthogonal values that cover Bool^3, picked in no order, so that some are no orthogonal decomposition."""
    hole, bits = ("hole", BOOL), reference.values(BOOL)
    cubes = [(a, b, c) for a in [hole, *bits] for b in [hole, *bits] for c in [hole, *bits]]
    kept = []
    for cube in sorted(cubes, key=lambda cube: (cube.count(hole) != 1, rng.random())):
        if all(any(hole not in (a, b) and a != b for a, b in zip(cube, other, strict=True)) for other in kept):
            kept.append(cube)
    return ("*", BOOL, ("*", BOOL, BOOL)), [("pair", a, ("pair", b, c)) for a, b, c in kept]


def clause_set(rng):
    if rng.random() < 0.3:
        type_, shapes = partition(rng)
    else:
        type_ = rng.choice([finite_type(rng, 4), finite_type(rng, 3), NAT, BITS, ("*", NAT, BOOL)])
        shapes = decomposition(rng, type_, 3)
    if rng.random() < 0.4 and len(shapes) > 1:
        shapes.remove(rng.choice(shapes))
    if rng.random() < 0.3:
        shapes.append(rng.choice(decomposition(rng, type_, 3)))
    rng.shuffle(shapes)
    return type_, [fill(shape, Scope(rng).bind) for shape in shapes]


def matches(members, value):
    return sum(reference.match(member, value) is not None for member in members)


def diagnosis(type_, members):
    counts = {matches(members, value) for value in reference.values(type_, DEPTH)}
    if max(counts) > 1:
        return "overlap"
    return "non-exhaustive" if 0 in counts else "ok" if reference.is_od(members) else "not-od"


def test_diagnoses_and_their_witnesses_agree_with_enumeration():
    seen = set()

    @settings(max_examples=300)
    @given(randoms)
    def check(rng):
        type_, members = clause_set(rng)
        text = reference.file_text("total", [Iso("w", type_, type_, [(member, member) for member in members])])
        expected = diagnosis(type_, members)
        seen.add(expected)
        if expected == "ok":
            assert list(isos.parse(text).isos) == ["w"]
            return
        with pytest.raises(isos.IsoError) as caught:
            isos.parse(text)
        assert caught.value.kind == expected
        if expected != "not-od":
            witness = re.search("`([^`]*)`$", caught.value.message)[1]
            value = isos.parse("").run(f"({witness} : {reference.type_text(type_)})").value
            count = matches(members, reference.as_tuples(value))
            assert count > 1 if expected == "overlap" else count == 0

    check()
    assert seen == {"ok", "overlap", "non-exhaustive", "not-od"}


def test_partial_mode_keeps_overlap_and_drops_the_rest():
    assert isos.parse("mode partial iso w : Bool <-> Bool = { ff <-> tt }").run("w tt").stopped == "stuck"
    with pytest.raises(isos.IsoError, match="overlap: two right sides of `w` match `1`"):
        isos.parse("mode partial iso w : Nat + 1 <-> Nat = { inl n <-> S n | inr () <-> 1 }")
