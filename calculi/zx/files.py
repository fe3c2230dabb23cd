"""Reading a diagram from an OpenQASM file, or from the JSON that PyZX and ZXLive save."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, TypeVar

from calculi import qasm
from calculi.diagrams.graph import Diagram
from calculi.zx.circuits import from_circuit
from calculi.zx.graphs import Scalar, Type, Vertex, assemble, not_a_number
from memories.errors import Error
from pcf.text.diagnostics import SourceError
from pcf.text.source import Source, read_source

T = TypeVar("T")

_JSON_SUFFIXES = (".json", ".zxg", ".qgraph")
_KINDS: dict[type, str] = {dict: "an object", list: "a list", int: "a whole number", str: "a string"}
# What is left of a phase without its π: a sign, a decimal and a denominator, each of which may be missing.
_PHASE = re.compile(r"([-+]?)((?:\d{1,400}\.?\d{0,400}|\.\d{1,400})(?:e[-+]?\d{1,3})?)?(?:/(0{0,9}[1-9]\d{0,400}))?")


def load(path: str | os.PathLike[str], *, inputs: Mapping[str, object] | None = None, results: bool = False) -> Diagram:
    """The diagram of a PyZX graph in JSON, or of a `.qasm` file as a map from its qubits to its qubits.

    `inputs` gives the values of a circuit's `input` declarations. With `results`, its outputs are the bits that it
    reads out instead, each register from its index 0 up.
    """
    source = read_source(path).expect(".qasm")
    # No OpenQASM program begins with a brace and a string.
    if source.suffix in _JSON_SUFFIXES or re.match(r'\s*\{\s*"', source.text):
        if inputs:
            raise Error(
                f"{source.name} has no input `{next(iter(inputs))}`", "`--set` is for OpenQASM's `input` values"
            )
        return _from_json(source)
    return from_circuit(qasm.circuit_of(source, inputs), results)


def from_qasm(text: str, *, inputs: Mapping[str, object] | None = None, results: bool = False) -> Diagram:
    """As `load`, for the text of an OpenQASM program."""
    return from_circuit(qasm.circuit_of(Source(text), inputs), results)


def from_json(text: str) -> Diagram:
    """The diagram of what PyZX's `to_json()` gives."""
    return _from_json(Source(text))


def _from_json(source: Source) -> Diagram:
    try:
        data = json.loads(source.text)
    except json.JSONDecodeError as problem:
        cause = problem.msg.removesuffix(" at").removesuffix(" starting")
        span = source.span(problem.pos, problem.pos + 1)
        raise SourceError(f"this is not JSON: {cause[0].lower()}{cause[1:]}", span) from None
    except (RecursionError, ValueError):
        raise Error(f"{source.name} is nested too deeply, or has too long a number, to be a graph") from None
    try:
        return _graph(data)
    except Error as error:
        raise Error(f"{source.name}: {error.message}", error.hint) from None


def _graph(data: Any) -> Diagram:
    if isinstance(data, dict) and "node_vertices" in data:
        raise Error("this graph is in the old Quantomatic format", "load it in PyZX 0.10.7 and save it again")
    if not isinstance(data, dict) or "vertices" not in data:
        raise Error("this is not a graph of PyZX", "write one with `graph.to_json()`")
    if data.get("version") != 2:
        raise Error("this graph is not in version 2 of PyZX's format")
    vertices: dict[int, Vertex] = {}
    for entry in _items(data, "vertices", dict):
        number = _a(int, entry.get("id"), "a vertex's `id`")
        if number in vertices:
            raise Error(f"two vertices have the `id` {number}")
        try:
            vertices[number] = _vertex(entry)
        except Error as error:
            raise Error(f"vertex {number}: {error.message}", error.hint) from None
    edges = []
    for edge in _items(data, "edges", list):
        if len(edge) != 3:
            raise Error("an edge must be two vertices and a type")
        one, other, type_ = (_a(int, item, "each part of an edge") for item in edge)
        edges.append((one, other, type_))
    scalar = _scalar(_a(dict, data.get("scalar", {}), "`scalar`"))
    return assemble(vertices, edges, _items(data, "inputs", int), _items(data, "outputs", int), scalar)


def _vertex(entry: dict[str, Any]) -> Vertex:
    type_, position = _a(int, entry.get("t"), "`t`"), _a(list, entry.get("pos", [0, 0]), "`pos`")
    if len(position) != 2 or not all(isinstance(it, int | float) for it in position):
        raise Error("`pos` must be two numbers")
    label = _a(dict, entry.get("data", {}), "`data`").get("label") if type_ in (Type.H_BOX, Type.Z_BOX) else None
    phase = _phase(entry["phase"]) if "phase" in entry else Fraction(0)
    is_ground = entry.get("is_ground") is True
    return Vertex(type_, (position[0], position[1]), phase, is_ground, None if label is None else _complex(label))


def _scalar(entry: dict[str, Any]) -> Scalar:
    summands = _a(dict, entry.get("sum_of_phases", {}), "`sum_of_phases`")
    return Scalar(
        _a(int, entry.get("power2", 0), "`power2`"),
        _phase(entry.get("phase", "0")),
        0 if entry.get("is_zero") else _complex(entry.get("floatfactor", 1)),
        [_phase(phase) for phase in _a(list, entry.get("phasenodes", []), "`phasenodes`")],
        [(_phase(phase), _complex(times)) for phase, times in summands.items()],
        bool(entry.get("is_unknown")),
    )


def _a(kind: type[T], value: object, what: str) -> T:
    if not isinstance(value, kind) or isinstance(value, bool):
        raise Error(f"{what} must be {_KINDS[kind]}")
    return value


def _items(data: dict[str, Any], key: str, kind: type[T]) -> list[T]:
    return [_a(kind, item, f"each of the `{key}`") for item in _a(list, data.get(key, []), f"`{key}`")]


def _phase(value: object) -> Fraction:
    """A multiple of π, whether or not the π is written: `3π/4`, `3/4` and `0.75` are the same."""
    text = str(value) if isinstance(value, int | float) else _a(str, value, "a phase")
    if not text:
        return Fraction(0)
    match = _PHASE.fullmatch(re.sub(r"\*?\\?(?:pi|π)", "", text.lower().replace(" ", ""), count=1))
    if not match:
        raise not_a_number(text)
    sign, numerator, denominator = match.groups()
    return Fraction(sign + (numerator or "1")) / int(denominator or 1) % 2


def _complex(value: object) -> complex:
    text = str(value)
    try:
        number = complex(text)
    except ValueError:
        # PyZX writes a rational label as it writes a phase.
        match = _PHASE.fullmatch(text.replace("π", ""))
        if not match or not text or len(text) > 200 or "e" in text:
            raise not_a_number(text) from None
        number = complex(Fraction(match[1] + (match[2] or "1")) / int(match[3] or 1))
    if not math.isfinite(abs(number.real) + abs(number.imag)):
        raise not_a_number(text)
    return number
