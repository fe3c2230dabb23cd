import pytest

from calculi import isos
from msiam_base.errors import Error

NOT = "iso not : Bool <-> Bool = { ff <-> tt | tt <-> ff }\n"
HAD = "mode quantum iso had : Bool <-> Bool = { ff <-> #(sqrt(.5)) * (ff + tt) | tt <-> #(sqrt(.5)) * (ff - tt) }\n"
BOOLS = "iso w : Bool <-> Bool = "

WHOLE = {
    "iso w : Nat <-> Nat = { S n <-> S n | 2 <-> 0 }": """\
<text>:1:39: error: overlap: two left sides of `w` match `2`
1 | iso w : Nat <-> Nat = { S n <-> S n | 2 <-> 0 }
  |                         ---           ^ and again here
  |                         matched here""",
    "iso w : List(Bool) <-> List(Bool) = { [] <-> [] | tt :: t <-> tt :: t }": """\
<text>:1:5: error: non-exhaustive: no left side of `w` matches `[ff]`
1 | iso w : List(Bool) <-> List(Bool) = { [] <-> [] | tt :: t <-> tt :: t }
  |     ^
hint: add a clause, or begin the file with `mode partial`""",
    "iso w : Bool <-> Bool * Bool = { x <-> (x, x) }": """\
<text>:1:44: error: linearity: `x` is used twice
1 | iso w : Bool <-> Bool * Bool = { x <-> (x, x) }
  |                                         -  ^ and again here
  |                                         used here
hint: nothing may be copied: each variable is used exactly once""",
    "mode quantum iso w : 1 <-> 1 = { () <-> #(0.9999) * () }": """\
<text>:1:18: error: non-unitary: `w` sends `()` to a vector of norm 0.9999, not 1
1 | mode quantum iso w : 1 <-> 1 = { () <-> #(0.9999) * () }
  |                  ^
hint: write scalars in full, as in `1/sqrt(2)`: the tolerance is 1e-9""",
}

# The message, and the text that it points at.
BRIEF = {
    "mode fast": ("syntax: expected `total`, `partial` or `quantum`, found `fast`", "fast"),
    "main : 1 = () type A": ("syntax: expected the end of the file, found `type`", "type"),
    "main : Bool = ff + tt": ("syntax: `+` in a term needs quantum mode", "+"),
    "main : 1 = let () = () in ()": ("syntax: a `let` binds a variable or a tuple of variables", "()"),
    "mode quantum type A": ("syntax: quantum mode has no opaque types", "A"),
    "mode quantum main : Nat = 0": ("syntax: quantum mode has no `Nat`", "Nat"),
    "mode quantum " + BOOLS + "fix f. { x <-> x }": ("syntax: quantum mode has no `fix`", "fix"),
    "mode quantum main : 1 = #(1/0) * ()": ("syntax: this scalar divides by zero", "1/0"),
    NOT + BOOLS + "{ not x <-> x }": ("syntax: the left side of a clause must be a value", "not x"),
    NOT + BOOLS + "{ x <-> not x }": ("syntax: the right side of a clause must be a value under `let`s", "not x"),
    BOOLS + "{ x <-> let y = x in y }": ("syntax: a `let` in a clause must bind the result of an iso", "x"),
    # Within a declaration syntax comes first, but an earlier declaration comes before that.
    "iso w : Missing <-> 1 = { () <-> }": ("syntax: expected a term, found `}`", "}"),
    "type A = Missing  iso w = ": ("scope: `Missing` is not declared", "Missing"),
    NOT + NOT: ("scope: `not` is declared twice", "not"),
    BOOLS + "{ x <-> let y = w x in y }": ("scope: there is no iso `w` here", "w"),
    BOOLS + "fix f. { x <-> let y = inv f x in y }": ("scope: `f` cannot be inverted inside its own `fix`", "inv f"),
    BOOLS + "{ x <-> y }": ("scope: there is no variable `y` here", "y"),
    "main : Bool = let x = tt in x": ("type: nothing here tells the type of this term", "tt"),
    "type A type B iso w : A <-> B = { x <-> x }": ("type: expected `B`, found `A`", "x"),
    "iso w : Nat <-> 1 + Nat = { x <-> x }": ("type: expected `1 + Nat`, found `Nat`", "x"),
    NOT + "iso w : 1 <-> 1 = inv not": ("type: expected `1 <-> 1`, found `Bool <-> Bool`", "inv not"),
    "iso w : 1 * 1 <-> 1 = { (x, x) <-> x }": ("linearity: `x` is bound twice", "x"),
    "main : 1 = let x = () in ()": ("linearity: `x` is never used", "x"),
    HAD + BOOLS + "{ ff <-> had ff }": ("non-exhaustive: no left side of `w` matches `tt`", "w"),
    "iso w : Nat * Nat <-> Nat * Nat = fix f. { (0, 0) <-> (0, 0)| (0, S n) <-> let m = f (n, n) in m }": (
        "linearity: `n` is used twice",
        "n",
    ),
    "iso w : Nat * Nat <-> Nat * Nat = fix f. { (0, n) <-> (0, n) | (S m, 0) <-> (S m, 0)"
    "| (S m, S n) <-> let (a, b) = f (n, m) in (S a, S b) }": (
        "non-structural: `w` may not terminate: this call is on nothing smaller",
        "f (n, m)",
    ),
}


