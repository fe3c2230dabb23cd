import pytest
from hypothesis import given, settings

from calculi.isos import rpp
from msiam_base.errors import Error
from tests.calculi.isos import reference
from tests.calculi.isos.generators import randoms

PRIMITIVES = [
    (rpp.Id, lambda x: (x,)),
    (rpp.S, lambda x: (x + 1,)),
    (rpp.P, lambda x: (x - 1,)),
    (rpp.Sign, lambda x: (-x,)),
]


def permutation(rng, arity, depth):
    """A permutation, and the function on integers that it should be."""
    former = rng.choice([">>", "|", "It", "If"] if arity > 1 else [">>", "leaf"]) if depth > 0 else "|"
    if arity == 1 and former != ">>":
        return rng.choice(PRIMITIVES)
    if arity == 2 and rng.random() < 0.2:
        return rpp.Swap, lambda x, y: (y, x)
    if former == ">>":
        (f, first), (g, second) = (permutation(rng, arity, depth - 1) for _ in range(2))
        return f >> g, lambda *xs: second(*first(*xs))
    if former == "|":
        k = rng.randrange(1, arity)
        (f, first), (g, second) = permutation(rng, k, depth - 1), permutation(rng, arity - k, depth - 1)
        return f | g, lambda *xs: first(*xs[:k]) + second(*xs[k:])
    if former == "If":
        parts, (above, zero, below) = zip(*(permutation(rng, arity - 1, depth - 1) for _ in range(3)), strict=True)
        return rpp.If(*parts), lambda *xs: (above if xs[-1] > 0 else below if xs[-1] else zero)(*xs[:-1]) + xs[-1:]
    f, body = permutation(rng, arity - 1, depth - 1)

    def iterate(*arguments):
        *xs, z = arguments
        for _ in range(abs(z)):
            xs = body(*xs)
        return *xs, z

    return rpp.It(f), iterate


def as_value(first, *rest):
    size = "fold", ("inl", reference.UNIT)
    for _ in range(abs(first) - 1):
        size = "fold", ("inr", size)
    value = ("inr", ("inl" if first > 0 else "inr", size)) if first else ("inl", reference.UNIT)
    return ("pair", value, as_value(*rest)) if rest else value


@settings(max_examples=60)
@given(randoms)
def test_forwards_backwards_and_as_a_proof(rng):
    f, function = permutation(rng, rng.randint(1, 4), 3)
    proof = f.program.proof("rpp")
    assert proof.valid
    for _ in range(3):
        arguments = tuple(rng.randint(-3, 3) for _ in range(f.arity))
        results = function(*arguments)
        assert f(*arguments) == results
        assert f.backwards(*results) == arguments
        assert reference.run_proof(proof.derivation, as_value(*arguments)) == as_value(*results)


def test_multiplication():
    assert rpp.It(rpp.It(rpp.S))(10**30, 12, -11) == (10**30 + 132, 12, -11)


def test_a_shared_part_is_declared_once():
    f = rpp.S
    for _ in range(60):
        f = f >> f
    assert len(f.program.isos) == 61


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            lambda: rpp.S >> rpp.Swap,
            "`>>` needs permutations of one arity, not of arities 1, 2\nhint: widen one with `f | Id`",
        ),
        (lambda: rpp.Swap(1), "this permutation has arity 2, not 1"),
        (lambda: rpp.S(1.5), "a permutation acts on integers, not on 1.5"),
        (lambda: rpp.S(10**5000), "limit: an integer has more than 1,000 digits"),
        (
            lambda: rpp.It(rpp.S)(0, 99, max_steps=10),
            "this permutation takes more than 10 steps\nhint: raise `max_steps`",
        ),
    ],
)
def test_misuse(attempt, message):
    with pytest.raises(Error) as caught:
        attempt()
    assert str(caught.value) == f"error: {message}"
