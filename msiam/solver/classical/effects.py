"""Memories as the evaluator sees them, when a branch has a probability.

A probability that is not rational is replaced by two that enclose it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count, product
from typing import Any, cast

from attrs import frozen
from gmpy2 import mpq

from memories.capabilities import Capability, can, short_cut
from memories.integer import IntegerMemory
from memories.interface import Memory
from memories.operations import Operation
from memories.registers import RegisterMemory
from msiam.solver import tuning
from msiam.solver.equations.system import RationalInterval
from msiam.solver.evaluation.nodes import Node, Nodes, leaves
from msiam.solver.findings import OutOfReach
from msiam.solver.naming import clipped
from msiam.solver.tuning import MAX_BRANCHES, MAX_CASES
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE, ZERO, Probability
from msiam_base.reals import Nearest, Real, WithPi, as_fraction

# A probability that is a float is taken to be this close to the true one. For a parameter, that is relative.
FLOAT_ERROR = mpq(1, 1 << 50)

Branches = Sequence[tuple[Any, Any]]
Readings = Iterable[tuple[mpq, tuple[int, ...]]]


def effects_of(memory: Memory[Any]) -> Contents | Keyed:
    if can(memory, Capability.STOCHASTIC):
        return Draws()
    if can(memory, Capability.PROBABILISTIC):
        return Flips()
    if can(memory, Capability.INTEGER):
        return Contents(IntegerMemory())
    if can(memory, Capability.REGISTERS):
        return Contents(cast("RegisterMemory[Any]", memory))
    return Keyed(memory)


def _enclosed(p: Probability, exact: bool) -> mpq | RationalInterval:
    if exact and not isinstance(p, float):
        return p
    if exact and isinstance(p, Nearest):
        return _irrational(p)
    return RationalInterval(max(ZERO, mpq(p) - FLOAT_ERROR), min(ONE, mpq(p) + FLOAT_ERROR))


@lru_cache(maxsize=1024)
def _irrational(p: WithPi | Nearest) -> RationalInterval:
    """So narrow that each of p and 1 − p has its digits."""
    heads = as_fraction(p)
    (lower, upper), tails = (it.enclosure(tuning.PARAMETER_BITS) for it in (heads, as_fraction(ONE) - heads))
    return RationalInterval(1 - tails[1], 1 - tails[0]) if tails[0] < lower else RationalInterval(lower, upper)


def _added_up(law: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    masses: dict[Any, Any] = {}
    for p, seen in law:
        checkpoint()
        masses[seen] = masses[seen] + p if seen in masses else p
    return [(p, seen) for seen, p in masses.items()]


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

    addressed, steps = False, 0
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
        return _added_up((load * _enclosed(p, self.memory.exact), bool(answer)) for p, (answer, _) in seen)

    def discard(self, load: mpq, register: Any) -> Branches:
        return ((load, True),)

    def numbers(self, register: Any) -> Branches:
        memory = self.memory
        readings = memory.read(memory.empty().set(0, _unwrapped(register)), 0)
        return [(_enclosed(p, memory.exact), int(number)) for p, (number, _) in readings]

    def read(self, load: mpq, result: Any) -> Readings:
        """What a result may be read out as."""
        choices = [self.numbers(register) for register in leaves(result)]
        varying = [place for place, choice in enumerate(choices) if len(choice) > 1]
        for chosen in product(*choices):
            p = ONE
            for place in varying:
                p *= chosen[place][0]
            yield p, tuple(number for _, number in chosen)

    def settle(self, load: mpq, point: Node, nodes: Nodes) -> tuple[mpq, Hashable, mpq]:
        """The probability of a branch, what tells its state from others, and the load with which to go on."""
        return load, point, ONE


def _wrapped(content: Any) -> Any:
    return Rounded(content) if isinstance(content, float) else content


def _unwrapped(register: Any) -> Any:
    return register.content if type(register) is Rounded else register


@frozen(cache_hash=True)
class Draw:
    """A register that has not been looked at, and so is independent of all the others."""

    law: tuple[tuple[mpq | RationalInterval, int], ...]

    def __str__(self) -> str:
        shown = [f"{number}: {p}" for p, number in self.law[: tuning.SHOWN_CASES]]
        return "{" + ", ".join(shown + ["..."] * (len(self.law) > tuning.SHOWN_CASES)) + "}"


def _law(register: Any) -> Branches:
    return register.law if type(register) is Draw else ((ONE, register),)


def _draw(law: Iterable[tuple[Any, int]]) -> Any:
    masses = _added_up(law)
    return masses[0][1] if len(masses) == 1 else Draw(tuple(masses))


def _bernoulli(p: Real) -> Any:
    if isinstance(p, mpq):
        return _draw((mass, number) for number, mass in enumerate((1 - p, p)) if mass)
    if isinstance(p, WithPi | Nearest):
        heads = _irrational(p)
    else:
        near, error = mpq(p), mpq(p) * FLOAT_ERROR + mpq(1, 1 << 1070)
        heads = RationalInterval(max(ZERO, near - error), min(ONE, near + error))
    return Draw(((RationalInterval(1 - heads.upper, 1 - heads.lower), 0), (heads, 1)))


class Draws(Contents):
    """The stochastic memory. A joint distribution is a mixture of plain numbers, so it is left to the branches.

    A draw is made only when an operation would tie it to another register.
    """

    def __init__(self) -> None:
        super().__init__(IntegerMemory())
        self._draws: dict[int, Any] = {}

    def drawn(self, operation: Operation) -> Any:
        if id(operation) not in self._draws:
            if operation.name == "uniform":
                p = mpq(1, _allowed(operation.whole(), MAX_BRANCHES, operation))
                self._draws[id(operation)] = _draw((p, number) for number in range(operation.whole()))
            else:
                self._draws[id(operation)] = _bernoulli(
                    mpq(1, 2) if operation.name == "coin" else operation.parameters[0]
                )
        return self._draws[id(operation)]

    def new(self) -> Any:
        return 0

    def update(self, load: mpq, operation: Operation, registers: list[Any]) -> Branches:
        if operation.name in ("bernoulli", "uniform"):
            return ((load, (self.drawn(operation),)),)
        function = self.function(operation)
        if len(registers) == 1:
            (x,) = registers
            if type(x) is Draw:
                return ((load, (_draw((p, function(n)) for p, n in x.law),)),)
            return ((load, (function(x),)),)
        x, y = registers
        if type(x) is not Draw and type(y) is not Draw:
            return ((load, function(x, y)),)
        if _allowed(len(_law(x)) * len(_law(y)), MAX_CASES, operation) > MAX_BRANCHES:
            # Only y is written. Given x it is independent of all else, and so may stay a draw.
            return [(load * p, (m, _draw((q, function(m, n)[1]) for q, n in _law(y)))) for p, m in _law(x)]
        branches = []
        for (p, m), (q, n) in product(_law(x), _law(y)):
            checkpoint()
            branches.append((load * p * q, function(m, n)))
        return branches

    def test(self, load: mpq, register: Any) -> Branches:
        if type(register) is not Draw:
            return ((load, self.selects(register)),)
        return [(load * p, answer) for p, answer in _added_up((p, self.selects(n)) for p, n in register.law)]

    def selects(self, number: int) -> bool:
        return number == 0

    def numbers(self, register: Any) -> Branches:
        return _law(register)


class Flips(Draws):
    """The probabilistic memory, in which a register is a draw of 0 or 1."""

    def update(self, load: mpq, operation: Operation, registers: list[Any]) -> Branches:
        if operation.name == "not":
            return ((load, (_draw((p, 1 - n) for p, n in reversed(_law(registers[0]))),)),)
        return ((load, (self.drawn(operation),)),)

    def selects(self, number: int) -> bool:
        return number == 1


def _allowed(cases: int, most: int, operation: Operation) -> int:
    if cases > most:
        raise OutOfReach(f"`{clipped(str(operation))}` has more than {most:,} cases, which is too many for equations")
    return cases


class Keyed:
    """Any memory. A register is an address, and the load is the probability of the branch with its memory."""

    addressed, steps = True, 0

    def __init__(self, memory: Memory[Any]) -> None:
        self.memory = memory
        self.start = (ONE, memory.empty())
        self._discard = short_cut(memory, "discard")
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
        return self._weighed(load, ((p, (True, state)) for p, state in self._discard(load[1], ~register)))

    def _weighed(self, load: Any, outcomes: Iterable[tuple[Probability, tuple[Any, Any]]]) -> Branches:
        return [((load[0] * _enclosed(p, self.memory.exact), state), seen) for p, (seen, state) in outcomes]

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
            todo += [(after, (*numbers, n)) for after, n in self._weighed(load, readings)]

    def settle(self, load: Any, point: Node, nodes: Nodes) -> tuple[mpq, Hashable, Any]:
        shape, registers = nodes.canonical(point)
        return load[0], (shape, self.memory.key(load[1], [~register for register in registers])), (ONE, load[1])