def rejection(text):
    with pytest.raises(isos.IsoError) as caught:
        isos.parse(text)
    return caught.value


@pytest.mark.parametrize("text", WHOLE)
def test_whole_messages(text):
    assert str(rejection(text)) == WHOLE[text]


@pytest.mark.parametrize("text", BRIEF)
def test_causes_and_places(text):
    error = rejection(text)
    assert (error.message, error.span.text) == BRIEF[text]


def test_the_terms_of_a_sum_may_bind_the_same_name():
    run = isos.parse(HAD + "main : Bool = (let x = had ff in x) + (let x = had tt in x)").run()
    assert run.amplitudes == pytest.approx({"ff": 2**0.5})


def doubling(first, next_):
    return first + "".join(next_.replace("NEW", f"d{k + 1}").replace("OLD", f"d{k}") for k in range(60))


def qubits(count):
    return " * ".join(["Bool"] * count)


LIMITS = {
    "written out in full, this type has more than 100,000 symbols": lambda: isos.parse(
        doubling("type d0 = Bool", " type NEW = OLD * OLD")
    ),
    "with every iso expanded, this proof has more than 100,000 nodes": lambda: isos.parse(
        doubling("iso d0 : 1 <-> 1 = { x <-> x }", " iso NEW : 1 <-> 1 = { x <-> let y = OLD x in let z = OLD y in z }")
    ).proof("d60"),
    "this numeral has more than 1,000 digits": lambda: isos.parse("main : Nat = " + "9" * 1001),
    "the left sides have more than 1,000,000 symbols, with numerals spelled out": lambda: isos.parse(
        "iso w : Nat <-> Nat = { 1000000000 <-> 0 }"
    ),
    "this scalar is too large for a floating-point number": lambda: isos.parse(
        "mode quantum main : 1 = #(exp(exp(9))) * ()"
    ),
    "an amplitude here is too large for a floating-point number": lambda: isos.parse(
        "mode quantum main : 1 = #(1e300) * #(1e300) * ()"
    ).run(),
    "a quantum iso may act on at most 1,048,576 basis values": lambda: isos.parse(
        f"mode quantum iso w : {qubits(21)} <-> {qubits(21)} = {{ x <-> x }}"
    ),
    "written out, this inverse has more than 10,000 clauses": lambda: isos.parse(
        f"mode quantum iso w : {qubits(14)} <-> {qubits(14)} = {{ x <-> x }}"
    ).inverse_source("w"),
}


@pytest.mark.parametrize("message", LIMITS)
def test_limits(message):
    with pytest.raises(Error) as caught:
        LIMITS[message]()
    assert caught.value.message == f"limit: {message}"
