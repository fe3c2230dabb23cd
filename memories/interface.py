"""A memory structure (section 3.2 of the paper): all that an engine knows of effects.

The states form a nominal set. A state mentions finitely many addresses, its *support*, and every other address is a
fresh register. States are values: no method changes the state that it is given, so branches share them freely.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeAlias, TypeVar

from gmpy2 import mpq

from memories.capabilities import Capable
from memories.operations import NUMERAL, Operation, Signature
from memories.store import Store
from msiam_base.distributions import Distribution
from msiam_base.errors import Error
from msiam_base.formatting import plural
from msiam_base.reals import Real, show

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from memories.quantum.gates import CompoundGate

Address: TypeAlias = int
State = TypeVar("State")


class Factor(NamedTuple):
    """The joint distribution of some bits of a result, which are independent of the others.

    `positions` index the addresses that were read. `probabilities` has 2^len(positions) entries, and the first position
    is the most significant bit of an entry's index. An outcome that is only rounding noise has the entry 0.

    Many bits with few outcomes may list those as `values`, in ascending order. Entry i then stands for `values[i]`.
    """

    positions: tuple[int, ...]
    probabilities: NDArray[np.float64]
    values: Sequence[int] | None = None


class Memory(Capable, ABC, Generic[State]):
    """A memory structure. Subclass it for one of your own, or `RegisterMemory` if the registers are independent."""

    name: str
    summary: str = ""
    operations: Mapping[str, Signature]
    # Numerals up to this one are updates named NUMERAL, on a fresh register. None allows them all.
    largest_numeral: int | None = 0
    # False if states hold floats, so that even a test with one outcome proves nothing exactly.
    exact: bool = True

    @abstractmethod
    def empty(self) -> State:
        """The state in which every address is fresh."""

    @abstractmethod
    def support(self, state: State) -> Collection[Address]:
        """The addresses that may not be fresh in `state`."""

    @abstractmethod
    def rename(self, state: State, permutation: Mapping[Address, Address]) -> State:
        """σ · m. An address that `permutation` does not mention stays."""

    @abstractmethod
    def update(self, state: State, operation: Operation, addresses: Sequence[Address]) -> State:
        """update(i⃗, x, m), on distinct addresses, as many as the operation's arity."""

    @abstractmethod
    def test(self, state: State, address: Address) -> Distribution[tuple[bool, State]]:
        """test(i, m), without the outcomes of probability 0. True selects `then`."""

    @abstractmethod
    def release(self, state: State, address: Address) -> State:
        """Forget an address that has just been tested or read. Nothing can name it again."""

    @abstractmethod
    def key(self, state: State, addresses: Sequence[Address]) -> Hashable:
        """A canonical form of `state`, whose support lies within `addresses`, with each address named by its index.

        States with equal keys must behave alike, since `solve` takes one for the other. Equal states must have equal
        keys, or else no loop closes and no diamond. If the memory is not `exact`, both hold up to rounding.
        """

    def fresh(self, state: State, taken: Collection[Address] = ()) -> Address:
        """The least address that is fresh for `state` and not among those that tokens or variables have `taken`."""
        used = {*self.support(state), *taken}
        return next(address for address in count() if address not in used)

    def read(self, state: State, address: Address) -> Distribution[tuple[int, State]]:
        """Read a register of the result as a number. By default it is tested, and true is 1."""
        return [(p, (int(answer), after)) for p, (answer, after) in self.test(state, address)]

    # `discard`, `tabulate` and `store` are short cuts. Engines get them through `capabilities.short_cut`.

    def discard(self, state: State, address: Address) -> Distribution[State]:
        """Test and release an address when nothing depends on the answer. A memory may do so without branching."""
        return [(p, self.release(after, address)) for p, (_, after) in self.test(state, address)]

    def tabulate(self, state: State, addresses: Sequence[Address]) -> Sequence[Factor] | None:
        """Read many one-bit registers at once, as independent factors. None leaves them to `read`, one by one."""
        return None

    def describe(self, state: State) -> list[str]:
        """The state for people to read, a line for each part of it."""
        return [repr(state)]

    def operation(self, name: str, parameters: tuple[Real, ...] = (), origin: object = None) -> Operation:
        """The declared operation `name` with these parameters. Raises `Error` if they do not suit it."""
        signature = self.operations[name]
        if len(parameters) != len(signature.parameters):
            wanted = len(signature.parameters)
            raise Error(
                f"`{name}` takes {wanted or 'no'} {plural(wanted, 'parameter')}, not {len(parameters)}",
                f"write `{signature.usage(name)}`",
            )
        for kind, value in zip(signature.parameters, parameters, strict=True):
            if not kind.accepts(value):
                raise Error(
                    f"`{name}` cannot take {show(value)}",
                    f"in `{signature.usage(name)}`, {kind.letter} is {kind.meaning}",
                )
        if signature.arity is None:
            raise Error(f"the memory `{self.name}` gives no arity for `{name}`", "declare one in its Signature")
        return Operation(name, parameters, signature.arity, origin)

    def has_numeral(self, n: int) -> bool:
        return self.largest_numeral is None or n <= self.largest_numeral

    def numeral(self, n: int, origin: object = None) -> Operation:
        """The operation that sets a fresh register to n."""
        return Operation(NUMERAL, (mpq(n),), 1, origin)

    def with_gates(self, gates: Mapping[str, CompoundGate]) -> Memory[State] | None:
        """This memory with an operation for each of these circuits. None if it has no place for them."""
        return None

    def store(self) -> Store[State]:
        """This memory as the fast machine uses it. Override it only for speed."""
        return Store(self)


class MemoryOver(Memory[State]):
    """A memory that is built over another, its `base`, as that of `memories.values` is."""

    base: Memory[Any]

    @abstractmethod
    def separated(self, state: State, addresses: Sequence[Address]) -> tuple[Hashable, Any, Sequence[Address]]:
        """A canonical form of what this memory adds, then the base's state, and its addresses in a canonical order."""

    def key(self, state: State, addresses: Sequence[Address]) -> Hashable:
        own, base, order = self.separated(state, addresses)
        return own, self.base.key(base, order)


def base_of(memory: Memory[Any]) -> Memory[Any]:
    """The memory that the user chose, under the values that a program may have put over it."""
    return memory.base if isinstance(memory, MemoryOver) else memory
