import json

import numpy as np
import pytest
from hypothesis import assume, given, settings

from calculi import diagrams, isos, worlds
from msiam_base.errors import Error
from tests.calculi.diagrams.oracle import close, randoms
from tests.calculi.isos import reference
from tests.calculi.isos.generators import quantum_isos


@settings(max_examples=30)
@given(randoms)
def test_tokens_give_the_matrix_that_evaluation_gives(rng):
    *_, iso = all_isos = quantum_isos(rng)
    program, expected = isos.parse(reference.file_text("quantum", all_isos)), reference.matrix(iso)
    assume(len(expected) <= 8)
    diagram = worlds.encode(program.iso("w"))
    full = np.pad(expected + 0j, (0, 1))
    full[-1, -1] = 1
    assert close(worlds.full_matrix(diagram), full)
    assert close(worlds.on_block(diagram), program.matrix("w"))
    if len(expected) <= 4:
        assert close(worlds.on_block(worlds.encode(program.iso("inv w"))), expected.conj().T)
    if len(diagram.nodes) < 40:
        assert close(diagrams.feed(diagram, {diagram.inputs[0]: 0}).run().matrix().ravel(), full[:, 0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("iso w : Bool <-> Bool = {ff <-> tt | tt <-> ff}", [[0, 1], [1, 0]]),
        ("iso w : 1 <-> 1 = {() <-> ()}", [[1]]),
        ("mode partial iso w : Bool <-> Bool + 1 = {tt <-> inr ()}", [[0, 0], [0, 0], [0, 1]]),
        ("mode quantum iso w : Bool <-> Bool = {x <-> #(2) * (let y = x in y) - (let y = x in y)}", np.eye(2)),
    ],
)
def test_isos_of_every_mode(text, expected):
    assert close(worlds.on_block(worlds.encode(isos.parse(text).iso("w"))), expected)


def test_a_long_sum_is_not_exponential():
    text = "mode quantum iso w : 1 <-> 1 = {() <-> #(1/200) * (" + " + ".join(["()"] * 200) + ")}"
    diagram = worlds.encode(isos.parse(text).iso("w"))
    assert (worlds.on_block(diagram).item(), worlds.count_worlds(diagram)) == (pytest.approx(1), 201)


def test_an_iso_that_doubles_is_refused(monkeypatch):
    monkeypatch.setattr("calculi.diagrams.graph.MAX_NODES", 1000)
    text = "mode quantum iso f0 : Bool <-> Bool = {x <-> x}"
    text += "".join(f" iso f{k + 1} : Bool <-> Bool = {{x <-> f{k} (f{k} x)}}" for k in range(60))
    with pytest.raises(Error) as refusal:
        worlds.encode(isos.parse(text).iso("f60"))
    assert str(refusal.value) == "error: this diagram has more than the limit of 1,000 nodes"


def test_the_command(msiam_cli, examples):
    answer = json.loads(msiam_cli("worlds", examples / "entangle.iso", "cnot", "--json").stdout)
    assert answer == {"matrix": [[[x, 0] for x in row] for row in np.eye(4)[[0, 1, 3, 2]].tolist()], "worlds": 4}
    assert msiam_cli("worlds", examples / "switch.iso", "u").stdout == (
        "    ff  tt\nff   0   1\ntt   1   0\n\n3 worlds\n  all off\n  u ff\n  u tt\n"
    )


def test_an_infinite_type_is_refused(msiam_cli):
    result = msiam_cli("worlds", "-", "w", input="iso w : Nat <-> Nat = {n <-> n}")
    assert (result.exit_code, result.stderr) == (
        2,
        "<stdin>:1:5: error: `w` has no Many-Worlds diagram, as the type `Nat` is not finite\n"
        "1 | iso w : Nat <-> Nat = {n <-> n}\n"
        "  |     ^\n"
        "hint: a diagram has only finite types and no recursion\n",
    )
