"""The public surface as data, and what one surface lacks of another.

A surface has three tables, each from the name of a thing to a line of words.

offers       names of a module, members of a class (`f()` is a method), choices of a flag, JSON keys. They may grow
signatures   parameters of a function or a command. `x=` is optional, `*x` only a keyword, `/x` only positional,
             and `...x` and `**x` take the rest. Every call that was right must stay right
demands      what a user's code has to match: abstract methods, and the fields of a tuple. They may not grow

`python tests/releases/surface.py` prints today's surface, to be frozen at a release. With `--new`, it prints only what
no release has, which is `tests/public_surface.json`.
"""

import contextlib
import importlib
import inspect
import json
import sys
import tempfile
from enum import Enum
from pathlib import Path
from shutil import copytree

import attrs
import click
from click.testing import CliRunner

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/programs"))
PROGRAMS = Path(__file__).parent / "629c9f8" / "programs"

# All that these export is public.
PACKAGES = [
    "msiam",
    "msiam.pars",
    "msiam.theorems",
    "memories.quantum",
    "calculi.diagrams",
    "calculi.isos",
    "calculi.isos.rpp",
    "calculi.isos.turing",
    "calculi.lineal",
    "calculi.phase",
    "calculi.qasm",
    "calculi.worlds",
    "calculi.zx",
]
# What the manual offers from other modules, mostly to those who write a memory.
NAMES = {
    "calculi.diagrams.validity": "InvalidTerm",
    "memories.capabilities": "Capability",
    "memories.errors": "Error MemoryFull",
    "memories.integer": "IntegerMemory",
    "memories.interface": "Factor Memory",
    "memories.numbers": "Nearest WithPi cis",
    "memories.operations": "ANGLE COUNT NUMERAL Operation PROBABILITY Parameter Signature",
    "memories.probabilistic": "ProbabilisticMemory",
    "memories.registers": "RegisterMemory",
    "memories.stochastic": "StochasticMemory",
    "memories.store": "Store",
    "msiam.cli.main": "main",
    "msiam.viewer.page": "Page",
}
# Each is run with `--json`, among the stored programs.
COMMANDS = [
    "run teleport.pcf",
    "run teleport.pcf --shots 10 --seed 1",
    "run extinction.pcf --shots 100 --seed 1 --max-steps 10",
    "run feedback.qasm --set theta=1",
    "solve extinction.pcf",
    "solve feedback.qasm --set theta=1",
    "compare teleport.pcf",
    "check teleport.pcf --bound 6",
    "fuzz --count 1",
    "fuzz --memory tickets.py:Tickets",
    "laws --memory integer --count 2",
    "laws --memory tickets.py:Tickets --count 20",
    "phase gates.ph",
    "phase gates.ph --input 00",
    "lineal interference.lin",
    "iso lists.iso",
    "iso lists.iso --max-steps 1",
    "iso bell.iso",
    "zx bell.qasm",
    "zx bell.qasm --input 00",
    "worlds bell.iso had",
]
SPECIAL_METHODS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__", "__or__", "__rshift__"}
MARKS = {"POSITIONAL_ONLY": "/", "KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}


def surface():
    found = {"offers": {}, "signatures": {}, "demands": {}}
    modules = {name: importlib.import_module(name).__all__ for name in PACKAGES}
    for module, names in (modules | {module: names.split() for module, names in NAMES.items()}).items():
        found["offers"][module] = " ".join(sorted(names))
        for name in names:
            add_name(found, f"{module}.{name}", getattr(importlib.import_module(module), name))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(copytree(PROGRAMS, Path(folder) / "programs")):
        for name, instance in instances().items():
            add_members(found, name, type(instance), getattr(instance, "__dict__", ()))
        add_commands(found)
    return {table: dict(sorted(lines.items())) for table, lines in found.items()}


def instances():
    """Objects whose class has no public name, or whose attributes only an instance shows."""
    import msiam
    from calculi import isos
    from calculi.isos import turing
    from msiam import theorems

    program = msiam.parse("new")
    report, laws = theorems.check(program, bound=1), theorems.check_laws("integer", 1)
    campaign = theorems.fuzz(memory="tickets.py:Tickets")
    try:
        isos.parse("iso")
    except isos.IsoError as error:
        iso_error = error
    return {
        "an Error": msiam.Error("message"),
        "an Interrupted": msiam.Interrupted(None),
        "a Program": program,
        "an IsoError": iso_error,
        "a Program of isos": isos.load("lists.iso"),
        "a Proof": isos.load("lists.iso").proof("not"),
        "a Turing machine": turing.Machine([("start", "stay", "final")]),
        "the result of compare": theorems.compare(program),
        "the result of check": report,
        "a check": report.checks[0],
        "the result of check_laws": laws,
        "a law": laws.laws[0],
        "the result of fuzz": campaign,
        "a failure of fuzz": campaign.failures[0],
    }


def add_name(found, name, thing):
    if inspect.isclass(thing):
        add_members(found, name, thing)
        fields = [f"{place}:{field}" for place, field in enumerate(getattr(thing, "_fields", ()))]
        found["demands"][name] = " ".join([*sorted(getattr(thing, "__abstractmethods__", ())), *fields])
        if operations := getattr(thing, "operations", None):
            found["offers"][f"{name}.operations"] = " ".join(sorted(operations))
    if inspect.isroutine(inspect.unwrap(thing)) or (inspect.isclass(thing) and not issubclass(thing, Enum)):
        with contextlib.suppress(ValueError):  # A class that is made as a built-in one is has no signature.
            found["signatures"][name] = parameters(thing)


def add_members(found, name, cls, attributes=()):
    ours = [base for base in cls.__mro__ if base.__module__ not in ("builtins", "abc", "enum", "typing")]
    members = {member for base in ours for member in [*vars(base), *inspect.get_annotations(base)]}
    members |= {*attributes, *(attrs.fields_dict(cls) if attrs.has(cls) else ())}
    words = [f"<{base.__name__}" for base in cls.__mro__[1:] if base.__name__ in ("Error", "Exception", "Memory")]
    for member in sorted(it for it in members if not it.startswith("_") or it in SPECIAL_METHODS):
        value = getattr(cls, member, None)
        is_method = inspect.isfunction(value) or inspect.ismethod(value)
        words.append(member + "()" * is_method)
        if is_method:
            found["signatures"][f"{name}.{member}"] = parameters(value).removeprefix("self").strip()
    found["offers"][name] = " ".join(words)


def parameters(function):
    return " ".join(
        MARKS.get(it.kind.name, "") + name + "=" * (it.default is not it.empty)
        for name, it in inspect.signature(function).parameters.items()
    )


def add_commands(found):
    from msiam.cli.main import cli

    for name, command in [("", cli), *((f" {it}", cli.get_command(None, it)) for it in cli.list_commands(None))]:
        found["signatures"][f"$ msiam{name}"] = " ".join(word for it in command.params for word in words_of(it))
        for option in command.params:
            if isinstance(option.type, click.Choice):
                found["offers"][f"$ msiam{name} {option.opts[-1]}"] = " ".join(option.type.choices)
    listing = CliRunner().invoke(cli, ["examples"], catch_exceptions=False).stdout
    found["offers"]["$ msiam examples"] = " ".join(line.split()[0] for line in listing.splitlines())
    for command in COMMANDS:
        output = CliRunner().invoke(cli, [*command.split(), "--json"], catch_exceptions=False).stdout
        found["offers"][f"$ msiam {command} --json"] = " ".join(sorted(keys_of(json.loads(output))))


def words_of(parameter):
    """A command's argument or flag, as a parameter. A flag that takes a value ends in a colon."""
    optional = "=" * (not parameter.required)
    if isinstance(parameter, click.Argument):
        return [f"...{parameter.name}" if parameter.nargs < 0 else f"/{parameter.name}{optional}"]
    return [f"*{flag}{':' * (not parameter.is_flag)}{optional}" for flag in parameter.opts + parameter.secondary_opts]


def keys_of(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, path)}
    if not isinstance(value, dict):
        return set()
    # Below `reach`, a key is the name of a rule that happened to fire.
    inner = {} if path == "reach." else value
    return {path + key for key in value} | {key for k, item in inner.items() for key in keys_of(item, f"{path}{k}.")}


