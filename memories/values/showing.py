"""Contents as text, written as a program would write them, and cut short where they are long."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from memories.store import Register
from memories.values import numbers
from memories.values.coins import Coin
from memories.values.contents import BLANK, Content, Node, Owned, items_of
from memories.values.digits import Digit
from msiam_base import reals

# What lies deeper is left out, which bounds the recursion.
_MAX_DEPTH = 40


def show(content: Content, name_of: Callable[[Register], str] = lambda _: "a register", parts: int = 24) -> str:
    """`[1, 2, ...]` or `Node Leaf <true, @3>`, up to so many `parts`. `name_of` writes what an `Owned` holds."""
    return _Writer(name_of, parts).text(content, depth=0)


class _Writer:
    """What writes one content. It may write `left` more parts, and then puts `...` for the rest."""

    def __init__(self, name_of: Callable[[Register], str], parts: int) -> None:
        self.name_of = name_of
        self.left = parts

    def text(self, content: Content, depth: int) -> str:
        self.left -= 1
        if content is BLANK:
            return "new"
        if isinstance(content, bool):
            return "true" if content else "false"
        if isinstance(content, Node):
            return self._node(content, depth + 1)
        if isinstance(content, Owned):
            return self.name_of(content.register)
        if isinstance(content, Coin):
            return f"flip {as_field(reals.show(content.p))}"
        if isinstance(content, Digit):
            return content.describe("a register")
        return numbers.briefly(content)

    def _node(self, node: Node, depth: int) -> str:
        if node.tag in ("cons", "nil"):
            return f"[{', '.join(self._texts(items_of(node), depth))}]"
        if node.tag == "pair":
            return f"<{', '.join(self._texts(_components(node), depth))}>"
        if node.tag == "unit":
            return "()"
        return " ".join([node.tag, *map(as_field, self._texts(iter(node.fields), depth))])

    def _texts(self, parts: Iterator[Content], depth: int) -> Iterator[str]:
        for part in parts:
            if self.left <= 0 or depth > _MAX_DEPTH:
                yield "..."
                return
            yield self.text(part, depth)


def _components(content: Content) -> Iterator[Content]:
    while isinstance(content, Node) and content.tag == "pair":
        first, content = content.fields
        yield first
    yield content


def as_field(text: str) -> str:
    is_atom = text[0] in "[<" or not any(mark in text for mark in " -*/")
    return text if is_atom else f"({text})"
