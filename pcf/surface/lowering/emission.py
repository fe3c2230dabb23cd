"""Blocks as the core's syntax, in which a register is used exactly once.

A register that is read again later is copied first, and one that is no longer wanted is dropped at once. An operation
gives back as many registers as it takes, so its inputs are padded with `new`, and its spare outputs are discarded.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple, assert_never

from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend
from msiam_base.text.source import Span
from pcf import syntax
from pcf.surface.lowering.blocks import (
    Allocate,
    Block,
    Call,
    Define,
    Discard,
    Group,
    Routine,
    Statement,
    Test,
    Update,
    Variable,
)
from pcf.syntax import Apply, Bind, Lambda, Name, Numeral, Pattern, Term, Written


class Emitted(NamedTuple):
    """A term of the core. It has `values` if it needs the memory of values."""

    term: Term
    values: bool
    functions: dict[str, Written]


def emit(program: Routine, operations: Collection[str]) -> Emitted:
    """`operations` are those of the memory, which no variable may hide."""
    shared = _Shared(operations)
    term = descend(_Emitter(shared, program.code.span).block(program.body, ()))
    return Emitted(term, shared.values, shared.functions)


class _Shared:
    """What the blocks of a program share. Code is in scope across blocks, so each has a name that nothing else has."""

    def __init__(self, operations: Collection[str]) -> None:
        self.reserved = set(operations)
        self.values = False
        self.functions: dict[str, Written] = {}
        self._register_names: set[str] = set()
        self._code_names: dict[Variable, str] = {}
        self._suffixes: Counter[str] = Counter()
        self._free: dict[Block, dict[Variable, None]] = {}

    def code_name(self, code: Variable) -> str:
        if code not in self._code_names:
            self._code_names[code] = self.new_code_name(code.name or "f")
        return self._code_names[code]

    def new_code_name(self, stem: str) -> str:
        name = self._unlike(stem, self._register_names)
        self.reserved.add(name)
        return name

    def register_name(self, stem: str, taken: Collection[str]) -> str:
        name = self._unlike(stem, taken)
        self._register_names.add(name)
        return name

    def _unlike(self, stem: str, taken: Collection[str]) -> str:
        name = stem
        if name in taken or name in self.reserved:
            name = f"{stem}'"
        while name in taken or name in self.reserved:
            self._suffixes[stem] += 1
            name = f"{stem}_{self._suffixes[stem] + 1}"
        return name

    def reads(self, statement: Statement) -> Descent[list[Variable]]:
        """The registers that a statement consumes or borrows, each as often as it does."""
        match statement:
            case Update():
                return [*statement.inputs, *filter(None, [statement.borrowed])]
            case Call():
                return _registers(statement.inputs)
            case Test():
                return [statement.condition, *(yield from self.inside(statement))]
            case Discard():
                return [statement.register]
            case Allocate() | Define():
                return []
            case _:
                assert_never(statement)

    def inside(self, test: Test) -> Descent[dict[Variable, None]]:
        """The registers that go into either side of a test."""
        then = yield from call(self._free_in(test.then))
        return then if test.otherwise is None else then | (yield from call(self._free_in(test.otherwise)))

    def _free_in(self, block: Block) -> Descent[dict[Variable, None]]:
        if block not in self._free:
            free: dict[Variable, None] = {}
            for statement in block.statements:
                free.update(dict.fromkeys((yield from self.reads(statement))))
            free.update(dict.fromkeys(_registers(block.results)))
            defined = {output for statement in block.statements for output in _outputs(statement)}
            self._free[block] = {register: None for register in free if register not in defined}
        return self._free[block]


class _Binding(NamedTuple):
    """`let outputs = value in`, or with no outputs `discard value in`. `around` puts it round the term that follows."""

    around: Callable[[Term], Term]
    outputs: Sequence[Variable] = ()
    value: Term | None = None
    is_update: bool = False


class _Emitter:
    """The writer of one block, as a list of `bindings`.

    `names` has the name of each register that the block holds now, and `reads_left` how often it is yet to be read.
    """

    def __init__(self, shared: _Shared, span: Span, names: dict[Variable, str] | None = None) -> None:
        self._shared = shared
        self._span = span
        self._names = dict(names or {})
        self._taken = set(self._names.values())
        self._reads_left: Counter[Variable] = Counter()
        self._bindings: list[_Binding] = []
        self._results: list[Variable] = []

    def block(self, block: Block, given: Collection[Variable]) -> Descent[Term]:
        self._results = block.results
        for statement in block.statements:
            self._reads_left.update((yield from self._shared.reads(statement)))
        self._reads_left.update(_registers(block.results))
        self._received(given)
        for statement in block.statements:
            checkpoint()
            yield from self._statement(statement)
        if self._bindings and self._bindings[-1].outputs == block.results:
            # This keeps a last call a tail call.
            term = self._bindings.pop().value
            assert term is not None
        else:
            term = _tuple(self._take(block.results, self._span), self._span)
        for binding in reversed(self._bindings):
            term = binding.around(term)
        return term

    def _statement(self, statement: Statement) -> Descent[None]:
        match statement:
            case Allocate():
                self._let(statement.outputs, Numeral(statement.numeral, statement.span), is_update=True)
            case Update():
                self._update(statement)
            case Call():
                function = Name(self._shared.code_name(statement.code), statement.span)
                argument = _tuple(self._take(statement.inputs, statement.span), statement.span)
                self._let(statement.outputs, Apply(function, argument, statement.span))
            case Test():
                yield from self._test(statement)
            case Discard():
                self._discard(self._take([statement.register], statement.span)[0], statement.span)
            case Define():
                for group in statement.groups:
                    yield from self._group(group)
            case _:
                assert_never(statement)

    # Registers.

    def _bind(self, variable: Variable) -> Bind:
        if variable.is_code:
            return Bind(self._shared.code_name(variable), variable.span)
        self._names[variable] = self._new_name(variable.name or "t")
        return Bind(self._names[variable], variable.span)

    def _new_name(self, stem: str) -> str:
        name = self._shared.register_name(stem, self._taken)
        self._taken.add(name)
        return name

    def _read(self, register: Variable, span: Span) -> str:
        """The name under which a register is consumed now: its own, or that of a copy if it is read again."""
        self._reads_left[register] -= 1
        if not self._reads_left[register]:
            return self._names.pop(register)
        name, copy = self._names[register], self._new_name(register.name or "t")
        pattern = syntax.Split((Bind(name, register.span), Bind(copy, register.span)), span)
        value = self._operation(Name("$copy", span), [Name(name, span)], 2)
        self._bindings.append(_Binding(partial(syntax.Let, pattern, value, span=span)))
        return copy

    def _take(self, variables: Sequence[Variable], span: Span) -> list[Term]:
        """A term for each variable, to be used at once. An operation that has just made one is written in its place."""
        names = [self._shared.code_name(each) if each.is_code else self._read(each, span) for each in variables]
        self._taken.difference_update(names)
        terms: list[Term] = [Name(name, span) for name in names]
        for index, variable in reversed(list(enumerate(variables))):
            last = self._bindings[-1] if self._bindings else None
            if last and last.is_update and last.value and last.outputs == [variable] and variable.name is None:
                terms[index] = last.value
                self._bindings.pop()
        return terms

    def _received(self, variables: Collection[Variable]) -> None:
        """Drop the registers that are not wanted, and ask for a `!` on each code, by a use that drops it.

        A function that is called once would otherwise be linear, and the machine could not run its caller as a whole.
        """
        self._drop_if_dead(variables)
        for code in variables:
            if code.is_code:
                dropped = Name(self._shared.code_name(code), code.span)
                unused = Bind(self._shared.register_name("_", self._taken), code.span)
                self._bindings.append(_Binding(partial(syntax.Let, unused, dropped, span=code.span)))

    def _drop_if_dead(self, variables: Iterable[Variable]) -> None:
        for register in _registers(variables):
            if not self._reads_left[register]:
                name, span = self._names.pop(register), register.span
                self._taken.remove(name)
                self._discard(self._operation(Name("$drop", span), [Name(name, span)], 1), span)

    # Bindings.

    def _let(self, outputs: list[Variable], value: Term, is_update: bool = False) -> None:
        pattern = _pattern([self._bind(output) for output in outputs], value.span)
        self._bindings.append(_Binding(partial(syntax.Let, pattern, value, span=value.span), outputs, value, is_update))
        if outputs != self._results:
            self._received(outputs)

    def _discard(self, register: Term, span: Span) -> None:
        self._bindings.append(_Binding(partial(syntax.Discard, register, span=span)))

    def _operation(self, operation: Name, inputs: Sequence[Term], arity: int) -> Term:
        self._shared.values |= operation.name.startswith("$")
        span = operation.span
        return Apply(operation, _tuple([*inputs, *(Numeral(0, span) for _ in range(arity - len(inputs)))], span), span)

    def _update(self, update: Update) -> None:
        span, inputs, outputs = update.span, self._take(update.inputs, update.span), update.outputs
        if (borrowed := update.borrowed) is not None:
            # It goes in first, and comes out first as the same variable.
            self._reads_left[borrowed] -= 1
            name = self._names.pop(borrowed)
            self._taken.remove(name)
            inputs, outputs = [Name(name, span), *inputs], [borrowed, *outputs]
        arity = max(len(inputs), len(outputs))
        value = self._operation(Name(update.name, span, update.parameters), inputs, arity)
        if not outputs:
            self._discard(value, span)
        elif len(outputs) == arity:
            self._let(outputs, value, is_update=True)
        else:
            binds = [self._bind(output) for output in outputs]
            spare = [self._new_name("_") for _ in range(arity - len(outputs))]
            pattern = _pattern([*binds, *(Bind(name, span) for name in spare)], span)
            self._bindings.append(_Binding(partial(syntax.Let, pattern, value, span=span)))
            for name in spare:
                self._discard(Name(name, span), span)
            self._taken.difference_update(spare)
            self._drop_if_dead(outputs)

    def _test(self, test: Test) -> Descent[None]:
        span = test.span
        inside = yield from self._shared.inside(test)
        names = {register: self._read(register, span) for register in inside}
        (condition,) = self._take([test.condition], span)
        self._taken.difference_update(names.values())
        then = yield from call(_Emitter(self._shared, span, names).block(test.then, names))
        if test.otherwise is None:
            otherwise = self._rejection(names.values(), span)
        else:
            otherwise = yield from call(_Emitter(self._shared, span, names).block(test.otherwise, names))
        self._let(test.outputs, syntax.If(condition, then, otherwise, span))

    def _rejection(self, held: Collection[str], span: Span) -> Term:
        """let r = $reject new in discard ... in letrec never r = never r in never r"""
        never, signal = self._shared.new_code_name("never"), self._shared.register_name("rejected", held)
        for_ever = Apply(Name(never, span), Name(signal, span), span)
        term: Term = syntax.LetRec(Bind(never, span), Lambda(Bind(signal, span), for_ever, span), for_ever, span)
        for name in held:
            term = syntax.Discard(Name(name, span), term, span)
        return syntax.Let(Bind(signal, span), self._operation(Name("$reject", span), [], 1), term, span)

    # Functions.

    def _function(self, routine: Routine) -> Descent[Lambda]:
        span = routine.code.span
        self._shared.functions[self._shared.code_name(routine.code)] = _written(routine)
        emitter = _Emitter(self._shared, span)
        pattern = _pattern([emitter._bind(parameter) for parameter in routine.parameters], span)
        return Lambda(pattern, (yield from call(emitter.block(routine.body, routine.parameters))), span)

    def _group(self, group: Group) -> Descent[None]:
        names = [self._bind(routine.code) for routine in group.routines]
        functions = []
        for routine in group.routines:
            functions.append((yield from self._function(routine)))
        span = names[0].span
        if len(functions) > 1:
            self._tie(names, functions, span)
        elif group.is_recursive:
            self._bindings.append(_Binding(partial(syntax.LetRec, names[0], functions[0], span=span)))
        else:
            self._bindings.append(_Binding(partial(syntax.Let, names[0], functions[0], span=span)))

    def _tie(self, names: Sequence[Bind], functions: Sequence[Lambda], span: Span) -> None:
        r"""Mutual recursion, by one recursive function that gives them all:

        letrec both () =
          let f x = let <f, g> = both () in M in
          let g y = let <f, g> = both () in N in <f, g> in
        let <f, g> = both () in ...
        """
        both = self._shared.new_code_name("_and_".join(name.name for name in names[:2]))
        unit = self._shared.register_name("u", ())
        nothing = self._operation(Name("$make.unit", span), [], 1)
        dropped = self._operation(Name("$drop", span), [Name(unit, span)], 1)
        fetch = partial(syntax.Let, _pattern(names, span), Apply(Name(both, span), nothing, span), span=span)
        tied = _tuple([Name(name.name, name.span) for name in names], span)
        for name, function in zip(reversed(names), reversed(functions), strict=True):
            tied = syntax.Let(name, Lambda(function.pattern, fetch(function.body), function.span), tied, span)
        giver = Lambda(Bind(unit, span), syntax.Discard(dropped, tied, span), span)
        self._bindings += [_Binding(partial(syntax.LetRec, Bind(both, span), giver, span=span)), _Binding(fetch)]


def _written(routine: Routine) -> Written:
    name = routine.code.name or "fun"
    index = {parameter: number for number, parameter in enumerate(routine.parameters)}
    arguments = "".join(each if isinstance(each, str) else f"{{{index[each]}}}" for each in routine.arguments)
    captured = sorted(routine.captured, key=attrgetter("number"))
    return Written(name, name + arguments, tuple(each.name or "_" for each in captured))


def _registers(variables: Iterable[Variable]) -> list[Variable]:
    return [variable for variable in variables if not variable.is_code]


def _outputs(statement: Statement) -> list[Variable]:
    return [] if isinstance(statement, Discard | Define) else statement.outputs


def _tuple(parts: Sequence[Term], span: Span) -> Term:
    return parts[0] if len(parts) == 1 else syntax.Tuple(tuple(parts), span)


def _pattern(parts: Sequence[Pattern], span: Span) -> Pattern:
    return parts[0] if len(parts) == 1 else syntax.Split(tuple(parts), span)
