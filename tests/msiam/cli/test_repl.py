import os
import re
import select
import subprocess
import sys
from contextlib import contextmanager

import pytest

CLOCK = """
from memories.integer import IntegerMemory

class Clock(IntegerMemory):
    name = "clock"
    operations = {**IntegerMemory.operations, "tick": IntegerMemory.operations["succ"]}

    def operation(self, name, parameters=(), origin=None):
        return super().operation("succ" if name == "tick" else name, parameters, origin)
"""


@pytest.fixture
def repl(msiam_cli):
    """What some lines print, with each certain answer cut down to its outcome; and their errors."""

    def run(*lines, flags=()):
        done = msiam_cli("repl", *flags, input="\n".join(lines) + "\n")
        assert done.exit_code == 0
        brief = re.sub(r"type .* engine\noutcome .*\n(.*?) +1 +█+\nconverges .*", r"\1", done.stdout)
        return brief.splitlines(), done.stderr

    return run


def test_definitions_are_polymorphic(repl):
    assert repl("let pair x = (x, [x])", "let dup x = (x, x)", ":type dup", "(pair 1.5 == (3/2, [3/2]), dup true)") == (
        ["pair : 'x -o 'x * list 'x", "dup : 'x -o 'x * 'x", "'x -o 'x * 'x", "<true, true, true>"],
        "",
    )


def test_a_definition_of_the_core_serves_both_languages(repl):
    lines = ["let n = 4", "let twice f x = f (f x)", ":type twice succ n", r"twice (\x. x * x) n"]
    assert repl(*lines) == (["n : a", "twice : !(a -o a) -o a -o a", "a", "256"], "")


def test_a_definition_keeps_the_meaning_that_its_names_had(repl):
    assert repl("let k = 0.5", "let f x = k * x", "let k = true", "(f 6, k)")[0][-1] == "<3, true>"


def test_a_type_and_its_cases_may_take_several_lines(repl):
    lines = [
        "type tree x = Leaf",
        "  | Node (tree x) x (tree x)",
        "letrec size t = match t with",
        "  | Leaf -> 0",
        "  -- and otherwise",
        "  | Node left _ right ->",
        "    size left + 1 + size right",
        "size (Node Leaf true (Node Leaf true Leaf))",
        ":list",
    ]
    types = ["Leaf : tree 'x", "Node : tree 'x -o 'x -o tree 'x -o tree 'x", "size : tree 'x -o num"]
    assert repl(*lines) == ([*types, "2", *lines[:4], *lines[5:7]], "")


def test_a_constructor_hides_an_operation(repl):
    assert repl("type side = H | T", ":type H")[0][-1] == "side"


def test_mutual_recursion(repl):
    lines = ["let rec even n = n == 0 || odd (n - 1)", "", "and odd n = n != 0 && even (n - 1)", "odd 7"]
    assert repl(*lines) == (["even : num -o bool", "odd : num -o bool", "true"], "")


def test_let_rec_is_not_a_function_named_rec(repl):
    assert repl("let rec loop x = loop x") == (["loop : 'x -o 'y"], "")


def test_an_entry_that_goes_on_does_not_see_its_own_first_line(repl):
    assert repl("let n = 1 + 0", "let n = n + 1", "in n", "n") == (["n : num", "n : num", "2", "1"], "")


def test_a_tuple_may_go_on_though_it_reads_as_a_comparison(repl):
    assert repl("CNOT <X new", ", new>") == (["<1, 1>"], "")


def test_an_error_that_was_held_back_is_shown_once(repl):
    said, errors = repl("let f xs = match xs with [] -> 0", "1 + 1", "letrec g x = h x")
    assert said == ["2"] and errors.count("error: ") == 2 and "no case for" in errors and "unbound name `h`" in errors


def test_a_failed_definition_changes_nothing(repl):
    said, errors = repl("letrec f x = x + 1", "and g x = x + true", "f 1")
    assert said == ["f : num -o num", "2"] and errors.count("error: ") == 1


