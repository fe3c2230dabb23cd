"""What running a term gives. `str` is the text that `msiam iso` prints, and `as_dict` its JSON."""

from __future__ import annotations

from typing import Any, Literal

from attrs import frozen

from calculi.isos.printing import show
from calculi.isos.syntax import Iso, Term
from calculi.isos.types import Type
from msiam_base.formatting import FOUR_DECIMALS, counted, show_complex


@frozen
class Run:
    """A run in total or partial mode. It has a `value` unless it `stopped`.

    If it is stuck, `unmatched` holds the iso and the value that none of its clauses matches.
    """

    type: Type
    steps: int
    value: Term | None = None
    stopped: Literal["stuck", "out-of-fuel"] | None = None
    unmatched: tuple[Iso, Term] | None = None

    @property
    def text(self) -> str | None:
        return None if self.value is None else show(self.value, self.type)

    def as_dict(self) -> dict[str, Any]:
        return {"value": self.text, **({"stopped": self.stopped} if self.stopped else {}), "steps": self.steps}

    def __str__(self) -> str:
        steps = counted(self.steps, "step", commas=False)
        if self.unmatched:
            iso, value = self.unmatched
            return f"stuck after {steps}: no clause of `{iso.name}` matches `{show(value, iso.source, limit=200)}`"
        return f"out-of-fuel after {steps}" if self.stopped else f"{self.text}\n-- {steps}"


@frozen
class Superposition:
    """A run in quantum mode: basis values as text, in order, with their amplitudes. Those below 1e-9 are left out."""

    type: Type
    amplitudes: dict[str, complex]

    def as_dict(self) -> dict[str, Any]:
        return {"amplitudes": [{"value": text, "amplitude": [z.real, z.imag]} for text, z in self.amplitudes.items()]}

    def __str__(self) -> str:
        return "\n".join(f"{text}: {show_complex(z, FOUR_DECIMALS)}" for text, z in self.amplitudes.items()) or "zero"
