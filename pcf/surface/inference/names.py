"""What a name or a numeral means: first what the program binds, then an operation of the memory, then a built-in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import pcf.syntax
from memories.capabilities import reads_by_test
from msiam_base.descent import Descent, call
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Span
from pcf.surface import prelude, syntax, typed
from pcf.surface.inference import bindings, primitives
from pcf.surface.inference.cells import Former, Kind, Variable
from pcf.surface.inference.context import Context, Judgement, Uses, Variant, place_of
from pcf.surface.parser import FOREIGN_WORDS
from pcf.surface.vocabulary import BUILT_IN, CONSTANTS, ELSEWHERE
from pcf.vocabulary import NotInMemory


def meaning(context: Context, name: syntax.Name) -> Descent[Judgement]:
    word = name.name
    match context.lookup(word):
        case Variable() as variable:
            return _use(context, variable, name.span)
        case Variant() as variant:
            return primitives.constructor(context, variant, name)
    in_prelude = prelude.in_prelude(name.span)
    if not in_prelude and primitives.hides_built_in(context.memory, word):
        return primitives.operation(context, name, (), {})
    if word in CONSTANTS:
        return primitives.constant(context, name)
    if word == "read" and not reads_by_test(context.memory):
        return (yield from _from_prelude(context, "_read", name))
    if word in BUILT_IN:
        return primitives.built_in(context, name)
    if word in prelude.texts() and (in_prelude or not word.startswith("_")):
        return (yield from _from_prelude(context, word, name))
    return operation(context, name, (), {})


def operation(context: Context, name: syntax.Name, parameters: Sequence[typed.Term], uses: Uses) -> Judgement:
    if name.name not in context.memory.operations:
        raise _unknown(context, name)
    return primitives.operation(context, name, parameters, uses)


def _unknown(context: Context, name: syntax.Name) -> SourceError:
    word = name.name
    built_in = [each for each in (*BUILT_IN, *CONSTANTS, *prelude.public_names()) if not each.startswith("$")]
    in_scope = [each for each, bound in context.scope.items() if bound]
    error = context.lacking(pcf.syntax.Name(word, name.span), [*in_scope, *built_in])
    hint = ELSEWHERE.get(word) or FOREIGN_WORDS.get(word) or error.hint
    if word in context.not_yet_defined:
        hint = f"a function that calls itself is defined by `letrec {word}`, not by `let`"
    return NotInMemory(error.message, name.span, hint)


def _use(context: Context, variable: Variable, span: Span) -> Judgement:
    scheme = context.schemes.get(variable)
    if scheme is None:
        return Judgement(typed.Use(variable, {}, span), variable.cell, {variable: span})
    (cell,), instance = scheme.instantiate(context.cells.level, variable.name, span)
    cell.implies.append(variable.cell)
    return Judgement(typed.Use(variable, instance, span), cell, {variable: span})


def _from_prelude(context: Context, word: str, name: syntax.Name) -> Descent[Judgement]:
    """A function of the prelude. It is typed when it is first wanted, with none of the program's names in scope."""
    if word not in context.library_names:
        outside = context.scope, context.cells.level
        context.scope, context.cells.level = defaultdict(list), 0
        written = prelude.definition(word)
        is_recursive = isinstance(written, syntax.LetRec)
        functions = written.functions if isinstance(written, syntax.LetRec) else bindings.as_function(context, written)
        assert functions is not None
        definition, _ = yield from call(bindings.definition_of(context, functions, is_recursive))
        (variable,) = definition.functions
        # Messages call `_read` by the name that the user knows.
        variable.name = name.name
        context.library[variable], context.library_names[word] = definition, variable
        context.scope, context.cells.level = outside
    # It captures nothing, so any number of uses will do.
    return _use(context, context.library_names[word], name.span)._replace(uses={})


def numeral(context: Context, numeral: syntax.Numeral) -> Judgement:
    span = numeral.span
    if prelude.in_prelude(span):
        cell = context.cells.atom(Former.NUM)
    elif context.memory.has_numeral(numeral.value):
        cell = context.cells.open(Kind.NUMERAL, span)
        context.numerals.append(cell.shape)
    else:
        cell = context.cells.open(Kind.LARGE_NUMERAL, span)
        context.large_numerals[span] = lambda: context.lacking(pcf.syntax.Numeral(numeral.value, span), ())
    return Judgement(typed.Numeral(numeral.value, cell.shape, span), cell, {})


def notes_on_tested_numerals(context: Context) -> list[str]:
    """A note for each condition that is a register only since it comes from a numeral: 1 need not mean true."""
    notes = []
    for shape in dict.fromkeys(numeral.find() for numeral in context.numerals):
        if shape.former is None and Kind.CONDITION in shape.kinds:
            notes.append(
                f"the condition at {place_of(shape.kinds[Kind.CONDITION].span)} comes from a numeral, so it is a "
                f"register, which `{context.memory.name}` tests in its own way: compare a number by `== 0` or `!= 0`"
            )
    return notes
