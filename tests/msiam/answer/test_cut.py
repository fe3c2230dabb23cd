"""A run or a listing that is cut short, at any point, still gives a true answer and says what is missing."""

import json
import math
import sys
from functools import cache
from itertools import count

import pytest

import msiam
from msiam.answer import bulk, listing, products, tally
from msiam.answer.listing import Listing
from msiam.running import hints
from msiam.unfolding import unfolding
from msiam_base import budget
from msiam_base.budget import Exhausted, time_limit
from msiam_base.interruption import even_if_interrupted

LOOP = "letrec loop x = loop x in "
QASM = 'OPENQASM 3; include "stdgates.inc"; '


def tuple_of(part, n):
    return "<" + ", ".join([part] * n) + ">"


parsed = cache(msiam.parse)


def run(text, **keywords):
    return even_if_interrupted(msiam.run, parsed(text), **keywords)


@pytest.fixture
def clock(monkeypatch):
    """A clock that stands still until a test moves it."""

    class Clock:
        now = 0.0

    for module in (budget, listing):
        monkeypatch.setattr(module, "monotonic", lambda: Clock.now)
    return Clock


def cut_at(line, fault, text, **keywords):
    """The answer if `fault` strikes before the so-manyth line that the read-out runs."""
    lines, files = count(), (tally.__file__, bulk.__file__, products.__file__, unfolding.__file__)

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            raise fault
        return trace

    def enter(frame, *_):
        caller = frame if frame.f_code.co_filename in files else None
        while caller is not None and caller.f_code.co_name != "_reach":
            caller = caller.f_back
        return trace if caller else None

    before = sys.gettrace()
    sys.settrace(enter)
    try:
        return run(text, **keywords)
    finally:
        sys.settrace(before)


def every_cut(stride, fault, text, **keywords):
    results = []
    while (result := cut_at(stride * len(results), fault, text, **keywords)).spent:
        results.append(result)
    assert len(results) > 20
    return results


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), MemoryError(), Exhausted("time")], ids=type)
@pytest.mark.parametrize("memory", ["probabilistic", "quantum"])
def test_counts_and_unfinished_shots_add_up(memory, fault, monkeypatch):
    monkeypatch.setattr(products, "_CHUNK", 2)
    coins = tuple_of("coin new", 3)
    results = every_cut(13, fault, f"if coin new then {coins} else {coins}", memory=memory, shots=100, seed=1)
    for result in results:
        answer = result.as_dict()
        assert sum(it["count"] for it in answer["outcomes"]) + answer["unfinished"] == 100
        said = [answer.get("biased", False), "biased" in "".join(answer["notes"]), result.biased]
        said += ["biased" in text for text in (str(result), result._repr_html_(), "".join(result.notes))]
        assert said == [answer["unfinished"] > 0] * 6
    assert len({result.unfinished for result in results}) > 4


@pytest.mark.parametrize(("memory", "width", "stride"), [("probabilistic", 2, 1), ("quantum", 2, 1), ("quantum", 6, 3)])
def test_an_interrupted_read_out_leaves_true_bounds(memory, width, stride):
    coins = tuple_of("coin new", width)
    text = f"if coin new then {coins} else if coin new then {coins} else {coins}"
    for result in every_cut(stride, KeyboardInterrupt(), text, memory=memory):
        assert all(it.lower <= 2**-width <= it.upper for it in result.outcomes)
        assert len(result.outcomes) == 2**width or result.unlisted >= 2**-width


def test_a_branch_that_is_being_read_out_has_ended():
    assert cut_at(60, Exhausted("time"), tuple_of("coin new", 10)).converges == msiam.Interval(1.0, 1.0)


def test_a_whole_sample_is_not_biased():
    result = run("coin new", shots=10)
    assert not result.biased and not {"biased", "notes"} & result.as_dict().keys()


def test_the_chart_of_a_cut_sample_says_so():
    pytest.importorskip("matplotlib")
    from msiam.viewer.plots import chart

    bars, _ = chart(run(LOOP + "if coin new then coin new else loop new", shots=100, seed=1, max_steps=20_000)).axes
    assert "biased" in bars.get_title("left") and all(text.get_text().startswith("≥") for text in bars.texts)


