"""`check_laws`: the laws of section 3.2, and those that msiam adds, tested on seeded random cases.

Most laws are `equations`. The law of keys is a search for `collisions`.
"""

from __future__ import annotations

from random import Random
from typing import Any

from attrs import frozen

from memories.capabilities import Capability, can, is_ours, owner_of
from memories.catalogue import MemoryChoice, find_memory
from memories.interface import Memory
from memories.plugins import another
from memories.registers import RegisterMemory
from msiam.theorems.laws.collisions import Search
from msiam.theorems.laws.equations import EQUATIONS, Trial
from msiam.theorems.laws.experiments import sample_operations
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
    """The result of `check_laws` on one memory."""

    memory: str
    laws: tuple[Law, ...]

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
        return {"ok": self.ok, "memory": self.memory, "laws": laws}

    def __str__(self) -> str:
        lines, width = [f"{self.memory} memory"], max(len(law.name) for law in self.laws)
        for law in self.laws:
            verdict = f"holds in {counted(law.cases, 'case')}" if law.cases else "has no case to try"
            lines.append(f"{law.name:{width}}  {verdict if law.ok else 'FAILS'}")
            lines += [f"    {line}" for line in law.violation or ()]
        return "\n".join(lines)


def check_laws(memory: MemoryChoice, count: int = CASES, seed: int = 0) -> Laws:
    """Try each law on `count` cases. Passing is evidence, not a proof. A short cut that is not in use has no law."""
    if not (isinstance(count, int) and count >= 1):
        raise Error(f"`count` must be a whole number from 1 up, not {count!r}")
    found = find_memory(memory)

    def make() -> Memory[Any]:
        """A new memory for each side, so that one with a hidden state starts both alike."""
        return found if isinstance(memory, Memory) else another(found)

    operations = sample_operations(found)
    trials: dict[str, Trial | Search] = {
        name: Trial(make, operations, equation) for name, equation in EQUATIONS.items() if equation.applies(found)
    }
    trials["states with equal keys behave alike"] = Search(make(), operations)
    if can(found, Capability.REGISTERS) and not is_ours(owner_of(found, "key")):
        # `solve` tells such registers apart by `==`, whatever their key.
        trials["equal contents behave alike"] = Search(make(), operations, RegisterMemory.key)
    laws = (Law(name, *trial.run(count, Random(f"{seed} {name}"))) for name, trial in trials.items())
    return Laws(found.name, tuple(laws))
