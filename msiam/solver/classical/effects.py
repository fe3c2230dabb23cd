"""Memories as the evaluator sees them, when a branch has a probability.

A probability that is not rational is rounded down, and what that leaves over is lost. So the equations stay rational,
and their bounds hold for the true program.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache
from itertools import count, product
from typing import Any

import gmpy2
from attrs import frozen
from gmpy2 import mpq

from memories.budget import checkpoint
from memories.distributions import ONE, Probability, merged
from memories.integer import IntegerMemory
from memories.interface import Memory
from memories.numbers import WithPi, bits
from memories.operations import Operation
from memories.probabilistic import ProbabilisticMemory
from memories.registers import RegisterMemory, RegisterStore
from memories.stochastic import StochasticMemory
from msiam.solver.evaluation.nodes import Node, Nodes, leaves
from msiam.solver.findings import OutOfReach

# A probability that is a float is taken to be this close to the true one.
FLOAT_ERROR = mpq(1, 1 << 50)
# The branches of one operation on `stochastic` registers.
MAX_BRANCHES = 1 << 20

Branches = Sequence[tuple[Any, Any]]
Readings = Iterable[tuple[mpq, tuple[int, ...]]]


def effects_of(memory: Memory[Any]) -> Contents | Keyed:
    if type(memory) is StochasticMemory:
        return Draws()
    if type(memory) is ProbabilisticMemory:
        return Flips(memory)
    if isinstance(memory, RegisterMemory) and isinstance(memory.store(), RegisterStore):
        return Contents(memory)
    return Keyed(memory)


def _rational(branches: Iterable[tuple[Probability, Any]], exact: bool = True) -> list[tuple[mpq, Any]]:
    kept = [(p if exact and not isinstance(p, float) else mpq(p) - FLOAT_ERROR, seen) for p, seen in branches]
    kept = [(p, seen) for p, seen in kept if p > 0]
    lost = ONE - sum(p for p, _ in kept)
    return [*kept, (lost, None)] if lost > 0 else kept


@frozen
class Rounded:
    """A content that is a float, which must not be taken for the rational that it equals."""

    content: float

    def __str__(self) -> str:
        return str(self.content)


class Contents:
    """Independent registers. Each is its own content, so a call is described by its closure and its argument.

    The load is the probability of the branch.
    """

    addressed = False
    start = ONE

    def __init__(self, memory: RegisterMemory[Any]) -> None:
        self.memory = memory
        self._functions: dict[int, Callable[..., Any]] = {}

    def function(self, operation: Operation) -> Callable[..., Any]:
        function = self._functions.get(id(operation))
        if function is None:
            function = self._functions[id(operation)] = self.memory.function(operation)
        return function

    def new(self) -> Any:
        return _wrapped(self.memory.blank)

    def update(self, load: mpq, operation: Operation, registers: list[Any]) -> Branches:
        contents = self.function(operation)(*map(_unwrapped, registers))
        return ((load, [_wrapped(each) for each in ((contents,) if len(registers) == 1 else contents)]),)

    def test(self, load: mpq, register: Any) -> Branches:
        seen = self.memory.observe(_unwrapped(register))
        if isinstance(seen, bool):
            return ((load, seen),)
        answers = merged((p, bool(answer)) for p, (answer, _) in seen)
        return [(load * p, answer) for p, answer in _rational(((p, a) for a, p in answers.items()), self.memory.exact)]

    def discard(self, load: mpq, register: Any) -> Branches:
        return ((load, True),)

    def numbers(self, register: Any) -> Sequence[tuple[mpq, int | None]]:
        memory = self.memory
        readings = memory.read(memory.empty().set(0, _unwrapped(register)), 0)
        return _rational(((p, int(number)) for p, (number, _) in readings), memory.exact)

    def read(self, load: mpq, result: Any) -> Readings:
        """What a result may be read out as. The probabilities may fall short of 1."""
        choices = [[each for each in self.numbers(register) if each[1] is not None] for register in leaves(result)]
        varying = [place for place, choice in enumerate(choices) if len(choice) != 1 or choice[0][0] != 1]
        for chosen in product(*choices):
            p = ONE
            for place in varying:
                p *= chosen[place][0]
            yield p, tuple(number or 0 for _, number in chosen)

    def settle(self, load: mpq, point: Node, nodes: Nodes) -> tuple[mpq, Hashable, mpq]:
        """The probability of a branch, what tells its state from others, and the load with which to go on."""
        return load, point, ONE


def _wrapped(content: Any) -> Any:
    return Rounded(content) if type(content) is float else content


def _unwrapped(register: Any) -> Any:
    return register.content if type(register) is Rounded else register


@frozen(cache_hash=True)
class Draw:
    """A register that has not been looked at, and so is independent of all the others. None is the lost part."""

    law: tuple[tuple[mpq, int | None], ...]

    def __str__(self) -> str:
        shown = [f"{number}: {p}" for p, number in self.law[:3] if number is not None]
        return "{" + ", ".join(shown + ["..."] * (len(self.law) > 3)) + "}"


def _law(register: Any) -> Sequence[tuple[mpq, Any]]:
    return register.law if type(register) is Draw else ((ONE, register),)


def _draw(law: Iterable[tuple[mpq, Any]]) -> Any:
    masses: dict[Any, Any] = merged(law)
    return next(iter(masses)) if len(masses) == 1 else Draw(tuple((p, number) for number, p in masses.items()))


def _bernoulli(operation: Operation) -> Any:
    p = operation.parameters[0]
    if not isinstance(p, WithPi):
        return _draw(_rational([(1 - p, 0), (p, 1)]))
    with gmpy2.context(precision=2 * bits(p) + 300):
        near, error = mpq(p.rational + p.pi * gmpy2.const_pi()), mpq(1, 1 << 256)
    return _draw(_rational([(1 - near - error, 0), (near - error, 1)]))


class Draws(Contents):
    """The stochastic memory. A joint distribution is a mixture of plain numbers, so it is left to the branches.

    A draw is made only when an operation would tie it to another register.
    """

    def __init__(self, memory: RegisterMemory[Any] | None = None) -> None:
        super().__init__(memory or IntegerMemory())
        self._drawn = cache(self._draw_of)

    def _draw_of(self, operation: Operation, _kind: type) -> Any:
        if operation.name != "uniform":
            return _bernoulli(operation)
        n = _allowed(operation.whole(), operation)
        p = mpq(1, n)
        return _draw((p, number) for number in range(n))

    def new(self) -> Any:
        return 0

    def update(self, load: mpq, operation: Operation, registers: list[Any]) -> Branches:
        if operation.name in ("bernoulli", "uniform"):
            return ((load, (self._drawn(operation, type(operation.parameters[0])),)),)
        function = self.function(operation)
        if len(registers) == 1:
            (x,) = registers
            if type(x) is Draw:
                return ((load, (_draw((p, None if n is None else function(n)) for p, n in x.law),)),)
            return ((load, (function(x),)),)
        x, y = registers
        if type(x) is not Draw and type(y) is not Draw:
            return ((load, function(x, y)),)
        _allowed(len(_law(x)) * len(_law(y)), operation)
        pairs = product(_law(x), _law(y))
        return [(load * p * q, None if m is None or n is None else function(m, n)) for (p, m), (q, n) in pairs]

    def test(self, load: mpq, register: Any) -> Branches:
        if type(register) is not Draw:
            return ((load, self.selects(register)),)
        answers: dict[Any, Any] = merged((p, None if n is None else self.selects(n)) for p, n in register.law)
        return [(load * p, answer) for answer, p in answers.items()]

    def selects(self, number: int) -> bool:
        return number == 0

    def numbers(self, register: Any) -> Sequence[tuple[mpq, int | None]]:
        return _law(register)


class Flips(Draws):
    """The probabilistic memory, in which a register is a draw of 0 or 1."""

    def update(self, load: mpq, operation: Operation, registers: list[Any]) -> Branches:
        if operation.name == "not":
            flipped = {n if n is None else 1 - n: p for p, n in _law(registers[0])}
            return ((load, (_draw((flipped[n], n) for n in (0, 1, None) if n in flipped),)),)
        operation = _FAIR if operation.name == "coin" else operation
        return ((load, (self._drawn(operation, type(operation.parameters[0])),)),)

    def selects(self, number: int) -> bool:
        return number == 1


_FAIR = Operation("flip", (mpq(1, 2),))


def _allowed(branches: int, operation: Operation) -> int:
    if branches > MAX_BRANCHES:
        raise OutOfReach(f"`{operation}` has more than {MAX_BRANCHES:,} cases, which is too many for equations")
    return branches


class Keyed:
    """Any memory. A register is an address, and the load is the probability of the branch with its memory."""

    addressed = True

    def __init__(self, memory: Memory[Any]) -> None:
        self.memory = memory
        self.start = (ONE, memory.empty())
        self.new: Callable[[], int] = count(-1, -1).__next__

    def update(self, load: Any, operation: Operation, registers: list[int]) -> Branches:
        checkpoint()
        state = self.memory.update(load[1], operation, [~register for register in registers])
        return (((load[0], state), registers),)

    def test(self, load: Any, register: int) -> Branches:
        memory = self.memory
        return self._weighed(
            load, ((p, (bool(a), memory.release(m, ~register))) for p, (a, m) in memory.test(load[1], ~register))
        )

    def discard(self, load: Any, register: int) -> Branches:
        return self._weighed(load, ((p, (True, state)) for p, state in self.memory.discard(load[1], ~register)))

    def _weighed(self, load: Any, outcomes: Iterable[tuple[Probability, tuple[Any, Any]]]) -> Branches:
        branches = _rational(outcomes, self.memory.exact)
        return [((load[0] * p, None), None) if it is None else ((load[0] * p, it[1]), it[0]) for p, it in branches]

    def read(self, load: Any, result: Any) -> Iterator[tuple[mpq, tuple[int, ...]]]:
        memory, addresses = self.memory, [~register for register in leaves(result)]
        todo: list[tuple[Any, tuple[int, ...]]] = [(load, ())]
        while todo:
            checkpoint()
            load, numbers = todo.pop()
            if len(numbers) == len(addresses):
                yield load[0], numbers
                continue
            address = addresses[len(numbers)]
            readings = ((p, (int(n), memory.release(m, address))) for p, (n, m) in memory.read(load[1], address))
            todo += [(after, (*numbers, n)) for after, n in self._weighed(load, readings) if n is not None]

    def settle(self, load: Any, point: Node, nodes: Nodes) -> tuple[mpq, Hashable, Any]:
        shape, registers = nodes.canonical(point)
        return load[0], (shape, self.memory.key(load[1], [~register for register in registers])), (ONE, load[1])