@pytest.mark.parametrize("answer", [msiam.run, msiam.solve])
def test_an_unlikely_outcome_among_few_is_listed(answer):
    _, rare = answer(msiam.parse(QASM + "qubit q; bit c; ry(1e-6) q; c = measure q;")).as_dict()["outcomes"]
    assert rare["value"] == ["1"] and rare["lower"] == pytest.approx(math.sin(5e-7) ** 2, rel=1e-12, abs=0)


def test_unlisted_bounds_the_unlikely_outcomes_among_many():
    answer = run(QASM + "qubit[13] q; bit[13] c; ry(0.01) q; c = measure q;").as_dict()
    # Three 1s are below the floor, and two are above it.
    three = math.sin(0.005) ** 6 * math.cos(0.005) ** 20
    assert len(answer["outcomes"]) == 1 + 13 + 78 and three <= answer["unlisted"] <= 1.000001 * three


@pytest.mark.parametrize("answer", [msiam.run, msiam.solve])
@pytest.mark.parametrize(("top", "next_"), [(0, 0.72), (1, 0.18), (3, 0.02), (4, 0), (9, 0)])
def test_unlisted_bounds_what_top_leaves_out(answer, top, next_):
    result = answer(msiam.parse("<flip[1/10] new, flip[4/5] new>"), top=top)
    assert result.as_dict()["unlisted"] == pytest.approx(next_, rel=1e-12, abs=0) and result.unlisted == 0


@pytest.mark.parametrize("keywords", [{}, {"shots": 3000, "seed": 1}])
def test_the_likeliest_are_those_of_a_full_sort(keywords):
    result = run(tuple_of("flip[2/3] new", 10), **keywords)
    ordered = sorted(result.outcomes, key=lambda it: (-it.weight, it.value))
    assert all(result.top(n) == ordered[:n] for n in (0, 1, 2, 7, 100, 2000))


def test_a_number_of_a_million_digits_is_written(msiam_cli):
    squared = (
        "let x = 10 in " + "let <x, y> = copy <x, new> in let <x, y> = mul <x, y> in let x = discard x in y in " * 20
    )
    assert f'"value": [1{"0" * 2**20}]' in msiam_cli("run", "-e", squared + "x", "--json").stdout


ANGLED = "<" + ", ".join(f"Ry[{1 + k / 10}] new" for k in range(7)) + ">"


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        (ANGLED, {}),
        (ANGLED, {"top": 50}),
        (ANGLED, {"shots": 500}),
        (f"if H new then {ANGLED} else {tuple_of('H new', 7)}", {}),
        (tuple_of("H new", 70), {"top": 50}),
        (tuple_of("flip[1/3] new", 7), {}),
        (QASM + "qubit[7] q; bit[7] c; ry(1) q; c = measure q;", {}),
        (QASM + "qubit[3] p; qubit[4] q; bit[3] b; bit[4] c; h p; ry(1) q; b = measure p; c = measure q;", {}),
        (f"<{2**200}, 1>", {}),
        (r"\x. succ x", {}),
    ],
)
def test_the_streamed_json_is_that_of_as_dict(text, keywords, monkeypatch):
    monkeypatch.setattr(listing, "FEW", 32)
    result = run(text, **keywords)
    assert "".join(Listing.for_json(result).json()) == json.dumps(result.as_dict())


@pytest.mark.parametrize("late", ["before", "during"])
@pytest.mark.parametrize(("part", "p"), [("flip[1/4] new", 0.25), ("Ry[pi/3] new", 0.25)])
def test_a_listing_that_runs_out_of_time_bounds_the_rest(part, p, late, clock, monkeypatch):
    monkeypatch.setattr(listing, "FEW", 32)
    result = run(tuple_of(part, 8))
    with time_limit(1):
        if late == "before":
            monkeypatch.setattr(type(result.outcomes), "rows_within", lambda self, seconds: 0)
        pieces = Listing.for_json(result).json()
        text = next(pieces) + next(pieces)
        clock.now = 9 if late == "during" else 0
        answer = json.loads(text + "".join(pieces))
    listed = {tuple(it["value"]) for it in answer["outcomes"]}
    likeliest = max(
        p ** sum(it.value) * (1 - p) ** (8 - sum(it.value)) for it in result.outcomes if it.value not in listed
    )
    assert len(listed) == 32 and likeliest <= answer["unlisted"] <= 1.000001 * likeliest
    assert answer["stopped"] == "budget" and "after 32 of 256 outcomes" in answer["notes"][-1]


