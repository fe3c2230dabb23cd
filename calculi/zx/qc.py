"""Circuits in the .qc format, and in its ancestor .tfc.

`.v` names the wires, and the gates stand between `BEGIN` and `END`, each with its target last. As in PyZX, every wire
is an input and an output, whatever `.i`, `.o` and `.c` say of its use.
"""

from __future__ import annotations

import re

from calculi.diagrams.graph import Diagram
from calculi.qasm.bits import Wire
from calculi.zx.circuits import Writer
from calculi.zx.lines import lines_of, named_gate, write_gate
from msiam_base.errors import Error
from msiam_base.formatting import counted
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, Span

# For each name, the gate and the number of its wires. None allows any number of controls.
_GATES: dict[str, tuple[str, int | None]] = {
    **dict.fromkeys(["x", "not", "tof", "cnot"], ("X", None)),
    **dict.fromkeys(["z", "zd"], ("Z", None)),
    **{name.lower(): (name, 1) for name in "YHST"},
    "p": ("S", 1),
    "cz": ("Z", 2),
    "ccz": ("Z", 3),
    "swap": ("SWAP", 2),
}
# `t3` is a Toffoli gate on three wires, and `f3` a Fredkin gate.
_COUNTED = re.compile(r"([tf])([1-9]\d{0,5})")


def read_qc(source: Source) -> Diagram:
    lines = lines_of(source, "#")
    wires: dict[str, Wire] = {}
    for line in lines:
        head, *names = _words(line)
        if head.upper() == "BEGIN" and not names:
            break
        if head.upper() == "BEGIN":
            raise SourceError("subcircuits are not read", line, "write their gates where they are used")
        if not head.startswith("."):
            raise SourceError("expected `.v` with the wires, or `BEGIN`", line)
        for name in names if head in (".v", ".i", ".o") else ():
            wires.setdefault(name, Wire(len(wires)))
    else:
        raise Error(f"{source.name} has no `BEGIN`")
    writer = Writer(list(wires.values()))
    for line in lines:
        if line.text.upper() == "END":
            if extra := next(lines, None):
                raise SourceError("expected nothing after `END`", extra)
            return writer.finish(list(wires.values()))
        _write(writer, line, wires)
    raise Error(f"{source.name} has no `END`")


def _words(line: Span) -> list[str]:
    return line.text.replace(",", " ").split() or [","]


def _write(writer: Writer, line: Span, wires: dict[str, Wire]) -> None:
    head, *names = _words(line)
    name = head.lower().removesuffix("*")
    size: int | None
    if sized := _COUNTED.fullmatch(name):
        gate, size = "X" if sized[1] == "t" else "SWAP", int(sized[2])
    elif name in _GATES:
        gate, size = _GATES[name]
    else:
        raise SourceError(f"there is no gate `{head}`", line, f"the gates are {', '.join(_GATES)}, t3, f3 and so on")
    targets = 2 if gate == "SWAP" else 1
    if len(names) < targets or size not in (None, len(names)):
        raise SourceError(f"`{head}` cannot take {counted(len(names), 'wire', commas=False)}", line)

    def wire(name: str) -> Wire:
        if name not in wires:
            raise SourceError(f"there is no wire `{name}`", line, "the line `.v` names the wires")
        return wires[name]

    # A prime marks a control that must be 0.
    controls = [(wires[it], True) if it in wires else (wire(it.removesuffix("'")), False) for it in names[:-targets]]
    write_gate(writer, named_gate(gate, head.endswith("*")), list(map(wire, names[-targets:])), controls, line)
