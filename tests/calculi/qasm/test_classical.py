"""Promotion, casts, durations, arrays, subroutines and outputs, each on a program whose answer is obvious."""

import math
import struct
import sys
from threading import Event, Thread

import numpy as np
import pytest

import msiam
from calculi.qasm import circuit_of
from calculi.qasm.limits import deep_stack
from calculi.qasm.reading.parser import parse
from calculi.qasm.unfolding.program import unfold
from msiam_base.budget import Exhausted, budget
from msiam_base.text.source import Source
from tests.calculi.qasm.answers import HEADER, assert_close, distribution, message

# Each holds once `one` is 1, whether that is known or measured.
TRUTHS = [
    ("def f(mutable array[int, 2] a) { a[1] = 7; } array[int, 1] v; array[int, 1] w; f(v ++ w);", "w[0] * one == 7"),
    ("uint[8] a = 200 * one; uint[8] b = 100; uint[16] c = a + b;", "c == 300"),
    ("uint[8] a = 200 * one; a += 100;", "a == 44"),
    ("uint[4] a = one; uint[4] b = 2;", "a - b == -1 && a - b < 0"),
    ("int[8] a = -128 * one; int[8] b = -1;", "-a == 128 && a / b == 128 && a << 1 == -256"),
    ("int[4] a = -one; uint[8] b = 2;", "a * b == -2 && a < b && (a | b) == -1"),
    ("int a = -one; uint b = 1;", "a > b && b - 2 > 0 && -b == 0xFFFF_FFFF_FFFF_FFFF"),
    ("uint[4] a = 9 * one;", "a << 1 == 2 && ~a == 6 && rotl(a, 1) == 3 && rotl(a + a, 1) == 4"),
    ("bool b = one;", "b + b == 2 && b << 2 == 4"),
    ("uint[7] k = 100 * one; uint[128] n = 1 << k;", "n == 2 ** 100"),
    ('bit[2] c = "10"; c[0] = one; c += 1;', "c == 0"),
    ("uint[4] a = 15 * one; bit[4] c = bit[4](a + a);", "c == 14"),
    ("uint[2] a = 3 * one; bit[4] c = a;", "c == 3"),
    ("bit[4] c = bit[4](bool(one));", 'c == "0001"'),
    ("angle[4] c = 5 * pi / 4; angle[4] b = pi / 8 * one; c /= b;", "c == 5 * pi / 4"),
    ("angle[4] c = 7 * pi / 8 * one; uint[4] mask = 12; c &= mask;", "c == pi / 2"),
    ("float[32] a = 0.1; float[32] b = 0.2 * one; float[32] c = a + b;", "c == a + b && c != a + 0.2"),
    ("float f = 0.1; if (one) f += 0.2;", "f != 0.3 && f == 0.1 + 0.2"),
    ("array[int[8], 3] a = {1, 2, 3}; a[one] *= 5; one == 0; a[0]; a; -one;", "a[1] == 10"),
    ("array[int[8], 2, 2] m = {{1, 2}, {3, 4}}; m[one] = m[0]; m[1 - one] = {7, 8};", "m[1, 1] == 2 && m[0, 0] == 7"),
    (
        "def f(mutable array[int[8], 2] a) { a[0] = sizeof(a); } array[int[8], 2, 2] m; f(m[one]);",
        "m[1, 0] == 2 && m[0, 0] == 0",
    ),
    ("def f(bit b) -> int { if (b) return 1; else return 2; }", "f(one) == 1"),
]
KNOWN_TRUTHS = [
    ("duration a = 500ns;", "a / 1ns == 500 && a / 1s == 5e-7 && a / 2 us == 0.25"),
    ("duration a = 0.1us + 0.2µs;", "a == 300ns && a < 1ms && -a < 0s && a != 0.3ms"),
    ("duration a = 3dt; a *= 2; a -= 1dt; a /= 0.5; a += a;", "a / 4dt == 5"),
    ("duration a = 1ns + 2dt;", "3 * a / a == 3 && a > 1dt"),
    ("def twice(duration d) -> duration { return 2 * d; }", "twice(1.5e3ns) / 1us == 3"),
    ("array[duration, 2] a = {1ns, 2ns}; duration t; for duration d in a t += d;", "t == 3ns"),
    ("duration t; int n; while (t < 1us) { t += 300ns; n += 1; }", "n == 4"),
    ("stretch g; duration d = durationof({ x q; }); delay[(g / d) * 2ns - g / 2] q;", "true"),
    ("duration d = 1ns; if (measure q) d = 2ns; delay[d * measure q] q;", "true"),
    ("def f(qubit a) -> duration { x a; return 1ns; } delay[f(q)] q;", "!measure q"),
    ("array[int, 0, 3] a; array[int, 2, 0] b; for int i in b[0] x q;", "sizeof(a, 1) == 3 && sizeof(b, 1) == 0"),
    ("array[int, 0] e = {}; array[int, 1] a = {4}; array[int, 1] b = e ++ a ++ e;", "b[0] == 4"),
    ("def f(readonly array[bit[2], #dim = 1] a) -> uint { return sizeof(a); } array[bit[2], 0] e;", "f(e) == 0"),
    ("def f(readonly array[int[8], #dim = 1] a) -> int { return a[1]; }", "f({1, 2}) == 2"),
    (
        "def f(readonly array[int, 1] a, mutable array[int, 1] b) { b[0] = 5; { int a = 1; a = 2; } } "
        "array[int, 1] v; f(v, v);",
        "v[0] == 5",
    ),
]


