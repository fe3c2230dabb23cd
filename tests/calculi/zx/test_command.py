import json

import numpy as np
import pytest

from tests.calculi.diagrams.oracle import close
from tests.calculi.zx.generators import header

BELL = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [0, 1, 0, -1], [1, 0, -1, 0]]) / 2**0.5


def numbers(result, key):
    answer = json.loads(result.stdout)
    assert list(answer) == [key]
    return np.array(answer[key]) @ [1, 1j]


@pytest.mark.parametrize("machine", ["pure", "paths", "mixed"])
def test_json(msiam_cli, examples, machine):
    expected = np.kron(BELL, BELL) if machine == "mixed" else BELL
    words = "zx", examples / "zx_bell.qasm", "--machine", machine, "--json", "--trace"
    assert close(numbers(msiam_cli(*words), "matrix"), expected)
    result = msiam_cli(*words, "--input", "10")
    assert close(numbers(result, "amplitudes"), expected[:, 0b1010 if machine == "mixed" else 0b10])
    assert "fire H(a1; e1)" in result.stderr


def test_text(msiam_cli, examples):
    assert msiam_cli("zx", "-", input=(examples / "zx_cnot.json").read_text()).stdout == (
        "      |00>  |01>  |10>  |11>\n"
        "|00>     1     0     0     0\n"
        "|01>     0     1     0     0\n"
        "|10>     0     0     0     1\n"
        "|11>     0     0     1     0\n"
    )
    assert msiam_cli("zx", examples / "zx_bell.qasm", "--input", "10").stdout == "|00>  0.707107\n|11>  -0.707107\n"
    assert msiam_cli("zx", "-", input=header(5) + "y q[4];").stdout.startswith("|00000> -> |00001>  i\n")


@pytest.mark.parametrize("machine", ["pure", "paths"])
@pytest.mark.parametrize(("line", "cause"), [("measure q[0];", "measurement"), ("reset q[0];", "reset")])
def test_measurements_and_resets_need_the_mixed_machine(msiam_cli, machine, line, cause):
    result = msiam_cli("zx", "-", "--machine", machine, input=header(1) + line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr == (
        f"<stdin>:4:1: error: a {cause} needs the `mixed` machine\n"
        f"4 | {line}\n  | {'^' * len(line)}\nhint: use `--machine mixed`\n"
    )


def test_a_wide_frontier_is_refused(msiam_cli):
    result = msiam_cli("zx", "-", "--input", "0" * 50, "--trace", input=header(50) + "h q;")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr == "error: the frontier is too wide for RAM: its width is 50 tokens, for up to 2^50 terms\n"


def test_a_wide_frontier_inside_a_closed_diagram_is_refused(msiam_cli):
    """A complete graph of spiders. With an H-box on each edge, as here, parities do not make it narrower."""
    pairs = [(j, k) for k in range(50) for j in range(k)]
    vertices = [{"id": k, "t": 1} for k in range(50)]
    vertices += [{"id": box, "t": 3, "phase": "1/2"} for box, _ in enumerate(pairs, 50)]
    edges = [[spider, box, 1] for box, pair in enumerate(pairs, 50) for spider in pair]
    result = msiam_cli("zx", "-", input=json.dumps({"version": 2, "vertices": vertices, "edges": edges}))
    assert result.stderr == "error: the frontier is too wide for RAM: its width is 49 tokens, for up to 2^49 terms\n"


def test_an_input_of_the_wrong_length(msiam_cli, examples):
    assert msiam_cli("zx", examples / "zx_bell.qasm", "--input", "1").stderr == (
        "error: the input has 1 bit, and the diagram takes 2\nhint: give one for each wire, the first wire first\n"
    )


def test_inputs_and_the_global_phase_reach_the_matrix(msiam_cli):
    text = header(1) + "input float theta; gphase(pi/2); rz(theta) q;"
    matrix = json.loads(msiam_cli("zx", "-", "--set", "theta=pi", "--json", input=text).stdout)["matrix"]
    assert matrix == [[[1, 0], [0, 0]], [[0, 0], [-1, 0]]]
    assert "--set theta=VALUE" in msiam_cli("zx", "-", input=text).stderr


def test_a_graph_takes_no_inputs(msiam_cli, examples):
    result = msiam_cli("zx", examples / "zx_cnot.json", "--set", "theta=1")
    assert result.exit_code == 2
    assert "has no input `theta`" in result.stderr
