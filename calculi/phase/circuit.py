"""Circuits of H, controlled X and controlled phases, and the one that some clauses make.

A clause turns the state that it names on each qubit into |1>, applies a phase controlled on them all, and turns them
back. Turning back waits until the qubit is next needed, so that clauses which agree on it share the gates.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from attrs import frozen
from gmpy2 import mpq

from calculi.phase.compiler import FREE, Clause, clauses
from calculi.phase.syntax import Term
from msiam_base.errors import Error

MAX_WIRING = 10_000_000

Kind = Literal["h", "x", "p"]

# The gates that turn each state into |1>.
_TURNS: dict[str, tuple[Kind, ...]] = {"1": (), "0": ("x",), "-": ("h",), "+": ("h", "x")}


class Step(NamedTuple):
    """A gate: H, X or diag(1, exp(i·angle·π)) on the last of `qubits`, if the others are all 1."""

    kind: Kind
    qubits: tuple[int, ...]
    angle: mpq = mpq(0)


@frozen
class Circuit:
    """The steps in order, times exp(i·phase·π). Qubit 0 is the leftmost, and every angle lies in (-1, 1]."""

    qubits: int
    steps: tuple[Step, ...]
    phase: mpq


def circuit(term: Term) -> Circuit:
    """A circuit with the matrix of `term`, global phase included."""
    merged = _merged(clauses(term))
    if sum(len(word) - word.count(FREE) for word, _ in merged) > MAX_WIRING:
        raise Error(f"the gates of this circuit touch qubits more than the limit of {MAX_WIRING:,} times")
    steps: list[Step] = []
    phase = mpq(0)
    # For each qubit, the state that is turned into |1> just now.
    turned = ["1"] * term.qubits
    for word, angle in merged:
        named = {qubit: letter for qubit, letter in enumerate(word) if letter != FREE}
        if not named:
            phase += angle
            continue
        flip = word.rfind("-") if angle == 1 else -1
        if flip >= 0:
            # -1 on |-> is X, which keeps a classical state classical.
            del named[flip]
            named[flip] = "1"
        for qubit, letter in named.items():
            if turned[qubit] != letter:
                steps += _turn(qubit, turned[qubit], letter)
                turned[qubit] = letter
        steps.append(Step("x", tuple(named)) if flip >= 0 else Step("p", tuple(named), angle))
    for qubit, letter in enumerate(turned):
        steps += _turn(qubit, letter, "1")
    return Circuit(term.qubits, tuple(steps), _principal(phase))


def _merged(all_clauses: Iterable[Clause]) -> list[Clause]:
    """The clauses with the angles of equal neighbouring words added up, and without those of a whole turn."""
    merged: list[Clause] = []
    for word, angle in all_clauses:
        if merged and merged[-1].word == word:
            angle += merged.pop().angle
        if angle := _principal(angle):
            merged.append(Clause(word, angle))
    return merged


def _principal(angle: mpq) -> mpq:
    return angle if -1 < angle <= 1 else 1 - (1 - angle) % 2


def _turn(qubit: int, before: str, after: str) -> Iterator[Step]:
    undo, do = _TURNS[before], _TURNS[after]
    shared = 1 if undo[:1] == do[:1] else 0
    for kind in (*reversed(undo[shared:]), *do[shared:]):
        yield Step(kind, (qubit,))
