"""Files that were once misread or wrongly refused. `expected.json` has the outcomes, or a word of the error."""

import json
from pathlib import Path

import pytest

import msiam
from tests.calculi.qasm.answers import assert_close

FOLDER = Path(__file__).parent / "faults"
# There is no noise, so the file that has some must be refused by name, and not run without it.
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) | {"pragma_noise.qasm": {"error": "noise bit_flip"}}


@pytest.mark.parametrize("answer", [msiam.run, msiam.solve], ids=["run", "solve"])
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.qasm")), ids=lambda path: path.stem)
def test_file(path, answer):
    expected = EXPECTED[path.name]
    if "error" in expected:
        with pytest.raises(msiam.Error) as caught:
            answer(msiam.load(path))
        # The whole text would quote the file's name and its line, which hold the word too.
        assert expected["error"] in caught.value.message
        return
    outcomes = answer(msiam.load(path)).outcomes
    wanted = {tuple(outcome["value"]): outcome["p"] for outcome in expected["outcomes"]}
    assert_close({outcome.value: outcome.lower for outcome in outcomes}, wanted)
    assert_close({outcome.value: outcome.upper for outcome in outcomes}, wanted)


def test_every_expected_answer_has_its_file():
    assert {path.name for path in FOLDER.glob("*.qasm")} == EXPECTED.keys()
