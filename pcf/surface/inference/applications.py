"""The typing of atoms that stand side by side: a function and its arguments, or an operation and its parameters."""

from __future__ import annotations

from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.surface import prelude, syntax, typed
from pcf.surface.inference import names, primitives
from pcf.surface.inference.cells import Cell, Former
from pcf.surface.inference.context import POLYMORPHIC_RECURSION, Context, Judgement, hint_for
from pcf.surface.inference.showing import show_open
from pcf.surface.vocabulary import BY_BRACKETS

_ARGUMENT = "an operation takes several registers as one tuple, as in `CNOT <x, y>`"
_CURRIED = "`f x y` and `f (x, y)` differ: call a function as its definition writes it"
_GROUPING = "application groups to the left: `f g x` is `(f g) x`, so you may mean `f (g x)`"
_COMPARISON = "`<` opens a tuple wherever it can: to compare, put the comparison in round brackets of its own"


def application(context: Context, term: syntax.Apply) -> Descent[Judgement]:
    atoms, typed_atoms = list(reversed(term.atoms)), []
    # All are read before any is applied, so that `n mod 2` is told of its unknown name.
    while atoms:
        typed_atoms.append((yield from _next_atom(context, atoms)))
    first, (function, span) = term.atoms[0], typed_atoms[0]
    head = function.term
    for argument, last in typed_atoms[1:]:
        if _is_integer_max(context, first, span) and argument.cell.shape.find().former is Former.TENSOR:
            assert isinstance(first, syntax.Name)
            function = names.operation(context, first, (), {})
        whole = term.span if argument is typed_atoms[-1][0] else first.span.to(last)
        function, span = _apply(context, head, function, span, argument, last, whole), whole
    return function


def _next_atom(context: Context, atoms: list[syntax.Term]) -> Descent[tuple[Judgement, Span]]:
    """Take the last of these, and its parameters too if it is an operation that has some."""
    atom = atoms.pop()
    if not (isinstance(atom, syntax.Name) and atoms and isinstance(atoms[-1], syntax.List)):
        return (yield from call(context.infer(atom))), atom.span
    if not _has_parameters(context, atom, atoms[-1]):
        return (yield from call(context.infer(atom))), atom.span
    brackets = atoms.pop()
    assert isinstance(brackets, syntax.List)
    span = atom.span.to(brackets.span)
    parameters, uses = yield from context.all(brackets.items, context.cells.atom(Former.NUM))
    return names.operation(context, syntax.Name(atom.name, span), parameters, uses), span


def _has_parameters(context: Context, name: syntax.Name, brackets: syntax.List) -> bool:
    if context.lookup(name.name) is not None or prelude.in_prelude(name.span):
        return False
    if name.name in context.memory.operations:
        return primitives.takes_parameters(context.memory, name.name)
    return name.name in BY_BRACKETS


def _is_integer_max(context: Context, atom: syntax.Term, applied: Span) -> bool:
    """Whether all that has been `applied` so far is a `max` that may be the operation on two registers."""
    if not (isinstance(atom, syntax.Name) and atom.name == "max" and applied == atom.span):
        return False
    return context.lookup("max") is None and primitives.has_integer_max(context.memory)


def _apply(
    context: Context,
    head: typed.Term,
    function: Judgement,
    at: Span,
    argument: Judgement,
    argument_at: Span,
    span: Span,
) -> Judgement:
    cells = context.cells
    shape = function.cell.shape.find()
    if shape.former is None and shape.settled() is None:
        context.unify(shape, cells.arrow(cells.open(), cells.open()).shape, at, None)
    elif shape.former is not Former.ARROW:
        hint = _COMPARISON if argument_at.text.startswith("<") else _GROUPING
        raise SourceError(f"this has type `{show_open(shape)[0]}`, so it takes no argument", at, hint)
    domain, codomain = shape.find().parts
    context.coerce(argument.cell, domain, argument_at, _argument_hint(context, head, argument, domain))
    uses = context.together(function.uses, argument.uses)
    return Judgement(typed.Apply(function.term, argument.term, span), codomain, uses)


def _argument_hint(context: Context, head: typed.Term, argument: Judgement, domain: Cell) -> str | None:
    if Former.TENSOR in (domain.shape.find().former, argument.cell.shape.find().former):
        return hint_for(argument.cell, _ARGUMENT if isinstance(head, typed.Operation) else _CURRIED)
    is_recursive_call = isinstance(head, typed.Use) and head.variable in context.being_defined
    return hint_for(argument.cell, POLYMORPHIC_RECURSION if is_recursive_call else None)
