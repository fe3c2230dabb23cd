"""The views of a state: amplitudes for programs, and kets for people."""

from __future__ import annotations

from collections.abc import Sequence
from heapq import nlargest

from memories.interface import Address
from memories.quantum.purification import as_matrix
from memories.quantum.ram import require_ram
from memories.quantum.sparse import KET_ONE, KET_ZERO, Sparse
from memories.quantum.state import ONE, Group, State
from memories.quantum.vectors import Amplitudes, Vector, gatherer
from msiam_base.formatting import FOUR_DIGITS, show_complex

# A line shows this many terms, the largest.
_SHOWN = 16


def amplitudes(state: State, addresses: Sequence[Address]) -> Amplitudes:
    """The joint vector of these qubits, the first most significant."""
    import numpy as np

    require_ram(len(addresses))
    wanted, phase = set(addresses), state.phase
    groups = []
    for address in addresses:
        if address not in state.locations:
            groups.append(Group((address,), KET_ZERO))
        elif state.locations[address] is ONE:
            groups.append(Group((address,), KET_ONE))
    for group in state.groups_of(addresses):
        if wanted.issuperset(group.qubits):
            groups.append(group)
            continue
        factors = group.vector.factorise()
        phase *= factors.phase
        groups += [part for part in group.parts(factors) if not wanted.isdisjoint(part.qubits)]
    qubits = [address for group in reversed(groups) for address in reversed(group.qubits)]
    if len(qubits) > len(addresses):
        raise ValueError("these qubits have no amplitudes of their own: they are entangled with others")
    array = np.array([phase / abs(phase)])
    for group in groups:
        array = np.multiply.outer(group.vector.array(), array).ravel()
    return array.reshape((2,) * len(qubits)).transpose([qubits.index(address) for address in addresses]).ravel()


def _factors(state: State) -> list[tuple[tuple[Address, ...], list[int], Vector]]:
    """The finest factors other than |0⟩: their addresses in order, and their bits likewise, discarded ones last."""
    groups = [Group((address,), KET_ONE) for address, location in state.locations.items() if location is ONE]
    groups += [part for group in state.groups.values() for part in group.parts(group.vector.factorise())]
    factors = []
    for group in groups:
        named = sorted((address, bit) for bit, address in enumerate(group.qubits) if address is not None)
        discarded = [bit for bit, address in enumerate(group.qubits) if address is None]
        if named and group.classical() != 0:
            factors.append((tuple(a for a, _ in named), [*(bit for _, bit in named), *discarded], group.vector))
    return sorted(factors, key=lambda factor: factor[0])


def groups(state: State) -> list[tuple[tuple[Address, ...], Amplitudes]]:
    """The finest factors other than |0⟩, as their addresses and vectors. Discarded qubits are -1, -2, ..."""
    found = []
    for addresses, bits, vector in _factors(state):
        require_ram(vector.width)
        discarded = range(-1, len(addresses) - len(bits) - 1, -1)
        found.append(((*addresses, *discarded), as_matrix(vector, bits[::-1]).flatten()))
    return found


def describe(state: State) -> list[str]:
    """A line for each factor other than |0⟩, such as `q0 q1 = 0.7071|00⟩ + 0.7071|11⟩`."""
    lines = []
    for addresses, bits, vector in _factors(state):
        names = [*(f"q{address}" for address in addresses), *"_" * (len(bits) - len(addresses))]
        lines.append(f"{' '.join(names)} = {_ket(vector, bits)}")
    return lines


def _ket(vector: Vector, bits: Sequence[int]) -> str:
    """The largest terms as a sum of kets, with the phase that makes the first positive."""
    gather = gatherer(bits[::-1])
    if isinstance(vector, Sparse):
        terms = list(vector.terms.items())
    else:
        array = vector.array()
        terms = [(x, array.item(x)) for x in abs(array).argpartition(-_SHOWN - 1)[-_SHOWN - 1 :].tolist()]
    shown = sorted(nlargest(_SHOWN, sorted((gather(x), v) for x, v in terms), key=lambda term: round(abs(term[1]), 9)))
    phase = abs(shown[0][1]) / shown[0][1]
    text = " + ".join(f"{_coefficient(v * phase)}|{x:0{len(bits)}b}⟩" for x, v in shown).replace("+ -", "- ")
    return f"{text} + ..." if len(terms) > _SHOWN else text


def _coefficient(z: complex) -> str:
    """An amplitude as it stands before its ket. No amplitude is above 1, and 1 is not written."""
    return "" if z.real > 1 - 1e-12 else show_complex(z, FOUR_DIGITS, as_factor=True)