def test_shots_that_there_was_no_time_to_list_are_unfinished(monkeypatch):
    monkeypatch.setattr(listing, "FEW", 32)
    result = run(tuple_of("coin new", 8), shots=1000, seed=1)
    monkeypatch.setattr(type(result.outcomes), "rows_within", lambda self, seconds: 0)
    answer = result.as_dict()
    assert sum(it["count"] for it in answer["outcomes"]) + answer["unfinished"] == 1000 and answer["biased"]


def test_a_listing_that_has_time_is_whole(msiam_cli, clock):
    answer = json.loads(msiam_cli("run", "-e", tuple_of("H new", 15), "--json").stdout)
    assert (len(answer["outcomes"]), answer["unlisted"], answer["stopped"]) == (2**15, 0, "done")


def test_a_long_table_is_laid_out_as_a_short_one(monkeypatch):
    result = run(tuple_of("flip[1/3] new", 4), top=12)
    folded = str(result).splitlines()
    monkeypatch.setattr("msiam.answer.table._FOLDED_ROWS", 2)
    assert str(result).splitlines()[:14] == folded[:14]


def test_a_run_keeps_time_to_sum_up(clock, monkeypatch):
    monkeypatch.setattr(tally, "_UNTIMED", 16)
    monkeypatch.setattr(tally, "_SECONDS_A_VALUE", 0.01)
    result = run(tuple_of("coin new", 10), timeout=1)
    assert result.spent == "time" and 100 <= len(result.outcomes) < 128


def test_the_time_may_run_out_before_the_program_is_typed(clock, monkeypatch):
    program = msiam.parse("let x = 0 in " + "let x = succ x in " * 2000 + "x")
    monkeypatch.setattr(budget, "monotonic", count().__next__)
    result = msiam.run(program, memory="stochastic", timeout=1, shots=7)
    assert (result.type, result.converges, result.unfinished) == ("unknown", msiam.Interval(0.0, 1.0), 7)
    assert (result.stopped, result.spent) == ("budget", "time") and "the timeout of 1 s ran out while" in str(result)


def test_a_chart_that_cannot_be_written_does_not_cost_the_answer(msiam_cli, monkeypatch, tmp_path):
    pytest.importorskip("matplotlib")

    def fail(*_):
        raise msiam.Error("the disk is full")

    monkeypatch.setattr("msiam.viewer.plots.write_file", fail)
    done = msiam_cli("run", "-e", "coin new", "--plot", tmp_path / "p.svg")
    assert done.exit_code == 2 and "0.5 = 1/2" in done.stdout and "the disk is full" in done.stderr


BRANCHES = tuple_of("(if coin new then 1 else 0)", 30)
PARITY = "let x = new in " + "let x = if coin new then not x else x in " * 30 + "x"
QUBITS = ", ".join(f"q{k}" for k in range(8))
WIDE_LOOP = f"letrec f <{QUBITS}> = if H new then <{QUBITS}> else f <{QUBITS}> in f {tuple_of('H new', 8)}"


@pytest.mark.parametrize(
    ("text", "keywords", "helps"),
    [
        ("letrec f u = if flip[1/3] new then u else f (f u) in f new", {}, [hints.SOLVE_RECURSION]),
        (LOOP + "if H new then new else loop new", {}, [hints.SOLVE_RECURSION]),
        (BRANCHES, {}, [hints.SAMPLE]),
        (BRANCHES, {"memory": "quantum"}, [hints.SAMPLE]),
        (BRANCHES, {"shots": 10**6}, [hints.FEWER_SHOTS]),
        (PARITY, {}, [hints.SOLVE_BRANCHES, hints.SAMPLE]),
        ("let x = 0 in " + "let x = succ x in " * 2000 + "x", {}, []),
        (WIDE_LOOP, {"max_steps": 30}, []),
    ],
    ids=count(),
)  # fmt: skip
def test_a_hint_names_what_helps(text, keywords, helps):
    result = run(text, **{"max_steps": 1000, **keywords})
    assert result.as_dict()["notes"][len(result.notes) + 1 :] == helps
    if hints.SOLVE_RECURSION in helps or hints.SOLVE_BRANCHES in helps:
        assert msiam.solve(msiam.parse(text)).stopped == "done"
    if hints.SAMPLE in helps:
        assert run(text, **keywords, shots=3, max_steps=1000).unfinished == 0
