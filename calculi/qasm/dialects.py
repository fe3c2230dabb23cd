"""The notes on gates that differ between tools, and the hints for names that no tool's library has here."""

from __future__ import annotations

from collections.abc import Collection, Set

from calculi.qasm.gate_library import BRAKET, BRAKET_LIBRARY, BUILT_IN, LIBRARY, QUANTINUUM

_QUANTINUUM_LIBRARIES = frozenset(["hqslib1.inc", "hqslib1_dev.inc"])

_CONFLICTS = {
    **dict.fromkeys(["gpi", "gpi2", "ms", "zz"], "is Braket's, with angles in radians; IonQ's own tools count turns"),
    "cv": "is Braket's, the controlled `sx`; tket's is the controlled `rx(pi/2)`",
}
# tket includes `hqslib1.inc`, but means Qiskit's gates by these names.
_CONFLICTS_WITH_QUANTINUUM = {
    "cu3": "is Qiskit's and tket's; that of hqslib1.inc lacks the phase (φ + λ)/2 on the control",
    "c3sqrtx": "is Qiskit's; that of hqslib1.inc is its inverse",
}
# Other tools' names for gates that we have, with their phases. Capitals make no difference here.
_SYNONYMS = {
    "toffoli": "ccx",
    "fredkin": "cswap",
    "hadamard": "h",
    "sdag": "sdg",
    "tdag": "tdg",
    **{name: name for name in ("x", "y", "z", "h", "s", "t", "sdg", "tdg", "sx", "rx", "ry", "rz")},
    **{name: name for name in ("cx", "cy", "cz", "cnot", "ccx", "ccnot", "swap", "cswap", "ecr")},
}
# Shorter names are so close together that a misspelling of one is as likely to be another tool's gate.
_SHORTEST_GUESS = 4


def included_gates(libraries: Set[str], version: int) -> set[str]:
    """The gates that a file has by its version and its includes. It may apply one, and then define its own."""
    names = set(BUILT_IN[version])
    for library in libraries:
        names.update(LIBRARY[version], BRAKET if library == BRAKET_LIBRARY else ())
        names.update(QUANTINUUM if library in _QUANTINUUM_LIBRARIES else ())
    return names


def conflict_remark(name: str, libraries: Set[str]) -> str | None:
    """The note on a gate that differs between tools by more than a global phase."""
    conflicts = _CONFLICTS if libraries.isdisjoint(_QUANTINUUM_LIBRARIES) else _CONFLICTS | _CONFLICTS_WITH_QUANTINUUM
    return f"`{name}` {conflicts[name]}" if name in conflicts else None


def phase_remark(name: str, libraries: Set[str]) -> str | None:
    """The note on a gate whose global phase differs between tools, for a control or a fractional power to show."""
    if name == "U" and BRAKET_LIBRARY in libraries:
        return "`U` has Braket's global phase, which is not the specification's"
    if name in ("U", "u2", "u3"):
        return f"`{name}` has the specification's global phase, which is not Qiskit's"
    if name in ("v", "vi"):
        return f"`{name}` has Braket's global phase, which is not tket's"
    older = sorted(libraries - {"stdgates.inc", BRAKET_LIBRARY})
    if older and name in LIBRARY[3]:
        return f"the gates of {older[0]} have Qiskit's global phases, not those of its definitions"
    return None


def hint_for_gate(name: str, fitting: Collection[str], own: Collection[str]) -> str | None:
    """The hint for an unknown gate. `fitting` are those that take its numbers of angles and qubits.

    A name that merely looks alike is often another gate, as `sy` is to `sx`, and taking it would change the answer.
    So a gate is offered only under a known synonym, or for a vowel left out or two letters exchanged.
    """
    if name == "Rxxyyzz_zphase":
        return "hqslib1.inc declares it `opaque`, and does not say what it does"
    synonym = _SYNONYMS.get(name.lower())
    if synonym in fitting and synonym not in own:
        return f"did you mean `{synonym}`?"
    meant = [it for it in fitting if _is_misspelling(name, it) or (it in own and it.lower() == name.lower())]
    return f"did you mean `{meant[0]}`?" if len(meant) == 1 else None


def _is_misspelling(written: str, name: str) -> bool:
    if len(name) < _SHORTEST_GUESS or len(name) - len(written) not in (0, 1):
        return False
    # The first letter tells a controlled gate from its base gate, and digits tell the members of a family apart.
    inner = [i for i in range(1, len(name) - 1) if name[i : i + 2].isalpha()]
    swapped = [name[:i] + name[i + 1] + name[i] + name[i + 2 :] for i in inner]
    # A consonant may be an axis, as in `sxdg` beside `sdg`.
    return written in swapped + [name[:i] + name[i + 1 :] for i in inner if name[i] in "aeiou"]
