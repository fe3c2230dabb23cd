"""Classical control, against a direct interpreter; and the size and the branching of the translation."""

import math

import pytest

import msiam
from calculi.qasm import circuit_of, to_pcf
from calculi.qasm.lowering.terms import lower
from msiam_base.text.source import Source
from pcf.printer import show_file, show_term
from tests.calculi.qasm.answers import HEADER, HEADER_2, assert_close, distribution
from tests.calculi.qasm.generators import program


def translation(text):
    return show_file(to_pcf(Source(text)))


@pytest.mark.parametrize("seed", range(20))
def test_random_program(seed):
    text, expected = program(seed)
    assert_close(distribution(text), expected)


@pytest.mark.parametrize("seed", range(40, 48))
@pytest.mark.parametrize("few", [math.inf, -1], ids=["branching", "deferring"])
def test_the_printed_translation_runs_however_many_measurements_branch(seed, few):
    text, expected = program(seed)
    printed = "memory quantum\n" + show_term(lower(circuit_of(Source(text)), few))
    assert_close(distribution(printed, "pcf"), {value.replace(" ", ""): p for value, p in expected.items()})


@pytest.mark.parametrize(
    "piece",
    [
        "h q[0]; c[0] = measure q[0]; if (c[0]) {{ x q[1]; reset q[0]; }} else h q[1];",
        "h q[{0}]; c[{0}] = measure q[{0}]; if (c[{0}]) x q[0]; cx q[{0}], q[0];",
        "while (!c[{0}]) {{ h q[{0}]; c[{0}] = measure q[{0}]; }}",
        "h q[0]; c[0] = measure q[0]; if (c[0]) end;",
    ],
)
def test_the_translation_is_linear(piece):
    def size(n):
        body = "".join(piece.format(i) for i in range(1, n))
        return len(translation(f"{HEADER}qubit[{n}] q; bit[{n}] c; {body} c[0] = measure q[0];").split())

    assert size(400) < 12 * size(40)


def test_nested_loops_are_each_written_once():
    loops = "".join(f"while (!c[{i}]) {{ h q; c[{i}] = measure q;" for i in range(12)) + "}" * 12
    assert translation(f"{HEADER}qubit q; bit[12] c; {loops}").count("letrec") == 12


def test_final_measurements_and_idle_qubits_cost_nothing():
    text = HEADER_2 + "qreg q[5000]; creg c[2]; h q[7]; cx q[7], q[9]; barrier q; measure q[9] -> c[1];"
    assert "if" not in translation(text).split() and translation(text).count("new") == 3
    assert_close(distribution(text), {"00": 0.5, "10": 0.5})


def test_a_chain_of_teleportations_does_not_branch():
    text = f"""{HEADER}qubit[81] q; bit out; ry(1) q[0];
    for int i in [0:2:78] {{
      h q[i + 1]; cx q[i + 1], q[i + 2]; cx q[i], q[i + 1]; h q[i];
      bit[2] m = measure q[i:i + 1];
      if (m[1]) x q[i + 2];
      if (m[0]) z q[i + 2];
    }}
    out = measure q[80];"""
    assert_close(distribution(text, max_steps=2000), {"0": math.cos(0.5) ** 2, "1": math.sin(0.5) ** 2})


def test_a_loop_on_several_flags_forks_only_in_two():
    text = HEADER + 'qubit[3] q; bit[3] c = "111"; while (c != 0) { reset q; h q; c = measure q; }'
    assert_close(distribution(text, max_steps=10_000), {"000": 1})


def test_a_long_loop_is_a_letrec():
    text = HEADER + "qubit q; for int i in [1:{}] {{ " + "rx(pi / 1500) q;" + "id q;" * 100 + "}}"
    assert len(translation(text.format(10**12))) < 20_000
    assert "letrec" in translation(text.format(1000))
    assert_close(distribution(text.format(1000)), {"0": 0.25, "1": 0.75})


def test_a_long_known_while_is_unrolled():
    assert "letrec" not in translation(HEADER + "qubit q; int n; while (n < 10000) n += 1; rx(n) q;")


def test_an_endless_loop_gets_a_note():
    result = msiam.run(msiam.parse(HEADER + "qubit q; while (true) x q;"), max_steps=100)
    assert "line 3: this loop never ends, so a run that enters it gives no result" in result.notes


def test_a_loop_that_may_not_end_loses_that_mass():
    result = msiam.run(msiam.parse(HEADER + "qubit q; bit c; h q; c = measure q; while (c) { x q; }"), max_steps=20_000)
    assert (result.converges.lower, result.converges.upper) == pytest.approx((0.5, 1))


def test_a_fault_at_run_time_gives_no_result_and_a_note():
    text = HEADER + "qubit[2] q; bit[2] c; h q; c = measure q; x q[uint(c)];"
    result = msiam.run(msiam.parse(text), max_steps=20_000)
    assert {outcome.value[0] for outcome in result.outcomes} == {"00", "01"}
    assert "line 3: a run gives no result if the index here is out of range" in result.notes


def test_the_examples(examples):
    assert_close(distribution((examples / "teleport_chain.qasm").read_text()), {"0": 0.75, "1": 0.25})
    solved = msiam.solve(msiam.load(examples / "heralded.qasm"))
    assert {it.value: it.exact for it in solved.outcomes} == {(bits, "0"): "1/3" for bits in ("00", "01", "10")}
    # The textbook distribution of phase estimation.
    misses = {f"{k:05b}": math.pi * (1 / 3 - k / 32) for k in range(32)}
    expected = {bits: (math.sin(32 * miss) / (32 * math.sin(miss))) ** 2 for bits, miss in misses.items()}
    assert_close(distribution((examples / "phase_estimation.qasm").read_text()), expected)


def test_rounds_of_error_correction_do_not_branch():
    text = f"""{HEADER}qubit[3] d; qubit[2] a; bit[3] c;
    for int round in [1:20] {{
      rx(0.5) d; reset a; cx d[0:1], a; cx d[1:2], a;
      bit[2] s = measure a;
      if (s == 1) x d[0]; else if (s == 3) x d[1]; else if (s == 2) x d[2];
    }}
    c = measure d;"""
    # Each syndrome leaves a logical rotation about X. A round multiplies <Z> + i<Y> by their mean.
    c, s = math.cos(0.25), math.sin(0.25)
    mean = (c**3 + 1j * s**3) ** 2 + 3 * (c * s * (c - 1j * s)) ** 2
    kept = (1 + (mean**20).real) / 2
    assert_close(distribution(text, max_steps=5000), {"000": kept, "111": 1 - kept})
