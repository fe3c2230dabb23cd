"""Natural numbers that are jointly distributed: the integer memory with random draws.

A state is a product. A register that is certain holds just a number, and the others are in groups, each with its
joint distribution. A test conditions the group on its answer, and releasing a register sums it out.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeVar

from gmpy2 import mpq, mpz
from immutables import Map

from memories.capabilities import Capability
from memories.errors import MemoryFull
from memories.integer import IntegerMemory
from memories.interface import Address, Memory
from memories.joint import Joint, Row
from memories.operations import COUNT, PROBABILITY, Operation, Signature
from msiam_base import rounding
from msiam_base.budget import checkpoint
from msiam_base.distributions import Distribution, as_float, certainly, leading_digits, rational
from msiam_base.formatting import abridged
from msiam_base.reals import Nearest

Seen = TypeVar("Seen", bool, int)

# Rows times registers, in the table of one group.
MAX_TABLE = 1 << 21
# A wider group is searched for independent parts only when its key is wanted, as the search is quadratic in the width.
_SPLIT_WIDTH = 8
_SHOWN_ROWS = 8

_INTEGERS = IntegerMemory()


class State(NamedTuple):
    """The content of each register: its number, or the joint distribution of its group.

    `rounded` is true once a probability has been irrational. The weights are then only close to the true ones.
    """

    registers: Map[Address, int | Joint]
    rounded: bool = False


class StochasticMemory(Memory[State]):
    """The memory of natural numbers with random draws, which are not resolved until they are tested."""

    name = "stochastic"
    summary = "a register holds a natural number, jointly distributed with the others; `if` takes `then` when it is 0"
    operations = {
        **IntegerMemory.operations,
        "bernoulli": Signature(1, (PROBABILITY,), "set 1 with probability p, and else 0"),
        "uniform": Signature(1, (COUNT,), "set one of 0 to n - 1, each as likely"),
    }
    largest_numeral = None
    capabilities = (Capability.STOCHASTIC, Capability.BOUNDED)

    def empty(self) -> State:
        return State(Map())

    def support(self, state: State) -> Collection[Address]:
        return list(state.registers)

    def rename(self, state: State, permutation: Mapping[Address, Address]) -> State:
        registers = {permutation.get(address, address): content for address, content in state.registers.items()}
        for group in _groups(state):
            renamed = Joint(tuple(permutation.get(address, address) for address in group.addresses), group.weights)
            registers.update(dict.fromkeys(renamed.addresses, renamed))
        return State(Map(registers), state.rounded)

    def update(self, state: State, operation: Operation, addresses: Sequence[Address]) -> State:
        if operation.name in ("bernoulli", "uniform"):
            return _drawn(self.release(state, addresses[0]), operation, addresses[0])
        function = _INTEGERS.function(operation)

        def apply(numbers: Sequence[object]) -> Sequence[int]:
            return [function(*numbers)] if len(numbers) == 1 else function(*numbers)

        contents = [state.registers.get(address, 0) for address in addresses]
        if not any(isinstance(content, Joint) for content in contents):
            return State(state.registers.update(zip(addresses, apply(contents), strict=True)), state.rounded)
        groups = list(dict.fromkeys(map(_as_group, addresses, contents)))
        names = [address for group in groups for address in group.addresses]
        _refuse_if_large(math.prod(len(group.weights) for group in groups) * len(names), operation)
        columns = [names.index(address) for address in addresses]

        def rows() -> Iterator[tuple[Row, int]]:
            for parts in product(*(group.weights.items() for group in groups)):
                row = [number for part, _ in parts for number in part]
                for column, number in zip(columns, apply([row[column] for column in columns]), strict=True):
                    row[column] = number
                yield tuple(row), math.prod([weight for _, weight in parts])

        return _with(state, Joint.of(names, rows()))

    def test(self, state: State, address: Address) -> Distribution[tuple[bool, State]]:
        return _conditioned(state, address, lambda number: number == 0)

    def read(self, state: State, address: Address) -> Distribution[tuple[int, State]]:
        return _conditioned(state, address, int)

    def release(self, state: State, address: Address) -> State:
        content = state.registers.get(address)
        if content is None:
            return state
        state = State(state.registers.delete(address), state.rounded)
        if isinstance(content, Joint) and len(content.addresses) > 1:
            return _with(state, content.marginal([other for other in content.addresses if other != address]))
        return state

    def discard(self, state: State, address: Address) -> Distribution[State]:
        return certainly(self.release(state, address))

    def key(self, state: State, addresses: Sequence[Address]) -> Hashable:
        """A number for each certain register, and each factor of the others at the place of its first."""
        parts: list[Hashable] = [state.registers.get(address, 0) for address in addresses]
        if groups := {part for part in parts if isinstance(part, Joint)}:
            index = {address: number for number, address in enumerate(addresses)}
            for factor in (factor for group in groups for factor in group.factors):
                order = tuple(sorted(factor.addresses, key=index.__getitem__))
                weights = (factor if order == factor.addresses else factor.marginal(order)).weights
                for address in order:
                    parts[index[address]] = (index[order[0]],)
                parts[index[order[0]]] = frozenset(weights.items())
        return (*parts, "rounded") if state.rounded else tuple(parts)

    def describe(self, state: State) -> list[str]:
        lines = {address: f"@{address} = {mpz(n)}" for address, n in state.registers.items() if isinstance(n, int)}
        for group in _groups(state):
            rows = (
                f"{_tuple(row)} with {float(p) if state.rounded else p}"
                for row in sorted(group.weights)
                for p in [mpq(group.weights[row], group.total)]
            )
            lines[min(group.addresses)] = f"{_tuple(group.addresses, '@')} = {', '.join(abridged(rows, _SHOWN_ROWS))}"
        return [lines[address] for address in sorted(lines)]


def _tuple(numbers: Sequence[int], mark: str = "") -> str:
    text = ", ".join(f"{mark}{mpz(number)}" for number in numbers)
    return text if len(numbers) == 1 else f"<{text}>"


def _groups(state: State) -> set[Joint]:
    return {content for content in state.registers.values() if isinstance(content, Joint)}


def _as_group(address: Address, content: int | Joint) -> Joint:
    return content if isinstance(content, Joint) else Joint((address,), {(content,): 1})


def _with(state: State, group: Joint) -> State:
    """The state in which these addresses are distributed as `group`, taken apart where that is cheap."""
    certain = group.certain()
    contents: dict[Address, int | Joint] = {**certain}
    if uncertain := [address for address in group.addresses if address not in certain]:
        group = group.marginal(uncertain) if certain else group
        for factor in group.factors if len(uncertain) <= _SPLIT_WIDTH else [group]:
            contents.update(dict.fromkeys(factor.addresses, factor))
    return State(state.registers.update(contents), state.rounded)


def _drawn(state: State, operation: Operation, address: Address) -> State:
    if operation.name == "uniform":
        _refuse_if_large(operation.whole(), operation)
        return _with(state, Joint((address,), {(number,): 1 for number in range(operation.whole())}))
    p = operation.probability()
    if isinstance(p, float):
        p, state = _rational(p), State(state.registers, rounded=True)
    weights: dict[Row, int] = {(0,): int(p.denominator - p.numerator), (1,): int(p.numerator)}
    return _with(state, Joint((address,), {row: weight for row, weight in weights.items() if weight}))


@lru_cache(maxsize=1024)
def _rational(p: float) -> mpq:
    """A short rational between 0 and 1, which has the digits of p and of 1 − p."""
    if not isinstance(p, Nearest):
        # A float that rounded to 0 or 1 keeps both numbers, since it proves nothing.
        return mpq(min(max(p, math.ulp(0.0)), math.nextafter(1.0, 0.0)))
    smaller = rational(leading_digits(p if p < 0.5 else 1 - p))
    return smaller if p < 0.5 else 1 - smaller


def _conditioned(state: State, address: Address, see: Callable[[int], Seen]) -> Distribution[tuple[Seen, State]]:
    """Each thing that may be seen of a register, with the state given that it was."""
    group = state.registers.get(address, 0)
    if not isinstance(group, Joint):
        return certainly((see(group), state))
    column = group.addresses.index(address)
    cases: defaultdict[Seen, list[tuple[Row, int]]] = defaultdict(list)
    for row, weight in group.weights.items():
        cases[see(row[column])].append((row, weight))
    if len(cases) == 1:
        return certainly((next(iter(cases)), state))
    if state.rounded:
        # Weights are only added and multiplied, so nothing cancels.
        rounding.vouch()
    outcomes = []
    for seen in sorted(cases):
        checkpoint()
        p = mpq(sum(weight for _, weight in cases[seen]), group.total)
        after = _with(state, Joint.of(group.addresses, cases[seen]))
        outcomes.append((as_float(p) if state.rounded else p, (seen, after)))
    return outcomes


def _refuse_if_large(entries: int, operation: Operation) -> None:
    if entries > MAX_TABLE:
        full = MemoryFull(
            f"`{operation.name}` would make a joint distribution of more than {MAX_TABLE:,} numbers",
            "draw from fewer values, or `discard` the registers that are no longer needed",
        )
        full.origin = operation.origin
        raise full
