"""Whole files against distributions that were worked out elsewhere."""

import json
from pathlib import Path

import pytest

import msiam

PITFALLS = Path(__file__).parent / "pitfalls"


def check(path, expected):
    result = msiam.run(msiam.load(path))
    found = {outcome.value: outcome.lower for outcome in result.top(64 if expected["complete"] else 2048)}
    assert list(result.registers) == expected["registers"], path
    wanted = {tuple(outcome["value"]): outcome["p"] for outcome in expected["outcomes"]}
    if expected["complete"]:
        assert {value: p for value, p in found.items() if p > 1e-12} == pytest.approx(wanted, abs=1e-9), path
    elif expected["support"] <= 2048:
        assert {value: found[value] for value in wanted} == pytest.approx(wanted, abs=1e-9), path
    else:
        assert len(result.outcomes) == expected["support"], path
        assert list(found.values())[:16] == pytest.approx(list(wanted.values()), abs=1e-12), path


@pytest.mark.parametrize("path", sorted(PITFALLS.glob("*.qasm")), ids=lambda path: path.stem)
def test_pitfall(path):
    check(path, json.loads((PITFALLS / "expected.json").read_text())[path.name])


def test_other_peoples_circuits(shared):
    folder = shared / "corpus" / "qasm"
    causes = {"varteleport": "`bellprep` is a subroutine, not a gate", "vqe_uccsd_n4": "`q` is not declared"}
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "error" in expected:
            with pytest.raises(msiam.Error, match=causes[Path(name).stem]):
                msiam.load(folder / name)
        else:
            check(folder / name, expected)


def test_repeat_until_success_closes_under_solve(shared):
    result = msiam.solve(msiam.load(shared / "corpus" / "qasm" / "openqasm" / "rus.qasm"))
    assert {it.value: it.exact for it in result.outcomes} == {("00", "0"): "9/10", ("00", "1"): "1/10"}
