"""`check_laws`: the laws of section 3.2, and those that msiam adds, tested on seeded random cases.

Most laws are `equations`. The law of keys is a search for `collisions`. `values` has the laws of the memory of values.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from random import Random
from typing import Any, Protocol

from attrs import frozen

from memories.capabilities import Capability, can, is_ours, owner_of
from memories.catalogue import MemoryChoice, find_memory
from memories.interface import Memory, base_of
from memories.plugins import another
from memories.registers import RegisterMemory
from msiam.theorems.laws.collisions import KEYS, Search
from msiam.theorems.laws.equations import EQUATIONS, Trial
from msiam.theorems.laws.experiments import Violation, sample_operations
from msiam_base.errors import Error
from msiam_base.formatting import counted

__all__ = ["Law", "Laws", "check_laws"]

CASES = 1000


@frozen
class Law:
    """What came of trying one law. `violation` holds the lines that describe a smallest counterexample."""

    name: str
    cases: int
    violation: tuple[str, ...] | None = None

    @property
    def ok(self) -> bool:
        return self.violation is None


@frozen
class Laws:
    """The result of `check_laws` on one memory, or on the memory of `values` over it."""

    memory: str
    laws: tuple[Law, ...]
    values: bool = False

    @property
    def ok(self) -> bool:
        return all(law.ok for law in self.laws)

    def as_dict(self) -> dict[str, Any]:
        laws = [
            {
                "name": law.name,
                "ok": law.ok,
                "cases": law.cases,
                "violation": law.violation and "\n".join(law.violation),
            }
            for law in self.laws
        ]
        return {"ok": self.ok, "memory": self.memory, **({"values": True} if self.values else {}), "laws": laws}

    def __str__(self) -> str:
        title = f"values over the {self.memory} memory" if self.values else f"{self.memory} memory"
        lines, width = [title], max(len(law.name) for law in self.laws)
        for law in self.laws:
            verdict = f"holds in {counted(law.cases, 'case')}" if law.cases else "has no case to try"
            lines.append(f"{law.name:{width}}  {verdict if law.ok else 'FAILS'}")
            lines += [f"    {line}" for line in law.violation or ()]
        return "\n".join(lines)


class _Runnable(Protocol):
    """A way to try one law."""

    def run(self, count: int, random: Random) -> tuple[int, Violation | None]:
        """The number of cases that were tried, and a smallest violation."""


def check_laws(memory: MemoryChoice, count: int = CASES, seed: int = 0, values: bool = False) -> Laws:
    """Try each law on `count` cases. Passing is evidence, not a proof. A short cut that is not in use has no law.

    With `values`, the laws are those of the memory of values over this one, on which the surface language runs.
    """
    if not (isinstance(count, int) and count >= 1):
        raise Error(f"`count` must be a whole number from 1 up, not {count!r}")
    chosen = find_memory(memory)
    found = base_of(chosen)
    values = values or found is not chosen

    def make() -> Memory[Any]:
        """A new memory for each side, so that one with a hidden state starts both alike."""
        return found if isinstance(memory, Memory) else another(found)

    trials: Mapping[str, _Runnable]
    if values:
        from msiam.theorems.laws.values import trials_of_values

        trials = trials_of_values(make)
    else:
        trials = _trials(found, make)
    laws = (Law(name, *trial.run(count, Random(f"{seed} {name}"))) for name, trial in trials.items())
    return Laws(found.name, tuple(laws), values)


def _trials(found: Memory[Any], make: Callable[[], Memory[Any]]) -> dict[str, _Runnable]:
    operations = sample_operations(found)
    trials: dict[str, _Runnable] = {
        name: Trial(make, operations, equation) for name, equation in EQUATIONS.items() if equation.applies(found)
    }
    trials[KEYS] = Search(make(), operations)
    if can(found, Capability.REGISTERS) and not is_ours(owner_of(found, "key")):
        # `solve` tells such registers apart by `==`, whatever their key.
        trials["equal contents behave alike"] = Search(make(), operations, RegisterMemory.key)
    return trials
