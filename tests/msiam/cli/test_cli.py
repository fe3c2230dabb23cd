import json
import os
import subprocess
import sys

import pytest

import msiam
from msiam.cli.main import cli

COMMANDS = cli.list_commands(None)


def process(*arguments, **variables):
    command = [sys.executable, "-m", "msiam", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env={**os.environ, **variables})


def test_the_table(msiam_cli):
    assert msiam_cli("run", "-e", "flip[1/3] new").stdout == (
        "type a, probabilistic memory, machine engine\n"
        "outcome  probability\n"
        "0        0.6666666667 = 2/3  ████████████████\n"
        "1        0.3333333333 = 1/3  ████████\n"
        "converges with probability 1 (2 steps)\n"
    )


def test_json_is_the_librarys_answer_from_a_file_or_standard_input(msiam_cli, examples):
    path = examples / "knuth_yao.pcf"
    answer = msiam.run(msiam.load(path)).as_dict()
    assert json.loads(msiam_cli("run", path, "--json").stdout) == answer
    assert json.loads(msiam_cli("run", "-", "--json", input=path.read_bytes()).stdout) == answer


def test_a_spent_budget_names_its_flag_and_leaves_the_json_alone(msiam_cli, examples):
    done = msiam_cli("run", examples / "critical.pcf", "--max-steps", "100", "--json")
    assert (done.exit_code, json.loads(done.stdout)["stopped"]) == (0, "budget")
    assert "--max-steps" in done.stderr


@pytest.mark.parametrize(
    "arguments",
    [["run"], ["run", "x.pcf"], ["run", "x.pcf", "-e", "0"], ["run", "-e", "("], ["run", "-e", "0", "--set", "x"],
     ["run", "-e", "0", "--memory", "none"], ["type", "-e", "x"], ["memories", "none"], ["examples", "none"], ["none"]],
)  # fmt: skip
def test_bad_input_has_status_2_and_prints_no_result(msiam_cli, arguments):
    done = msiam_cli(*arguments)
    assert (done.exit_code, done.stdout) == (2, "") and "rror" in done.stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_shows_an_example(msiam_cli, command):
    _, _, example = msiam_cli(command, "--help").stdout.partition("Example")
    assert f"msiam {command}" in " ".join(example.split())


def test_memories_lists_operations(msiam_cli):
    listing = msiam_cli("memories").stdout
    assert all(word in listing for word in ("integer:", "probabilistic:", "quantum:", "stochastic:", "flip[p]", "CCX"))


def test_each_example_has_a_line_and_can_be_printed(msiam_cli, examples):
    lines = dict(line.split(maxsplit=1) for line in msiam_cli("examples").stdout.splitlines())
    assert lines["teleport.pcf"] == "Teleportation as a pair of entangled functions, each usable once."
    assert all(msiam_cli("examples", name).stdout == (examples / name).read_text() for name in lines)


def test_the_repl_keeps_definitions_and_survives_errors(msiam_cli):
    typed = "let n = 4\nlet twice f x =\n  f (f x)\nlet up x = twice succ x\nlet twice x = x\nnope\nup n\n:type up\n"
    done = msiam_cli("repl", input=typed)
    assert "twice : !(a -o a) -o a -o a\n" in done.stdout and "\n6        1  " in done.stdout
    assert done.stdout.endswith("\na -o a\n") and "unbound name `nope`" in done.stderr


def test_an_ascii_locale_and_no_colour():
    with process(
        "run", "-e", "⟨coin new, 1⟩", LC_ALL="C", PYTHONUTF8="0", PYTHONIOENCODING="ascii", NO_COLOR="1"
    ) as run:
        output, errors = run.communicate()
    assert (run.returncode, errors) == (0, b"") and b"####" in output and output.isascii() and b"\x1b" not in output


def test_a_closed_pipe_is_quiet():
    with process("run", "-e", "coin new") as run:
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 0)


def test_completion_and_version(msiam_cli):
    with process(_MSIAM_COMPLETE="bash_complete", COMP_WORDS="msiam examples tele", COMP_CWORD="2") as run:
        assert b"teleport.pcf" in run.communicate()[0]
    assert msiam_cli("--version").stdout == f"msiam {msiam.__version__}\n"


def test_a_classical_run_loads_no_heavy_library():
    with process("run", "-e", "coin new", PYTHONPROFILEIMPORTTIME="1") as run:
        imported = {line.rpartition("|")[2].strip() for line in run.communicate()[1].decode().splitlines()}
    assert "gmpy2" in imported and not imported & {"numpy", "numba", "networkx", "hypothesis", "matplotlib"}