@pytest.mark.parametrize("one", ["1", "measure q"], ids=["known", "measured"])
@pytest.mark.parametrize(("statements", "claim"), TRUTHS)
def test_truth(statements, claim, one):
    test_known_truth(f"bit one = {one}; {statements}", claim)


@pytest.mark.parametrize(("statements", "claim"), KNOWN_TRUTHS)
def test_known_truth(statements, claim):
    assert_close(distribution(f"{HEADER}qubit q; x q; {statements} output bool r; r = {claim};"), {"1": 1})


READONLY = "def f(readonly array[int[8], 2] a, qubit w) {{ {} }}"
DEVICE = "this depends on a `stretch` or a `durationof`, whose length only a device knows"
REFUSALS = [
    *[
        (READONLY.format(body), "`a` is readonly")
        for body in ["a[0] = 7;", "a[0] += 1;", "a = {1, 2};", "a[0][3] = 1;", "measure w -> a[0][0];"]
    ],
    (READONLY.format("if (false) for int i in [0:1] a[i] = 0;"), "`a` is readonly"),
    (READONLY.format("let b = a[0:1]; let c = b; c[0] = 1;"), "`c` is readonly"),
    (
        READONLY.format("if (g(a[0:1])) x w;") + "def g(mutable array[int[8], 2] b) -> bool { return true; }",
        "`a` is readonly, but `g` may write to its `b`",
    ),
    ("def f(const array[int, 1] a) { a[0] = 1; }", "`a` is readonly"),
    *[
        (
            f"def f(readonly array[{wanted}] a) {{ }} array[{given}] v; f(v);",
            f"`a` takes an `array[{wanted}]`, not an `array[{given}]`",
        )
        for wanted, given in [
            ("int[8], 2", "int[8], 3"),
            ("int[8], 2", "uint[8], 2"),
            ("int[8], 2", "int[16], 2"),
            ("int[8], 2, 3", "int[8], 3, 2"),
            ("int[8], #dim = 1", "int[8], 2, 2"),
            ("bit, #dim = 2", "bit, 2"),
            ("float[32], #dim = 1", "float[64], 0"),
        ]
    ],
    ("def f(readonly array[int, #dim = 0] a) { } f(1);", "an array has from 1 to 7 dimensions"),
    ("def f(readonly array[int, 1] a) { } f(1);", "`a` takes an array"),
    (
        "def f(mutable array[int, 2] a, mutable array[int, 2] b) { } array[int, 3] v; f(v[0:1], v[1:2]);",
        "two `mutable` arrays of one call must not overlap",
    ),
    ("def f(qubit a, qubit b) { } f(q, q);", "`f` is given the same qubit twice"),
    ("array[int, 2] a; array[float, 2] b; a = b;", "expected an `array[int[64], 2]`, not an `array[float[64], 2]`"),
    ("array[int, 2] a = {1, 2, 3};", "expected an array of 2 elements"),
    (
        "array[int, 1] a; array[bool, 1] b; array[int, 2] c = a ++ b;",
        "`++` cannot join an `array[int[64], 1]` to an `array[bool, 1]`",
    ),
    *[(f"array[bit[2], 2, 3] a; int n = sizeof(a, {n});", "the array has no such dimension") for n in (-1, 2, 99)],
    ("array[int, -1] a;", "an array has from 1 to 7 dimensions, each with a size that is not negative"),
    ("array[int, 0] a; a[0] = 1;", "the index 0 is out of range for the size 0"),
    ("array[stretch, 1] a;", "an array cannot hold a `stretch`"),
    ("int n = array[int, 2](1);", "expected the type of one classical value, not `array[int, 2]`"),
    ("int n = qubit(1);", "expected the type of one classical value, not `qubit`"),
    ("angle[4] a = true;", "a `bool` cannot become an `angle[4]`"),
    ("angle[4] a; uint[4] n = a;", "an `angle[4]` cannot become an `uint[4]`"),
    ("angle[4] a; bit[3] c = a;", "`angle[4]` and `bit[3]` differ in width"),
    ("bit[4] c = 1.0;", "a float cannot become a `bit[4]`"),
    ("float f = 1ns;", "a duration cannot become a value of type `float[64]`"),
    ("bool b = bool(1ns);", "a duration cannot become a value of type `bool`"),
    ("duration d = 5; bool b = d < 9ns;", "this needs a duration that was given no unit"),
    ("duration d = 1ns; d /= 1ns; rx(d / 1ns) q;", "this needs a duration that was given no unit"),
    ("duration d = 1ns + 1;", "`+` does not apply to a duration and a number"),
    ("duration d = 1 / 1ns;", "`/` does not apply to a duration and a number"),
    ("duration d = 1ns * 1ns;", "`*` does not apply to two durations"),
    ("float f = 1ns / 0ns;", "this divides by zero"),
    ("rx(1ns) q;", "this is a duration, where a number is wanted"),
    ("rx(1ns / 1dt) q;", "this depends on the length of `dt`, which only a device knows"),
    ("bool b = 1ns < 1dt;", "this depends on the length of `dt`, which only a device knows"),
    ("stretch g; float f = g / 1ns; rx(2 * f) q;", DEVICE),
    ("int n = durationof({ x q; }) / 1ns;", DEVICE),
    (
        "duration d = 1ns; if (measure q) d = 2ns; rx(d / 1ns) q;",
        "this needs a duration that depends on measurements, or changes in a long loop",
    ),
    ("output duration d; bit c;", "the output `d` cannot be shown: a duration is no string of bits"),
    ("output bit[0] e; bit c;", "the output `e` cannot be shown: it has no bit"),
    ("def f(bit b) -> int { if (b) return 1; } int n = f(0);", "`f` ends without returning a value"),
]


