"""The allowance of a branch: the most steps that each engine can need for it, if the theorems hold.

On a branch that ends, all engines make the same links, updates and tests, and open the same copies of boxes. The
`Meter` runs the term as the term machine does, and counts those. The rest follows:

    terms     its own steps, exactly.
    machine   a step is a link, an update, a test or the opening of a copy.
    nets      each rule uses up a node, a door or a sync's premise, of the surface or of an opened copy.
    literal   a token never stands twice in one position (Lemma 40), so it crosses each node of its wire once.

A *wire* leads from where a value was made to where it is now. An argument runs back along its function's wire, the
result runs forward along it, and the token of a ?d runs along it to open the copy. So each value carries the length of
its wire, which grows exponentially on some programs, as the literal machine's time does.

The meter shares no code with the term machine, which is under test as well.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias, assert_never

from attrs import define, evolve, frozen
from immutables import Map

from memories.interface import Address, Memory
from memories.operations import Operation
from msiam.unfolding.process import Progress, Terminal
from msiam_base.budget import checkpoint
from msiam_base.distributions import Probability, certainly
from msiam_base.rejection import Rejected
from nets.net import Kind, Net
from pcf import core

# The most nodes that one construct of `pcf.translation` puts on a wire, as a cut, a ⊗ and an axiom are for a call.
_HOP = 3


class Allowance(NamedTuple):
    """The most steps for each engine. No engine can branch more often than there are `tests`."""

    terms: int
    machine: int
    nets: int
    literal: int
    tests: int


class _Sizes(NamedTuple):
    """Three measures of a net.

    `surface` is how much the rules can use up at depth 0, and `box` how much in the largest exponential box.
    `variable` is the most nodes on the way from a binder to a use.
    """

    surface: int
    box: int
    variable: int

    @classmethod
    def of(cls, net: Net) -> _Sizes:
        # The sides of a ⊥-box are never copied, so they count for the region around them.
        weights, regions = [0], [(net, 0, 0)]
        longest = 0
        for region, owner, way in regions:
            checkpoint()
            # A balanced tree of ?c, then a door or the axiom.
            way += sum(node.kind is Kind.CONTRACTION for node in region.nodes).bit_length() + 1
            longest = max(longest, way)
            for node in region.nodes:
                weights[owner] += 1
                if node.kind is Kind.SYNC or node.contents:
                    weights[owner] += len(node.conclusions)
                if node.kind is Kind.BOT_BOX:
                    regions += [(side, owner, way) for side in node.contents]
                elif node.contents:
                    regions.append((node.contents[0], len(weights), way))
                    weights.append(0)
        return cls(weights[0], max(weights[1:], default=0), longest)


@frozen(eq=False)
class _Closure:
    """A function, with the values of its free variables."""

    term: core.Lambda | core.LetRec
    environment: _Environment


class _Value(NamedTuple):
    """A value, and the length of its wire. The parts of a pair have its `wire` as well as their own."""

    content: Address | tuple[_Value, _Value] | _Closure | Operation
    wire: int

    def further(self, nodes: int) -> _Value:
        return _Value(self.content, self.wire + nodes)


_Environment: TypeAlias = Map[core.Variable, _Value]
# The forms that wait for the values of their first parts.
_Compound: TypeAlias = core.Apply | core.Pair | core.Let | core.If


class _Evaluate(NamedTuple):
    """The task of putting a term's value on the stack of values."""

    term: core.Term
    environment: _Environment


class _Combine(NamedTuple):
    """The task of going on with a term whose first parts are on the stack of values."""

    term: _Compound
    environment: _Environment


class _Lengthen(NamedTuple):
    """The task of adding this many nodes to the wire of the value that is on the stack."""

    nodes: int


class _Derelict:
    """The task of opening a copy of the function that is on the stack of values."""


_Task: TypeAlias = _Evaluate | _Combine | _Lengthen | _Derelict
# Stacks, as linked lists of (top, rest), so that branches share them.
_Tasks: TypeAlias = tuple[_Task, "_Tasks"] | None
_Values: TypeAlias = tuple[_Value, "_Values"] | None


@define(eq=False)
class _State:
    """A branch of the run, with its counts so far. `moves` counts those of the tokens that have stopped."""

    tasks: _Tasks
    values: _Values
    memory: Any
    steps: int = 0
    links: int = 0
    updates: int = 0
    tests: int = 0
    copies: int = 0
    moves: int = 0

    def then(self, *tasks: _Task) -> None:
        for task in reversed(tasks):
            if isinstance(task, _Lengthen) and self.tasks and isinstance(self.tasks[0], _Lengthen):
                # So that a tail call does not grow the stack.
                task, self.tasks = _Lengthen(task.nodes + self.tasks[0].nodes), self.tasks[1]
            self.tasks = task, self.tasks

    def push(self, value: _Value) -> None:
        self.values = value, self.values

    def pop(self) -> _Value:
        assert self.values is not None
        value, self.values = self.values
        return value


_Branches: TypeAlias = list[tuple[Probability, _State]]


