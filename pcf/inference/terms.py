"""The typing rules of Figure 11, read as constraints.

They are generalised in one way, which the paper's own Example 3 needs: the two branches of an `if` share a context.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple, assert_never

from memories.interface import Memory
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf import core, syntax
from pcf.core import Variable
from pcf.inference.bangs import Bangs
from pcf.inference.cells import Cell, Mismatch, Shape, ShapeFormer, close_with_alpha, show, solve, unify
from pcf.inference.reasons import Declared, InOneBranch, InRecursion, Unused, UsedTwice
from pcf.types import Former, Type
from pcf.vocabulary import operation_of

Uses = dict[Variable, Span]

_ARGUMENT = "a function has one type throughout the program, and takes several registers as a tuple: `f <x, y>`"
_BRANCHES = "both branches of an `if` must have the same type"
_REGISTER = "`if` and `discard` take a single register"
_PATTERN = "the pattern must have the shape of the value"
_RECURSION = "a recursive function has the same type inside its body as outside"
_ANNOTATION = "change the term or its annotation"


def infer(term: syntax.Term, memory: Memory[Any]) -> core.Term:
    """The typed form of a closed term. Raises `SourceError`."""
    inference = _Inference(memory, term.span)
    typed, cell, _ = descend(inference.term(term))
    close_with_alpha(cell.shape)
    inference.finish()
    return typed


class _Judgement(NamedTuple):
    """A typing judgement Γ ⊢ M : A, where Γ is given by a use of each free variable."""

    term: core.Term
    cell: Cell
    uses: Uses


class _Inference:
    """One walk over a program. It notes what `finish` needs to fill in the types, once all constraints are known.

    `typed` has the cell of each term made. `coercions` has each term that its context takes at a cell of its own:
    (term, the cell that it gives, the cell that is wanted).
    """

    def __init__(self, memory: Memory[Any], span: Span) -> None:
        self.memory = memory
        self.alpha = Shape(span, Former.ALPHA)
        self.scope: defaultdict[str, list[Variable]] = defaultdict(list)
        self.bangs = Bangs()
        self.typed: list[tuple[core.Term, Cell]] = []
        self.coercions: list[tuple[core.Term, Cell, Cell]] = []
        self.operation_shapes: dict[int, Shape] = {}

    def finish(self) -> None:
        self.bangs.solve()
        for term, cell in self.typed:
            checkpoint()
            term.type = solve(cell)
        for variable, cell in self.bangs.variables.items():
            variable.type = solve(cell)
        for term, given, wanted in self.coercions:
            if given.reason is not None and wanted.reason is None:
                term.derelict = True

    def term(self, term: syntax.Term) -> Descent[_Judgement]:
        span = term.span
        match term:
            case syntax.Name():
                return self._name(term)
            case syntax.Apply():
                function = yield from call(self.term(term.function))
                argument = yield from call(self.term(term.argument))
                if _forgets_a_register(function.term):
                    return self._discard(function, argument, span)
                return self._apply(function, argument, span)
            case syntax.Let():
                value = yield from call(self.term(term.value))
                pattern, cell = yield from call(self._pattern(term.pattern, {}))
                self._coerce(value, cell, _PATTERN)
                self._enter(pattern)
                body = yield from call(self.term(term.body))
                self._leave(pattern, body.uses)
                uses = self._together(value.uses, body.uses)
                return self._judge(core.Let(span, pattern, value.term, body.term), body.cell, uses)
            case syntax.Tuple():
                parts = []
                for part in term.parts:
                    parts.append((yield from call(self.term(part))))
                whole = parts.pop()
                while parts:
                    whole = self._pair(parts.pop(), whole, span)
                return whole
            case syntax.Numeral():
                new = self._judge(core.New(span), Cell(self.alpha), {})
                return self._apply(self._constant(term), new, span) if term.value else new
            case syntax.Lambda():
                pattern, domain = yield from call(self._pattern(term.pattern, {}))
                self._enter(pattern)
                body = yield from call(self.term(term.body))
                self._leave(pattern, body.uses)
                cell = Cell(Shape(span, Former.ARROW, (domain, self._taken(body))))
                self.bangs.functions[cell] = (span, dict(body.uses))
                return self._judge(core.Lambda(span, pattern, body.term), cell, body.uses)
            case syntax.LetRec():
                return (yield from self._letrec(term))
            case syntax.If():
                condition = yield from call(self.term(term.condition))
                then = yield from call(self.term(term.then))
                otherwise = yield from call(self.term(term.otherwise))
                return self._if(condition, then, otherwise, span)
            case syntax.Discard():
                keyword = span._replace(end=min(span.end, span.start + len("discard")))
                identity = syntax.Lambda(syntax.Bind("y", keyword), syntax.Name("y", keyword), keyword)
                choice = syntax.If(term.register, identity, identity, keyword.to(term.register.span))
                test = yield from call(self.term(choice))
                body = yield from call(self.term(term.body))
                return self._discard(test, body, span)
            case syntax.Annotated():
                inner = yield from call(self.term(term.term))
                cell = yield from call(self._annotation(term.annotation, span))
                self._coerce(inner, cell, _ANNOTATION)
                return _Judgement(inner.term, cell, inner.uses)
            case _:
                assert_never(term)

    def _name(self, name: syntax.Name) -> _Judgement:
        variables = self.scope[name.name]
        if not variables:
            return self._constant(name)
        if name.parameters:
            hint = "a bound name hides the operation of the same name: rename the variable"
            raise SourceError(f"the variable `{name.name}` takes no parameters", name.span, hint)
        variable = variables[-1]
        return self._judge(core.Use(name.span, variable), self.bangs.variables[variable], {variable: name.span})

    def _constant(self, word: syntax.Name | syntax.Numeral) -> _Judgement:
        """c : α ⊗ … ⊗ α ⊸ α ⊗ … ⊗ α. No flag inside that can be raised, so all of one arity share a shape."""
        operation = operation_of(word, self.memory, (name for name, bound in self.scope.items() if bound))
        if operation.arity not in self.operation_shapes:
            registers = Cell(self.alpha)
            for _ in range(operation.arity - 1):
                registers = Cell(Shape(word.span, Former.TENSOR, (Cell(self.alpha), registers)))
            self.operation_shapes[operation.arity] = Shape(word.span, Former.ARROW, (registers, registers))
        return self._judge(core.Constant(word.span, operation), Cell(self.operation_shapes[operation.arity]), {})

    def _apply(self, function: _Judgement, argument: _Judgement, span: Span) -> _Judgement:
        shape = function.cell.shape.find()
        if shape.former is None:
            shape.former, shape.parts, shape.span = Former.ARROW, (Cell(Shape(span)), Cell(Shape(span))), span
        elif shape.former is not Former.ARROW:
            hint = "application groups to the left: `f g x` is `(f g) x`, so you may mean `f (g x)`"
            raise SourceError(f"this has type `{show(shape)}`, so it takes no argument", function.term.span, hint)
        self._taken(function)
        domain, codomain = shape.parts
        self._coerce(argument, domain, _ARGUMENT)
        uses = self._together(function.uses, argument.uses)
        return self._judge(core.Apply(span, function.term, argument.term), codomain, uses)

    def _discard(self, test: _Judgement, body: _Judgement, span: Span) -> _Judgement:
        """`discard P in M` is typed as its expansion, in which `test` is the `if` on P."""
        expansion, cell, uses = self._apply(test, body, span)
        assert isinstance(test.term, core.If) and isinstance(expansion, core.Apply)
        return self._judge(core.Discard(span, test.term.condition, body.term, expansion), cell, uses)

    def _pair(self, left: _Judgement, right: _Judgement, span: Span) -> _Judgement:
        cell = Cell(Shape(span, Former.TENSOR, (self._taken(left), self._taken(right))))
        return self._judge(core.Pair(span, left.term, right.term), cell, self._together(left.uses, right.uses))

    def _if(self, condition: _Judgement, then: _Judgement, otherwise: _Judgement, span: Span) -> _Judgement:
        self._coerce(condition, Cell(self.alpha), _REGISTER)
        cell = self._taken(then)
        self._coerce(otherwise, cell, _BRANCHES)
        for one, other in ((then, otherwise), (otherwise, then)):
            for variable, use in one.uses.items():
                if variable not in other.uses:
                    self.bangs.demands.append((self._cell(variable), InOneBranch(variable, use, other.term.span)))
        uses = self._together(condition.uses, otherwise.uses | then.uses)
        return self._judge(core.If(span, condition.term, then.term, otherwise.term), cell, uses)

    def _letrec(self, term: syntax.LetRec) -> Descent[_Judgement]:
        variable, cell = yield from call(self._pattern(term.name, {}))
        assert isinstance(variable, Variable)
        self.bangs.demands.append((cell, Declared(variable.span, f"`{variable.name}` is recursive")))
        self._enter(variable)
        function = yield from call(self.term(term.function))
        assert isinstance(function.term, core.Lambda)
        # The flags are left apart: the Y-box makes the `!`, around a linear λ.
        self._unify(function, cell, _RECURSION)
        function.uses.pop(variable, None)
        for free, use in function.uses.items():
            self.bangs.demands.append((self._cell(free), InRecursion(free, use, variable)))
        body = yield from call(self.term(term.body))
        self._leave(variable, body.uses)
        uses = self._together(function.uses, body.uses)
        return self._judge(core.LetRec(term.span, variable, function.term, body.term), body.cell, uses)

    def _pattern(self, pattern: syntax.Pattern, seen: dict[str, Span]) -> Descent[tuple[core.Pattern, Cell]]:
        span = pattern.span
        if isinstance(pattern, syntax.Bind):
            if pattern.name in seen:
                raise SourceError(f"`{pattern.name}` is bound twice in one pattern", span, "rename one of the two")
            seen[pattern.name] = span
            variable = Variable(pattern.name, span)
            if pattern.annotation is None:
                cell = Cell(Shape(span))
            else:
                cell = yield from call(self._annotation(pattern.annotation, span))
            self.bangs.variables[variable] = cell
            return variable, cell
        parts = []
        for part in pattern.parts:
            parts.append((yield from call(self._pattern(part, seen))))
        whole, cell = parts.pop()
        for left, left_cell in reversed(parts):
            whole, cell = core.PairPattern(span, left, whole), Cell(Shape(span, Former.TENSOR, (left_cell, cell)))
        return whole, cell

    def _annotation(self, written: Type, span: Span) -> Descent[Cell]:
        match written.former:
            case Former.ALPHA:
                return Cell(self.alpha)
            case Former.TENSOR:
                return (yield from self._compound(Former.TENSOR, written.parts, span))
            case Former.ARROW:
                cell = yield from self._compound(Former.ARROW, written.parts, span)
                self.bangs.annotated_linear[cell] = span
                return cell
            case Former.BANG:
                [function] = written.parts
                cell = yield from self._compound(Former.ARROW, function.parts, span)
                self.bangs.demands.append((cell, Declared(span, "annotated with `!`")))
                return cell
            case _:
                assert_never(written.former)

    def _compound(self, former: ShapeFormer, parts: tuple[Type, ...], span: Span) -> Descent[Cell]:
        """The cell for an annotation that has parts."""
        cells = []
        for part in parts:
            cells.append((yield from call(self._annotation(part, span))))
        return Cell(Shape(span, former, tuple(cells)))

    def _enter(self, pattern: core.Pattern) -> None:
        for variable in _variables(pattern):
            self.scope[variable.name].append(variable)

    def _leave(self, pattern: core.Pattern, uses: Uses) -> None:
        for variable in _variables(pattern):
            self.scope[variable.name].pop()
            if uses.pop(variable, None) is None:
                self.bangs.demands.append((self._cell(variable), Unused(variable)))

    def _together(self, one: Uses, other: Uses) -> Uses:
        """The context of two subterms that both run. The smaller joins the larger, so deep terms stay cheap."""
        small, large = (one, other) if len(one) <= len(other) else (other, one)
        for variable, use in small.items():
            if variable in large:
                use, second = sorted((use, large[variable]), key=lambda span: span.start)
                self.bangs.demands.append((self._cell(variable), UsedTwice(variable, use, second)))
            large[variable] = use
        return large

    def _taken(self, given: _Judgement) -> Cell:
        """The type at which a context takes a term: its own, but with a `!` only if the context needs one."""
        wanted = Cell(given.cell.shape, [given.cell])
        self.coercions.append((given.term, given.cell, wanted))
        return wanted

    def _coerce(self, given: _Judgement, wanted: Cell, hint: str) -> None:
        self._unify(given, wanted, hint)
        wanted.implies.append(given.cell)
        self.coercions.append((given.term, given.cell, wanted))

    def _unify(self, given: _Judgement, wanted: Cell, hint: str) -> None:
        try:
            unify(wanted.shape, given.cell.shape)
        except Mismatch:
            message = f"this has type `{show(given.cell.shape)}`, but `{show(wanted.shape)}` is wanted"
            raise SourceError(message, given.term.span, hint) from None

    def _cell(self, variable: Variable) -> Cell:
        return self.bangs.variables[variable]

    def _judge(self, term: core.Term, cell: Cell, uses: Uses) -> _Judgement:
        self.typed.append((term, cell))
        return _Judgement(term, cell, uses)


def _forgets_a_register(function: core.Term) -> bool:
    r"""Whether it is `if P then \y. y else \y. y`: applying that is how the paper writes a `discard`."""
    return isinstance(function, core.If) and core.is_identity(function.then) and core.is_identity(function.otherwise)


def _variables(pattern: core.Pattern) -> Iterator[Variable]:
    todo = [pattern]
    while todo:
        item = todo.pop()
        if isinstance(item, Variable):
            yield item
        else:
            todo += [item.right, item.left]