@pytest.mark.parametrize(("statements", "cause"), REFUSALS)
def test_refusal(statements, cause):
    with pytest.raises(msiam.Error) as caught:
        circuit_of(Source(f"{HEADER}qubit q; {statements}"))
    assert caught.value.message == cause


def test_no_other_function_is_offered_for_one_that_is_missing():
    assert "did you mean" not in message(HEADER + "qubit q; rx(sinh(1)) q;")


KEEPS_SIGN = "keeps its sign here, though C99 would wrap it round as a `uint`"
NOTES = [
    *[(wait, "this duration is negative") for wait in ["delay[-1ns] q;", "box[1dt - 2dt] { }", "x[-1us] q;"]],
    ("delay[100] q;", "this time has no unit, such as `ns` or `dt`"),
    ("duration d = 5; delay[d] q;", "this duration has no unit, such as `ns` or `dt`"),
    (
        "def f(readonly array[int, 2] a) { } array[int, 1] v; f(v ++ v);",
        "OpenQASM has no `++` in an argument; its arrays are passed by reference",
    ),
    ("uint i = 1; rx(-i * 0.5) q;", f"`-i` {KEEPS_SIGN}"),
    ("uint i; for int j in [0:i - 1] x q;", f"`i - 1` {KEEPS_SIGN}"),
    ("uint i = measure q; uint n = 1; float f = i - n;", f"`i - n` {KEEPS_SIGN}"),
    ("int n = 2 ** 62; n *= 2;", "`n *= 2` does not fit in the type `int[64]`, so it wraps round"),
    ("int n = 64; float f = 2 ** n;", "`2 ** n` does not fit in the type `int[64]`, so it wraps round"),
    ("uint n; bool b = -1 < n;", "`-1 < n` compares in the type `uint[64]`, where a negative number wraps round"),
    (
        "bit c = measure q; bool b = popcount(c) - 1 < 0;",
        "`popcount(c) - 1` is a `uint[64]`, so it is never negative; cast its operands to `int`",
    ),
    ("float f; f += 1 / 2;", "`1 / 2` divides integers, so its fraction is dropped"),
    ("array[float, 1] a = {1 / 2};", "`1 / 2` divides integers, so its fraction is dropped"),
    ("int n = 1; angle a = n;", "OpenQASM has no cast from an integer to an `angle`; this one is taken as radians"),
    ("float[128] f;", "a `float[128]` is computed as a `float[64]`"),
    ("int k = -measure q; int n = 2 ** k;", "an exponent here may be negative, so the power is a float in every run"),
    ("rx(pi * 1e15) q;", "`pi * 1e15` is so large that a float's rounding would show, but is kept exact"),
    (
        "qubit[13] r; uint[13] k = measure r; float[32] t = 0.1; rx(t * k) q;",
        "`t * k` has too many values to round each as a float would, so it is kept exact",
    ),
    (
        "def f(bit b) -> int { if (b) return 1; } int n = f(measure q);",
        "a run gives no result if `f` ends without returning a value",
    ),
]


