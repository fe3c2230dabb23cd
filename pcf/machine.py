r"""The call-by-value abstract machine on terms (section 6.2, Figure 12).

    C[-] ::= [-] | C[-] N | V C[-] | <C[-], N> | <V, C[-]> | let p = C[-] in N | if C[-] then M else N

    link      new                       ⟶  x, at a fresh address
    update    c <x1, …, xn>             ⟶  <x1, …, xn>, and the memory is updated
    test      if x then M else N        ⟶  M or N, as the memory answers
    beta      (\p. M) V                 ⟶  M{p := V}
    let       let p = V in N            ⟶  N{p := V}
    letrec    letrec f p = M in N       ⟶  N{f := letrec f p = M in f}

`discard` has no rule of its own: it stands for its expansion, which takes a test and a beta.

A term has at most one redex. The machine reads no type, so it does not depend on where inference put the `!`s.
"""

from __future__ import annotations

from collections import Counter
from typing import Any, Literal, NamedTuple, TypeAlias, assert_never, get_args

from immutables import Map

from memories.interface import Address, Memory
from msiam_base.budget import checkpoint
from msiam_base.distributions import Distribution, certainly
from msiam_base.rejection import Rejected
from msiam_base.text.source import Span
from pcf import core
from pcf.closures import Closure, Environment, Frame, PairValue, State, Value

__all__ = ["RULES", "Redex", "State", "TermMachine"]

Rule: TypeAlias = Literal["link", "update", "test", "beta", "let", "letrec"]
RULES: tuple[Rule, ...] = get_args(Rule)


class Redex(NamedTuple):
    """The rule that applies to a term, and its place in the source."""

    rule: Rule
    span: Span


class TermMachine:
    """The PARS of closures over a memory. `fired` counts the rules that it has applied, on all branches."""

    def __init__(self, memory: Memory[Any]) -> None:
        self.memory = memory
        self.fired: Counter[str] = Counter()

    def start(self, term: core.Term) -> State:
        return State(*_refocus(term, Map(), None), self.memory.empty(), 0)

    def redexes(self, state: State) -> list[Redex]:
        return [] if state.focus is None else [Redex(_rule(state.focus), state.focus.term.span)]

    def fire(self, state: State, redex: Redex | None = None) -> Distribution[State]:
        """M → μ, by the only redex."""
        focus, _, memory, next_address = state
        assert focus is not None
        term, environment, values, outer = focus
        self.fired[_rule(focus)] += 1
        match term:
            case core.Apply():
                function, argument = values
                if isinstance(function, Closure):
                    after = _refocus(*_called(function, argument), outer)
                else:
                    assert isinstance(function, core.Constant)
                    checkpoint()
                    memory = self.memory.update(memory, function.operation, _addresses(argument) or ())
                    after = _refocus(None, environment, outer, argument)
            case core.Let():
                after = _refocus(term.body, _bound(term.pattern, values[0], environment), outer)
            case core.New():
                after, next_address = _refocus(None, environment, outer, next_address), next_address + 1
            case core.LetRec():
                after = _refocus(term.body, environment.set(term.variable, Closure(term, environment)), outer)
            case core.If():
                return self._test(state, focus)
            case core.Pair():
                raise AssertionError("a pair is no redex")
            case _:
                assert_never(term)
        return certainly(State(*after, memory, next_address))

    def advance(self, state: State, fuel: int) -> tuple[int, Distribution[State]]:
        """Reduce until the term branches, is a value, or has taken `fuel` steps."""
        steps = 0
        while steps < fuel and state.focus is not None:
            try:
                successors = self.fire(state)
            except Rejected as rejected:
                rejected.steps += steps
                raise
            steps += 1
            if len(successors) > 1:
                return steps, successors
            state = successors[0][1]
        return steps, certainly(state)

    def result(self, state: State) -> tuple[Address, ...] | None:
        """The addresses of a value, from left to right. None if it holds a function."""
        assert state.value is not None
        return _addresses(state.value)

    def _test(self, state: State, focus: Frame) -> Distribution[State]:
        term, environment, [address], outer = focus
        assert isinstance(term, core.If) and isinstance(address, int)
        checkpoint()
        branches = []
        for p, (answer, memory) in self.memory.test(state.memory, address):
            after = _refocus(term.then if answer else term.otherwise, environment, outer)
            branches.append((p, State(*after, self.memory.release(memory, address), state.next_address)))
        return branches


def _rule(redex: Frame) -> Rule:
    match term := redex.term:
        case core.Apply():
            return "beta" if isinstance(redex.values[0], Closure) else "update"
        case core.Let():
            return "let"
        case core.New():
            return "link"
        case core.If():
            return "test"
        case core.LetRec():
            return "letrec"
        case core.Pair():
            raise AssertionError("a pair is no redex")
        case _:
            assert_never(term)


def _refocus(
    term: core.Term | None, environment: Environment, outer: Frame | None, value: Value = 0
) -> tuple[Frame | None, Value | None]:
    """Find the next redex, or else the final value, once the hole of `outer` holds `term` (if None, `value`)."""
    while True:
        match term:
            case None:
                if outer is None:
                    return None, value
                whole, environment, values, outer = outer
                match whole:
                    case core.Apply() if not values:
                        term, outer = whole.argument, Frame(whole, environment, (value,), outer)
                    case core.Pair() if not values:
                        term, outer = whole.right, Frame(whole, environment, (value,), outer)
                    case core.Pair():
                        value = PairValue(values[0], value)
                    case core.Apply() | core.Let() | core.If() | core.New() | core.LetRec():
                        return Frame(whole, environment, (*values, value), outer), None
                    case _:
                        assert_never(whole)
            case core.Use():
                value, term = environment[term.variable], None
            case core.Apply():
                outer = Frame(term, environment, (), outer)
                term = term.function
            case core.Constant():
                value, term = term, None
            case core.Pair():
                outer = Frame(term, environment, (), outer)
                term = term.left
            case core.Let():
                outer = Frame(term, environment, (), outer)
                term = term.value
            case core.If():
                outer = Frame(term, environment, (), outer)
                term = term.condition
            case core.Lambda():
                value, term = Closure(term, environment), None
            case core.New() | core.LetRec():
                return Frame(term, environment, (), outer), None
            case core.Discard():
                term = term.expansion
            case _:
                assert_never(term)


def _called(function: Closure, argument: Value) -> tuple[core.Term, Environment]:
    """The function's body, and the environment in which it runs."""
    term, environment = function.term, function.environment
    if isinstance(term, core.LetRec):
        environment, term = environment.set(term.variable, function), term.function
    return term.body, _bound(term.pattern, argument, environment)


def _bound(pattern: core.Pattern, value: Value, environment: Environment) -> Environment:
    todo = [(pattern, value)]
    while todo:
        pattern, value = todo.pop()
        if isinstance(pattern, core.Variable):
            environment = environment.set(pattern, value)
        else:
            assert isinstance(value, PairValue)
            todo += [(pattern.left, value.left), (pattern.right, value.right)]
    return environment


def _addresses(value: Value) -> tuple[Address, ...] | None:
    addresses, todo = [], [value]
    while todo:
        part = todo.pop()
        if isinstance(part, PairValue):
            todo += [part.right, part.left]
        elif isinstance(part, int):
            addresses.append(part)
        elif isinstance(part, Closure | core.Constant):
            return None
        else:
            assert_never(part)
    return tuple(addresses)
