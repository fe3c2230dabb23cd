import json
from pathlib import Path

import pytest

import msiam
from memories.operations import Signature
from memories.quantum import QuantumMemory
from msiam.theorems import check, compare
from tests.msiam.theorems.test_laws import SharedCounter

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.pcf"))
BELL = "CNOT <H new, new>"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_theorems_hold_on_every_example(path):
    """Adequacy is the comparison of all the engines."""
    report = check(msiam.load(path), bound=2, timeout=None)
    assert [it.name for it in report.checks if not it.ok] == []
    assert all(it.cases for it in report.checks if it.name in ("correctness", "net diamond"))


@pytest.mark.parametrize("name", ["teleport", "knuth_yao", "coin_loop", "bell"])
def test_every_engine_gives_the_known_answer(name, examples, msiam_cli):
    expected = json.loads((examples / "expected.json").read_text())[f"{name}.pcf"]["outcomes"]
    result = msiam_cli("compare", examples / f"{name}.pcf", "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["agree"]) == (0, True)
    assert list(answer) == ["agree", "engines", "verdict"] and answer["verdict"] == "agree"
    assert list(answer["engines"]) == ["machine", "literal", "terms", "nets"]
    for engine, it in answer["engines"].items():
        assert it["engine"] == engine
        for found, known in zip(it["outcomes"], expected, strict=True):
            assert found["value"] == known["value"] and found["lower"] <= known["p"] <= found["upper"]
            assert found["upper"] - found["lower"] < 1e-8


def test_a_function_needs_an_argument(msiam_cli):
    assert "the program needs an argument" in msiam_cli("compare", "-e", r"\x. H x").stdout
    report = check(msiam.parse(r"\x. H x"))
    assert [it.name for it in report.checks if not it.complete] == [
        *("net deadlock", "machine deadlock", "invariance", "adequacy")
    ]


def test_a_small_program_is_checked_completely(msiam_cli):
    answer = json.loads(msiam_cli("check", "-e", "H new", "--json").stdout)
    assert list(answer) == ["ok", "checks", "verdict"] and answer["ok"] and answer["verdict"] == "agree"
    assert [list(it) for it in answer["checks"]] == [["name", "ok", "cases", "complete"]] * 8
    assert all(it["complete"] for it in answer["checks"])


def test_a_check_that_is_cut_short_says_so(examples):
    report = check(msiam.load(examples / "half_diverges.pcf"), bound=4)
    assert [it.name for it in report.checks if it.complete] == ["correctness"]
    assert "cut short" in str(report)
    assert not any(it.complete for it in check(msiam.parse(BELL), timeout=0).checks)


def test_a_shared_counter_breaks_the_diamonds():
    report = check(msiam.parse("<succ new, succ new>"), memory=SharedCounter, bound=40)
    failed = {it.name: it.violation for it in report.checks if not it.ok}
    assert failed.keys() >= {"net diamond", "machine diamond"}
    assert sorted(failed["net diamond"].split(" can ")[0].split(" and ")) == [
        *("update `succ` at 1:12", "update `succ` at 1:2")
    ]


class Counting(SharedCounter):
    operations = {"succ": Signature(1), "pred": Signature(1)}


def test_a_shared_counter_breaks_invariance():
    report = check(msiam.parse("<succ new, pred (pred new)>"), memory=Counting, bound=800, timeout=None)
    assert not {it.name: it.ok for it in report.checks}["invariance"]


class Unkeyed(QuantumMemory):
    """Rounding may part the keys of equal states. Here it always does."""

    def key(self, state, addresses):
        return object()


class Leaky(Unkeyed):
    def update(self, state, operation, addresses):
        return super().update(super().update(state, operation, addresses), self.operation("T"), [0])


@pytest.mark.parametrize(("memory", "ok"), [(Unkeyed, True), (Leaky, False)])
def test_states_with_floats_are_compared_by_experiment_when_their_keys_differ(memory, ok):
    checks = check(msiam.parse("<H new, H new>"), memory=memory, bound=12).checks
    assert {it.name: it.ok for it in checks}["machine diamond"] == ok


def test_a_wide_result_is_compared():
    comparison = compare(msiam.parse("<" + ", ".join(["H new"] * 7) + ">"))
    assert comparison.verdict == "agree" and "\n..." in str(comparison)


def test_a_bound_of_any_size_is_taken():
    assert check(msiam.parse("H new"), bound=10**400).verdict == "agree"


@pytest.mark.parametrize("command", [compare, check])
def test_ctrl_c_is_raised_with_the_answer_so_far(command):
    class Pressed(QuantumMemory):
        def update(self, state, operation, addresses):
            raise KeyboardInterrupt

    with pytest.raises(msiam.Interrupted) as caught:
        command(msiam.parse("H new"), memory=Pressed)
    assert caught.value.result.verdict == "undecided"
