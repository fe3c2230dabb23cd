"""No output replaces an input, and one that cannot be written loses nothing."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import msiam
from msiam_base.text.output import write_file

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it needs links and /dev")

FILES = {
    "mine.pcf": "H new -- a comment that convert would drop\n",
    "main.qasm": 'OPENQASM 3; include "stdgates.inc"; include "part.inc"; qubit q; mine q;\n',
    "part.inc": "gate mine a { h a; }\n",
    "uses.pcf": 'use "gates.ph"\nH new\n',
    "gates.ph": "gate Mine = ph(1pi)\n",
    "plugin.py": "import beside\nfrom memories.quantum import QuantumMemory\nclass Mine(QuantumMemory): pass\n",
    "beside.py": "",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, examples):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "beside", raising=False)
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("gates.ph").write_bytes((examples / "search_gates.ph").read_bytes())
    for name in ("mapnot.iso", "zx_cnot.json"):
        Path(name).write_bytes((examples / name).read_bytes())
    return tmp_path


def command(*arguments, **streams):
    return subprocess.run([sys.executable, "-m", "msiam", *arguments], stderr=subprocess.PIPE, text=True, **streams)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("words", "original"),
    [
        ("convert mine.pcf -o out.qasm", "mine.pcf"),
        ("convert main.qasm -o out.pcf", "part.inc"),
        ("convert uses.pcf --to pcf -o out.pcf", "gates.ph"),
        ("convert mine.pcf --memory plugin.py --to pcf -o out.pcf", "plugin.py"),
        ("convert mine.pcf --memory plugin.py --to pcf -o out.pcf", "beside.py"),
        ("run mine.pcf --plot out.svg", "mine.pcf"),
        ("solve mine.pcf --plot out.svg", "mine.pcf"),
        ("compare mine.pcf --plot out.svg", "mine.pcf"),
        ("draw main.qasm -o out.dot", "part.inc"),
        ("draw zx_cnot.json -o out.dot", "zx_cnot.json"),
        ("view mine.pcf -o out.html", "mine.pcf"),
        ("iso mapnot.iso --proof mapnot -o out.tex", "mapnot.iso"),
    ],
)
def test_no_command_writes_over_what_it_read(msiam_cli, words, original, link):
    if "--plot" in words or "view" in words:
        pytest.importorskip("matplotlib"), pytest.importorskip("pygraphviz")
    before, output = Path(original).read_bytes(), words.split()[-1]
    link(original, output)
    done = msiam_cli(*words.split())
    assert done.exit_code == 2 and f"cannot write {output}: it is the input " in done.stderr
    assert Path(original).read_bytes() == Path(output).read_bytes() == before


def test_the_message_for_a_file_converted_onto_itself(msiam_cli):
    assert msiam_cli("convert", "mine.pcf", "-o", "mine.pcf").stderr == (
        "error: cannot write mine.pcf: it is an input, which would be lost\nhint: give the output another name\n"
    )


def test_standard_input_from_a_file_is_an_input_too():
    with open("mine.pcf") as source:
        assert command("convert", "-", "-o", "./mine.pcf", stdin=source).returncode == 2
    assert Path("mine.pcf").read_text() == FILES["mine.pcf"]


def test_the_library_does_not_write_over_what_an_earlier_call_read():
    pytest.importorskip("pygraphviz")
    page = msiam.view(msiam.load("mine.pcf"))
    with pytest.raises(msiam.Error, match="would be lost"):
        page.save(Path("mine.pcf").absolute())
    assert Path("mine.pcf").read_text() == FILES["mine.pcf"]


def test_what_one_command_read_the_next_may_write(msiam_cli):
    steps = ["convert mine.pcf -o out.qasm", "run out.qasm", "convert mine.pcf -o out.qasm"]
    assert [msiam_cli(*step.split()).exit_code for step in steps] == [0, 0, 0]


@pytest.mark.parametrize(
    ("output", "cause"),
    [("loop", "symbolic links"), ("loop/x", "symbolic links"), ("x" * 300, "too long"), (".", "directory"),
     ("none/", "no folder none"), ("", "empty"), ("mine.pcf/x", "Not a directory")],
)  # fmt: skip
def test_an_output_that_cannot_be_is_an_error(msiam_cli, output, cause):
    os.symlink("loop", "loop")
    done = msiam_cli("convert", "-e", "H new", "-o", output)
    assert done.exit_code == 2 and cause in done.stderr


def test_a_read_only_file_is_not_replaced(monkeypatch):
    Path("kept").write_text("old")
    # The superuser may write anything, so the mode alone would not do.
    monkeypatch.setattr(os, "access", lambda path, mode: path != "kept")
    with pytest.raises(msiam.Error, match="Permission denied"):
        write_file("kept", "new")
    assert Path("kept").read_text() == "old"


def test_threads_write_one_file_of_the_longest_name():
    name, texts = "x" * 255, [str(digit) * 100_000 for digit in range(8)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write_file, [name] * 8, texts))
    assert Path(name).read_text() in texts and not list(Path().glob(".*"))


def test_a_log_behind_standard_output_is_added_to():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        command("convert", "-e", "H new", "-o", "/dev/stdout", stdout=log)
    assert Path("log").read_text().startswith("earlier\nOPENQASM")


def test_a_memory_from_a_file_is_a_remark_and_no_memory_line(msiam_cli):
    text = msiam_cli("convert", "mine.pcf", "--to", "pcf", "--memory", "plugin.py").stdout
    assert text == "-- run this with --memory plugin.py\nH new\n"
