"""Circuits in Quipper's ASCII format, with Quipper's meaning.

Wires are numbered. `QInit0` starts one, and `QTerm0` ends one with the claim that it is 0: that is the effect <0|. A
measured wire goes on as a classical bit, which may control gates.
"""

from __future__ import annotations

import math
import re

from calculi.diagrams.graph import Diagram
from calculi.qasm.bits import Wire, bit_of, negated_if
from calculi.zx.circuits import Writer
from calculi.zx.lines import Control, lines_of, named_gate, write_gate
from calculi.zx.nodes import ZERO, Ground, Red, as_angle
from msiam_base.errors import Error
from msiam_base.formatting import counted
from msiam_base.reals import PI, Real
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source, Span

_WIRE = r"\d{1,9}"
_ENDS = re.compile(rf"(?:In|Out)puts:\s*(?:none|((?:{_WIRE}:\s*[QC]bit\s*,?\s*)*))")
_STEP = re.compile(
    rf"""(?P<kind>\w+) (?:\["(?P<name>[^"]*)" (?:,(?P<time>[^\]]*))? \])? (?P<inverse>\*)?
    \((?P<wires>{_WIRE} (?:,\s*{_WIRE})*)\)
    (?:\s+with\s+controls=\[(?P<controls>[-+]?{_WIRE} (?:,\s*[-+]?{_WIRE})*)\])?
    (?:\s+with\s+nocontrol)?""",
    re.VERBOSE,
)
_GATES = {"not": "X", "X": "X", "Y": "Y", "Z": "Z", "H": "H", "S": "S", "T": "T", "swap": "SWAP"}
_ROTATIONS = {"exp(-i%X)": "Rx", "exp(-i%Y)": "Ry", "exp(-i%Z)": "Rz"}
_READ = "QGate, QRot, CNot, QInit, QTerm, QMeas, QDiscard, their classical kin, and Comment are read"


def read_quipper(source: Source) -> Diagram:
    first, *lines = lines_of(source)
    inputs = _ends(first, "Inputs")
    writer = Writer(inputs)
    for number, line in enumerate(lines):
        if line.text.startswith("Outputs"):
            outputs = _ends(line, "Outputs")
            if set(outputs) != set(writer.edges):
                raise SourceError(f"the wires that are left here are {sorted(writer.edges)}", line)
            if rest := lines[number + 1 :]:
                raise SourceError("subroutines are not read", rest[0], "write the circuit with Quipper's `unbox`")
            return writer.finish(outputs)
        if not line.text.startswith("Comment["):
            _write(writer, line)
    raise Error(f"{source.name} has no `Outputs:`")


def _ends(line: Span, side: str) -> list[Wire]:
    match = _ENDS.fullmatch(line.text)
    if not (match and line.text.startswith(side)):
        raise SourceError(f"expected `{side}:` and the wires, as in `{side}: 0:Qbit, 1:Qbit`", line)
    wires = [Wire(int(number)) for number in re.findall(r"\d+", match[1] or "")]
    if len(set(wires)) < len(wires):
        raise SourceError("a wire is listed twice", line)
    return wires


def _write(writer: Writer, line: Span) -> None:
    if line.text.startswith("Subroutine"):
        raise SourceError("subroutines are not read", line, "write the circuit with Quipper's `unbox`")
    if (step := _STEP.fullmatch(line.text)) is None:
        raise SourceError("this is not a gate that is read here", line, _READ)
    kind, wires = step["kind"], [Wire(int(number)) for number in step["wires"].split(",")]
    signed = step["controls"].split(",") if step["controls"] else []
    controls: list[Control] = [(Wire(abs(int(it))), "-" not in it) for it in signed]
    is_start = re.fullmatch("[QC]Init[01]", kind) is not None
    for wire in (*wires, *(wire for wire, _ in controls)):
        if (wire in writer.edges) == is_start:
            raise SourceError(f"the wire {wire} is {'there already' if is_start else 'not there'}", line)
    if kind in ("QGate", "QRot", "CNot"):
        gate = _gate(step, line)
        if len(wires) != (2 if gate[0] == "SWAP" else 1):
            raise SourceError(f"this gate cannot take {counted(len(wires), 'wire', commas=False)}", line)
        write_gate(writer, gate, wires, controls, line)
        return
    if controls or len(wires) > 1 or step["inverse"]:
        raise SourceError("this is not a gate that is read here", line, _READ)
    [wire] = wires
    if is_start:
        writer.take(wire)
        writer.negate([negated_if(kind[-1] == "1", bit_of(wire))])
    elif re.fullmatch("[QC]Term[01]", kind):
        writer.end(wire, Red(1, PI if kind[-1] == "1" else ZERO))
        writer.roots -= 1
    elif kind == "QMeas":
        writer.add(Ground(1, "measurement", line), [writer.tap(wire)], 0)
    elif kind in ("QDiscard", "CDiscard"):
        writer.end(wire, Ground(1, "discard", line))
    else:
        raise SourceError(f"`{kind}` is not read here", line, _READ)


def _gate(step: re.Match[str], line: Span) -> tuple[str, list[Real]]:
    name, is_inverse = step["name"], bool(step["inverse"])
    if step["kind"] == "CNot":
        return "X", []
    known = _GATES if step["kind"] == "QGate" else _ROTATIONS
    if name not in known:
        raise SourceError(f"the gate `{name}` is not read here", line, f"those read are {', '.join(known)}")
    if step["kind"] == "QGate":
        return named_gate(known[name], is_inverse)
    try:
        # exp(-itZ) turns by 2t.
        angle = float(step["time"] or "") * (-2 if is_inverse else 2)
    except ValueError:
        angle = math.nan
    if not math.isfinite(angle):
        raise SourceError("expected a number after the name of this rotation", line)
    return known[name], [as_angle(angle)]
