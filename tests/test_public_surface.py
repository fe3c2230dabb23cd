"""A program that was written against a release keeps working: today's surface contains that release's.

`releases/*/surface.json` is frozen. `public_surface.json` holds what has been added since, and only grows:
`make surface` brings it up to date.
"""

import inspect
import json
from pathlib import Path
from pkgutil import resolve_name
from typing import get_type_hints

import pytest

import msiam
from memories.interface import Memory
from tests.releases.surface import RELEASES, add_name, breaks, frozen, lost_calls, surface


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_release_is_contained(release, today):
    assert breaks(frozen(release), today) == []


def test_what_was_added_since_is_contained(today):
    assert breaks(json.loads(Path(__file__).with_name("public_surface.json").read_text()), today) == []


def test_changes_to_the_product_are_caught(today, monkeypatch):
    from msiam.answer.listing import Listing
    from msiam.cli.commands import run

    tail = Listing._tail
    monkeypatch.setattr(msiam, "__all__", [name for name in msiam.__all__ if name != "draw"])
    monkeypatch.setitem(vars(msiam), "load", lambda file, *, inputs=None: None)
    monkeypatch.setattr(Listing, "_tail", lambda self: {k: v for k, v in tail(self).items() if k != "method"})
    monkeypatch.setattr(Memory, "__abstractmethods__", Memory.__abstractmethods__ | {"describe"})
    monkeypatch.setattr(next(it for it in run.command.params if it.name == "top"), "opts", ["--best"])
    assert set(breaks(today, surface())) == {
        "msiam: `draw` is gone",
        "msiam.draw: is gone",
        "msiam.load: `path` cannot be passed as it was",
        "$ msiam solve extinction.pcf --json: `method` is gone",
        "$ msiam solve feedback.qasm --set theta=1 --json: `method` is gone",
        "memories.interface.Memory: `describe` is newly demanded",
        "$ msiam run: `--top:` cannot be passed as it was",
    }


@pytest.mark.parametrize(
    ("old", "new", "keeps"),
    [
        ("a b=", "a b= c= *d=", True),
        ("a b", "a b=", True),
        ("a *b= *c=", "a c= *b=", True),
        ("/a", "b", True),
        ("a", "a ...more **others", True),
        ("*-e:= /file=", "/file= *--new= *-e:=", True),
        ("a b", "a", False),
        ("a b", "b a", False),
        ("a b", "a c", False),
        ("a b=", "a c= b=", False),
        ("a b=", "a b", False),
        ("a b=", "a *b=", False),
        ("a", "/a", False),
        ("a", "a b", False),
        ("a", "a *b", False),
        ("a ...more", "a", False),
        ("a ...more", "a b= ...more", False),
        ("**others", "", False),
        ("*--json=", "*--json:=", False),
    ],
)
def test_which_signatures_keep_every_call(old, new, keeps):
    assert (lost_calls(old.split(), new.split()) == []) == keeps


@pytest.mark.parametrize(
    ("changed", "keeps"),
    [
        ("class C(NamedTuple):\n a: int\n b: int\n def f(self, x=0): ...\n def g(self): ...", True),
        ("class C(NamedTuple):\n a: int\n b: int", False),
        ("class C(NamedTuple):\n a: int\n b: int\n f = property(id)", False),
        ("class C(NamedTuple):\n a: int\n b: int\n def f(self, x): ...", False),
        ("class C(NamedTuple):\n a: int\n b: int\n c: int = 0\n def f(self): ...", False),
        ("@frozen\nclass C:\n a: int\n b: int\n def f(self): ...", False),
    ],
)
def test_which_classes_keep_their_users(changed, keeps):
    def surface_of(code):
        found, names = {"offers": {}, "signatures": {}, "demands": {}}, {"__name__": __name__}
        exec(f"from typing import NamedTuple\nfrom attrs import frozen\n{code}", names)
        add_name(found, "C", names["C"])
        return found

    old = surface_of("class C(NamedTuple):\n a: int\n b: int\n def f(self): ...")
    assert (breaks(old, surface_of(changed)) == []) == keeps


@pytest.mark.parametrize("package", ["msiam", "msiam.theorems", "msiam.pars", "calculi.isos", "calculi.lineal"])
def test_the_annotations_of_public_functions_can_be_evaluated(package):
    """Tools that validate or document calls do that."""
    module = resolve_name(package)
    # These name a diagram or a strategy, whose classes would load NumPy or Hypothesis.
    names = [name for name in module.__all__ if name not in ("draw", "view", "programs")]
    functions = [it for name in names if inspect.isfunction(it := getattr(module, name))]
    assert functions
    assert all("return" in get_type_hints(function) for function in functions)