def breaks(old, new):
    """Each way in which a program that was written against the surface `old` may fail on `new`."""
    judges = {"offers": lost_offers, "signatures": lost_calls, "demands": new_demands}
    return [
        f"{name}: {fault}"
        for table, lines in old.items()
        for name, line in lines.items()
        for fault in (judges[table](line.split(), new[table][name].split()) if name in new[table] else ["is gone"])
    ]


def lost_offers(old, new):
    return [f"`{word}` is gone" for word in old if word not in new]


def new_demands(old, new):
    lost_fields = [f"`{word}` is gone" for word in old if ":" in word and word not in new]
    return lost_fields + [f"`{word}` is newly demanded" for word in new if word not in old]


@attrs.frozen
class Parameter:
    mark: str
    name: str
    optional: bool

    @classmethod
    def of(cls, word):
        name = word.lstrip("/*.")
        return cls(word.removesuffix(name), name.removesuffix("="), word.endswith("="))


def lost_calls(old, new):
    old, new = [Parameter.of(word) for word in old], [Parameter.of(word) for word in new]
    by_place = dict(enumerate(it for it in new if it.mark in ("", "/")))
    by_name = {it.name: it for it in new if it.mark in ("", "*")}
    by_mark = {it.mark: it for it in new}
    faults, kept = [], []
    for place, was in enumerate(sorted(old, key=lambda it: it.mark in ("*", "**"))):
        # Where the argument goes now, for each way in which it could be passed.
        ways = {
            "": [by_place.get(place), by_name.get(was.name)],
            "/": [by_place.get(place)],
            "*": [by_name.get(was.name)],
            "...": [None if place in by_place else by_mark.get("...")],
            "**": [by_mark.get("**")],
        }[was.mark]
        if None in ways or ways[0] != ways[-1]:
            faults.append(f"`{was.name}` cannot be passed as it was")
        elif was.optional and not ways[0].optional:
            faults.append(f"`{was.name}` is no longer optional")
        kept += ways
    required = [it for it in new if not it.optional and it.mark not in ("...", "**")]
    return faults + [f"`{it.name}` is newly required" for it in required if it not in kept]


def additions(today, releases):
    """The lines of `today` that no release has."""
    return {
        table: {name: line for name, line in lines.items() if all(it[table].get(name) != line for it in releases)}
        for table, lines in today.items()
    }


def frozen(release):
    return json.loads((release / "surface.json").read_text())


if __name__ == "__main__":
    shown = additions(surface(), list(map(frozen, RELEASES))) if "--new" in sys.argv else surface()
    print(json.dumps(shown, indent=1))
