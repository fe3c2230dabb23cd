"""The algorithms of section 4 of the paper, as terms.

Angles here are in radians. A term or a pattern may be given as text, which can use the standard gates.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from gmpy2 import mpq

from calculi.phase.compiler import MAX_CLAUSES
from calculi.phase.parser import parse_pattern
from calculi.phase.reading import parse, standard_gates
from calculi.phase.syntax import Gate, Identity, IfLet, Ket, Pattern, Phase, Product, Series, Tensor, Term, inverse
from msiam_base.errors import Error
from msiam_base.text.source import Source

# An angle below this, in units of π, is only rounding, and would take too many digits to write.
_NEGLIGIBLE = 1e-200


def grover(marked: str, rounds: int | None = None) -> Term:
    """Grover's search for a word of bits, from |0…0>. By default it makes floor(π·√N / 4) rounds, for N words."""
    if not marked or marked.strip("01"):
        raise Error("the marked word must be one or more of `0` and `1`")
    n = len(marked)
    if rounds is None:
        # Far fewer than 200 bits are already too many.
        rounds = math.floor(math.pi * 2 ** (min(n, 200) / 2) / 4)
    oracle = Gate("Oracle", IfLet(Ket(marked), Phase(1)))
    diffusion = Gate("Diffusion", Series([_padded(Phase(1), n), IfLet(Ket("+" * n), Phase(1))]))
    spread = Tensor([standard_gates()["H"]] * n)
    return Series([spread, *_repeated(Gate("Round", Series([oracle, diffusion])), rounds, "rounds")])


def qft(n: int) -> Term:
    """The quantum Fourier transform on n qubits, with the bits of its output reversed."""
    if n < 0:
        raise Error(f"there is no Fourier transform on {n} qubits")
    h = standard_gates()["H"]
    term: Term = Identity(0)
    rotations: list[Term] = []
    for k in range(n):
        if k:
            rotations.append(Gate(f"R{k + 1}", IfLet(Ket("1"), Phase(mpq(1, 2**k)))))
        controlled = IfLet(Product([Ket("1"), Identity(k)]), Tensor(rotations))
        term = Gate(f"QFT{k + 1}", Series([_padded(h, k), controlled, Tensor([Identity(), term])]) if k else h)
    return term


def trotter(hamiltonian: Iterable[tuple[float, Pattern | str]], time: float, steps: int) -> Term:
    """An approximation of exp(-i·A·time), where A is the sum of λ·P·P† over the pairs (λ, p) of `hamiltonian`."""
    if steps < 1:
        raise Error("`steps` must be 1 or more")
    parts = [_phase_on(_pattern(p), _in_pi(-weight * time / steps)) for weight, p in hamiltonian]
    if not parts:
        raise Error("the Hamiltonian needs at least one pair of a weight and a pattern")
    return Series(_repeated(Gate("Step", Series(parts)), steps, "steps"))


def qsp(a: float, phases: Sequence[float]) -> Term:
    """Quantum signal processing: exp(iφ0·Z) W exp(iφ1·Z) … W exp(iφd·Z), where W = exp(i·acos(a)·X)."""
    if not -1 <= a <= 1:
        raise Error(f"the signal must be from -1 to 1, not {a}")
    if len(phases) == 0:
        raise Error("signal processing needs at least one phase")
    signal = Gate("W", Series(_rotation(Ket("+"), math.acos(a))))
    parts = [part for phase in reversed(phases) for part in (signal, *_rotation(Ket("0"), phase))]
    return Series(parts[1:])


def qet(u: Term | str, pattern: Pattern | str, phases: Sequence[float]) -> Term:
    """The quantum eigenvalue transform of the block of `u` that `pattern` picks, with the phases φ1 … φd."""
    forwards = Gate("U", parse(u, standard_gates()) if isinstance(u, str) else u)
    block = _pattern(pattern)
    if block.qubits != forwards.qubits:
        raise Error(f"the term and the pattern must have as many qubits, not {forwards.qubits} and {block.qubits}")
    parts: list[Term] = []
    for k, phase in enumerate(reversed(phases)):
        parts += [inverse(forwards) if k % 2 else forwards, *_rotation(block, phase)]
    return Series(parts) if parts else Identity(forwards.qubits)


def _rotation(p: Pattern, phase: float) -> list[Term]:
    """In series, exp(iφ·(2·P·P† - I))."""
    angle = _in_pi(phase)
    return [_padded(Phase(-angle), p.qubits), _phase_on(p, 2 * angle)]


def _phase_on(p: Pattern, angle: mpq) -> Term:
    return IfLet(p, _padded(Phase(angle), p.inputs))


def _padded(term: Term, n: int) -> Term:
    return Tensor([term, Identity(n)]) if n else term


def _repeated(term: Term, times: int, what: str) -> list[Term]:
    if times < 0:
        raise Error(f"`{what}` cannot be negative")
    if times * term.length > MAX_CLAUSES:
        raise Error(f"so many {what} would compile to more than the limit of {MAX_CLAUSES:,} clauses")
    return [term] * times


def _pattern(p: Pattern | str) -> Pattern:
    return parse_pattern(Source(p), standard_gates()) if isinstance(p, str) else p


def _in_pi(radians: float) -> mpq:
    """The angle in units of π, as the shortest decimal that gives the same float."""
    angle = float(radians) / math.pi
    if not math.isfinite(angle):
        raise Error(f"an angle must be finite, not {radians}")
    return mpq(repr(angle)) if abs(angle) > _NEGLIGIBLE else mpq(0)
