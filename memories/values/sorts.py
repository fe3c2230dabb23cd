"""What each input of an operation must be.

To the core, every content has the one type `a`. The surface language's types keep the sorts apart, but in a program
that is written with `$` operations nothing does, so there each input is checked as the program runs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from memories.errors import ValueFault
from memories.operations import NUMERAL, Operation
from memories.values.coins import Coin
from memories.values.contents import BLANK, Content, Node, Owned, is_list, is_number, is_value, owns
from memories.values.digits import Digit
from memories.values.showing import show


class Sort(NamedTuple):
    """Some of the contents, and what a message calls one of them."""

    meaning: str
    accepts: Callable[[Content], bool]


def _is_register(content: Content) -> bool:
    return content is BLANK or isinstance(content, Owned)


def _is_unread(content: Content) -> bool:
    return _is_register(content) or (isinstance(content, Digit) and content.part == "rest")


NUMBER = Sort("a number", is_number)
BOOL = Sort("`true` or `false`", lambda content: isinstance(content, bool))
FLAG = Sort("`new`, `true` or `false`", lambda content: content is BLANK or isinstance(content, bool))
VALUE = Sort("a value, which owns no register", is_value)
DATA = Sort("a value, a register, or data that owns registers", lambda content: not isinstance(content, Coin | Digit))
LIST = Sort("a list", is_list)
VALUES = Sort("a list of values", lambda content: is_list(content) and not owns(content))
REGISTER = Sort("a register", _is_register)
UNREAD = Sort("a register, or the first result of `$digit`", _is_unread)
PADDING = Sort("`new`", lambda content: content is BLANK)


def made_by(tag: str, arity: int) -> Sort:
    def accepts(content: Content) -> bool:
        return isinstance(content, Node) and content.tag == tag and len(content.fields) == arity

    return Sort(f"what `$make.{tag}[{arity}]` makes", accepts)


def require(operation: Operation, sorts: Sequence[Sort], contents: Sequence[Content]) -> None:
    """Raise `ValueFault` unless the first contents have these sorts, and the others are blank."""
    for place, content in enumerate(contents):
        sort = sorts[place] if place < len(sorts) else PADDING
        if not sort.accepts(content):
            subject = "a numeral" if operation.name == NUMERAL else f"`{operation.name}`"
            where = f" in place {place + 1}" if len(contents) > 1 else ""
            raise ValueFault.at(operation.origin, f"{subject} takes {sort.meaning}{where}, not {show(content)}")
