"""What the typing rules share: the names in scope, the constraints so far, and the ways to add one."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import pcf.syntax
from memories.interface import Memory
from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.inference.reasons import InOneBranch, Unused, UsedTwice
from pcf.surface import syntax, typed
from pcf.surface.inference.bangs import Bangs
from pcf.surface.inference.cells import Cell, Cells, DataType, Former, Kind, Origin, Shape, Variable
from pcf.surface.inference.schemes import Scheme
from pcf.surface.inference.showing import show_open
from pcf.surface.inference.unification import Infinite, Mismatch, WrongKind, restrict, unify

# A use of each free variable.
Uses: TypeAlias = dict[Variable, Span]
# Gives the error for a word that the memory lacks. It is told the names that are in scope, for suggestions.
Lacking: TypeAlias = Callable[[pcf.syntax.Name | pcf.syntax.Numeral, Iterable[str]], SourceError]

POLYMORPHIC_RECURSION = "there is no polymorphic recursion: inside its own `letrec`, a function has just one type"
_MISSING_ARGUMENT = "it is still a function: is an argument missing? A negative one needs brackets, as in `f (-1)`"
ANNOTATION = "change the term or its annotation"
_SAME_NAME = "they differ where they are cut short, or two `type` declarations have one name"


class Judgement(NamedTuple):
    """A typing judgement Γ ⊢ M : A, where Γ is given by its `uses`."""

    term: typed.Term
    cell: Cell
    uses: Uses


@dataclass(eq=False, repr=False)
class Variant:
    """A constructor of a declared type. The roots of its `scheme` are that type, and then its fields."""

    name: str
    data: DataType
    scheme: Scheme


class Context:
    """The state of one walk over a program. `inputs` has the terms that replace defaults.

    `scope` and `types` hold the bindings of each name, the innermost last. The walk leaves the functions of the prelude
    that were used in `library`, the names of the `input`s in `declared_inputs`, and remarks for the user in `notes`.
    """

    def __init__(
        self,
        rules: Callable[[Context, syntax.Term], Descent[Judgement]],
        memory: Memory[Any],
        inputs: Mapping[str, syntax.Term],
        lacking: Lacking,
    ) -> None:
        # The rule for each form is handed in, since it calls the others and they call it.
        self.infer = partial(rules, self)
        self.memory = memory
        self.inputs = inputs
        self.lacking = lacking
        self.library: dict[Variable, typed.Definition] = {}
        self.library_names: dict[str, Variable] = {}
        self.declared_inputs: dict[str, None] = {}
        self.notes: list[str] = []
        self.cells = Cells()
        self.bangs = Bangs()
        self.scope: defaultdict[str, list[Variable | Variant]] = defaultdict(list)
        self.types: defaultdict[str, list[DataType]] = defaultdict(list)
        # The variables that the annotations of the definition at hand have named.
        self.type_variables: dict[str, Shape] = {}
        # The type of each function whose definition is complete.
        self.schemes: dict[Variable, Scheme] = {}
        # The functions of each `letrec` that the walk is inside.
        self.being_defined: set[Variable] = set()
        # The names of the functions of each plain `let` that the walk is inside. They are not in scope there.
        self.not_yet_defined: list[str] = []
        # The type of each numeral that may be a register.
        self.numerals: list[Shape] = []
        # Why the memory has no register for a numeral, by the numeral's place.
        self.large_numerals: dict[Span, Callable[[], SourceError]] = {}

    def lookup(self, name: str) -> Variable | Variant | None:
        bindings = self.scope.get(name)
        return bindings[-1] if bindings else None

    def enter(self, variables: list[Variable]) -> None:
        for variable in variables:
            self.scope[variable.name].append(variable)

    def leave(self, variables: list[Variable], uses: Uses) -> None:
        for variable in variables:
            self.scope[variable.name].pop()
            if uses.pop(variable, None) is None:
                self.bangs.demands.append((variable.cell, Unused(variable)))

    def together(self, one: Uses, other: Uses) -> Uses:
        """The context of two subterms that both run. The smaller joins the larger, so deep terms stay cheap."""
        small, large = (one, other) if len(one) <= len(other) else (other, one)
        for variable, use in small.items():
            if variable in large:
                use, second = sorted((use, large[variable]), key=lambda span: span.start)
                self.bangs.demands.append((variable.cell, UsedTwice(variable, use, second)))
            large[variable] = use
        return large

    def all(
        self, terms: Sequence[syntax.Term], wanted: Cell, hint: str | None = None
    ) -> Descent[tuple[tuple[typed.Term, ...], Uses]]:
        """Some terms that all run, and are all of one type."""
        results = []
        uses: Uses = {}
        for term in terms:
            each = yield from call(self.infer(term))
            self.coerce(each.cell, wanted, term.span, hint_for(each.cell, hint))
            results.append(each.term)
            uses = self.together(uses, each.uses)
        return tuple(results), uses

    def either(self, branches: Sequence[tuple[Uses, Span]]) -> Uses:
        """The context of some subterms of which one runs. A variable that any of them lacks is dropped there."""
        uses: Uses = {}
        for each, _ in reversed(branches):
            uses |= each
        counts = Counter(variable for each, _ in branches for variable in each)
        for variable, use in uses.items():
            if counts[variable] < len(branches):
                lacking = next(span for each, span in branches if variable not in each)
                self.bangs.demands.append((variable.cell, InOneBranch(variable, use, lacking)))
        return uses

    def coerce(self, given: Cell, wanted: Cell, span: Span, hint: str | None, what: str = "this") -> None:
        """Let the term at `span` stand where another type is wanted. It may have a `!` that is not wanted."""
        self.unify(given.shape, wanted.shape, span, hint, what)
        wanted.implies.append(given)

    def unify(self, given: Shape, wanted: Shape, span: Span, hint: str | None, what: str = "this") -> None:
        try:
            unify(wanted, given)
        except Infinite:
            if hint != POLYMORPHIC_RECURSION:
                hint = "nothing can be applied to itself, or hold or return itself"
            raise SourceError("this would need an infinite type", span, hint) from None
        except Mismatch as mismatch:
            if isinstance(mismatch, WrongKind) and (error := self._explained(mismatch, span)):
                raise error from None
            found, expected = show_open(given, wanted)
            hint = _SAME_NAME if found == expected else hint or _CONVERSIONS.get((found, expected))
            raise SourceError(f"{what} has type `{found}`, but `{expected}` is wanted", span, hint) from None

    def restrict(self, cell: Cell, kind: Kind, span: Span) -> None:
        try:
            restrict(cell.shape, kind, Origin(span))
        except WrongKind as wrong:
            error = self._explained(wrong, span)
            assert error is not None
            raise error from None

    def _explained(self, wrong: WrongKind, span: Span) -> SourceError | None:
        if wrong.kind is Kind.LARGE_NUMERAL and wrong.shape.holds_register() and wrong.shape.data is None:
            return self.large_numerals[wrong.origin.span]()
        return wrong.error(span)


def place_of(span: Span) -> str:
    line, column = span.source.position(span.start)
    return f"line {line}, column {column}"


def hint_for(given: Cell, otherwise: str | None) -> str | None:
    """The hint for a term of the wrong type."""
    return _MISSING_ARGUMENT if given.shape.find().former is Former.ARROW else otherwise


# By the type that was found, and the one that is wanted.
_CONVERSIONS = {
    ("a", "num"): "`read r` consumes a register, and gives the number in it",
    ("a", "bool"): "`test r` consumes a register, and gives what `if` would choose",
    ("num", "a"): "`init n` is a fresh register that holds the number n",
    ("bool", "a"): "write `init (if b then 1 else 0)` for a register that holds it",
    ("bool", "num"): "write `if b then 1 else 0`",
    ("num", "bool"): "write `== 0` or `!= 0`",
}
