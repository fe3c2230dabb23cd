"""The compiler from a term to its clauses (section 5 and Fig. 4 of the paper).

The context is a word q, with a letter for each qubit of the program: the state that the enclosing patterns require of
it, or `_`. The paper finds a subterm's qubits by counting the `_` to its left. We keep their positions, as `wires`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, assert_never

from gmpy2 import mpq

from calculi.phase import syntax
from calculi.phase.syntax import COUNT_CEILING, Pattern, Term
from msiam_base.descent import Descent, call, descend
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span

MAX_CLAUSES = 1_000_000
MAX_LETTERS = 100_000_000
MAX_EXPANSION = 20_000_000

FREE = "_"
_ONE = mpq(1)


class Clause(NamedTuple):
    """A phase on a subspace: exp(i·angle·π), where each qubit not marked `_` is in the state that `word` names."""

    word: str
    angle: mpq


def require_small(term: Term, where: Span | None = None) -> None:
    """Refuse a term whose clauses would be too many to build."""
    hint = None
    if term.length > MAX_CLAUSES:
        length = f"{term.length:,}" if term.length < COUNT_CEILING else f"more than {COUNT_CEILING:.0e}"
        message = f"this compiles to {length} clauses, and the limit is {MAX_CLAUSES:,}"
        hint = "each use of a gate repeats its clauses, and a term in a pattern counts twice"
    elif term.length * term.qubits > MAX_LETTERS:
        message = (
            f"{term.length:,} clauses on {term.qubits:,} qubits are more than the limit of {MAX_LETTERS:,} letters"
        )
    elif term.size > MAX_EXPANSION:
        message = f"with its gates expanded, this has more than the limit of {MAX_EXPANSION:,} subterms"
    else:
        return
    raise SourceError(message, where, hint) if where else Error(message, hint)


def clauses(term: Term) -> list[Clause]:
    """The clauses of `term`, in the order that they run. Raises `Error`, before any is built, if they are too many."""
    require_small(term)
    out: list[Clause] = []
    descend(_Compiler().term(FREE * term.qubits, range(term.qubits), term, _ONE, out))
    return out


class _Compiler:
    """The functions U and P of Fig. 4, which compile a gate only once in each context."""

    def __init__(self) -> None:
        # Where the clauses of a gate already stand, for each context that it has been met in.
        self.done: dict[tuple[Term, str, Sequence[int], mpq], tuple[list[Clause], int]] = {}

    def term(self, q: str, wires: Sequence[int], term: Term, exponent: mpq, out: list[Clause]) -> Descent[None]:
        """Add U(q, l, term ^ exponent) to `out`."""
        if not term.length:
            return
        match term:
            case syntax.Phase(angle=angle):
                out.append(Clause(q, angle * exponent))
            case syntax.Series(parts=parts):
                for part in reversed(parts) if exponent < 0 else parts:
                    yield from call(self.term(q, wires, part, exponent, out))
            case syntax.Tensor(parts=parts):
                left = 0
                for part in parts:
                    yield from call(self.term(q, wires[left : left + part.qubits], part, exponent, out))
                    left += part.qubits
            case syntax.IfLet(pattern=pattern, body=body):
                blocks: list[list[Clause]] = []
                q, wires = yield from call(self.pattern(q, wires, pattern, blocks))
                c = [clause for block in reversed(blocks) for clause in block]
                out += [Clause(word, -angle) for word, angle in reversed(c)]
                yield from call(self.term(q, wires, body, exponent, out))
                out += c
            case syntax.Power(term=base, exponent=own):
                yield from call(self.term(q, wires, base, exponent * own, out))
            case syntax.Gate(term=body):
                home, start = self.done.setdefault((term, q, wires, exponent), (out, len(out)))
                if start < len(home):
                    out += home[start : start + term.length]
                else:
                    yield from call(self.term(q, wires, body, exponent, out))
            case syntax.Identity():
                pass
            case _:
                assert_never(term)

    def pattern(
        self, q: str, wires: Sequence[int], pattern: Pattern, blocks: list[list[Clause]]
    ) -> Descent[tuple[str, Sequence[int]]]:
        """P(q, l, pattern): the word q' and the wires left free. Its clauses go to `blocks`, last block first."""
        match pattern:
            case syntax.Ket(word=word):
                letters = bytearray(q, "ascii")
                for wire, letter in zip(wires, word, strict=True):
                    letters[wire] = ord(letter)
                return letters.decode(), ()
            case syntax.Composite(parts=parts):
                for part in parts:
                    q, wires = yield from call(self.pattern(q, wires, part, blocks))
            case syntax.Product(parts=parts):
                free: list[int] = []
                left = 0
                for part in parts:
                    q, still_free = yield from call(self.pattern(q, wires[left : left + part.qubits], part, blocks))
                    free += still_free
                    left += part.qubits
                wires = tuple(free)
            case syntax.BaseTerm():
                blocks.append([])
                yield from call(self.term(q, wires, pattern, _ONE, blocks[-1]))
            case _:
                assert_never(pattern)
        return q, wires
