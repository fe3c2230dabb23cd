"""The translation (-)† of section 6.3, from typed terms to SMEYLL nets.

A term x1 : A1, …, xn : An ⊢ M : B becomes a net with conclusions A1†⊥, …, An†⊥, B†. Nodes are made in the order in
which call by value would reach them, and the fast machine follows that order where it has a choice.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import assert_never

from memories.operations import Operation
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import SourceError
from nets import formulas
from nets.builder import Builder
from nets.formulas import Formula
from nets.net import Edge, Net
from pcf import core
from pcf.core import Variable
from pcf.types import Former, Type

# Nested `if`s have a door for each variable that passes through them, so a net can be quadratic in its program.
MAX_DOORS = 2_000_000

_formulas: dict[Type, Formula] = {}


def translate(term: core.Term) -> Net:
    """The net of a closed term, with one conclusion."""
    surface = _Region(_Doors())
    return surface.net(descend(surface.term(term)))


def formula_of(type_: Type) -> Formula:
    """α† = 1,  (A ⊸ B)† = A†⊥ ⅋ B†,  (A ⊗ B)† = A† ⊗ B†,  (!A)† = !A†."""
    return _formulas.get(type_) or descend(_formula(type_))


def _formula(type_: Type) -> Descent[Formula]:
    parts = []
    for part in type_.parts:
        parts.append(_formulas.get(part) or (yield from call(_formula(part))))
    match type_.former:
        case Former.ALPHA:
            formula = formulas.ONE
        case Former.ARROW:
            formula = formulas.par(parts[0].dual, parts[1])
        case Former.TENSOR:
            formula = formulas.tensor(*parts)
        case Former.BANG:
            formula = formulas.of_course(*parts)
        case _:
            assert_never(type_.former)
    return _formulas.setdefault(type_, formula)


class _Doors:
    """The number of auxiliary doors so far, which all the regions of a net share."""

    count = 0


class _Region(Builder):
    """The surface or a box's content. `free` holds the conclusions that stand for the uses of each free variable."""

    def __init__(self, doors: _Doors) -> None:
        super().__init__()
        self.doors = doors
        self.free: dict[Variable, list[Edge]] = {}

    def term(self, term: core.Term) -> Descent[Edge]:
        """Add the net of a term, and give its conclusion B†."""
        if term.type.former is Former.BANG and _is_promoted(term):
            inside = _Region(self.doors)
            body = yield from inside._unpromoted(term)
            variables = list(inside.free)
            edge, *doors = self._at(term).bang_box(inside.net(body, *inside._close(variables, term)))
            self._used(variables, doors)
        else:
            edge = yield from self._unpromoted(term)
        if term.derelict:
            negative, linear = self._at(term).axiom(edge.formula.parts[0])
            self.cut(edge, self.dereliction(negative))
            return linear
        return edge

    def _unpromoted(self, term: core.Term) -> Descent[Edge]:
        """The net of a term, before any promotion or dereliction."""
        match term:
            case core.Use():
                negative, result = self._at(term).axiom(formula_of(term.type))
                self._used([term.variable], [negative])
                return result
            case core.Apply():
                function = yield from call(self.term(term.function))
                argument = yield from call(self.term(term.argument))
                negative, result = self._at(term).axiom(formula_of(term.type))
                self.cut(function, self.tensor(argument, negative))
                return result
            case core.Constant():
                return self._at(term)._operation(term.operation)
            case core.New():
                return self._at(term).one()
            case core.Pair():
                left = yield from call(self.term(term.left))
                right = yield from call(self.term(term.right))
                return self._at(term).tensor(left, right)
            case core.Let():
                value = yield from call(self.term(term.value))
                result = yield from call(self.term(term.body))
                self.cut(value, (yield from call(self._pattern(term.pattern))))
                return result
            case core.Lambda():
                body = yield from call(self.term(term.body))
                parameter = yield from call(self._pattern(term.pattern))
                return self._at(term).par(parameter, body)
            case core.LetRec():
                inside = _Region(self.doors)
                body = yield from call(inside.term(term.function))
                recursion = inside._at(term.variable)._conclusion(term.variable)
                variables = list(inside.free)
                content = inside.net(body, recursion, *inside._close(variables, term))
                function, *doors = self._at(term.function).y_box(content)
                self._used(variables, doors)
                result = yield from call(self.term(term.body))
                self.cut(function, (yield from call(self._pattern(term.variable))))
                return result
            case core.If():
                condition = yield from call(self.term(term.condition))
                true, false = _Region(self.doors), _Region(self.doors)
                then = yield from call(true.term(term.then))
                otherwise = yield from call(false.term(term.otherwise))
                variables = list(true.free | false.free)
                bottom, result, *doors = self._at(term).bot_box(
                    false.net(otherwise, *false._close(variables, term)),
                    true.net(then, *true._close(variables, term)),
                )
                self.cut(condition, bottom)
                self._used(variables, doors)
                return result
            case core.Discard():
                return (yield from call(self._unpromoted(term.expansion)))
            case _:
                assert_never(term)

    def _operation(self, operation: Operation) -> Edge:
        inputs, ones = zip(*[self.axiom(formulas.ONE) for _ in range(operation.arity)], strict=True)
        outputs = self.sync(operation, ones)
        return self.par(_fold(self.par, inputs), _fold(self.tensor, outputs))

    def _pattern(self, pattern: core.Pattern) -> Descent[Edge]:
        if isinstance(pattern, Variable):
            return self._at(pattern)._conclusion(pattern)
        left = yield from call(self._pattern(pattern.left))
        right = yield from call(self._pattern(pattern.right))
        return self._at(pattern).par(left, right)

    def _conclusion(self, variable: Variable) -> Edge:
        """One conclusion for all uses of a variable. The tree of ?c is balanced, which keeps signatures short."""
        uses = self.free.pop(variable, None) or [self.weakening(formula_of(variable.type).dual)]
        while len(uses) > 1:
            uses = [_fold(self.contraction, uses[i : i + 2]) for i in range(0, len(uses), 2)]
        return uses[0]

    def _close(self, variables: Sequence[Variable], box: core.Term) -> list[Edge]:
        """The conclusions of a box's content that go to its auxiliary doors: one for each variable."""
        self.doors.count += len(variables)
        if self.doors.count > MAX_DOORS:
            hint = "put `if`s one after another, not one inside another, when many variables are live"
            raise SourceError(f"the net of this program has more than {MAX_DOORS:,} doors", box.span, hint)
        return [self._at(box)._conclusion(variable) for variable in variables]

    def _used(self, variables: Iterable[Variable], conclusions: Iterable[Edge]) -> None:
        for variable, conclusion in zip(variables, conclusions, strict=True):
            self.free.setdefault(variable, []).append(conclusion)

    def _at(self, piece: core.Term | core.Pattern) -> _Region:
        """This region, with the nodes to come marked as made for this piece of the source."""
        self.origin = piece.span
        return self


def _is_promoted(term: core.Term) -> bool:
    """Whether a term of type !A needs a !-box around it. Any other has its `!` from a variable or a subterm."""
    match term:
        case core.Lambda() | core.Constant():
            return True
        case core.Use() | core.Apply() | core.Let() | core.LetRec() | core.If() | core.Discard():
            return False
        case core.New() | core.Pair():
            raise AssertionError("only a function has a type !A")
        case _:
            assert_never(term)


def _fold(join: Callable[[Edge, Edge], Edge], edges: Sequence[Edge]) -> Edge:
    """The edges joined into one, nested to the right as tuples are."""
    result = edges[-1]
    for edge in reversed(edges[:-1]):
        result = join(edge, result)
    return result
