"""What the prompt remembers: a memory, the files of gates in use, and definitions.

A term runs as a program of its own, inside the definitions that it needs. So each entry has fresh registers, and a
definition may take another type in the next one.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from attrs import define, evolve, field

from memories.catalogue import MemoryChoice, find_memory
from msiam.answer.result import Result
from msiam.api import run
from msiam.programs.program import Program, Typed
from msiam_base.budget import in_time
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError
from msiam_base.text.source import Source
from pcf import syntax
from pcf.parser import parse_file
from pcf.parser.entries import parse_definition
from pcf.syntax import Bind, Directive, File, Let, LetRec, Name, Pattern, Term
from pcf.vocabulary import free_words

HELP = """\
TERM                      run it, and show its type and outcomes
let f x = ...             keep a definition; so does `letrec`
memory NAME               choose the memory; `memory` alone lets each term choose
use "gates.ph"            add the gates of a file
:type TERM                show only the type
:list   :clear            show, or forget, the definitions
:help   :quit"""

_MEMORY = re.compile(r"memory(?:\s+(\S+))?")
_USE = re.compile(r'use\s*"([^"]*)"')


@define
class Prompt:
    """The state of `msiam repl` between two entries."""

    memory: str | None = None
    timeout: float | None = None
    uses: tuple[Directive, ...] = ()
    definitions: list[Let | LetRec] = field(factory=list)

    def enter(self, text: str) -> str | Result:
        """The answer to one entry. After an `Error`, nothing has changed."""
        source = Source(text.strip(), "<input>")
        if source.text.startswith(":"):
            return self._command(*source.text.partition(" ")[::2])
        if match := _MEMORY.fullmatch(source.text):
            name = find_memory(match[1]).name if match[1] else "the first that has a term's operations"
            self.memory = match[1]
            return f"memory: {name}"
        if match := _USE.fullmatch(source.text):
            use = Directive(match[1], source.span(*match.span(1)))
            self._program(File(source, syntax.Numeral(0, use.span), uses=(use,))).typed(self.memory)
            self.uses += (use,)
            return f"using {use.text}"
        with in_time("reading the entry"):
            if (definition := parse_definition(source)) is not None:
                return self._define(definition, source)
            file = parse_file(source)
            program = self._program(file)
        return run(program, memory=None if file.memory else self.memory, timeout=self.timeout)

    def _command(self, word: str, rest: str) -> str:
        if word in (":type", ":t"):
            with in_time("reading the entry"):
                return self._type(parse_file(Source(rest, "<input>")))
        if word == ":list":
            return "\n".join(definition.span.text for definition in self.definitions)
        if word == ":clear":
            self.definitions.clear()
            return ""
        if word in (":help", ":h", ":?"):
            return HELP
        raise Error(f"there is no command `{word}`", "`:help` lists them")

    def _define(self, definition: Let | LetRec, source: Source) -> str:
        names = [Name(bind.name, bind.span) for bind in _binds(_pattern(definition))]
        body = names[0] if len(names) == 1 else syntax.Tuple(tuple(names), definition.span)
        type_ = self._type(File(source, evolve(definition, body=body)))
        self.definitions.append(definition)
        return f"{', '.join(name.name for name in names)} : {type_}"

    def _type(self, file: File) -> str:
        return str(self._program(file).typed(None if file.memory else self.memory).term.type)

    def _program(self, file: File) -> Program:
        term: Term = file.term
        wanted = _free_names(term)
        for definition in reversed(self.definitions):
            bound = {bind.name for bind in _binds(_pattern(definition))}
            if bound & wanted:
                wanted = wanted - bound | _free_names(definition)
                term = evolve(definition, body=term)
        program = _Entry(file.source, "pcf")
        program._core = evolve(file, term=term, uses=(*self.uses, *file.uses))
        return program


class _Entry(Program):
    """A program that is put together from several entries, and so cannot be read again from its source."""

    def _elaborated(self, choice: MemoryChoice | None, refusal: SourceError | None, is_core_text: bool) -> Typed:
        assert refusal is not None
        raise refusal


def _free_names(term: Term) -> set[str]:
    return {word.name for word in free_words(term) if isinstance(word, Name)}


def _pattern(definition: Let | LetRec) -> Pattern:
    return definition.pattern if isinstance(definition, Let) else definition.name


def _binds(pattern: Pattern) -> Iterator[Bind]:
    todo = [pattern]
    while todo:
        if isinstance(item := todo.pop(), Bind):
            yield item
        else:
            todo += reversed(item.parts)
