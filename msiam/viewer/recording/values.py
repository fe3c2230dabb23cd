"""The states of the memory of values, as their user knows them.

A register is called by the value that it holds, so its address is never shown. That leaves `@0`, `@1`, ... to the
registers of the base, which keep their names as they go into lists and come out again.
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import nlargest
from itertools import islice

from memories.interface import Address
from memories.operations import Operation
from memories.values.coins import Coin
from memories.values.contents import Content, Node, Owned, is_number, registers_of
from memories.values.digits import Digit
from memories.values.meanings import With
from memories.values.memory import ValueMemory, as_permutation
from memories.values.operations import meaning_of
from memories.values.showing import show
from memories.values.state import State
from msiam.viewer.drawing.operations import label_of
from msiam.viewer.recording.memory import MAX_PARTS, Inspector, Part, Values
from msiam_base.text.printable import clipped

_MOST_VALUES = 16
_LONGEST_VALUE = 60
_LONGEST_LABEL = 16
_LONGEST_FACT = 240


class ValueInspector(Inspector):
    """A reader of the values, beside one of the memory beneath them."""

    def __init__(self, memory: ValueMemory, amplitudes: bool) -> None:
        super().__init__(memory, amplitudes=False)
        self.base = Inspector(memory.base, amplitudes)
        # Private addresses have gaps, so the registers of the base are numbered again as they are first seen.
        self._numbering: dict[Address, int] = {}

    def _parts(self, state: State, held: set[Address]) -> list[Part]:
        # In a deep recursion the oldest are only waiting.
        contents = [state.contents[address] for address in sorted(nlargest(MAX_PARTS, state.contents))]
        values = [content for content in contents if not isinstance(content, Owned)][-_MOST_VALUES:]
        count = sum(not isinstance(content, Owned) for content in state.contents.values())
        shown: list[Part] = [Values(tuple(map(self._written, values)), count - len(values))] if values else []
        leaves = (leaf for content in contents for leaf in islice(registers_of(content), MAX_PARTS))
        owned = [leaf.register for leaf in leaves if leaf is not None]
        renaming = {
            private: self._number(private) for private in [*owned, *sorted(self.base.memory.support(state.base))]
        }
        if renaming:
            renamed = self.base.memory.rename(state.base, as_permutation(renaming))
            shown += self.base.parts(renamed, [renaming[private] for private in owned])
        return shown

    def name(self, state: State, address: Address) -> str:
        return self._written(state.contents.get(address))

    def tested(self, state: State, address: Address) -> str:
        content = state.contents.get(address)
        if isinstance(content, Coin):
            return "flip"
        if isinstance(content, Digit):
            return "read"
        return self._written(content, _LONGEST_LABEL)

    def token(self, state: State, address: Address) -> tuple[str, tuple[str, str]]:
        content = state.contents.get(address)
        label = "" if content is None else self._written(content, _LONGEST_LABEL)
        if isinstance(content, Node) and content.tag == "closure":
            label = "λ"
        return label, ("value", self._written(content, _LONGEST_FACT))

    def is_padding(self, state: State, address: Address) -> bool:
        return address not in state.contents

    def link(self, address: Address) -> str:
        return "link: new"

    def update(self, operation: Operation, held: Sequence[Address], before: State, after: State) -> str:
        meaning = meaning_of(operation, self.base.memory)
        given, results = ([state.contents.get(address) for address in held] for state in (before, after))
        if isinstance(meaning, With):
            operation = meaning.operation(*filter(is_number, given[meaning.registers :]))
        sync = f"sync {clipped(label_of(operation), 80)}"
        if meaning is None or isinstance(meaning, With):
            return f"{sync} updates {self._listed(results[: operation.arity])}"
        inputs = given[: meaning.inputs]
        if operation.name.startswith("$is") and inputs[1] is None:
            # A blank flag says nothing.
            inputs.pop()
        if not inputs:
            return sync
        taken, outputs = f"{sync} takes {self._listed(inputs)}", results[: meaning.outputs]
        return f"{taken} to {self._listed(outputs)}" if outputs else taken

    def _number(self, private: Address) -> int:
        return self._numbering.setdefault(private, len(self._numbering))

    def _written(self, content: Content, length: int = _LONGEST_VALUE) -> str:
        return clipped(show(content, lambda private: f"@{self._number(private)}", parts=length // 4), length)

    def _listed(self, contents: Sequence[Content]) -> str:
        return clipped(", ".join(map(self._written, contents[:MAX_PARTS])), 3 * _LONGEST_VALUE)
