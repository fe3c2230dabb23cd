"""The names of variables in the core: the user's own, unless one would hide another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

from pcf.surface.lowering.blocks import Variable


class Names:
    """The names of one program, none of which is an operation of the memory.

    Code is in scope across blocks, so each has a name that nothing else has. A register's name need only differ from
    those of the registers that its block holds.
    """

    def __init__(self, operations: Collection[str]) -> None:
        self._reserved = set(operations)
        self._of_registers: set[str] = set()
        self._of_code: dict[Variable, str] = {}
        self._suffixes: Counter[str] = Counter()

    def of_code(self, code: Variable) -> str:
        if code not in self._of_code:
            self._of_code[code] = self.for_code(code.name or "f")
        return self._of_code[code]

    def for_code(self, stem: str) -> str:
        name = self._unlike(stem, self._of_registers)
        self._reserved.add(name)
        return name

    def for_register(self, stem: str, taken: Collection[str]) -> str:
        name = self._unlike(stem, taken)
        self._of_registers.add(name)
        return name

    def _unlike(self, stem: str, taken: Collection[str]) -> str:
        """`x`, or else `x'`, or else `x_2` and so on."""
        name = stem
        if name in taken or name in self._reserved:
            name = f"{stem}'"
        while name in taken or name in self._reserved:
            self._suffixes[stem] += 1
            name = f"{stem}_{self._suffixes[stem] + 1}"
        return name