def test_a_fault_is_shown_in_the_entry_that_has_it(repl):
    assert repl("let inverse x = 1 / x", "inverse 0")[1].splitlines()[1:] == [
        "1 | let inverse x = 1 / x",
        "  |                 ^^^^^",
    ]
    errors = repl("let dup x = (x, x)", "dup (H new)")[1]
    assert "1 | dup (H new)\n  | ^^^" in errors and "1 | let dup x = (x, x)\n" in errors


def test_a_faulty_definition_of_the_core_has_the_cores_error(repl):
    assert repl("let clone q = <H q, H q>")[1].endswith("the form !A can be used more than once\n")


def test_a_pattern_with_no_names_is_checked_and_says_nothing(repl):
    said, errors = repl("let () = ()", "let (_, _, b) = (1.5, 2, true)", "let () = 1.5")
    assert said == ["b : bool"] and errors.count("error: ") == 1


def test_a_new_word_is_a_name_once_it_is_defined(repl):
    assert repl("let and x y = x && y", "and true false") == (["and : bool -o bool -o bool", "false"], "")


def test_or_if_the_memory_has_it(repl, tmp_path):
    (tmp_path / "clock.py").write_text(CLOCK)
    lines = ["let later t = read (tick t) + 10", "later 1"]
    assert repl(*lines, flags=["--memory", f"{tmp_path / 'clock.py'}:Clock"]) == (["later : a -o num", "12"], "")


def test_the_operations_on_values_stay_in_the_core(repl):
    said, errors = repl("let f x = $add[1] x", "f ($number[2] new)", "f 1 + 2", "$add[1] (", "")
    assert said == ["f : a -o a", "3"] and "only the core has `$`" in errors and "expected a term" in errors


def test_gates_in_use_serve_both_languages(repl, examples):
    path = next(examples.glob("*.ph"))
    assert repl(f'use "{path}"', "read (X new) + 1") == ([f"using {path}", "2"], "")
    assert "there is no file" in repl('use "nothing.ph"')[1]


class Terminal:
    def __init__(self, descriptor):
        self.descriptor = descriptor
        self.shown = ""

    def until(self, text):
        """What is shown from now up to and including `text`."""
        while text not in self.shown:
            assert select.select([self.descriptor], [], [], 120)[0], self.shown
            self.shown += os.read(self.descriptor, 4096).decode(errors="replace")
        before, _, self.shown = self.shown.partition(text)
        return before + text

    def type(self, keys, until):
        os.write(self.descriptor, keys.encode())
        return self.until(until)


@contextmanager
def terminal(**variables):
    pty = pytest.importorskip("pty", reason="this needs a pseudo-terminal")
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **variables}
    command = [sys.executable, "-m", "msiam", "repl"]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        try:
            screen = Terminal(ours)
            screen.until("msiam>")
            yield screen
        finally:
            process.kill()
            os.close(ours)


def test_a_terminal_shows_colours():
    with terminal() as screen:
        assert re.search(r"\x1b\[0;35mlet", screen.type("let f x = x + 1\r", until="f : num -o num"))


@pytest.mark.parametrize("variables", [{"NO_COLOR": "1"}, {"TERM": "dumb"}])
def test_unless_it_wants_none(variables):
    with terminal(**variables) as screen:
        shown = screen.type("let f x = x + 1\r", until="f : num -o num")
        assert "let f x = x + 1" in shown and not re.search(r"\x1b\[[0-9;]*m", shown)


def test_pasted_lines_are_entries_of_their_own():
    with terminal() as screen:
        pasted = "\x1b[200~letrec f n = g n\rand g n = n + 1\rlet h n = [f n]\r\x1b[201~\r"
        shown = screen.type(pasted, until="h : num -o list num")
        assert "g : num -o num" in shown and "error" not in shown


def test_one_who_types_sees_an_error_at_once_but_for_in_a_list_of_cases():
    with terminal(NO_COLOR="1") as screen:
        screen.type("letrec f x = g x\r", until="unbound name `g`")
        screen.until("msiam>")
        screen.type("let f b = match b with\r", until="...")
        assert "error" not in screen.type("| true -> 0.5\r", until="...")
        assert "error" not in screen.type("| false -> 1\r", until="f : bool -o num")
