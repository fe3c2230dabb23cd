"""A state spelt out: as amplitudes for programs, and as kets for people."""

from __future__ import annotations

from collections.abc import Sequence
from heapq import nlargest

from memories.interface import Address
from memories.quantum.purification import as_matrix
from memories.quantum.ram import make_room
from memories.quantum.sparse import BASIS, Sparse
from memories.quantum.state import ONE, Group, State
from memories.quantum.vectors import Amplitudes, Vector, gatherer
from msiam_base.formatting import FOUR_DIGITS, show_complex

# A line shows this many terms, the largest.
_SHOWN = 16


def amplitudes(state: State, addresses: Sequence[Address]) -> Amplitudes:
    import numpy as np

    make_room(len(addresses))
    wanted, phase = set(addresses), state.phase
    groups = [Group((a,), BASIS[a in state.homes]) for a in addresses if state.homes.get(a, ONE) is ONE]
    for group in state.groups_of(addresses):
        if wanted.issuperset(group.qubits):
            groups.append(group)
            continue
        split = group.vector.split()
        phase *= split.phase
        groups += [part for part in group.parts(split) if not wanted.isdisjoint(part.qubits)]
    qubits = [address for group in reversed(groups) for address in reversed(group.qubits)]
    if len(qubits) > len(addresses):
        raise ValueError("these qubits have no amplitudes of their own: they are entangled with others")
    array = np.array([phase / abs(phase)])
    for group in groups:
        array = np.multiply.outer(group.vector.array(), array).ravel()
    return array.reshape((2,) * len(qubits)).transpose([qubits.index(address) for address in addresses]).ravel()


def _factors(state: State) -> list[tuple[tuple[Address, ...], list[int], Vector]]:
    """The finest factors other than |0⟩: their addresses in order, then their bits in that order, hidden ones last."""
    groups = [Group((address,), BASIS[1]) for address, home in state.homes.items() if home is ONE]
    groups += [part for group in state.groups.values() for part in group.parts(group.vector.split())]
    factors = []
    for group in groups:
        named = sorted((address, bit) for bit, address in enumerate(group.qubits) if address is not None)
        hidden = [bit for bit, address in enumerate(group.qubits) if address is None]
        if named and group.classical() != 0:
            factors.append((tuple(a for a, _ in named), [*(bit for _, bit in named), *hidden], group.vector))
    return sorted(factors, key=lambda factor: factor[0])


def groups(state: State) -> list[tuple[tuple[Address, ...], Amplitudes]]:
    found = []
    for addresses, bits, vector in _factors(state):
        make_room(vector.width)
        hidden = range(-1, len(addresses) - len(bits) - 1, -1)
        found.append(((*addresses, *hidden), as_matrix(vector, bits[::-1]).flatten()))
    return found


def describe(state: State) -> list[str]:
    lines = []
    for addresses, bits, vector in _factors(state):
        names = [*(f"q{address}" for address in addresses), *"_" * (len(bits) - len(addresses))]
        lines.append(f"{' '.join(names)} = {_ket(vector, bits)}")
    return lines


def _ket(vector: Vector, bits: Sequence[int]) -> str:
    gather = gatherer(bits[::-1])
    if isinstance(vector, Sparse):
        terms = list(vector.terms.items())
    else:
        array = vector.array()
        terms = [(x, array.item(x)) for x in abs(array).argpartition(-_SHOWN - 1)[-_SHOWN - 1 :].tolist()]
    shown = sorted(nlargest(_SHOWN, sorted((gather(x), v) for x, v in terms), key=lambda term: round(abs(term[1]), 9)))
    phase = abs(shown[0][1]) / shown[0][1]
    text = " + ".join(f"{_coefficient(v * phase)}|{x:0{len(bits)}b}⟩" for x, v in shown).replace("+ -", "- ")
    return text + " + ..." * (len(terms) > _SHOWN)


def _coefficient(z: complex) -> str:
    """An amplitude as it stands before its ket. No amplitude is above 1, and 1 is not written."""
    return "" if z.real > 1 - 1e-12 else show_complex(z, FOUR_DIGITS, as_factor=True)