def notes(statements):
    circuit = circuit_of(Source(f"{HEADER}qubit q; {statements} bit last = measure q;"))
    return [note.removeprefix("line 3: ") for note in circuit.notes]


@pytest.mark.parametrize(("statements", "remark"), NOTES)
def test_note(statements, remark):
    assert notes(statements) == [remark]


@pytest.mark.parametrize(
    "statements",
    [
        "uint n = 3; for uint i in [0:n - 1] rx((n - 1 - i) * pi / 4) q;",
        "uint n; n -= 1; uint[8] a = 200; a += a; rx(a + a) q; angle b = 0;",
        "int n; while (measure q) n += 1; rx(n * 0.1 + 0.2) q;",
        "def f(qubit a) -> int { while (true) { h a; if (measure a) return 1; } } int n = f(q);",
    ],
)
def test_no_note_where_nothing_departs(statements):
    assert notes(statements) == []


def test_many_notes_of_one_kind_hide_no_other():
    found = notes("".join(f"rx(1 / {n}) q;" for n in range(2, 30)) + "float[8] f;")
    assert len(found) == 11
    assert found[-2].endswith("(any further notes of this kind are left out)") and "float[8]" in found[-1]


def test_only_outputs_are_results():
    text = HEADER + "qubit q; h q; bit c = measure q; int n = c; output uint[2] a; output bool b; a = 2 + c;"
    assert msiam.run(msiam.parse(text)).registers == ("a", "b")
    assert_close(distribution(text), {"10 0": 0.5, "11 0": 0.5})


def test_an_output_array_is_shown_element_by_element():
    result = msiam.run(msiam.parse(HEADER + "output array[int[2], 2, 1] a; a[1, 0] = -1; bit c;"))
    assert (result.registers, result.top(1)[0].value) == (("a[0][0]", "a[1][0]"), ("00", "11"))


def test_an_output_float_is_shown_as_its_bits():
    result = msiam.run(msiam.parse(HEADER + "output float[32] f; f = -0.75; bit c;"))
    (bits,) = result.top(1)[0].value
    assert struct.unpack(">f", int(bits, 2).to_bytes(4)) == (-0.75,)
    assert result.notes == ("line 3: the output `f` is shown as the IEEE 754 bits of a float, which is -0.75",)


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("output duration d;", "a duration is no string of bits"),
        ("output array[int, 0] d;", "it has no element"),
        ("output float d; while (measure q) d = 1;", "this float changes in a loop"),
        ("output float d; qubit[13] r; d = uint[13](measure r);", "this depends on measurements, and may have more"),
    ],
)
def test_an_output_that_cannot_be_shown_gets_a_note(statements, cause):
    (note,) = notes(f"output bit b; b = measure q; {statements}")
    assert note.startswith(f"the output `d` is not shown: {cause}")


def test_inputs_of_durations_and_of_arrays():
    text = HEADER + "input duration d; input array[uint[2], 2] a; qubit q; ry(a[1] * d / 1us) q;"
    found = distribution(text, inputs={"d": "500ns", "a": np.array([0, 3])})
    assert found["1"] == pytest.approx(math.sin(0.75) ** 2)
    assert "that is not a value of type `uint[2]`" in message(text, inputs={"d": "1ns", "a": [0, 4]})


@pytest.mark.parametrize(
    "loop",
    ["while (true) { h q; c = measure q; }", "int n; bool go = true; while (go) { h q; c = measure q; n += 1; }"],
)
def test_an_endless_loop_is_not_unrolled(loop):
    text = f"{HEADER}qubit q; bit c; {loop}"
    assert len(circuit_of(Source(text)).instructions) < 100
    assert msiam.solve(msiam.parse(text), max_steps=1000).converges.exact == "0"


@pytest.mark.parametrize(
    "statements", ["int n; for int i in [0:9] n += i;", "qubit q;\nh q;\nh q;\n", "array[int, 9] a;"]
)
def test_unfolding_honours_the_budget(statements):
    program = parse(Source(HEADER + statements))
    with pytest.raises(Exhausted), budget(0):
        unfold(program, {})


def test_overlapping_threads_give_back_the_recursion_limit():
    before, entered, leave = sys.getrecursionlimit(), Event(), Event()

    def other():
        with deep_stack():
            entered.set()
            leave.wait()

    thread = Thread(target=other)
    with deep_stack():
        thread.start()
        entered.wait()
    during = sys.getrecursionlimit()
    leave.set()
    thread.join()
    assert during > before == sys.getrecursionlimit()
