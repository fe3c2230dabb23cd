"""A derivation together with the verdict of both checks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from calculi.isos.proofs import latex, text
from calculi.isos.proofs.derivation import Derivation
from calculi.isos.proofs.rules import local_fault
from calculi.isos.proofs.validity import threads
from calculi.isos.types import Type
from msiam_base.formatting import counted


class Proof:
    """A derivation, checked. `fault` is what Check 1 found, if anything. If not, `threads` are what Check 2 found."""

    def __init__(self, derivation: Derivation, name: str, type_names: Mapping[Type, str] | None = None) -> None:
        self.derivation, self.name = derivation, name
        self.fault = local_fault(derivation)
        self.threads = () if self.fault else threads(derivation)
        self._type_names = type_names or {}

    @property
    def valid(self) -> bool:
        return not self.fault and all(thread.q is not None for thread in self.threads)

    def verdict(self) -> list[str]:
        """The size of the proof and the outcome of each check, as lines of text."""
        rules = Counter(node.rule for node in self.derivation.nodes())
        counts = {"node": rules.total(), "cut": rules["cut"], "back-edge": rules["back"]}
        size = ", ".join(counted(count, noun, commas=False) for noun, count in counts.items())
        if self.fault:
            return [size, f"check 1 (local): failed, as {self.fault}", "check 2 (validity): not tried"]
        return [
            size,
            "check 1 (local): ok",
            f"check 2 (validity): {'valid' if self.valid else 'invalid'}",
            *(
                f"thread of {label}: " + ("none found" if q is None else f"q = {q or 'eps'}, w = {', '.join(w)}")
                for label, q, w in self.threads
            ),
        ]

    def latex(self) -> str:
        """A whole document, which needs the `bussproofs` package."""
        return latex.document(self.derivation, self._type_names, self.name, self.verdict())

    def __str__(self) -> str:
        return "\n".join([*text.lines(self.derivation, self._type_names), "", *self.verdict()])
