"""The formats that a diagram is read from, and the reader of each."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, NoReturn

from calculi import qasm
from calculi.diagrams.graph import Diagram
from calculi.zx.circuits import from_circuit
from calculi.zx.pyzx_json import read_json
from calculi.zx.qc import read_qc
from calculi.zx.quipper import read_quipper
from msiam_base.errors import Error
from msiam_base.text.languages import Language
from msiam_base.text.source import Source, read_source

Reader = Callable[[Source], Diagram]


class _Format(NamedTuple):
    """A format other than OpenQASM. `start` matches the start of its files, and of no OpenQASM program."""

    suffixes: tuple[str, ...]
    start: str
    read: Reader


def _refusal(what: str, hint: str) -> Reader:
    def refuse(source: Source) -> NoReturn:
        raise Error(f"{source.name} is {what}", hint)

    return refuse


_AS_JSON = "save the graph as JSON: `graph.to_json()` in PyZX, or a .zxg file in ZXLive"
_FORMATS = (
    _Format((".json", *Language.PYZX.suffixes, ".zxp", ".zxr"), r'\s*\{\s*"', read_json),
    _Format(Language.QC.suffixes, r"(?:\s++|#.*+)*+\.[vio]\s", read_qc),
    _Format(Language.QUIPPER.suffixes, r"\s*Inputs:", read_quipper),
    _Format(
        (".tikz",),
        r"(?:\s++|%.*+)*+\\begin\{tikzpicture\}",
        _refusal("a TikZ picture, which keeps neither a graph's scalar nor which ends are its inputs", _AS_JSON),
    ),
    _Format(
        (".graphml",),
        r"\s*(?:<\?xml.*\s*)?<graphml",
        _refusal("in GraphML, which keeps neither a graph's scalar nor which ends are its inputs", _AS_JSON),
    ),
    _Format(
        (".qsim",),
        r"\s*\d+ *\n\d+ \w+ \d",
        _refusal("a circuit of qsim, which is not read here", "write it as OpenQASM, with Cirq's `to_qasm()`"),
    ),
)


def load(path: str | os.PathLike[str], *, inputs: Mapping[str, object] | None = None, results: bool = False) -> Diagram:
    """The diagram of a PyZX graph in JSON, or of an OpenQASM, .qc or Quipper circuit, from its qubits to its qubits.

    `inputs` gives the values of OpenQASM's `input` declarations. With `results`, the outputs of such a circuit are the
    bits that it reads out instead, each register from its index 0 up.
    """
    source = read_source(path)
    by_start = (it for it in _FORMATS if re.match(it.start, source.text))
    by_suffix = (it for it in _FORMATS if source.suffix in it.suffixes)
    format_ = next(by_start, None) or next(by_suffix, None)
    if format_ is None:
        return from_circuit(qasm.circuit_of(source.expect(Language.QASM), inputs), results)
    if inputs:
        raise Error(f"{source.name} has no input `{next(iter(inputs))}`", "`--set` is for OpenQASM's `input` values")
    return format_.read(source)


def from_qasm(text: str, *, inputs: Mapping[str, object] | None = None, results: bool = False) -> Diagram:
    """As `load`, for the text of an OpenQASM program."""
    return from_circuit(qasm.circuit_of(Source(text), inputs), results)


def from_json(text: str) -> Diagram:
    """The diagram of what PyZX's `to_json()` gives."""
    return read_json(Source(text))