class Meter:
    """A process with the steps and the branches of the term machine. Each branch ends in its `Allowance`."""

    def __init__(self, term: core.Term, net: Net, memory: Memory[Any]) -> None:
        self._term = term
        self._memory = memory
        self._sizes = _Sizes.of(net)

    def start(self) -> _State:
        return _State((_Evaluate(self._term, Map()), None), None, self._memory.empty())

    def advance(self, state: _State, fuel: int) -> Progress:
        state, before = evolve(state), state.steps
        while state.tasks is not None:
            if state.steps - before >= fuel:
                return state.steps - before, certainly(state)
            task, state.tasks = state.tasks
            match task:
                case _Evaluate():
                    self._evaluate(state, task.term, task.environment)
                case _Lengthen():
                    state.push(state.pop().further(task.nodes))
                case _Derelict():
                    function = state.pop().further(_HOP)
                    state.copies += 1
                    state.moves += function.wire
                    state.push(function)
                case _Combine():
                    try:
                        branches = self._combine(state, task.term, task.environment)
                    except Rejected as signal:
                        signal.steps = state.steps - before
                        raise
                    if len(branches) > 1:
                        return state.steps - before, branches
                    if branches:
                        _, state = branches[0]
                case _:
                    assert_never(task)
        return state.steps - before, certainly(Terminal(self._allowance(state)))

    def _evaluate(self, state: _State, term: core.Term, environment: _Environment) -> None:
        if term.derelict:
            state.then(_Derelict())
        match term:
            case core.Use():
                state.push(environment[term.variable].further(self._sizes.variable))
            case core.New():
                state.push(_Value(state.links, 1))
                state.steps += 1
                state.links += 1
            case core.Constant():
                state.push(_Value(term.operation, _HOP))
            case core.Lambda():
                state.push(_Value(_Closure(term, environment), _HOP))
            case core.LetRec():
                state.steps += 1
                function = _Value(_Closure(term, environment), _HOP)
                state.then(_Evaluate(term.body, environment.set(term.variable, function)))
            case core.Apply() | core.Pair():
                first, second = core.subterms(term)
                state.then(_Evaluate(first, environment), _Evaluate(second, environment), _Combine(term, environment))
            case core.Let() | core.If():
                state.then(_Evaluate(core.subterms(term)[0], environment), _Combine(term, environment))
            case core.Discard():
                state.then(_Evaluate(term.expansion, environment))
            case _:
                assert_never(term)

    def _combine(self, state: _State, term: _Compound, environment: _Environment) -> _Branches:
        """A test gives its branches. Any other term changes `state`, and gives none."""
        match term:
            case core.Apply():
                self._apply(state)
            case core.Pair():
                right, left = state.pop(), state.pop()
                state.push(_Value((left, right), 1))
            case core.Let():
                state.steps += 1
                state.then(_Evaluate(term.body, _bound(term.pattern, state.pop().further(1), environment)))
            case core.If():
                return self._test(state, term, environment)
            case _:
                assert_never(term)
        return []

    def _apply(self, state: _State) -> None:
        argument, (function, wire) = state.pop(), state.pop()
        argument = argument.further(wire + _HOP)
        state.steps += 1
        state.then(_Lengthen(wire + _HOP))
        if isinstance(function, Operation):
            checkpoint()
            state.updates += 1
            state.memory = self._memory.update(state.memory, function, [at for at, _ in _registers(argument)])
            # Up a tree of ⅋, over an axiom and the sync node, and down a tree of ⊗.
            state.push(argument.further(2 * function.arity))
            return
        assert isinstance(function, _Closure)
        term, environment = function.term, function.environment
        if isinstance(term, core.LetRec):
            environment, term = environment.set(term.variable, _Value(function, _HOP)), term.function
        state.then(_Evaluate(term.body, _bound(term.pattern, argument, environment)))

    def _test(self, state: _State, term: core.If, environment: _Environment) -> _Branches:
        checkpoint()
        [(address, wire)] = _registers(state.pop())
        state.steps += 1
        state.tests += 1
        state.moves += wire + _HOP
        branches = []
        for p, (answer, after) in self._memory.test(state.memory, address):
            branch = evolve(state, memory=self._memory.release(after, address))
            branch.then(_Evaluate(term.then if answer else term.otherwise, environment), _Lengthen(1))
            branches.append((p, branch))
        return branches

    def _allowance(self, state: _State) -> Allowance:
        return Allowance(
            terms=state.steps,
            machine=state.links + state.updates + state.tests + state.copies,
            nets=self._sizes.surface + state.copies * self._sizes.box,
            literal=state.moves + sum(wire for _, wire in _registers(state.pop())),
            tests=state.tests,
        )


def _bound(pattern: core.Pattern, value: _Value, environment: _Environment) -> _Environment:
    todo = [(pattern, value)]
    while todo:
        pattern, value = todo.pop()
        if isinstance(pattern, core.Variable):
            environment = environment.set(pattern, value)
        else:
            assert isinstance(value.content, tuple)
            left, right = (part.further(value.wire + 1) for part in value.content)
            todo += [(pattern.left, left), (pattern.right, right)]
    return environment


def _registers(value: _Value) -> list[tuple[Address, int]]:
    """The address and the whole wire of each register, from left to right."""
    registers, todo = [], [value]
    while todo:
        content, wire = todo.pop()
        if isinstance(content, tuple):
            todo += [part.further(wire) for part in reversed(content)]
        elif isinstance(content, int):
            registers.append((content, wire))
        elif not isinstance(content, _Closure | Operation):
            assert_never(content)
    return registers
