import json
import sys

import pytest

import msiam

COINS = """\
from fractions import Fraction
from memories.operations import Signature
from memories.registers import RegisterMemory

class Coins(RegisterMemory):
    operations = {"third": Signature(1)}
    blank = 0
    def function(self, operation):
        return lambda p: Fraction(1, 3)
    def observe(self, p):
        return [(1 - p, (False, 0)), (p, (True, 1))]
"""
PROGRAM = "if third new then new else third new"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "coins.py").write_text(COINS)
    return tmp_path


@pytest.mark.parametrize("choice", ["coins.py:Coins", "coins.py"])
def test_every_engine_runs_a_memory_from_a_file(choice, msiam_cli):
    answer = json.loads(msiam_cli("compare", "-e", PROGRAM, "--memory", choice, "--json").stdout)
    for result in answer["engines"].values():
        assert (result["memory"], [it["exact"] for it in result["outcomes"]]) == ("Coins", ["7/9", "2/9"])


def test_an_entry_point_names_a_memory(folder, monkeypatch, msiam_cli):
    (folder / "coins-1.dist-info").mkdir()
    (folder / "coins-1.dist-info/METADATA").write_text("Name: coins\nVersion: 1\n")
    (folder / "coins-1.dist-info/entry_points.txt").write_text("[msiam.memories]\nthirds = coins:Coins\n")
    monkeypatch.syspath_prepend(folder)
    assert msiam.run(msiam.parse(f"memory thirds {PROGRAM}")).outcomes[1].exact == "2/9"
    assert "thirds\n  third  arity 1" in msiam_cli("memories").stdout
    assert msiam_cli("fuzz", "--memory", "thirds", "--count", "1").exit_code == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "blank = 0",
            "blank = (",
            "error: loading coins.py raised SyntaxError: '(' was never closed (coins.py, line 7)",
        ),
        (
            "from fractions",
            "from fracshuns",
            "error: loading coins.py raised ModuleNotFoundError: No module named 'fracshuns' (coins.py, line 1)",
        ),
        ("blank = 0", "raise SystemExit", "error: loading coins.py raised SystemExit (coins.py, line 7)"),
        ("class Coins", "class Dice", "error: coins.py has no class `Coins`\nhint: write coins.py:Dice"),
        (
            "(RegisterMemory)",
            "",
            "error: `Coins` is not a memory\nhint: a memory is a subclass of `memories.interface.Memory`",
        ),
        ("def observe", "def look", "error: the memory `Coins` does not define `observe`"),
        ("blank = 0", "", "error: the memory `Coins` declares no `blank`\nhint: it is what a fresh register holds"),
        (
            "Fraction(1, 3)",
            "1 // p",
            "error: `third` of the memory `Coins` raised ZeroDivisionError: integer division or modulo by zero "
            "(coins.py, line 9)",
        ),
        (
            "(1 - p, ",
            "(1, ",
            "error: `observe` of the memory `Coins` gave the probabilities 1, 1/3\n"
            "hint: they must be from 0 up, and add up to 1",
        ),
        (
            "return [",
            "[",
            "error: `observe` of the memory `Coins` gave None\n"
            "hint: it must give a list of (probability, (bool, content))",
        ),
    ],
)
def test_a_broken_plug_in_is_explained(old, new, message, folder, msiam_cli):
    (folder / "coins.py").write_text(COINS.replace(old, new))
    result = msiam_cli("run", "-e", PROGRAM, "--memory", "coins.py:Coins")
    assert (result.exit_code, result.stderr) == (2, message + "\n")


def test_a_missing_memory_is_explained(msiam_cli):
    assert msiam_cli("laws", "--memory", "nowhere.py:M").stderr == "error: there is no file nowhere.py\n"
    assert msiam_cli("fuzz", "--memory", "qantum").stderr == (
        "error: there is no memory `qantum`\n"
        "hint: the memories are integer, probabilistic, quantum, stochastic; give one of your own as FILE.py:Class\n"
    )
