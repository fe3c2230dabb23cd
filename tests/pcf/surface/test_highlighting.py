import shutil
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, Punctuation, String

from memories.built_in import built_in_memories
from msiam_base.text.source import Source
from msiam_base.text.tokens import END, Cursor
from pcf.parser.lexicon import KEYWORDS
from pcf.surface import highlighting, prelude
from pcf.surface.highlighting import PcfLexer
from pcf.surface.parser.lexicon import ALIASES, NEW_WORDS, SYMBOLS, lexicon
from pcf.surface.printer import show_term
from pcf.surface.vocabulary import BUILT_IN, CONSTANTS
from tests.pcf.surface.trees import Trees

PROGRAM = "letrec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib 10 -- 55\n"


def tokens(text):
    return [(word, kind) for kind, word in PcfLexer().get_tokens(text) if word.strip()]


def test_the_word_lists_are_the_parsers_and_the_memories():
    assert (set(KEYWORDS), set(NEW_WORDS)) == (highlighting.KEYWORDS, highlighting.NEW_WORDS)
    assert {name for memory in built_in_memories() for name in memory.operations} == highlighting.OPERATIONS
    assert {name for name in BUILT_IN if not name.startswith("$")} == highlighting.BUILT_IN
    assert {*CONSTANTS, "new"} == highlighting.CONSTANTS
    assert set(prelude.public_names()) == highlighting.prelude_names()


def test_each_symbol_is_one_token():
    for symbol in [*SYMBOLS, *ALIASES, ">=", "-o"]:
        [(word, kind)] = tokens(symbol)
        assert word == symbol and kind in (Operator, Punctuation, Keyword)


def test_it_cuts_a_text_where_the_parser_does(examples):
    texts = [path.read_text() for path in examples.glob("*.pcf")]
    texts += [show_term(Trees(Random(seed)).term(3)) for seed in range(100)]
    for text in texts:
        text = text.replace("-o", "- o")
        cursor, words = Cursor(Source(text), lexicon(())), []
        while not cursor.at(END):
            words.append(cursor.advance().text)
        assert [word for word, kind in tokens(text) if kind not in (Comment.Single, Error)] == words


@pytest.mark.parametrize(
    ("text", "word", "kind"),
    [
        ("memory quantum\nH new", "memory", Keyword.Namespace),
        ('use "a--b.ph"', '"a--b.ph"', String),
        ("f memory x", "memory", Name),
        ("λx. H x", "H", Name.Builtin),
        ("λx. H x", "λ", Keyword),
        ("Node Leaf", "Leaf", Name.Class),
        ("(x : list 'item)", "'item", Keyword.Type),
        ("$make.Node[2] x", "$make.Node", Name.Builtin.Pseudo),
        ("letter in'", "in'", Name),
        ("n -one", "one", Name),
        ("x--let", "--let", Comment.Single),
        ("12 + 1e-3", "1e-3", Number.Float),
        ("12 + 1e-3", "12", Number.Integer),
        ("let rec f x = g x and g x = true", "and", Keyword),
        ("let rec f x = g x and g x = true", "rec", Keyword),
        ("let rec f x = g x and g x = true", "true", Keyword.Constant),
        ("let and x y = x in and", "and", Name),
        ("-- let match\nmatch x with", "match", Keyword),
        ("1 ; 2", ";", Error),
    ],
)
def test_the_kind_of_a_word(text, word, kind):
    assert dict(tokens(text))[word] is kind


def test_pygments_finds_it_by_name_and_by_extension():
    assert type(get_lexer_by_name("pcf")) is type(get_lexer_for_filename("fib.pcf")) is PcfLexer


def test_pygmentize_writes_it_for_a_page_and_for_a_paper(tmp_path):
    (tmp_path / "fib.pcf").write_text(PROGRAM)
    for form, keyword in [("html", '<span class="k">letrec</span>'), ("latex", r"\PY{k}{letrec}")]:
        command = [sys.executable, "-m", "pygments", "-f", form, tmp_path / "fib.pcf"]
        assert keyword in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_minted_typesets_it(tmp_path, monkeypatch):
    if not shutil.which("pdflatex") or subprocess.run(["kpsewhich", "minted.sty"], capture_output=True).returncode:
        pytest.skip("this needs LaTeX, with minted")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    body = f"\\begin{{minted}}{{pcf}}\n{PROGRAM}\\end{{minted}}"
    preamble = "\\documentclass{article}\\usepackage{minted}"
    (tmp_path / "paper.tex").write_text(f"{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-shell-escape", "-halt-on-error", "paper.tex"]
    subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    assert any(r"\PYG{k}{letrec}" in path.read_text() for path in tmp_path.glob("_minted*/*"))


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()


def test_it_and_the_commands_do_not_load_each_other():
    assert not {"gmpy2", "attrs", "msiam"} & set(loaded_by("import pcf.surface.highlighting"))
    run = "from msiam.cli.main import cli\ncli(['run', '-e', '1 + 1'], standalone_mode=False)"
    assert not {"pygments", "prompt_toolkit"} & set(loaded_by(run))
