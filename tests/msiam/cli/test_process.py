"""The command in a process that is not as it should be: streams full or closed, Ctrl-C at once, our names taken."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import msiam

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs a shell and /dev/full")

ROOT = Path(msiam.__file__).parent.parent


@pytest.fixture
def shell(tmp_path):
    """Run a line in an empty folder. In it, `python` is this Python and `msiam` this command."""

    def run(line):
        functions = 'python() { "$PYTHON" "$@"; }; msiam() { python -m msiam "$@"; }; '
        variables = {**os.environ, "PYTHON": sys.executable, "PYTHONPATH": str(ROOT), "EXAMPLES": f"{ROOT}/examples"}
        variables.pop("PYTHONUNBUFFERED", None)
        done = subprocess.run(functions + line, shell=True, cwd=tmp_path, env=variables, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.mark.parametrize(("redirection", "cause"), [(">/dev/full", "No space left on device"), (">&-", "it is closed")])
@pytest.mark.parametrize("words", ["run -e 0", "run -e 0 --json", "--version", "run --help", "phase $EXAMPLES/ghz.ph"])
def test_an_answer_that_cannot_be_written_is_an_error(shell, words, redirection, cause):
    assert shell(f"msiam {words} {redirection}") == (2, "", f"error: cannot write to standard output: {cause}\n")


def test_a_closed_stream_that_is_not_needed_does_no_harm(shell):
    assert shell("msiam convert -e 'H new' -o out.qasm <&- >&- 2>&- && head -c 8 out.qasm") == (0, "OPENQASM", "")


@pytest.mark.parametrize("words", ["run -", "repl", "lineal -"])
def test_closed_standard_input(shell, words):
    assert shell(f"msiam {words} <&-") == (2, "", "error: cannot read standard input: it is closed\n")


@pytest.mark.parametrize("words", ["run -e '('", "run --none"])
def test_an_error_that_cannot_be_written_keeps_its_status(shell, words):
    assert shell(f"msiam {words} 2>/dev/full") == (2, "", "")


def test_a_saved_program_keeps_its_letters_in_a_windows_code_page(shell, tmp_path):
    (tmp_path / "in.pcf").write_text("let θ = H new in θ\n", encoding="utf-8-sig")
    shell("export PYTHONIOENCODING=cp1252; msiam convert in.pcf --to pcf > out.pcf; msiam repl < in.pcf > answer")
    assert "let θ = H new in" in (tmp_path / "out.pcf").read_text("utf-8")
    assert "converges with probability 1" in (tmp_path / "answer").read_text("cp1252")


INTERRUPTS = {
    "plainly": "interrupt()",
    "in disguise": "exec('try: interrupt()\\nexcept KeyboardInterrupt: raise ImportError')",
    "in a finaliser": "type('T', (), {'__del__': lambda _: interrupt()})(); time.sleep(0.2)",
}


@pytest.mark.parametrize("how", INTERRUPTS)
@pytest.mark.parametrize("module", ["click", "msiam.cli.options", "gmpy2"])
def test_ctrl_c_during_an_import(shell, tmp_path, module, how):
    (tmp_path / "start.py").write_text(f"""
import signal, sys, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt():
    signal.raise_signal(signal.SIGINT)
class Finder:
    def find_spec(name, path, target=None):
        if name == {module!r}:
            {INTERRUPTS[how]}
sys.meta_path.insert(0, Finder)
from msiam.cli.main import main
main()
""")
    assert shell("python start.py run -e 0") == (130, "", "interrupted\n")


@pytest.mark.parametrize("shadow", ["nets.py", "pcf.py", "memories.py", "calculi.py", "nets/__init__.py"])
def test_a_file_that_hides_one_of_our_packages_is_named(shell, tmp_path, shadow):
    (tmp_path / shadow).parent.mkdir(exist_ok=True)
    (tmp_path / shadow).touch()
    (tmp_path / "script.py").write_text("import msiam\nmsiam.run(msiam.parse('OPENQASM 3; qubit q;'))")
    said = f"{tmp_path / Path(shadow).parts[0]} hides msiam's own package `{shadow.split('/')[0].removesuffix('.py')}`"
    assert shell("python script.py")[2].splitlines()[-1].startswith(f"ModuleNotFoundError: {said}")
    status, _, errors = shell("msiam convert -e 'H new'")
    assert status == 2 and errors.startswith(f"error: {said}") and "\nhint: rename it" in errors


def test_what_hides_nothing_that_is_needed_is_no_fault(shell, tmp_path):
    (tmp_path / "nets").mkdir()
    (tmp_path / "calculi.py").touch()
    assert shell("msiam type -e 0") == (0, "a\n", "")


def test_a_large_state_with_numba_switched_off(shell, tmp_path):
    (tmp_path / "script.py").write_text("""
import numpy, msiam
from memories.quantum import evolution
evolution.LOADING_WORK = 0
chain = "for int i in [0:12] { cz q[i], q[i + 1]; }"
text = f'OPENQASM 3; include "stdgates.inc"; qubit[14] q; h q; {chain} t q; h q; h q; tdg q; {chain} h q;'
print(round(msiam.run(msiam.parse(text)).outcomes[0].lower, 6), evolution._compiled.apply is not None)
""")
    assert shell("NUMBA_DISABLE_JIT=1 python script.py") == (0, "1.0 True\n", "")
