"""An entry at the prompt, and the program that it makes with the definitions before it.

Like a file, that program is first tried as one of the core. So both grammars read each entry, and it keeps for each
either its syntax or the reason why it has none.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias, TypeVar, assert_never

import attrs

import pcf.parser.entries
import pcf.surface.parser
from memories.catalogue import MemoryChoice
from msiam.programs.choice import chosen_memory
from msiam.programs.program import Program, Typed
from msiam.programs.surface import apter_error, elaborated_on
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.languages import Language
from msiam_base.text.source import Source, Span
from pcf import syntax as core
from pcf.surface import syntax as surface
from pcf.surface.parser import Definition as SurfaceDefinition
from pcf.surface.vocabulary import free_names
from pcf.vocabulary import free_words

T = TypeVar("T")
_Binder: TypeAlias = core.Bind | surface.Bind | surface.Variant


class Term(NamedTuple):
    """An entry to run, or to type. It mentions the free names `needs`."""

    source: Source
    in_core: core.File | SourceError
    in_surface: surface.File | SourceError
    needs: frozenset[str]


class Definition(NamedTuple):
    """A `let`, a `letrec` or a `type` with no `in`. It mentions the free names `needs`."""

    span: Span
    in_core: core.Let | core.LetRec | SourceError
    in_surface: SurfaceDefinition | SourceError
    needs: frozenset[str]
    binders: tuple[_Binder, ...]

    @property
    def names(self) -> list[str]:
        return [binder.name for binder in self.binders]

    def subjects(self) -> Iterator[tuple[str, Term]]:
        """The terms whose types tell what it defines, each with its title."""
        if isinstance(self.in_surface, surface.LetRec | surface.Declare):
            for binder in self.binders:
                yield binder.name, self._tuple_of([binder])
            return
        # The names of one pattern go together, since none may be left unused. Of several `_`s, no term has them all.
        hidden = "_" if self.names.count("_") > 1 else None
        binders = [binder for binder in self.binders if binder.name != hidden]
        yield ", ".join(binder.name for binder in binders), self._tuple_of(binders)

    def _tuple_of(self, binders: Sequence[_Binder]) -> Term:
        source, span = self.span.source, self.span
        needs = frozenset(binder.name for binder in binders)
        if not binders:
            assert not isinstance(self.in_surface, SourceError)
            alone = surface.File(source, self.in_surface)
            return Term(source, SourceError("the core has no `()`", span), alone, self.needs)
        in_core = tuple(core.Name(binder.name, binder.span) for binder in binders)
        in_surface = tuple(surface.Name(binder.name, binder.span) for binder in binders)
        if len(binders) == 1:
            return Term(source, core.File(source, in_core[0]), surface.File(source, in_surface[0]), needs)
        whole = core.Tuple(in_core, span), surface.Tuple(in_surface, span)
        return Term(source, core.File(source, whole[0]), surface.File(source, whole[1]), needs)


def read_term(source: Source, ordinary: Collection[str]) -> Term:
    """Raises `SourceError` if neither grammar has it. The new words in `ordinary` are names."""
    in_core = _attempt(lambda: pcf.parser.parse_file(source))
    in_surface = _attempt(lambda: pcf.surface.parser.parse_file(source, ordinary))
    if isinstance(in_surface, surface.File):
        return Term(source, in_core, in_surface, _surface_needs(in_surface.term))
    if isinstance(in_core, core.File):
        return Term(source, in_core, in_surface, _core_needs(in_core.term))
    raise apter_error(in_core, in_surface)


def read_definition(source: Source, ordinary: Collection[str]) -> Definition | None:
    """None if the text is anything else. Raises `SourceError`."""
    in_core = _attempt(lambda: pcf.parser.entries.parse_definition(source))
    in_surface = _attempt(lambda: pcf.surface.parser.parse_definition(source, ordinary))
    if in_surface is None:
        return None
    if not isinstance(in_surface, SourceError):
        if in_core is None or (isinstance(in_core, core.Let) and isinstance(in_surface, surface.LetRec)):
            in_core = SourceError("the core has no `type` and no `let rec`", in_surface.span)
        return Definition(in_surface.span, in_core, in_surface, _surface_needs(in_surface), _binders(in_surface))
    if in_core is None:
        return None
    if isinstance(in_core, SourceError):
        raise apter_error(in_core, in_surface)
    return Definition(in_core.span, in_core, in_surface, _core_needs(in_core), _binders(in_core))


class Composed(Program):
    """A term inside the definitions that it needs. Its syntax is put together, and cannot be read from one source."""

    def __init__(self, term: Term, definitions: Sequence[Definition], uses: tuple[core.Directive, ...]) -> None:
        super().__init__(term.source, Language.PCF.key)
        self._term, self._uses = term, uses
        # From the innermost out.
        self._needed: list[Definition] = []
        wanted = term.needs
        for definition in reversed(definitions):
            if wanted.intersection(definition.names):
                wanted = wanted.difference(definition.names) | definition.needs
                self._needed.append(definition)
        self._definitions = definitions
        self._core = _attempt(lambda: self._core_file(values=any(name.startswith("$") for name in wanted)))

    def _core_file(self, values: bool) -> core.File:
        file = _syntax(self._term.in_core)
        term = file.term
        for definition in self._needed:
            term = attrs.evolve(_syntax(definition.in_core), body=term)
        return attrs.evolve(file, term=term, uses=(*self._uses, *file.uses), values=values)

    def _elaborated(self, choice: MemoryChoice | None, refusal: SourceError | None, is_core_text: bool) -> Typed:
        entry = _syntax(self._term.in_surface)
        term, needed = entry.term, {id(definition) for definition in self._needed}
        for definition in reversed(self._definitions):
            # A case or an annotation may need a type, though it has no free name.
            if id(definition) in needed or isinstance(definition.in_surface, surface.Declare):
                term = dataclasses.replace(_syntax(definition.in_surface), body=term)
        file = surface.File(entry.source, term, entry.memory, (*self._uses, *entry.uses))
        memory = chosen_memory(choice, file.memory, file.uses, file.source)
        if is_core_text and isinstance(entry.term, surface.Name):
            # A defined name stays polymorphic, though the result of a core text would have `a` for each variable.
            with suppress(SourceError):
                return Typed(*elaborated_on(file, memory, {}, is_core_text=False))
        return Typed(*elaborated_on(file, memory, {}, is_core_text))


def _attempt(read: Callable[[], T]) -> T | SourceError:
    try:
        return read()
    except SourceError as error:
        return error


def _syntax(reading: T | SourceError) -> T:
    if isinstance(reading, SourceError):
        raise reading
    return reading


def _core_needs(term: core.Term) -> frozenset[str]:
    return frozenset(word.name for word in free_words(term) if isinstance(word, core.Name))


def _surface_needs(term: surface.Term) -> frozenset[str]:
    return frozenset(free.name.name for free in free_names(term))


def _binders(definition: core.Let | core.LetRec | SurfaceDefinition) -> tuple[_Binder, ...]:
    match definition:
        case core.Let() | surface.Let():
            return tuple(_binds(definition.pattern))
        case core.LetRec():
            return (definition.name,)
        case surface.LetRec():
            return tuple(name for name, _ in definition.functions)
        case surface.Declare():
            return definition.variants
        case _:
            assert_never(definition)


def _binds(pattern: core.Pattern | surface.Pattern) -> Iterator[_Binder]:
    todo = [pattern]
    while todo:
        if isinstance(part := todo.pop(), core.Bind | surface.Bind):
            yield part
        elif isinstance(part, core.Split | surface.Split):
            todo += reversed(part.parts)
