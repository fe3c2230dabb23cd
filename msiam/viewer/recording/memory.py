"""A memory's state, as the parts that are shown: registers, entangled groups, or the lines of its own description."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, TypeAlias

from memories.capabilities import Capability, can, is_ours, owner_of
from memories.interface import Address, Memory
from memories.operations import Operation
from msiam_base import reals
from msiam_base.text.printable import clipped

MAX_PARTS = 48
MAX_TERMS = 16
# More qubits than this are left to the memory's description, which never lists a whole vector.
_MOST_QUBITS = 16
_LONGEST_LINE = 600


class Register(NamedTuple):
    """A classical register, by its address, and what it holds."""

    name: str
    value: str


class Superposition(NamedTuple):
    """A group of qubits, as its largest terms: each a ket and its amplitude. `more` were left out."""

    name: str
    terms: tuple[tuple[str, complex], ...]
    more: int = 0


class Values(NamedTuple):
    """The newest numbers, bools and data, as a program would write them. `more` were left out."""

    values: tuple[str, ...]
    more: int = 0


Part: TypeAlias = Register | Superposition | Values | str


class Inspector:
    """A reader of one memory's states. Without `amplitudes`, qubits are shown in the memory's own words too."""

    def __init__(self, memory: Memory[Any], amplitudes: bool) -> None:
        self.memory = memory
        # A plug-in that describes its states is shown in its own words.
        described_by_us = is_ours(owner_of(memory, "describe"))
        self.amplitudes = amplitudes and described_by_us and can(memory, Capability.AMPLITUDES)
        holds_numbers = can(memory, Capability.INTEGER) or can(memory, Capability.PROBABILISTIC)
        self._numbers = described_by_us and holds_numbers and can(memory, Capability.REGISTERS)
        self._last: tuple[Any, set[Address], tuple[Part, ...]] | None = None

    def parts(self, state: Any, held: Collection[Address] = ()) -> tuple[Part, ...]:
        """The parts of a state. `held` are the addresses in use, as a memory does not mention those still fresh."""
        addresses = set(held)
        if self._last is None or self._last[0] is not state or self._last[1] != addresses:
            parts = self._parts(state, addresses)
            if len(parts) > MAX_PARTS:
                parts[MAX_PARTS:] = [f"and {len(parts) - MAX_PARTS:,} more"]
            self._last = state, addresses, tuple(parts)
        return self._last[2]

    def name(self, state: Any, address: Address) -> str:
        """What a register is called."""
        return f"@{address}"

    def tested(self, state: Any, address: Address) -> str:
        """What it is called in the name of a branch, which must be short."""
        return self.name(state, address)

    def token(self, state: Any, address: Address) -> tuple[str, tuple[str, str]]:
        """The label of the token that carries a register, and the first fact about it."""
        return str(address), ("address", f"@{address}")

    def is_padding(self, state: Any, address: Address) -> bool:
        """Whether a register is only there to fill a place of an operation, so that its test is no event."""
        return False

    def link(self, address: Address) -> str:
        """The words for the step that makes a register."""
        return f"link: new @{address}"

    def update(self, operation: Operation, held: Sequence[Address], before: Any, after: Any) -> str:
        """The words for an update."""
        return f"sync {clipped(str(operation), 80)} updates {', '.join(f'@{address}' for address in held)}"

    def _parts(self, state: Any, held: set[Address]) -> list[Part]:
        memory: Any = self.memory
        if self._numbers:
            return [Register(f"@{a}", _content(state.get(a, memory.blank))) for a in sorted({*held, *state})]
        if self.amplitudes and len(memory.support(state)) <= _MOST_QUBITS:
            groups = dict(memory.groups(state))
            blank = held.difference(*groups)
            return [
                _superposition(group, groups[group])
                if group in groups
                else Superposition(f"@{group[0]}", (("|0⟩", 1),))
                for group in sorted([*groups, *((address,) for address in blank)])
            ]
        return [clipped(str(line), _LONGEST_LINE) for line in memory.describe(state)]


def _content(content: Any) -> str:
    if isinstance(content, float):
        return f"{content:.6g}"
    if (bits := reals.bits(content)) > 200:
        return f"a number of {bits:,} bits" if content.denominator == 1 else f"{float(content):.6g}"
    return str(content)


def _superposition(qubits: tuple[Address, ...], vector: Any) -> Superposition:
    """One factor of a quantum state. It has no phase of its own, so its first term is made real."""
    sizes = abs(vector)
    present = int((sizes > 1e-9).sum())
    shown = sorted((-sizes.round(9)).argsort(kind="stable")[: min(present, MAX_TERMS)].tolist())
    phase = sizes[shown[0]] / vector[shown[0]]
    terms = tuple((f"|{index:0{len(qubits)}b}⟩", complex(vector[index] * phase)) for index in shown)
    return Superposition(" ".join(f"@{qubit}" for qubit in qubits), terms, present - len(shown))
