"""What programs may rely on: public names, their parameters, flags and JSON keys.

`public_surface.json` only grows. When this test shows something new, add it there. What is there must keep working.
"""

import importlib
import inspect
import json
from pathlib import Path

import attrs
import pytest

from msiam.cli.main import cli

PINNED = json.loads(Path(__file__).with_name("public_surface.json").read_text())


def parameters(function):
    """The names in order, with `=` after an optional one and `*` before one that is only a keyword."""
    return " ".join(
        "*" * (p.kind in (p.KEYWORD_ONLY, p.VAR_POSITIONAL, p.VAR_KEYWORD)) + name + "=" * (p.default is not p.empty)
        for name, p in inspect.signature(function).parameters.items()
    )


def shape(thing):
    if inspect.isfunction(thing):
        return f"({parameters(thing)})"
    if not inspect.isclass(thing):
        return "value"
    members = {name for base in thing.__mro__ if base.__module__ != "builtins" for name in vars(base)}
    members |= set(attrs.fields_dict(thing)) if attrs.has(thing) else set()
    return " ".join(sorted(name for name in members if not name.startswith("_")))


def names_of(module):
    """`module` is a package with an `__all__`, or `module:Class`."""
    name, _, only = module.partition(":")
    found = importlib.import_module(name)
    return {each: shape(getattr(found, each)) for each in ([only] if only else sorted(found.__all__))}


def flags():
    commands = {name: cli.get_command(None, name) for name in cli.list_commands(None)}
    return {name: " ".join(sorted(flag for p in it.params for flag in p.opts)) for name, it in commands.items()}


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if not isinstance(value, dict):
        return set()
    # Below `reach`, a key is the name of a rule that happened to fire.
    inner = {} if path == "reach." else value
    return {path + key for key in value} | {key for k, item in inner.items() for key in keys_of(item, f"{path}{k}.")}


@pytest.mark.parametrize("module", PINNED["names"])
def test_names_and_parameters(module):
    assert names_of(module) == PINNED["names"][module]


def test_commands_and_flags():
    assert flags() == PINNED["flags"]


@pytest.mark.parametrize("command", PINNED["json"])
def test_json_keys(command, msiam_cli, examples, monkeypatch):
    monkeypatch.chdir(examples)
    answer = json.loads(msiam_cli(*command.split(), "--json").stdout)
    assert " ".join(sorted(keys_of(answer))) == PINNED["json"][command]
