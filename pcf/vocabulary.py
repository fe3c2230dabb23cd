"""What a program's free names and numerals mean in a memory, and which memory a program needs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, assert_never

from memories.built_in import built_in_memories
from memories.interface import Memory
from memories.operations import Operation
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError, did_you_mean
from pcf import syntax
from pcf.syntax import Bind, Name, Numeral, Pattern, Term


class NotInMemory(SourceError):
    """A name or a numeral that this memory lacks, and another might have."""


def operation_of(word: Name | Numeral, memory: Memory[Any], variables: Iterable[str]) -> Operation:
    """The operation that a free name or a numeral stands for. `variables` are in scope, for suggestions."""
    if not _has(memory, word):
        raise _lacking(word, memory, variables)
    if isinstance(word, Numeral):
        return memory.numeral(word.value, word.span)
    try:
        return memory.operation(word.name, word.parameters, word.span)
    except Error as error:
        raise SourceError(error.message, word.span, error.hint) from None


def default_memory(term: Term) -> Memory[Any]:
    """The first built-in memory that has every operation used. If none has, the one that lacks the fewest."""
    words = list(free_words(term))
    near = []
    for memory in built_in_memories():
        lacking = sum(not _has(memory, word) for word in words)
        if not lacking:
            return memory
        near.append((lacking, memory))
    return min(near, key=lambda candidate: candidate[0])[1]


def _name_in_base(word: Name) -> str | None:
    """The operation of the user's memory that a name needs: `H` for `H` and `$with.H`, and none for `$add`."""
    name = word.name.removeprefix("$with.")
    return None if name.startswith("$") else name


def _has(memory: Memory[Any], word: Name | Numeral) -> bool:
    if isinstance(word, Name):
        name = _name_in_base(word)
        return name is None or name in memory.operations
    return memory.has_numeral(word.value)


def _lacking(word: Name | Numeral, memory: Memory[Any], variables: Iterable[str]) -> NotInMemory:
    other = next((other.name for other in built_in_memories() if _has(other, word)), None)
    switch = f"the memory `{other}` has it: write `memory {other}` at the top, or pass `--memory {other}`"
    if isinstance(word, Numeral):
        return NotInMemory(
            f"the memory `{memory.name}` has no numeral above {memory.largest_numeral}", word.span, switch
        )
    name = _name_in_base(word) or word.name
    if other:
        return NotInMemory(f"the memory `{memory.name}` has no operation `{name}`", word.span, switch)
    elsewhere = (known for other in built_in_memories() for known in other.operations)
    hint = did_you_mean(name, [*memory.operations, *variables]) or did_you_mean(name, elsewhere)
    hint = hint or "bind it with `let` or `\\`, or see the operations with `msiam memories`"
    return NotInMemory(f"unbound name `{name}`", word.span, hint)


def free_words(term: Term) -> Iterator[Name | Numeral]:
    """The numerals of a term, and the names that it does not bind."""
    bound: Counter[str] = Counter()
    # A pattern with +1 opens its scope, and with -1 closes it.
    todo: list[Term | tuple[Pattern, int]] = [term]
    while todo:
        match item := todo.pop():
            case Name():
                if not bound[item.name]:
                    yield item
            case syntax.Apply():
                todo += [item.argument, item.function]
            case tuple():
                pattern, change = item
                if isinstance(pattern, Bind):
                    bound[pattern.name] += change
                else:
                    todo += [(part, change) for part in pattern.parts]
            case Numeral():
                yield item
            case syntax.Let():
                todo += [(item.pattern, -1), item.body, (item.pattern, +1), item.value]
            case syntax.Lambda():
                todo += [(item.pattern, -1), item.body, (item.pattern, +1)]
            case syntax.LetRec():
                todo += [(item.name, -1), item.body, item.function, (item.name, +1)]
            case syntax.Tuple():
                todo += item.parts
            case syntax.If():
                todo += [item.otherwise, item.then, item.condition]
            case syntax.Discard():
                todo += [item.body, item.register]
            case syntax.Annotated():
                todo.append(item.term)
            case _:
                assert_never(item)
