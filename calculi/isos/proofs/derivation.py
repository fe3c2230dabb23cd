"""Finite trees of sequents  G |- C,  with back-edges.

G |- C stands for the one-sided sequent in which G is negated (Remark 4.4.1), so the left rules 1L, *L, +L and muL are
the rules for ⊥, ⅋, & and ν. Each formula of G has an address, by which a thread can follow it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from string import ascii_lowercase
from typing import Literal, NamedTuple

from attrs import frozen

from calculi.isos.types import Type

Rule = Literal["id", "cut", "1R", "1L", "*R", "*L", "+R1", "+R2", "+L", "muR", "muL", "back"]


class Address(NamedTuple):
    """A root, and a word that leads from it to the left (`l`), to the right (`r`) or inside a fixed point (`i`)."""

    root: int
    word: str = ""

    def child(self, letters: str) -> Address:
        return Address(self.root, self.word + letters)

    def within(self, other: Address) -> bool:
        return self.root == other.root and self.word.startswith(other.word)

    def __str__(self) -> str:
        lap, letter = divmod(self.root, len(ascii_lowercase))
        return f"{ascii_lowercase[letter]}{lap or ''}{'.' if self.word else ''}{self.word}"


@frozen(eq=False, repr=False)
class Derivation:
    """A derivation of `context |- goal`, by `rule` from `premises`.

    `address` is that of the principal formula of a left rule, or of a cut formula. A `back` leaf stands for the whole
    derivation below it whose `label` is its `target`.
    """

    rule: Rule
    context: Mapping[Address, Type]
    goal: Type
    premises: tuple[Derivation, ...] = ()
    address: Address | None = None
    label: str | None = None
    target: str | None = None

    def nodes(self) -> Iterator[Derivation]:
        """Every node, a conclusion before its premises."""
        todo = [self]
        while todo:
            node = todo.pop()
            yield node
            todo += node.premises[::-1]

    def __repr__(self) -> str:
        return f"<derivation of {self.goal!r} by {self.rule}>"
