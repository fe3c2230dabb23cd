import math
from itertools import product

import pytest

import msiam
from memories.integer import IntegerMemory
from msiam.answer import bulk, tally

LOOP = "letrec loop x = loop x in "


def run(text, **keywords):
    return msiam.run(msiam.parse(text), **keywords)


def test_the_json_object():
    assert run("if coin new then <new, 1> else <flip[1/3] new, new>").as_dict() == {
        "memory": "probabilistic",
        "engine": "machine",
        "type": "a * a",
        "converges": {"lower": 1.0, "upper": 1.0, "exact": "1"},
        "outcomes": [
            {"value": [0, 0], "lower": 1 / 3, "upper": math.nextafter(1 / 3, 1), "exact": "1/3"},
            {"value": [0, 1], "lower": 0.5, "upper": 0.5, "exact": "1/2"},
            {"value": [1, 0], "lower": 1 / 6, "upper": math.nextafter(1 / 6, 1), "exact": "1/6"},
        ],
        # A link, an update and a test, then three links and updates on each side.
        "steps": 9,
        "stopped": "done",
        "unlisted": 0.0,
    }


def test_a_heavy_branch_that_diverges_does_not_starve_a_light_one():
    result = run(
        LOOP
        + "letrec down n = if flip[1/2] n then 1 else down new in if flip[999/1000] new then loop new else down new",
        max_steps=100_000,
    )
    assert result.converges.lower == pytest.approx(0.001) and result.converges.upper == 1
    assert (result.stopped, result.spent, result.steps) == ("budget", "steps", 100_000)


def test_an_unused_result_that_diverges_still_diverges():
    assert run(LOOP + "discard loop new in 1", max_steps=5000).converges == msiam.Interval(0.0, 1.0)


def test_the_tolerance_stops_a_run():
    result = run("letrec f x = if coin x then new else f new in f new", tolerance=0.01)
    assert (result.stopped, result.converges) == ("tolerance", msiam.Interval(1 - 2**-7, 1.0))


def test_a_spent_clock_is_an_answer():
    result = run(LOOP + "if coin new then 1 else loop new", timeout=0.2)
    assert (result.spent, result.converges) == ("time", msiam.Interval(0.5, 1.0))
    assert "--timeout" in str(result) and "msiam solve" in str(result)


def test_a_run_stops_before_the_ram_is_gone(monkeypatch):
    monkeypatch.setattr("msiam_base.budget.available_ram", lambda: 40 << 20)
    assert run("letrec f x = succ (f x) in f 0", timeout=None).spent == "ram"


def test_an_interrupt_reaches_the_caller_with_the_bounds():
    def interrupt(steps, lower):
        if lower:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        run(LOOP + "if coin new then 1 else loop new", progress=interrupt)
    result = caught.value.result
    assert (result.stopped, result.spent, result.converges.lower) == ("budget", "interrupt", 0.5)


