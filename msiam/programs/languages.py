"""The languages that become PCF^LL programs. Each front end is imported only when it is wanted."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from memories.capabilities import Capability, can, unwrapped
from memories.catalogue import find_memory
from memories.interface import Memory
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, read_source
from pcf.parser import parse_file
from pcf.syntax import File

LANGUAGES = {".pcf": "pcf", ".qasm": "qasm", ".ph": "phase"}

_QASM_START = re.compile(r"(?:\s++|//.*+|/\*(?s:.*?)\*/)*+(?:OPENQASM\b|include\s*[\"']|qreg\s|qubit[\s\[])")


def language_of(source: Source) -> str:
    """By the extension, or for text without one by how it starts."""
    source.expect(*LANGUAGES)
    return LANGUAGES.get(source.suffix) or ("qasm" if _QASM_START.match(source.text) else "pcf")


def to_file(source: Source, language: str, inputs: Mapping[str, object] | None) -> File:
    if language == "qasm":
        from calculi import qasm

        return qasm.to_pcf(source, inputs)
    if inputs:
        raise Error(f"{source.name} has no input `{next(iter(inputs))}`", "`--set` is for OpenQASM's `input` values")
    if language == "phase":
        from calculi import phase

        return phase.to_pcf(source)
    if language != "pcf":
        raise Error(f"there is no language `{language}`", f"the languages are {', '.join(LANGUAGES.values())}")
    if _QASM_START.match(source.text) and "OPENQASM" in source.text:
        raise Error(f"{source.name} is in OpenQASM, not PCF^LL: give it the extension .qasm")
    return parse_file(source)


def with_used_gates(file: File, memory: Memory[Any]) -> Memory[Any]:
    """The memory with an operation for each gate of the files that the program `use`s."""
    from calculi.phase import gates_of
    from memories.guards import blamed
    from memories.quantum import CompoundGate

    folder = file.source.path.parent if file.source.path else Path()
    gates: dict[str, CompoundGate] = {}
    for use in file.uses:
        try:
            source = read_source((folder / use.text).absolute() if use.text == "-" else folder / use.text).expect(".ph")
        except Error as error:
            raise SourceError(error.message, use.span, error.hint) from None
        gates.update(gates_of(source))
    with blamed(f"`with_gates` of the memory `{memory.name}`"):
        extended = unwrapped(memory).with_gates(gates)
    if extended is None:
        message = f"`use` adds gates to the quantum memory, and this program runs on `{memory.name}`"
        raise SourceError(message, file.uses[0].span, "write `memory quantum`, or pass `--memory quantum`")
    return find_memory(extended)


def translation_notes(file: File, memory: Memory[Any]) -> tuple[str, ...]:
    """A circuit's translation is equal to it only by the laws of qubits, which a plug-in need not keep."""
    if file.registers is None or can(memory, Capability.QUANTUM):
        return ()
    return (
        f"the circuit was translated for ideal qubits, which `{memory.name}` does not declare: classical bits are kept "
        "in its registers too, and a measurement may be put off. `msiam convert --to pcf` shows what was run",
    )
