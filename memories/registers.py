"""Memories whose registers are independent of one another, such as the paper's 3.3.1 and 3.3.2."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, TypeVar

from immutables import Map

from memories.capabilities import Capability, can
from memories.interface import Address, Memory
from memories.operations import Operation
from memories.store import Register, Store, with_template
from msiam_base.distributions import Distribution, certainly

Content = TypeVar("Content", bound=Hashable)


class RegisterMemory(Memory[Map[Address, Content]]):
    """A memory whose state maps addresses to contents. A subclass says what operations and the test do to those."""

    # The content of a fresh register.
    blank: Content
    capabilities: Collection[Capability] = (Capability.REGISTERS,)

    @abstractmethod
    def function(self, operation: Operation) -> Callable[..., Any]:
        """The operation on contents. It gives back a content if its arity is 1, and else a tuple of them."""

    @abstractmethod
    def observe(self, content: Content) -> bool | Distribution[tuple[bool, Content]]:
        """Test a content: each answer with the content after it, or just a bool if it is certain and changes none."""

    def empty(self) -> Map[Address, Content]:
        return Map()

    def support(self, state: Map[Address, Content]) -> Collection[Address]:
        return list(state)

    def rename(self, state: Map[Address, Content], permutation: Mapping[Address, Address]) -> Map[Address, Content]:
        return Map({permutation.get(address, address): content for address, content in state.items()})

    def update(
        self, state: Map[Address, Content], operation: Operation, addresses: Sequence[Address]
    ) -> Map[Address, Content]:
        contents = self.function(operation)(*(state.get(address, self.blank) for address in addresses))
        return state.update(zip(addresses, [contents] if len(addresses) == 1 else contents, strict=True))

    def test(self, state: Map[Address, Content], address: Address) -> Distribution[tuple[bool, Map[Address, Content]]]:
        seen = self.observe(state.get(address, self.blank))
        if isinstance(seen, bool):
            return certainly((seen, state))
        return [(p, (answer, state.set(address, content))) for p, (answer, content) in seen]

    def release(self, state: Map[Address, Content], address: Address) -> Map[Address, Content]:
        return state.delete(address) if address in state else state

    def key(self, state: Map[Address, Content], addresses: Sequence[Address]) -> Hashable:
        return tuple(state.get(address, self.blank) for address in addresses)

    def describe(self, state: Map[Address, Content]) -> list[str]:
        return [f"@{address} = {state[address]}" for address in sorted(state)]

    def store(self) -> Store[Map[Address, Content]]:
        return RegisterStore(self) if can(self, Capability.REGISTERS) else Store(self)


class RegisterStore(Store[Map[Address, Content]]):
    """A store in which each register travels with the one token that holds its address, so the state stays empty."""

    def __init__(self, memory: RegisterMemory[Content]) -> None:
        super().__init__(memory)
        blank = memory.blank
        self.link = with_template(lambda: blank, "{0}", blank)
        self._registers = memory

    def updater(self, operation: Operation) -> Callable[..., Any]:
        return self._registers.function(operation)

    def tester(self) -> Callable[[Register], Any]:
        # The content after the test stands in for the state, which nothing reads.
        return self._registers.observe

    def discarder(self) -> Callable[[Register], Any]:
        return with_template(lambda _: True, "True")

    def settle(self, registers: Sequence[Register]) -> tuple[Map[Address, Content], tuple[Address, ...]]:
        return Map(enumerate(registers)), tuple(range(len(registers)))
