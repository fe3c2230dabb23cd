"""The typing rules of the surface language, read as constraints. They extend those of `pcf.inference.terms`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, assert_never

import pcf.syntax
from memories.capabilities import reads_by_test
from memories.interface import Memory
from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.inference.reasons import Declared, InOneBranch, InRecursion, Unused
from pcf.surface import prelude, syntax, typed
from pcf.surface.inference import names
from pcf.surface.inference.annotations import annotation, declare, undeclare
from pcf.surface.inference.cells import LIST, Capture, Cell, Former, Kind, Variable
from pcf.surface.inference.context import Context, Judgement, Uses, Variant
from pcf.surface.inference.coverage import reachable_cases
from pcf.surface.inference.patterns import binder
from pcf.surface.inference.schemes import Scheme
from pcf.surface.inference.showing import show_open
from pcf.surface.vocabulary import BUILT_IN, BY_BRACKETS, CONSTANTS

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "//": "floordiv", "%": "mod", "^": "pow"}
_ORDERS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_EQUALITIES = {"==": "eq", "!=": "ne"}

_ARGUMENT = (
    "an operation takes several registers as a tuple, as in `CNOT <x, y>`; a function takes them as it is defined"
)
_GROUPING = "application groups to the left: `f g x` is `(f g) x`, so you may mean `f (g x)`"
_COMPARISON = "`<` opens a tuple wherever it can: to compare, put the comparison in round brackets of its own"
_MISSING_ARGUMENT = "it is still a function: is an argument missing?"
_BRANCHES = "both branches of an `if` must have the same type"
_CASES = "all the cases of a `match` must have the same type"
_ITEMS = "all the items of a list must have the same type"
_PATTERN = "the pattern must have the shape of the value"
_RECURSION = "a recursive function has the same type inside its body as outside"
_ANNOTATION = "change the term or its annotation"


class Inference:
    """One walk over a program. `inputs` has the terms that replace defaults. `lacking` words an unknown name's error.

    It leaves the functions of the prelude that were used in `library`, the names of the `input`s in `declared_inputs`,
    and remarks for the user in `notes`.
    """

    def __init__(
        self,
        memory: Memory[Any],
        inputs: Mapping[str, syntax.Term],
        lacking: Callable[[pcf.syntax.Name | pcf.syntax.Numeral, Iterable[str]], SourceError],
    ) -> None:
        self.context = Context()
        self.library: dict[Variable, typed.Definition] = {}
        self.declared_inputs: dict[str, None] = {}
        self.notes: list[str] = []
        self._cells = self.context.cells
        self._memory = memory
        self._inputs = inputs
        self._lacking = lacking
        self._library_names: dict[str, Variable] = {}

    def term(self, term: syntax.Term) -> Descent[Judgement]:
        context, cells, span = self.context, self._cells, term.span
        match term:
            case syntax.Name():
                return (yield from self._name(term))
            case syntax.Apply():
                return (yield from self._application(term))
            case syntax.Numeral():
                return self._numeral(term)
            case syntax.New():
                cell = cells.atom(Former.ALPHA)
                return Judgement(typed.Numeral(0, cell.shape, span), cell, {})
            case syntax.Decimal():
                return Judgement(typed.Number(term.value, span), cells.atom(Former.NUM), {})
            case syntax.Unit():
                cell = cells.atom(Former.UNIT)
                return Judgement(typed.Constructor("unit", 0, cell.shape, span), cell, {})
            case syntax.Tuple():
                return (yield from self._tuple(term))
            case syntax.List():
                return (yield from self._list(term.items, None, span))
            case syntax.Infix():
                return (yield from self._infix(term))
            case syntax.Negate():
                operands, uses = yield from self._all([term.operand], cells.atom(Former.NUM))
                return Judgement(typed.Compute("neg", operands, span), cells.atom(Former.NUM), uses)
            case syntax.Lambda():
                return (yield from self._lambda(term))
            case syntax.Let():
                return (yield from self._let(term))
            case syntax.LetRec():
                return (yield from self._define(term.functions, term.body, is_recursive=True))
            case syntax.If():
                return (yield from self._if(term))
            case syntax.Match():
                return (yield from self._match(term))
            case syntax.Command():
                return (yield from self._command(term))
            case syntax.Input():
                return (yield from self._input(term))
            case syntax.Declare():
                yield from declare(context, term)
                body = yield from call(self.term(term.body))
                undeclare(context, term)
                return body
            case syntax.Annotated():
                inner = yield from call(self.term(term.term))
                cell = yield from call(annotation(context, term.annotation))
                context.coerce(inner.cell, cell, term.term.span, _ANNOTATION)
                return inner._replace(cell=cell)
            case _:
                assert_never(term)

    # Names.

    def _name(self, name: syntax.Name) -> Descent[Judgement]:
        context, word = self.context, name.name
        match context.lookup(word):
            case Variable() as variable:
                return self._use(variable, name.span)
            case Variant() as variant:
                return names.constructor(context, variant, name)
        in_prelude = prelude.in_prelude(name.span)
        if not in_prelude and names.hides_built_in(self._memory, word):
            return names.operation(context, self._memory, name, ())
        if word in CONSTANTS:
            return names.constant(context, name)
        if word == "read" and not reads_by_test(self._memory):
            return (yield from self._from_prelude("_read", name))
        if word in BUILT_IN:
            return names.built_in(context, name)
        if word in prelude.definitions() and (in_prelude or not word.startswith("_")):
            return (yield from self._from_prelude(word, name))
        return self._operation(name, ())

    def _operation(self, name: syntax.Name, parameters: Sequence[typed.Term]) -> Judgement:
        if name.name not in self._memory.operations:
            built_in = [word for word in (*BUILT_IN, *CONSTANTS, *prelude.public_names()) if not word.startswith("$")]
            raise self._lacking(pcf.syntax.Name(name.name, name.span), [*names.visible(self.context), *built_in])
        return names.operation(self.context, self._memory, name, parameters)

    def _use(self, variable: Variable, span: Span) -> Judgement:
        scheme = self.context.schemes.get(variable)
        if scheme is None:
            return Judgement(typed.Use(variable, {}, span), variable.cell, {variable: span})
        (cell,), instance = scheme.instantiate(self._cells.level, variable.name, span)
        cell.implies.append(variable.cell)
        return Judgement(typed.Use(variable, instance, span), cell, {variable: span})

    def _from_prelude(self, word: str, name: syntax.Name) -> Descent[Judgement]:
        """A function of the prelude. It is typed when it is first wanted, with none of the program's names in scope."""
        context = self.context
        if word not in self._library_names:
            outside = context.scope, self._cells.level
            context.scope, self._cells.level = defaultdict(list), 0
            written = prelude.definitions()[word]
            is_recursive = isinstance(written, syntax.LetRec)
            functions = written.functions if isinstance(written, syntax.LetRec) else self._as_function(written)
            assert functions is not None
            definition, _ = yield from call(self._definition(functions, is_recursive))
            (variable,) = definition.functions
            variable.name = name.name
            self.library[variable], self._library_names[word] = definition, variable
            context.scope, self._cells.level = outside
        # It captures nothing, so any number of uses will do.
        return self._use(self._library_names[word], name.span)._replace(uses={})

    def _numeral(self, numeral: syntax.Numeral) -> Judgement:
        span = numeral.span
        if prelude.in_prelude(span):
            cell = self._cells.atom(Former.NUM)
        elif self._memory.has_numeral(numeral.value):
            cell = self._cells.open(Kind.NUMERAL, span)
        else:
            cell = self._cells.open(Kind.LARGE_NUMERAL, span)
            self.context.large_numerals[span] = lambda: self._lacking(pcf.syntax.Numeral(numeral.value, span), ())
        return Judgement(typed.Numeral(numeral.value, cell.shape, span), cell, {})

    # Applications and operators.

    def _application(self, term: syntax.Apply) -> Descent[Judgement]:
        atoms, typed_atoms = list(reversed(term.atoms)), []
        # All are read before any is applied, so that `n mod 2` is told of its unknown name.
        while atoms:
            typed_atoms.append((yield from self._next_atom(atoms)))
        first, (function, span) = term.atoms[0], typed_atoms[0]
        for argument, last in typed_atoms[1:]:
            if self._is_integer_max(first, span) and argument.cell.shape.find().former is Former.TENSOR:
                assert isinstance(first, syntax.Name)
                function = self._operation(first, ())
            whole = term.span if argument is typed_atoms[-1][0] else first.span.to(last)
            function, span = self._apply(function, span, argument, last, whole), whole
        return function

    def _next_atom(self, atoms: list[syntax.Term]) -> Descent[tuple[Judgement, Span]]:
        """Take the last of these, and its parameters too if it is an operation that has some."""
        atom = atoms.pop()
        if not (isinstance(atom, syntax.Name) and atoms and isinstance(atoms[-1], syntax.List)):
            return (yield from call(self.term(atom))), atom.span
        if not self._has_parameters(atom, atoms[-1]):
            return (yield from call(self.term(atom))), atom.span
        brackets = atoms.pop()
        assert isinstance(brackets, syntax.List)
        span = atom.span.to(brackets.span)
        parameters, uses = yield from self._all(brackets.items, self._cells.atom(Former.NUM))
        return self._operation(syntax.Name(atom.name, span), parameters)._replace(uses=uses), span

    def _has_parameters(self, name: syntax.Name, brackets: syntax.List) -> bool:
        if self.context.lookup(name.name) is not None or prelude.in_prelude(name.span):
            return False
        if name.name in self._memory.operations:
            return names.takes_parameters(self._memory, name.name)
        return name.name in BY_BRACKETS

    def _is_integer_max(self, atom: syntax.Term, applied: Span) -> bool:
        """Whether all that has been `applied` so far is a `max` that may be the operation on two registers."""
        if not (isinstance(atom, syntax.Name) and atom.name == "max" and applied == atom.span):
            return False
        return self.context.lookup("max") is None and names.has_integer_max(self._memory)

    def _apply(self, function: Judgement, at: Span, argument: Judgement, argument_at: Span, span: Span) -> Judgement:
        context, cells = self.context, self._cells
        shape = function.cell.shape.find()
        if shape.former is None and shape.settled() is None:
            context.unify(shape, cells.arrow(cells.open(), cells.open()).shape, at, None)
        elif shape.former is not Former.ARROW:
            hint = _COMPARISON if argument_at.text.startswith("<") else _GROUPING
            raise SourceError(f"this has type `{show_open(shape)[0]}`, so it takes no argument", at, hint)
        domain, codomain = shape.find().parts
        context.coerce(argument.cell, domain, argument_at, _hint_for(argument.cell, _ARGUMENT))
        uses = context.together(function.uses, argument.uses)
        return Judgement(typed.Apply(function.term, argument.term, span), codomain, uses)

    def _infix(self, term: syntax.Infix) -> Descent[Judgement]:
        cells, operator, operands = self._cells, term.operator, [term.left, term.right]
        if operator in ("&&", "||"):
            return (yield from self._short_circuit(term))
        if operator == "::":
            items: list[syntax.Term] = []
            rest: syntax.Term = term
            while isinstance(rest, syntax.Infix) and rest.operator == "::":
                items.append(rest.left)
                rest = rest.right
            return (yield from self._list(items, rest, term.span))
        if operator in _EQUALITIES:
            compared = cells.open(Kind.COMPARED, term.span)
            terms, uses = yield from self._all(operands, compared, "only two values of one type can be compared")
            return Judgement(typed.Compute(_EQUALITIES[operator], terms, term.span), cells.atom(Former.BOOL), uses)
        terms, uses = yield from self._all(operands, cells.atom(Former.NUM), f"`{operator}` takes numbers")
        if operator in _ORDERS:
            return Judgement(typed.Compute(_ORDERS[operator], terms, term.span), cells.atom(Former.BOOL), uses)
        return Judgement(typed.Compute(_ARITHMETIC[operator], terms, term.span), cells.atom(Former.NUM), uses)

    def _short_circuit(self, term: syntax.Infix) -> Descent[Judgement]:
        """`M && N` is `if M then N else false`, and `M || N` is `if M then true else N`."""
        cell, hint = self._cells.atom(Former.BOOL), f"`{term.operator}` takes two `bool`s"
        (left,), left_uses = yield from self._all([term.left], cell, hint)
        (right,), right_uses = yield from self._all([term.right], cell, hint)
        uses = self.context.together(left_uses, self._either([(right_uses, term.right.span), ({}, term.left.span)]))
        then: typed.Term
        otherwise: typed.Term
        if term.operator == "&&":
            then, otherwise = right, typed.Constructor("false", 0, cell.shape, term.span)
        else:
            then, otherwise = typed.Constructor("true", 0, cell.shape, term.span), right
        return Judgement(typed.If(left, then, otherwise, cell.shape, term.span), cell, uses)

    def _all(
        self, terms: Sequence[syntax.Term], wanted: Cell, hint: str | None = None
    ) -> Descent[tuple[tuple[typed.Term, ...], Uses]]:
        """Some terms that all run, and are all of one type."""
        results = []
        uses: Uses = {}
        for term in terms:
            each = yield from call(self.term(term))
            self.context.coerce(each.cell, wanted, term.span, _hint_for(each.cell, hint))
            results.append(each.term)
            uses = self.context.together(uses, each.uses)
        return tuple(results), uses

    # Data.

    def _tuple(self, term: syntax.Tuple) -> Descent[Judgement]:
        parts = []
        for part in term.parts:
            parts.append((yield from call(self.term(part))))
        cell, uses = self._cells.taken(parts[-1].cell), parts[-1].uses
        for left in reversed(parts[:-1]):
            cell = self._cells.tensor(self._cells.taken(left.cell), cell)
            uses = self.context.together(left.uses, uses)
        return Judgement(typed.Tuple(tuple(part.term for part in parts), term.span), cell, uses)

    def _list(self, items: Sequence[syntax.Term], rest: syntax.Term | None, span: Span) -> Descent[Judgement]:
        item = self._cells.open(Kind.STORED, span)
        cell = self._cells.data(LIST, item)
        terms, uses = yield from self._all(items, item, _ITEMS)
        if rest is None:
            return Judgement(typed.List(terms, None, span), cell, uses)
        hint = "`x :: xs` puts one item before a list of such items, and `append` joins two lists"
        (tail,), tail_uses = yield from self._all([rest], cell, hint)
        return Judgement(typed.List(terms, tail, span), cell, self.context.together(uses, tail_uses))

    # Bindings.

    def _lambda(self, term: syntax.Lambda) -> Descent[Judgement]:
        context = self.context
        pattern, domain, variables = yield from binder(context, term.pattern)
        context.enter(variables)
        body = yield from call(self.term(term.body))
        context.leave(variables, body.uses)
        cell = self._cells.arrow(domain, self._cells.taken(body.cell))
        cell.captures = tuple(Capture(free.cell, free, use, term.span) for free, use in body.uses.items())
        return Judgement(typed.Lambda(pattern, body.term, cell.shape, term.span), cell, body.uses)

    def _let(self, term: syntax.Let) -> Descent[Judgement]:
        if functions := self._as_function(term):
            name = functions[0][0]
            if isinstance(self.context.lookup(name.name), Variant):
                hint = f"take it apart with `match ... with {name.name} ... ->`, or give the function another name"
                raise SourceError(f"`let` cannot take the constructor `{name.name}` apart", name.span, hint)
            return (yield from self._define(functions, term.body, is_recursive=False))
        value = yield from call(self.term(term.value))
        return (yield from self._bind(term.pattern, value, term.value.span, term.body))

    def _bind(self, written: syntax.Pattern, value: Judgement, at: Span, scope: syntax.Term) -> Descent[Judgement]:
        context = self.context
        pattern: typed.Pattern
        if isinstance(written, syntax.Bind) and written.annotation is None:
            # Unifying would walk the whole type, for each `let`.
            variable = Variable(written.name, written.span, self._cells.taken(value.cell))
            pattern, variables = variable, [variable]
        else:
            pattern, cell, variables = yield from binder(context, written)
            context.coerce(value.cell, cell, at, _hint_for(value.cell, _PATTERN))
        context.enter(variables)
        body = yield from call(self.term(scope))
        context.leave(variables, body.uses)
        return Judgement(typed.Let(pattern, value.term, body.term), body.cell, context.together(value.uses, body.uses))

    def _as_function(self, term: syntax.Let) -> tuple[tuple[syntax.Bind, syntax.Lambda]] | None:
        """What a `let` defines, if that is a function: a λ, or another name for a polymorphic function."""
        name, value = term.pattern, term.value
        if not isinstance(name, syntax.Bind):
            return None
        if isinstance(value, syntax.Name) and self._is_polymorphic(value.name):
            # No program can write this name, so it hides none.
            argument = syntax.Name("", value.span)
            body = syntax.Apply((value, argument), value.span)
            value = syntax.Lambda(syntax.Bind(argument.name, value.span), body, value.span)
        return ((name, value),) if isinstance(value, syntax.Lambda) else None

    def _is_polymorphic(self, name: str) -> bool:
        match self.context.lookup(name):
            case Variable() as variable:
                return variable in self.context.schemes
            case Variant() as variant:
                return variant.data.variants[name] > 0
        return name not in self._memory.operations and name in prelude.definitions()

    def _define(
        self, functions: Sequence[tuple[syntax.Bind, syntax.Lambda]], scope: syntax.Term, is_recursive: bool
    ) -> Descent[Judgement]:
        context = self.context
        definition, uses = yield from self._definition(functions, is_recursive)
        variables = list(definition.functions)
        context.enter(variables)
        body = yield from call(self.term(scope))
        context.leave(variables, body.uses)
        return Judgement(typed.Define(definition, body.term), body.cell, context.together(uses, body.uses))

    def _definition(
        self, functions: Sequence[tuple[syntax.Bind, syntax.Lambda]], is_recursive: bool
    ) -> Descent[tuple[typed.Definition, Uses]]:
        """Type some functions one level in, and make a scheme of each. Inside the definition, each has one type."""
        context, cells = self.context, self._cells
        outer_variables, context.type_variables = context.type_variables, dict(context.type_variables)
        cells.level += 1
        variables: dict[str, Variable] = {}
        for name, _ in functions:
            if name.name in variables:
                raise SourceError(f"`{name.name}` is defined twice in one `letrec`", name.span, "rename one of the two")
            (variables[name.name],) = (yield from binder(context, name)).variables
        own = list(variables.values())
        if is_recursive:
            context.enter(own)
        definition = typed.Definition({}, is_recursive)
        uses: Uses = {}
        for variable, (_, written) in zip(own, functions, strict=True):
            function = yield from call(self._lambda(written))
            assert isinstance(function.term, typed.Lambda)
            definition.functions[variable] = function.term
            if is_recursive:
                context.unify(function.cell.shape, variable.cell.shape, written.span, _RECURSION)
                uses |= self._captured_by_recursion(variable, function.uses, own)
            else:
                context.coerce(function.cell, variable.cell, written.span, _ANNOTATION)
                uses = function.uses
        cells.level -= 1
        context.type_variables = outer_variables
        for variable in own:
            if is_recursive:
                context.scope[variable.name].pop()
            variable.cell.level = cells.level
            context.schemes[variable] = Scheme([variable.cell], cells.level)
        return definition, uses

    def _captured_by_recursion(self, function: Variable, uses: Uses, own: list[Variable]) -> Uses:
        demands = self.context.bangs.demands
        demands.append((function.cell, Declared(function.span, f"`{function.name}` is recursive")))
        captured = {free: use for free, use in uses.items() if free not in own}
        demands += [(free.cell, InRecursion(free, use, function)) for free, use in captured.items()]
        return captured

    def _input(self, term: syntax.Input) -> Descent[Judgement]:
        context, name = self.context, term.name.name
        self.declared_inputs[name] = None
        cell = self._cells.open(Kind.INPUT, term.default.span)
        (value,), uses = yield from self._all([term.default], cell)
        # The default may be replaced, and then it uses nothing.
        context.bangs.demands += [(free.cell, Unused(free)) for free in uses]
        if name in self._inputs:
            hint = f"`{name}` must have the type of its default"
            (value,), mentioned = yield from self._all([self._inputs[name]], cell, hint)
            for variable, use in mentioned.items():
                raise SourceError(f"the value of an `input` cannot name the program's `{variable.name}`", use)
        return (yield from self._bind(term.name, Judgement(value, cell, uses), term.default.span, term.body))

    # Choices.

    def _condition(self, term: syntax.Term) -> Descent[Judgement]:
        condition = yield from call(self.term(term))
        self.context.restrict(condition.cell, Kind.CONDITION, term.span)
        return condition

    def _if(self, term: syntax.If) -> Descent[Judgement]:
        condition = yield from self._condition(term.condition)
        then = yield from call(self.term(term.then))
        otherwise = yield from call(self.term(term.otherwise))
        cell = self._cells.taken(then.cell)
        self.context.coerce(otherwise.cell, cell, term.otherwise.span, _BRANCHES)
        branches = self._either([(then.uses, term.then.span), (otherwise.uses, term.otherwise.span)])
        uses = self.context.together(condition.uses, branches)
        return Judgement(typed.If(condition.term, then.term, otherwise.term, cell.shape, term.span), cell, uses)

    def _match(self, term: syntax.Match) -> Descent[Judgement]:
        context = self.context
        subject = yield from call(self.term(term.subject))
        cell = self._cells.open()
        cases, branches = [], []
        for written, scope in term.cases:
            pattern, matched, variables = yield from binder(context, written)
            context.unify(matched.shape, subject.cell.shape, written.span, _hint_for_case(subject.cell), "this pattern")
            matched.implies.append(subject.cell)
            context.enter(variables)
            (body,), uses = yield from self._all([scope], cell, _CASES)
            context.leave(variables, uses)
            cases.append((pattern, body))
            branches.append((uses, scope.span))
        reachable = reachable_cases([pattern for pattern, _ in cases], term.span._replace(end=term.subject.span.end))
        self.notes += [_unreachable(written) for case, (written, _) in enumerate(term.cases) if case not in reachable]
        kept = tuple(cases[case] for case in sorted(reachable))
        uses = context.together(subject.uses, self._either(branches))
        return Judgement(typed.Match(subject.term, kept, cell.shape, term.span), cell, uses)

    def _either(self, branches: Sequence[tuple[Uses, Span]]) -> Uses:
        """The context of some subterms of which one runs. A variable that any of them lacks is dropped there."""
        uses: Uses = {}
        for each, _ in reversed(branches):
            uses |= each
        counts = Counter(variable for each, _ in branches for variable in each)
        for variable, use in uses.items():
            if counts[variable] < len(branches):
                lacking = next(span for each, span in branches if variable not in each)
                self.context.bangs.demands.append((variable.cell, InOneBranch(variable, use, lacking)))
        return uses

    def _command(self, term: syntax.Command) -> Descent[Judgement]:
        span = term.span._replace(end=term.operand.span.end)
        if term.keyword == "observe":
            operand, _, uses = yield from self._condition(term.operand)
        elif term.keyword == "tick":
            (operand,), uses = yield from self._all([term.operand], self._cells.atom(Former.NUM), "a cost is a number")
        else:
            (operand,), uses = yield from self._all([term.operand], self._cells.open(Kind.DISCARDED, term.operand.span))
        body = yield from call(self.term(term.body))
        whole: typed.Term
        match term.keyword:
            case "observe":
                whole = typed.If(operand, body.term, None, body.cell.shape, span)
            case "tick":
                whole = typed.Tick(operand, body.term, span)
            case "discard":
                whole = typed.Discard(operand, body.term, span)
            case _:
                assert_never(term.keyword)
        return Judgement(whole, body.cell, self.context.together(uses, body.uses))


def _hint_for(given: Cell, otherwise: str | None) -> str | None:
    return _MISSING_ARGUMENT if given.shape.find().former is Former.ARROW else otherwise


def _hint_for_case(subject: Cell) -> str:
    if subject.shape.find().former is Former.ALPHA:
        return "`match read r with` looks at the number in a register"
    return "a `match` inside a case takes all the cases that follow it, unless it is in brackets"


def _unreachable(pattern: syntax.Pattern) -> str:
    line, column = pattern.span.source.position(pattern.span.start)
    return f"the case at line {line}, column {column} is never taken, since those before it match all that it does"
