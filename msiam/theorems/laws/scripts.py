"""Random experiments on the memory of values.

An operation on random addresses would nearly always be refused. So a *script* runs as it is written, along one branch,
and gives each input a content of the right sort: one that is there already, or else one that it makes first.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from random import Random

from gmpy2 import mpq

from memories.errors import ValueFault
from memories.interface import Address
from memories.operations import NUMERAL, Operation
from memories.values import numbers, sorts
from memories.values.coins import Coin
from memories.values.contents import Node
from memories.values.digits import Digit
from memories.values.memory import ValueMemory
from memories.values.operations import meaning_of
from memories.values.sorts import Sort
from memories.values.state import State
from msiam.theorems.laws.experiments import Action, perform, random_updates, randomisers_among, sample_operations
from msiam_base.reals import PI, Real

_VALIDATIONS = ("count", "whole", "weights", "indices")
_NUMBERS: tuple[Real, ...] = (mpq(0), mpq(1), mpq(2), mpq(-1), mpq(1, 2), mpq(1, 3), PI)
_SHAPES = (("cons", 2), ("pair", 2), ("One", 1), ("Other", 1), ("Two", 2))
_PATHS = ((), (0,), (1,), (1, 0))

_COIN = Sort("a coin", lambda content: isinstance(content, Coin))
_VIEW = Sort("a view", lambda content: isinstance(content, Digit))
_TREE = Sort("data that owns a register", lambda content: isinstance(content, Node) and content.owns)
_TESTED = (sorts.REGISTER, _COIN, _VIEW, _VIEW, _TREE, _TREE, sorts.DATA)


class Repertoire:
    """The operations that scripts are made of. The `families` are equally likely, however many each has."""

    def __init__(self, memory: ValueMemory) -> None:
        self.of_base = sample_operations(memory.base)
        self.randomisers = randomisers_among(memory.base, self.of_base)

        def named(name: str, *parameters: int) -> Operation:
            return memory.operation(name, tuple(map(mpq, parameters)))

        arithmetic = [named(f"${name}") for name in (*numbers.UNARY, *numbers.BINARY, "not")]
        arithmetic += [named(f"${name}", 2) for name in numbers.BINARY]
        tests = [named(f"$is.{tag}", *path) for tag in ("cons", "nil", "true", "One") for path in _PATHS]
        tests += [named("$is.number", 1, *path) for path in _PATHS]
        tests += [named("$require")] * len(_PATHS)
        # Each with the operation of the base whose parameters it is to be given.
        self.computed: dict[Operation, list[Operation]] = {named("$init"): [memory.numeral(0)]}
        for operation in self.of_base:
            if operation.parameters:
                self.computed.setdefault(computing(memory, operation), []).append(operation)
        self.constants = [memory.operation("$number", (number,)) for number in _NUMBERS]
        self.constants += [named(f"$make.{tag}") for tag in ("true", "false", "unit", "nil", "Leaf")]
        self.constants += [named("$numbers", 1, 2), named("$numbers", 1, 3), named("$numbers", 0)]
        families = [
            self.of_base,
            self.constants,
            arithmetic,
            [named("$copy"), named("$copy"), named("$drop"), named("$eq"), named("$ne"), named("$eq", 1)],
            [named(f"$make.{tag}", arity) for tag, arity in _SHAPES],
            [named(f"$open.{tag}", arity) for tag, arity in _SHAPES],
            tests,
            list(self.computed),
            [named(f"${name}") for name in ("flip", "flip", "nth", "tick", "reject", *_VALIDATIONS)],
            [named("$digit")],
        ]
        self.families = [family for family in families if family]


def computing(memory: ValueMemory, operation: Operation) -> Operation:
    """The `$` operation that does what one of the base does, when it is given the parameters as inputs."""
    if operation.name == NUMERAL:
        return memory.operation("$init")
    return memory.operation(f"$with.{operation.name}", (mpq(len(operation.parameters)), mpq(operation.arity)))


class Script:
    """A sequence of `actions` that is being written, and the `state` that they lead to on one of their branches.

    `live` are the addresses that have been named and not tested. Those that are `reserved` are the inputs of an action
    that has been prepared and not yet done, so nothing else may take them.
    """

    def __init__(
        self, memory: ValueMemory, repertoire: Repertoire, random: Random, state: State | None = None, width: int = 0
    ) -> None:
        """It may go on from a `state` whose addresses are the first `width`."""
        self.memory, self.repertoire, self.random = memory, repertoire, random
        self.state = memory.empty() if state is None else state
        self.actions: list[Action] = []
        self.live = list(range(width))
        self.reserved: set[Address] = set()
        self._unused = count(width)

    def do(self, action: Action) -> None:
        _, (_, self.state) = self.random.choice(perform(self.memory, self.state, [action]))
        self.actions.append(action)
        self.reserved.difference_update(action.addresses)
        if action.kind == "swap":
            swap = dict(zip(action.addresses, reversed(action.addresses), strict=True))
            self.live = [swap.get(address, address) for address in self.live]
        elif action.kind != "update" and not action.dropped:
            self.live.remove(action.addresses[0])

    def entangle(self) -> None:
        """Begin with a few registers of the base that have been through operations together."""
        self.live += [next(self._unused) for _ in range(self.random.randint(1, 3))]
        if self.repertoire.randomisers:
            self.do(Action("update", (0,), self.random.choice(self.repertoire.randomisers)))
        wide = [operation for operation in self.repertoire.of_base if operation.arity > 1]
        for operations in (wide, self.repertoire.of_base):
            for action in random_updates(operations, len(self.live), 2, self.random):
                self.do(action)

    def go_on(self, steps: int) -> None:
        """Do some random actions. A few have an input of any sort: what the memory does not refuse must be lawful."""
        for _ in range(steps):
            with suppress(ValueFault):
                if self.random.random() < 0.1:
                    self.do(self.prepare_test())
                else:
                    self.do(self.prepare_update(is_careless=self.random.random() < 0.2))
            self.reserved.clear()

    def look_closely(self) -> None:
        """Take the registers out of their trees, and do to them what may show more than reading does."""
        while trees := self._holding(_TREE):
            tree = self.state.contents[trees[0]]
            assert isinstance(tree, Node)
            self.reserved.add(trees[0])
            padding = [self._supply(sorts.PADDING) for _ in tree.fields[1:]]
            self.do(Action("update", (trees[0], *padding), self._named(f"$open.{tree.tag}", len(tree.fields))))
        registers = [address for address in self._holding(sorts.REGISTER) if address in self.state.contents]
        for operations in (self.repertoire.of_base, self.repertoire.randomisers):
            for action in random_updates(operations, len(registers), self.random.randint(0, 2), self.random):
                self.do(action.renamed(dict(enumerate(registers))))

    def prepare_test(self) -> Action:
        return Action("test", (self._supply(self.random.choice(_TESTED)),))

    def prepare_update(self, is_careless: bool = False) -> Action:
        operation = self.random.choice(self.random.choice(self.repertoire.families))
        meaning = meaning_of(operation, self.memory.base)
        wanted = [sorts.REGISTER] * operation.arity if meaning is None else list(meaning.sorts)
        if is_careless and wanted:
            wanted[0] = self.random.choice(_TESTED)
        elif operation in self.repertoire.computed:
            model = self.random.choice(self.repertoire.computed[operation])
            registers = [self._supply(sort) for sort in wanted if sort is sorts.REGISTER]
            return self._update(operation, [*registers, *map(self._computed, model.parameters)])
        elif operation.name.startswith("$open.") and not self._holding(wanted[0]):
            maker = self._named(operation.name.replace("$open.", "$make."), operation.arity)
            return self._update(operation, [self._made(maker)])
        return self._update(operation, [self._supply(sort) for sort in wanted])

    def prepare_swap(self) -> Action:
        self.live.append(next(self._unused))
        return Action("swap", tuple(self.random.sample(self.live, 2)))

    # Each of the following gives the address of a content, which it has reserved.

    def _supply(self, sort: Sort) -> Address:
        """A content of this sort. A register that is there already is best, as it may be entangled with another."""
        there = self._holding(sort)
        if sort in (sorts.REGISTER, sorts.UNREAD, sorts.DATA):
            there = [address for address in there if address in self.state.contents]
        if there and (sort not in (sorts.NUMBER, sorts.VALUE, sorts.DATA) or self.random.random() < 0.75):
            address = self.random.choice(there)
            self.reserved.add(address)
            return address
        return self._new(sort)

    def _new(self, sort: Sort) -> Address:
        choose = self.random.choice
        if sort is _COIN:
            return self._made(self._named("$flip"), [self._computed(choose((mpq(1, 3), mpq(1, 2), mpq(1))))])
        if sort is _VIEW:
            self._made(self._named("$digit"))
            views = self.actions[-1].addresses
            self.reserved.difference_update(views)
            self.reserved.add(address := choose(views))
            return address
        if sort is _TREE:
            tag, arity = choose(_SHAPES[1:])
            fields = [self._supply(sorts.REGISTER), *(self._supply(sorts.DATA) for _ in range(arity - 1))]
            return self._made(self._named(f"$make.{tag}", arity), self.random.sample(fields, arity))
        if sort is sorts.PADDING:
            self.live.append(address := next(self._unused))
            self.reserved.add(address)
            return address
        if sort in (sorts.REGISTER, sorts.UNREAD) or (sort is sorts.DATA and self.random.random() < 0.5):
            unary = [operation for operation in self.repertoire.of_base if operation.arity == 1]
            blank = self._supply(sorts.PADDING)
            return self._made(choose(unary), [blank]) if unary and self.random.random() < 0.8 else blank
        return self._made(choose([it for it in self.repertoire.constants if self._gives(it, sort)]))

    def _computed(self, number: Real) -> Address:
        """A number that arithmetic has given."""
        negated = self._made(self._named("$neg"), [self._made(self.memory.operation("$number", (number,)))])
        return self._made(self._named("$neg"), [negated])

    def _made(self, operation: Operation, inputs: Sequence[Address] | None = None) -> Address:
        """The first output of an operation."""
        if inputs is None:
            meaning = meaning_of(operation, self.memory.base)
            assert meaning is not None
            inputs = [self._supply(sort) for sort in meaning.sorts]
        self.do(action := self._update(operation, inputs))
        self.reserved.add(action.addresses[0])
        return action.addresses[0]

    def _update(self, operation: Operation, inputs: Iterable[Address]) -> Action:
        addresses = list(inputs)
        addresses += [self._supply(sorts.PADDING) for _ in range(operation.arity - len(addresses))]
        return Action("update", tuple(addresses), operation)

    def _holding(self, sort: Sort) -> list[Address]:
        free = (address for address in self.live if address not in self.reserved)
        return [address for address in free if sort.accepts(self.state.contents.get(address))]

    def _gives(self, constant: Operation, sort: Sort) -> bool:
        return sort.accepts(self.memory.update(self.memory.empty(), constant, (0,)).contents[0])

    def _named(self, name: str, *parameters: int) -> Operation:
        return self.memory.operation(name, tuple(map(mpq, parameters)))
