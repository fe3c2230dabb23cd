"""Files that were stored with release 629c9f8 still open, and give what they gave.

`answers.json` is what that release printed. Neither it nor the programs may be edited. The true values below were
worked out from the programs' text.
"""

import json
import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from msiam.settings import ENGINES

RELEASE = Path(__file__).parent / "629c9f8"
ANSWERS = json.loads((RELEASE / "answers.json").read_text())

PROBABILITIES = {
    "teleport.pcf": {(0,): 3 / 4, (1,): 1 / 4},
    "extinction.pcf": {(0,): 1 / 9},
    "numbers.pcf": {(2**4, 3 * 5, 0): 1},
    "dice.pcf": {(k,): (2 * k + 1) / 9 for k in range(3)},
    "windows.pcf": {(1, 0): 1 / 4, (1, 1): 3 / 4},
    "uses.pcf": {(0, 1): 1 / 2, (1, 0): 1 / 2},
    "toy.pcf": {(0, 0): 1 / 2, (1, 1): 1 / 2},
    "cards.pcf": {(0,): 3 / 8, (1,): 3 / 8, (2,): 1 / 8, (3,): 1 / 8},
    "feedback.qasm": {("00",): math.cos(1 / 2) ** 2, ("11",): math.sin(1 / 2) ** 2},
    "version2.qasm": {("00", "1"): 3 / 4, ("11", "0"): 1 / 4},
    "gates.ph": {(0, 0): 1 / 2, (1, 1): 1 / 2},
}
H = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
BELL = np.eye(4)[[0, 1, 3, 2]] @ np.kron(H, np.eye(2))
BELL_THEN_T = np.kron(np.eye(2), np.diag([1, np.exp(1j * math.pi / 4)])) @ BELL
AMPLITUDES = {
    "phase gates.ph": (lambda answer: answer["unitary"], BELL_THEN_T),
    "lineal interference.lin": (lambda answer: [it["value"] for it in answer["terms"]], H @ [3 / 5, 4j / 5]),
    "iso bell.iso": (lambda answer: [it["amplitude"] for it in answer["amplitudes"]], BELL[[0, 3], 0]),
    "worlds bell.iso had": (lambda answer: answer["matrix"], H),
    "zx bell.qasm": (lambda answer: answer["matrix"], BELL),
    "zx reduced.json": (lambda answer: answer["matrix"], BELL_THEN_T),
}


@pytest.fixture(autouse=True)
def among_the_programs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE / "programs", tmp_path / "programs"))


def differences(then, now, path=""):
    """Where `now` says something else. It may have more keys, closed forms that were not known, and other steps."""
    if isinstance(then, dict) and isinstance(now, dict):
        kept = [key for key in then if key != "steps" and (key, then[key]) != ("exact", None)]
        return [it for key in kept for it in differences(then[key], now.get(key, "nothing"), f"{path}/{key}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [it for k, pair in enumerate(zip(then, now, strict=True)) for it in differences(*pair, f"{path}/{k}")]
    same = now == (pytest.approx(then, abs=1e-12) if isinstance(then, float) else then)
    return [] if same else [f"{path} was {then}, and is {now}"]


@pytest.mark.parametrize("command", ANSWERS)
def test_the_answer_is_as_it_was(command, msiam_cli):
    result = msiam_cli(*command.split(), "--json")
    assert result.exit_code == 0, result.output
    assert differences(ANSWERS[command], json.loads(result.stdout)) == []


@pytest.mark.parametrize("engine", [engine for engine in ENGINES if engine != "machine"])
@pytest.mark.parametrize("command", [command for command in ANSWERS if command.startswith("run")])
def test_so_it_is_on_the_other_engines(command, engine, msiam_cli):
    answer = json.loads(msiam_cli(*command.split(), "--engine", engine, "--json").stdout)
    assert differences({**ANSWERS[command], "engine": engine}, answer) == []


def test_another_answer_would_be_noticed():
    then = {"outcomes": [{"lower": 0.5, "exact": "1/2"}], "type": "a"}
    assert len(differences(then, {"outcomes": [{"lower": 0.5 - 1e-9, "exact": None}]})) == 3
    assert len(differences(then, {"outcomes": [], "type": "a"})) == 1


@pytest.mark.parametrize("command", ANSWERS)
def test_the_stored_answer_is_true(command):
    answer = ANSWERS[command]
    if command in AMPLITUDES:
        entries, truth = AMPLITUDES[command]
        np.testing.assert_allclose(np.array(entries(answer)) @ [1, 1j], truth, atol=1e-12)
    elif command == "iso lists.iso":
        assert answer["value"] == "[ff, tt, tt, ff, ff]"
    else:
        truth = pytest.approx(PROBABILITIES[command.split()[1]], abs=1e-12)
        for bound in ("lower", "upper"):
            assert {tuple(outcome["value"]): outcome[bound] for outcome in answer["outcomes"]} == truth


def test_a_saved_counterexample_fails_again_by_the_command_in_its_header(msiam_cli):
    command = Path("fuzz-tickets-0-0.pcf").read_text().splitlines()[1].removeprefix("-- msiam")
    result = msiam_cli(*shlex.split(command))
    assert result.exit_code == 1
    assert "the outcome 0 has probability 1 by machine, but 0 by terms" in result.stdout


@pytest.mark.parametrize("memory", ["toy.py:Toy", "cards.py:Cards"])
def test_a_lawful_memory_still_passes(memory, msiam_cli):
    for words in (["laws", "--count", "20"], ["fuzz", "--count", "3"]):
        result = msiam_cli(*words, "--memory", memory)
        assert result.exit_code == 0, result.output


def test_a_memory_still_refuses_in_its_own_words(msiam_cli):
    result = msiam_cli("run", "-e", "deal[5] new", "--memory", "cards.py:Cards")
    assert result.exit_code == 2
    assert "there are only four cards" in result.stderr
    assert "hint: deal fewer" in result.stderr
