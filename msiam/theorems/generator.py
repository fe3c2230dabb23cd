"""Random well-typed programs, made from the operations that a memory declares.

A term is built for a type and a context, as a derivation of Figure 11 is: it uses each linear variable of the context
exactly once. No type is written in the program, so inference is put to the test as well.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple, assert_never

from memories.catalogue import MemoryChoice, find_memory
from memories.interface import Memory
from memories.operations import NUMERAL, Operation
from msiam.theorems.laws.experiments import sample_operations
from pcf import syntax
from pcf.printer import show_term
from pcf.syntax import NOWHERE, Term
from pcf.types import ALPHA, Former, Type, arrow, bang, registers, tensor

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

SIZE = 6


class Generator:
    """A maker of programs for one memory.

    It keeps nothing of the memory but what it has learnt by trying each operation on a fresh register. `named` has the
    operations that are not numerals. A *source* is a way to make a register: a unary operation, or None for `new`.
    """

    def __init__(self, memory: MemoryChoice) -> None:
        found = find_memory(memory)
        operations = sample_operations(found)
        self.names = frozenset(found.operations)
        self.named = [operation for operation in operations if operation.name != NUMERAL]
        answers = {it: _answers(found, it) for it in [None, *operations] if it is None or it.arity == 1}
        self.sources = list(answers)
        # What makes a test take `else` for sure, what makes it take `then`, and what leaves it to chance.
        self.false, self.true, self.coins = (
            [source for source, seen in answers.items() if seen == wanted]
            for wanted in ({False}, {True}, {False, True})
        )

    def program(self, seed: int | str, size: int = SIZE, recursion: bool = True) -> str:
        """The text of a program of type `a` or a tensor of them, with up to about `size` constructs."""
        random = Random(seed)
        result = random.choice([ALPHA, ALPHA, registers(2), registers(2), registers(3), tensor(registers(2), ALPHA)])
        term = _Derivation(self, random, recursion).term(result, [], [], random.randint((size + 3) // 4, size))
        return show_term(term) + "\n"


def programs(memory: MemoryChoice, size: int = SIZE, recursion: bool = True) -> SearchStrategy[str]:
    """The same programs as a Hypothesis strategy."""
    from hypothesis import strategies

    generator = Generator(memory)
    return strategies.integers(0, 1 << 32).map(lambda seed: generator.program(seed, size, recursion))


def _answers(memory: Memory[Any], operation: Operation | None) -> set[bool]:
    state = memory.empty() if operation is None else memory.update(memory.empty(), operation, (0,))
    return {answer for _, (answer, _) in memory.test(state, 0)}


class _Variable(NamedTuple):
    """An entry x : A of a typing context."""

    name: str
    type: Type


_Context = list[_Variable]


class _Derivation:
    """One random typing derivation.

    Each rule takes the type wanted, the `linear` variables to use up, the `shared` ones of a type !A, and a size.
    """

    def __init__(self, generator: Generator, random: Random, recursion: bool) -> None:
        self.generator = generator
        self.random = random
        self.recursion = recursion
        self.numbers = count(1)

    def term(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        if size <= 0 and shared and self.random.random() < 0.4:
            # A last call, so that even a small function often has another among its free variables.
            function = self.random.choice(shared)
            return self._apply(_name(function.name), function.type.parts[0], wanted, linear, [], 0)
        if size <= 0:
            return self._finish(wanted, linear, shared)
        can_call = shared or any(variable.type.former is Former.ARROW for variable in linear)
        rules: dict[Callable[[Type, _Context, _Context, int], Term], float] = {
            self._operate: 3 if self.generator.named else 0,
            self._if: 2,
            self._let: 2,
            self._define: 3 if shared else 2,
            self._letrec: 0.8 if self.recursion else 0,
            self._call: 4 if can_call else 0,
            self._introduce: 1 if wanted.ground else 6,
        }
        [rule] = self.random.choices(list(rules), list(rules.values()))
        return rule(wanted, linear, shared, size - 1)

    def _introduce(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        """A term whose form is given by its type: a pair, a function, or else a test."""
        match wanted.former:
            case Former.ALPHA:
                return self._if(wanted, linear, shared, size)
            case Former.TENSOR:
                (left, right), (some, rest) = self._split(linear), self._share(size)
                first = self.term(wanted.parts[0], left, shared, some)
                second = self.term(wanted.parts[1], right, shared, rest)
                return _tuple(first, *(second.parts if isinstance(second, syntax.Tuple) else [second]))
            case Former.ARROW:
                return self._function(wanted, linear, shared, size)
            case Former.BANG:
                if linear:
                    # A function that is copied cannot hold a linear variable.
                    return self._if(wanted, linear, shared, size)
                return self._function(wanted.parts[0], linear, shared, size)
            case _:
                assert_never(wanted.former)

    def _function(self, function: Type, linear: _Context, shared: _Context, size: int) -> Term:
        """A λ of this type, or now and then a variable or an operation that has it."""
        domain, codomain = function.parts
        if not linear:
            ready: list[Term] = [_name(it.name) for it in shared if it.type.parts[0] is function]
            ready += [_constant(it) for it in self.generator.named if domain is codomain is registers(it.arity)][:40]
            if ready and self.random.random() < (0.2 if size else 0.7):
                return self.random.choice(ready[: self.random.choice([2, len(ready)])])
        pattern, linear, shared = self._bind(domain, linear, shared)
        return syntax.Lambda(pattern, self.term(codomain, linear, shared, size), NOWHERE)

    def _operate(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        # Wider operations are few, and they are the ones that entangle.
        arity = self.random.choice(
            [it.arity for it in self.random.choices(self.generator.named, k=3) if it.arity > 1] or [1]
        )
        choices = [it for it in self.generator.named if it.arity == arity] or self.generator.named
        operation = self.random.choice(choices)
        type_ = registers(operation.arity)
        return self._apply(_constant(operation), arrow(type_, type_), wanted, linear, shared, size)

    def _call(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        function = self.random.choice([it for it in linear if it.type.former is Former.ARROW] + shared[-3:])
        type_ = function.type.parts[0] if function in shared else function.type
        return self._apply(_name(function.name), type_, wanted, _without(linear, function), shared, size)

    def _apply(self, function: Term, type_: Type, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        domain, codomain = type_.parts
        if codomain is wanted and self.random.random() < 0.5:
            return _applied(function, self.term(domain, linear, shared, size))
        given, kept = self._split(linear)
        some = self.random.randint(0, size // 2)
        value = _applied(function, self.term(domain, given, shared, some))
        return self._then(value, codomain, wanted, kept, shared, size - some)

    def _if(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        tested, kept = self._split(linear)
        some = self.random.randint(0, size // 3)
        condition = self.term(ALPHA, tested, shared, some)
        if self.random.random() < 0.15:
            return syntax.Discard(condition, self.term(wanted, kept, shared, size - some), NOWHERE)
        then, otherwise = (self.term(wanted, kept, shared, part) for part in self._share(size - some))
        return syntax.If(condition, then, otherwise, NOWHERE)

    def _let(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        type_, (given, kept), (some, rest) = self._type(2), self._split(linear), self._share(size)
        value = self.term(type_, given, shared, some)
        if self.random.random() < 0.3:
            return _applied(self.term(arrow(type_, wanted), kept, shared, rest), value)
        return self._then(value, type_, wanted, kept, shared, rest)

    def _define(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        """A function that may be copied, and at least one call of it."""
        function = self._variable(bang(arrow(self._type(1), self._type(1))))
        some, rest = self._share(size)
        value = self.term(function.type, [], shared, some)
        body = self._apply(_name(function.name), function.type.parts[0], wanted, linear, [*shared, function], rest + 1)
        return syntax.Let(_binder(function), value, body, NOWHERE)

    def _letrec(self, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        """A recursion. Most end: some toss a coin each round, and some shift a queue of answers that ends in `stop`."""
        domain, codomain = self._type(1), self._type(1)
        type_, generator, style = arrow(domain, codomain), self.generator, self.random.random()
        function, (some, rest) = self._variable(bang(type_)), self._share(size)
        name = _name(function.name)
        pattern, inside, visible = self._bind(domain, [], shared)
        base = self.term(codomain, inside, visible, some // 3)
        call: Term = name
        if generator.true and generator.false and style < (0.55 if generator.coins else 0.93):
            now, later, argument = self._variable(ALPHA), self._variable(ALPHA), self._variable(domain)

            def queued(*answers: Term) -> Term:
                return syntax.Lambda(_binder(argument), _applied(name, _tuple(*answers, _name(argument.name))), NOWHERE)

            stop, go = self._source(generator.true), self._source(generator.false)
            step = self._apply(queued(_name(later.name), stop), type_, codomain, inside, visible, some)
            body = syntax.If(_name(now.name), syntax.Discard(_name(later.name), base, NOWHERE), step, NOWHERE)
            pattern, call = syntax.Split((_binder(now), _binder(later), pattern), NOWHERE), queued(go, go)
        else:
            if style > 0.95:
                # A few may call themselves as they like.
                visible = [*visible, function]
            step = self._apply(name, type_, codomain, inside, visible, some)
            body = syntax.If(self._source(generator.coins or generator.sources), base, step, NOWHERE)
            shared = [*shared, function]
        rest_of_it = self._apply(call, type_, wanted, linear, shared, rest)
        return syntax.LetRec(_binder(function), syntax.Lambda(pattern, body, NOWHERE), rest_of_it, NOWHERE)

    def _finish(self, wanted: Type, linear: _Context, shared: _Context) -> Term:
        """Use up the context, so that as much of it as can be shows in the result."""
        if len(linear) == 1 and linear[0].type is wanted:
            return _name(linear[0].name)
        compound = [variable for variable in linear if variable.type is not ALPHA]
        if compound and (wanted is ALPHA or wanted.former is Former.BANG):
            variable = self.random.choice(compound)
            name, others = _name(variable.name), _without(linear, variable)
            if variable.type.former is Former.TENSOR:
                pattern, others, shared = self._bind(variable.type, others, shared, split=True)
                return syntax.Let(pattern, name, self._finish(wanted, others, shared), NOWHERE)
            given, kept = self._split([other for other in others if other.type is ALPHA])
            kept += [other for other in others if other.type is not ALPHA]
            value = _applied(name, self._finish(variable.type.parts[0], given, shared))
            return self._then(value, variable.type.parts[1], wanted, kept, shared, 0)
        if linear and (wanted is ALPHA or wanted.former is Former.BANG):
            first, *others = self.random.sample(linear, len(linear))
            rest = self._finish(wanted, others, shared)
            unary = [operation for operation in self.generator.named if operation.arity == 1]
            if wanted is ALPHA and unary and len(others) == 1 and self.random.random() < 0.6:
                return syntax.If(_name(first.name), rest, _applied(_constant(self.random.choice(unary)), rest), NOWHERE)
            return syntax.Discard(_name(first.name), rest, NOWHERE)
        if wanted is ALPHA:
            # Each coin doubles the branches, and a program says most when all of them can be followed to the end.
            generator = self.generator
            certain = [generator.true, generator.true, generator.false, generator.false]
            kinds = [generator.coins, generator.coins, *certain, generator.sources]
            return self._source(self.random.choice(kinds) or generator.sources)
        return self._introduce(wanted, linear, shared, 0)

    def _then(self, value: Term, type_: Type, wanted: Type, linear: _Context, shared: _Context, size: int) -> Term:
        if type_ is wanted and not linear and size <= 0:
            return value
        pattern, linear, shared = self._bind(type_, linear, shared)
        return syntax.Let(pattern, value, self.term(wanted, linear, shared, size), NOWHERE)

    def _bind(
        self, type_: Type, linear: _Context, shared: _Context, split: bool = False
    ) -> tuple[syntax.Pattern, _Context, _Context]:
        """A pattern for this type, and the context under it."""
        if type_.former is Former.TENSOR and (split or self.random.random() < 0.85):
            left, linear, shared = self._bind(type_.parts[0], linear, shared)
            right, linear, shared = self._bind(type_.parts[1], linear, shared)
            parts = (left, *right.parts) if isinstance(right, syntax.Split) else (left, right)
            return syntax.Split(parts, NOWHERE), linear, shared
        variable = self._variable(type_)
        if type_.former is Former.BANG:
            return _binder(variable), linear, [*shared, variable]
        return _binder(variable), [*linear, variable], shared

    def _type(self, depth: int) -> Type:
        roll = self.random.random()
        if depth == 0 or roll < 0.4:
            return ALPHA
        left, right = self._type(depth - 1), self._type(depth - 1)
        if roll < 0.6:
            return tensor(left, right)
        if roll < 0.82:
            return arrow(left, right)
        return bang(arrow(left, right))

    def _variable(self, type_: Type) -> _Variable:
        match type_.former:
            case Former.ALPHA:
                letter = "x"
            case Former.TENSOR:
                letter = "p"
            case Former.ARROW | Former.BANG:
                letter = "f"
            case _:
                assert_never(type_.former)
        names = (f"{letter}{number}" for number in self.numbers)
        return _Variable(next(name for name in names if name not in self.generator.names), type_)

    def _source(self, sources: Sequence[Operation | None]) -> Term:
        operation = self.random.choice(sources)
        if operation is None or operation.name == NUMERAL:
            return syntax.Numeral(operation.whole() if operation else 0, NOWHERE)
        return _applied(_constant(operation), syntax.Numeral(0, NOWHERE))

    def _split(self, linear: _Context) -> tuple[_Context, _Context]:
        left = [variable for variable in linear if self.random.random() < 0.5]
        return left, [variable for variable in linear if variable not in left]

    def _share(self, size: int) -> tuple[int, int]:
        some = self.random.randint(0, size)
        return some, size - some


def _without(context: _Context, variable: _Variable) -> _Context:
    return [other for other in context if other != variable]


def _name(name: str) -> Term:
    return syntax.Name(name, NOWHERE)


def _binder(variable: _Variable) -> syntax.Bind:
    return syntax.Bind(variable.name, NOWHERE)


def _constant(operation: Operation) -> Term:
    return syntax.Name(operation.name, NOWHERE, operation.parameters)


def _applied(function: Term, argument: Term) -> Term:
    return syntax.Apply(function, argument, NOWHERE)


def _tuple(*parts: Term) -> Term:
    return syntax.Tuple(parts, NOWHERE)
