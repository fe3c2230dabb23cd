"""Contents as text, written as a program would write them, and cut short where they are long."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from memories.store import Register
from memories.values import numbers
from memories.values.coins import Coin
from memories.values.contents import BLANK, Content, Node, Owned, items_of
from memories.values.digits import Digit
from msiam_base import reals

# No more parts of one content are shown. This bounds the recursion too.
_SHOWN_PARTS = 24


def show(content: Content, name_of: Callable[[Register], str] = lambda _: "a register") -> str:
    """`[1, 2, ...]` or `Node Leaf <true, @3>`. `name_of` writes what an `Owned` holds."""
    return _Writer(name_of).text(content)


class _Writer:
    """What writes one content. It may write `left` more parts, and then puts `...` for the rest."""

    def __init__(self, name_of: Callable[[Register], str]) -> None:
        self.name_of = name_of
        self.left = _SHOWN_PARTS

    def text(self, content: Content) -> str:
        self.left -= 1
        if content is BLANK:
            return "new"
        if isinstance(content, bool):
            return "true" if content else "false"
        if isinstance(content, Node):
            return self._node(content)
        if isinstance(content, Owned):
            return self.name_of(content.register)
        if isinstance(content, Coin):
            return f"flip {_as_field(reals.show(content.p))}"
        if isinstance(content, Digit):
            return content.describe("a register")
        return numbers.briefly(content)

    def _node(self, node: Node) -> str:
        if node.tag in ("cons", "nil"):
            return f"[{', '.join(self._texts(items_of(node)))}]"
        if node.tag == "pair":
            return f"<{', '.join(self._texts(_components(node)))}>"
        if node.tag == "unit":
            return "()"
        return " ".join([node.tag, *map(_as_field, self._texts(iter(node.fields)))])

    def _texts(self, parts: Iterator[Content]) -> Iterator[str]:
        for part in parts:
            if self.left <= 0:
                yield "..."
                return
            yield self.text(part)


def _components(content: Content) -> Iterator[Content]:
    while isinstance(content, Node) and content.tag == "pair":
        first, content = content.fields
        yield first
    yield content


def _as_field(text: str) -> str:
    is_atom = (text[0] in "[<(" and text[-1] in "]>") or not any(mark in text for mark in " -*/")
    return text if is_atom else f"({text})"
