"""What the prompt remembers: a memory, the files of gates in use, and definitions.

A term runs as a program of its own, inside the definitions that it needs. So each entry has fresh registers and fresh
random choices, and a definition may take another type in the next one.
"""

from __future__ import annotations

import re

from attrs import define

from memories.catalogue import find_memory
from msiam.answer.result import Result
from msiam.api import run
from msiam.cli.entries import Composed, Definition, Term, read_definition, read_term
from msiam.programs.choice import chosen_memory
from msiam_base.budget import in_time
from msiam_base.errors import Error
from msiam_base.text.source import Source
from pcf.surface.parser import parse_header
from pcf.syntax import Directive

HELP = """\
TERM                      run it, and show its type and outcomes
let f x = ...             keep a definition; so does `letrec`
type t = A | B num        keep a data type
memory NAME               choose the memory; `memory` alone lets each term choose
use "gates.ph"            add the gates of a file
:type TERM                show only the type
:list   :clear            show, or forget, the definitions
:help   :quit
A line that begins with `|`, `and` or `in` goes on with the entry before it."""

_NAME = "<input>"
_MEMORY = re.compile(r"memory(?:\s+(\S+))?")
_USE = re.compile(r'use\s*"([^"]*)"')
_GOES_ON = re.compile(r"\s*(?:\||in\b|(?P<word>and)\b)")


@define
class Prompt:
    """The state of `msiam repl` between two entries. `_earlier` is what `definitions` was before the last entry."""

    memory: str | None = None
    timeout: float | None = None
    uses: tuple[Directive, ...] = ()
    definitions: tuple[Definition, ...] = ()
    _earlier: tuple[Definition, ...] = ()

    def goes_on(self, line: str) -> bool:
        """Whether a line can begin no entry, and so belongs to the one before."""
        match = _GOES_ON.match(line)
        return match is not None and (not match["word"] or match["word"] not in self._names(self.memory))

    def enter(self, text: str, again: bool = False) -> str | Result:
        """The answer to one entry, which is the last one `again` if it has more lines now.

        After an `Error`, nothing has changed.
        """
        before = self.definitions
        if again:
            self.definitions = self._earlier
        self._earlier = self.definitions
        try:
            return self._answer(Source(text.strip(), _NAME))
        except BaseException:
            self.definitions = before
            raise

    def _answer(self, source: Source) -> str | Result:
        if source.text.startswith(":"):
            return self._command(*source.text.partition(" ")[::2])
        if match := _MEMORY.fullmatch(source.text):
            name = find_memory(match[1]).name if match[1] else "the first that has a term's operations"
            self.memory = match[1]
            return f"memory: {name}"
        if match := _USE.fullmatch(source.text):
            uses = (*self.uses, Directive(match[1], source.span(*match.span(1))))
            chosen_memory(self.memory, None, uses, source)
            self.uses = uses
            return f"using {match[1]}"
        with in_time("reading the entry"):
            if (definition := read_definition(source, self._names(self.memory))) is not None:
                return self._define(definition)
            term, memory = self._term(source)
            program = Composed(term, self.definitions, self.uses)
        return run(program, memory=memory, timeout=self.timeout)

    def _command(self, word: str, rest: str) -> str:
        if word in (":type", ":t"):
            with in_time("reading the entry"):
                term, memory = self._term(Source(rest, _NAME))
                return Composed(term, self.definitions, self.uses).typed(memory).type
        if word == ":list":
            return "\n".join(definition.span.text for definition in self.definitions)
        if word == ":clear":
            self.definitions = ()
            return ""
        if word in (":help", ":h", ":?"):
            return HELP
        raise Error(f"there is no command `{word}`", "`:help` lists them")

    def _define(self, definition: Definition) -> str:
        definitions = (*self.definitions, definition)
        lines = []
        for title, term in definition.subjects():
            type_ = Composed(term, definitions, self.uses).typed(self.memory).type
            if title:
                lines.append(f"{title} : {type_}")
        self.definitions = definitions
        return "\n".join(lines)

    def _term(self, source: Source) -> tuple[Term, str | None]:
        """The term, and the prompt's choice of a memory for it: none if it has a `memory` line of its own."""
        line, _ = parse_header(source)
        if line is None:
            return read_term(source, self._names(self.memory)), self.memory
        return read_term(source, self._names(None, line)), None

    def _names(self, choice: str | None, line: Directive | None = None) -> set[str]:
        """The names of the definitions and of the memory's operations. A new word among them is no keyword."""
        memory = chosen_memory(choice, line, (), Source(""))
        defined = {name for definition in self.definitions for name in definition.names}
        return defined.union(memory.operations if memory else ())