def test_the_command_prints_the_bounds_after_an_interrupt(msiam_cli, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr("msiam.unfolding.unfolding.checkpoint", interrupt)
    done = msiam_cli("run", "-e", "coin new")
    assert done.exit_code == 0 and "probability [0, 1]" in done.stdout and "interrupted" in done.stdout


def test_a_function_needs_an_argument():
    result = run(r"\x. succ x")
    assert result.outcomes == [] and result.converges.exact == "1" and "needs an argument" in str(result)


@pytest.mark.parametrize("text", ["flip[1/5] new", "if flip[1/5] new then 1 else 0", "Ry[0.9272952180016122] new"])
@pytest.mark.parametrize("shots", [5, 10**12])
def test_shots_follow_the_distribution(text, shots):
    seeds = range(400 if shots == 5 else 1)
    ones = sum(it.count for seed in seeds for it in run(text, shots=shots, seed=seed).outcomes if it.value == (1,))
    n = shots * len(seeds)
    assert abs(ones - n / 5) < 4 * math.sqrt(n * 0.16)


def test_shots_repeat_with_their_seed_and_count_the_unfinished():
    first, again, other = (
        run(LOOP + "if coin new then coin new else loop new", shots=1000, seed=seed, max_steps=20_000).as_dict()
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert 400 < first["unfinished"] == 1000 - sum(it["count"] for it in first["outcomes"]) < 600


ANGLES = [0.3, 2.0, 1.1, 2.9, 0.7, 1.9, 1.3]


def qubits(angles):
    return "<" + ", ".join(f"Ry[{angle}] new" for angle in angles) + ">"


def chance(bits, angles):
    return math.prod((math.sin if bit else math.cos)(angle / 2) ** 2 for bit, angle in zip(bits, angles, strict=True))


@pytest.mark.parametrize("mixed", [False, True])
def test_a_bulk_read_out_is_the_product_of_its_qubits(mixed):
    text = f"if H new then {qubits(ANGLES)} else {qubits(ANGLES[::-1])}" if mixed else qubits(ANGLES)
    truth = {
        bits: (chance(bits, ANGLES) + chance(bits, ANGLES[::-1] if mixed else ANGLES)) / 2
        for bits in product((0, 1), repeat=7)
    }
    result = run(text)
    assert [it.value for it in result.outcomes] == list(truth)
    assert all(it.lower <= truth[it.value] <= it.upper < it.lower + 1e-13 for it in result.outcomes)
    for n in (1, 5, 20):
        assert [it.lower for it in result.top(n)] == pytest.approx(sorted(truth.values(), reverse=True)[:n])


def test_the_likeliest_of_a_hundred_independent_qubits_are_found_without_the_rest():
    angles = [0.2] * 99 + [0.4]
    result = run(qubits(angles), top=2)
    assert [it["value"] for it in result.as_dict()["outcomes"]] == [[0] * 100, [0] * 99 + [1]]
    assert result.top(1)[0].lower == pytest.approx(chance([0] * 100, angles))
    with pytest.raises(msiam.Error, match="too many to list"):
        run(qubits(angles)).as_dict()


@pytest.mark.parametrize("memory", ["probabilistic", "quantum"])
def test_values_that_are_left_out_widen_the_bounds(memory, monkeypatch):
    monkeypatch.setattr(bulk, "MAX_MIXED", 16)
    monkeypatch.setattr(tally, "MAX_READ", 16)
    coins = "<" + ", ".join(["coin new"] * 7) + ">"
    result = run(f"if coin new then {coins} else {coins}", memory=memory)
    assert len(result.outcomes) < 128 and result.unlisted >= 2**-7 and result.notes
    assert all(it.lower <= 2**-7 <= it.upper and it.exact is None for it in result.outcomes)


def test_depth_is_no_obstacle(examples):
    iterate = (examples / "iterate.pcf").read_text().replace("200", "100000")
    assert run(iterate, timeout=None).outcomes[0].value == (200_000,)
    assert run("let x = 0 in " + "let x = succ x in " * 20_000 + "x", timeout=None).outcomes[0].value == (20_000,)
    assert run("succ (" * 3000 + "0" + ")" * 3000, engine="literal").outcomes[0].value == (3000,)


def test_two_hundred_qubits_in_pairs_have_even_parity():
    pairs = "".join(f"let <a{i}, b{i}> = CNOT <H new, new> in " for i in range(100))
    folds = "".join(f"let r = if {half}{i} then X r else r in " for i in range(100) for half in "ab")
    result = run(f"let r = new in {pairs}{folds}r", shots=10, seed=0)
    assert [(it.value, it.count) for it in result.outcomes] == [((0,), 10)]


def test_a_memory_may_be_given_as_an_object():
    assert run("memory quantum succ 1", memory=IntegerMemory()).outcomes[0].value == (2,)


@pytest.mark.parametrize(
    "keywords",
    [{"engine": "cek"}, {"memory": "none"}, {"memory": 3}, {"shots": 0}, {"shots": 1.5}, {"timeout": -1}, {"top": -1},
     {"tolerance": math.nan}, {"max_steps": "9"}, {"seed": "x"}, {"threads": 0}, {"inputs": {"x": 1}}],
)  # fmt: skip
def test_a_bad_keyword_is_an_error(keywords):
    with pytest.raises(msiam.Error):
        run("new", **keywords)


@pytest.mark.parametrize("keyword", ["timeout", "tolerance"])
def test_a_number_too_large_for_a_float_is_a_number(keyword):
    assert run("coin new", **{keyword: 10**400}).stopped == "done"


def test_text_is_not_a_program():
    with pytest.raises(msiam.Error, match="expected a program, not str"):
        msiam.run("new")


def test_the_table_gives_the_mass_of_the_outcomes_that_it_leaves_out():
    assert "and 3 more, with probability 0.75 in all" in str(run("<coin new, coin new>", top=1))
    stuck = run(LOOP + "if coin new then <coin new, coin new> else <loop new, new>", top=1, max_steps=1000)
    assert "and 3 more, with probability at most 0.875 in all" in str(stuck)


def test_inputs_make_a_new_program_of_a_subclass_with_its_own_constructor():
    class Flip(msiam.Program):
        def __init__(self):
            text = "OPENQASM 3; input int n; qubit q; if (n == 1) U(pi, 0, pi) q;"
            super().__init__(msiam.parse(text).source, inputs={"n": 0})

    program = Flip()
    values = [msiam.run(program, inputs=inputs).outcomes[0].value for inputs in (None, {"n": 1}, None)]
    assert values == [("0",), ("1",), ("0",)]
