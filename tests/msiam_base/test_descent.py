import ast
import graphlib
from pathlib import Path

import pytest

from msiam_base import descent
from msiam_base.descent import call, descend

ROOT = Path(descent.__file__).parent.parent


def triangle(n):
    if n == 0:
        return 0
    return n + (yield from call(triangle(n - 1)))


def test_a_descent_goes_deeper_than_the_stack():
    assert descend(triangle(250_000)) == 250_000 * 250_001 // 2


def test_a_long_descent_meets_checkpoints(monkeypatch):
    met = []
    monkeypatch.setattr(descent, "checkpoint", lambda: met.append(True))
    descend(triangle(5_120))
    assert len(met) == 10


def test_no_caller_catches_an_exception():
    def fail():
        yield from call(triangle(3))
        raise KeyError

    def catch():
        try:
            yield from call(fail())
        except KeyError:
            return "caught"

    with pytest.raises(KeyError):
        descend(catch())


def called_name(node):
    function = getattr(node, "func", None)
    return getattr(function, "id", None) or getattr(function, "attr", None)


def misuses(text):
    """What mypy cannot see: a descent that is made and dropped, and a cycle that runs on Python's stack."""
    functions = [
        node
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.FunctionDef) and node.returns and ast.unparse(node.returns).startswith("Descent[")
    ]
    on_the_stack = {function.name: set() for function in functions}
    for function in functions:
        for node in ast.walk(function):
            if isinstance(node, ast.YieldFrom):
                on_the_stack[function.name].add(called_name(node.value))
            elif isinstance(node, ast.Expr) and called_name(node.value) in ("call", function.name):
                yield f"dropped in {function.name}"
    try:
        graphlib.TopologicalSorter(on_the_stack).prepare()
    except graphlib.CycleError as error:
        yield f"no call in {' -> '.join(error.args[1])}"


@pytest.mark.parametrize(
    ("body", "found"),
    [
        ("yield from call(f())", []),
        ("yield from f()", ["no call in f -> f"]),
        ("call(f())", ["dropped in f"]),
    ],
)
def test_misuses_are_found(body, found):
    assert list(misuses(f"def f() -> Descent[None]: {body}")) == found


def test_the_source_has_no_misuse():
    paths = [path for package in ("nets", "pcf", "calculi", "msiam") for path in (ROOT / package).rglob("*.py")]
    texts = {path: text for path in paths if "Descent[" in (text := path.read_text(encoding="utf-8"))}
    assert len(texts) > 20
    assert [(path, misuse) for path, text in texts.items() for misuse in misuses(text)] == []
