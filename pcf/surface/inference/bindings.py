"""The typing of the forms that bind a name. A function that `let` or `letrec` defines is polymorphic."""

from __future__ import annotations

from collections.abc import Sequence

from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.inference.reasons import Declared, InRecursion
from pcf.surface import prelude, syntax, typed
from pcf.surface.inference.bangs import Skipped
from pcf.surface.inference.cells import Capture, Kind, Variable
from pcf.surface.inference.context import ANNOTATION, POLYMORPHIC_RECURSION, Context, Judgement, Uses, Variant, hint_for
from pcf.surface.inference.patterns import binder
from pcf.surface.inference.schemes import Scheme

# No program can write this name, so it hides none.
_UNSPELLABLE = ""

_PATTERN = "the pattern must have the shape of the value"


def abstraction(context: Context, term: syntax.Lambda) -> Descent[Judgement]:
    pattern, domain, variables = yield from binder(context, term.pattern)
    context.enter(variables)
    body = yield from call(context.infer(term.body))
    context.leave(variables, body.uses)
    cell = context.cells.arrow(domain, context.cells.taken(body.cell))
    cell.captures = tuple(Capture(free.cell, free, use, term.span) for free, use in body.uses.items())
    return Judgement(typed.Lambda(pattern, body.term, cell.shape, term.span), cell, body.uses)


def let(context: Context, term: syntax.Let) -> Descent[Judgement]:
    if functions := as_function(context, term):
        name = functions[0][0]
        if isinstance(context.lookup(name.name), Variant):
            hint = f"take it apart with `match ... with {name.name} ... ->`, or give the function another name"
            raise SourceError(f"`let` cannot take the constructor `{name.name}` apart", name.span, hint)
        return (yield from define(context, functions, term.body, is_recursive=False))
    value = yield from call(context.infer(term.value))
    return (yield from _bind(context, term.pattern, value, term.value.span, term.body))


def _bind(
    context: Context, written: syntax.Pattern, value: Judgement, at: Span, scope: syntax.Term
) -> Descent[Judgement]:
    pattern: typed.Pattern
    if isinstance(written, syntax.Bind) and written.annotation is None:
        # Unifying would walk the whole type, for each `let`.
        variable = Variable(written.name, written.span, context.cells.taken(value.cell))
        pattern, variables = variable, [variable]
    else:
        pattern, cell, variables = yield from binder(context, written)
        context.coerce(value.cell, cell, at, hint_for(value.cell, _PATTERN))
    context.enter(variables)
    body = yield from call(context.infer(scope))
    context.leave(variables, body.uses)
    return Judgement(typed.Let(pattern, value.term, body.term), body.cell, context.together(value.uses, body.uses))


def as_function(context: Context, term: syntax.Let) -> tuple[tuple[syntax.Bind, syntax.Lambda]] | None:
    """What a `let` defines, if that is a function: a λ, or another name for a polymorphic function."""
    name, value = term.pattern, term.value
    if not isinstance(name, syntax.Bind):
        return None
    if isinstance(value, syntax.Name) and _is_polymorphic(context, value.name):
        # `let g = f` is `let g x = f x`.
        argument = syntax.Name(_UNSPELLABLE, value.span)
        body = syntax.Apply((value, argument), value.span)
        value = syntax.Lambda(syntax.Bind(argument.name, value.span), body, value.span)
    return ((name, value),) if isinstance(value, syntax.Lambda) else None


def _is_polymorphic(context: Context, name: str) -> bool:
    match context.lookup(name):
        case Variable() as variable:
            return variable in context.schemes
        case Variant() as variant:
            return variant.data.variants[name] > 0
    return name == "not" or (name not in context.memory.operations and name in prelude.texts())


def define(
    context: Context, functions: Sequence[tuple[syntax.Bind, syntax.Lambda]], scope: syntax.Term, is_recursive: bool
) -> Descent[Judgement]:
    definition, uses = yield from definition_of(context, functions, is_recursive)
    variables = list(definition.functions)
    context.enter(variables)
    body = yield from call(context.infer(scope))
    context.leave(variables, body.uses)
    return Judgement(typed.Define(definition, body.term), body.cell, context.together(uses, body.uses))


def definition_of(
    context: Context, functions: Sequence[tuple[syntax.Bind, syntax.Lambda]], is_recursive: bool
) -> Descent[tuple[typed.Definition, Uses]]:
    """Type some functions one level in, and make a scheme of each. Inside the definition, each has one type."""
    cells = context.cells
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
        context.being_defined.update(own)
    else:
        context.not_yet_defined.append(own[0].name)
    definition = typed.Definition({}, is_recursive)
    uses: Uses = {}
    for variable, (_, written) in zip(own, functions, strict=True):
        function = yield from call(abstraction(context, written))
        assert isinstance(function.term, typed.Lambda)
        definition.functions[variable] = function.term
        if is_recursive:
            context.unify(function.cell.shape, variable.cell.shape, written.span, POLYMORPHIC_RECURSION)
            uses |= _captured_by_recursion(context, variable, function.uses, own)
        else:
            context.coerce(function.cell, variable.cell, written.span, ANNOTATION)
            uses = function.uses
    if not is_recursive:
        context.not_yet_defined.pop()
    cells.level -= 1
    context.type_variables = outer_variables
    for variable in own:
        if is_recursive:
            context.scope[variable.name].pop()
            context.being_defined.remove(variable)
        variable.cell.level = cells.level
        context.schemes[variable] = Scheme([variable.cell], cells.level)
    return definition, uses


def _captured_by_recursion(context: Context, function: Variable, uses: Uses, own: list[Variable]) -> Uses:
    demands = context.bangs.demands
    demands.append((function.cell, Declared(function.span, f"`{function.name}` is recursive")))
    captured = {free: use for free, use in uses.items() if free not in own}
    demands += [(free.cell, InRecursion(free, use, function)) for free, use in captured.items()]
    return captured


def input_(context: Context, term: syntax.Input) -> Descent[Judgement]:
    name = term.name.name
    context.declared_inputs[name] = None
    cell = context.cells.open(Kind.INPUT, term.default.span)
    (value,), uses = yield from context.all([term.default], cell)
    why, instead = "a default may be replaced", "make the register inside the default itself"
    context.bangs.demands += [(free.cell, Skipped(free, use, why, instead)) for free, use in uses.items()]
    if name in context.inputs:
        hint = f"`{name}` must have the type of its default"
        (value,), mentioned = yield from context.all([context.inputs[name]], cell, hint)
        for variable, use in mentioned.items():
            raise SourceError(f"the value of an `input` cannot name the program's `{variable.name}`", use)
    return (yield from _bind(context, term.name, Judgement(value, cell, uses), term.default.span, term.body))
