"""From the contents that a program ends with to the shape of its result."""

from __future__ import annotations

from collections.abc import Sequence

from memories.values.coins import Coin
from memories.values.contents import BLANK, Content, Node, Owned, bottom_up
from memories.values.digits import Digit
from memories.values.results import LIST, TUPLE, Head, Part, of_number
from memories.values.shapes import Shape
from msiam_base.budget import checkpoint
from msiam_base.errors import Error

# The most parts of one result. Values share structure in a run, so a short program can make 2^100.
MAX_PARTS = 4_000_000
# The most lists and tuples that may lie directly inside each other, since Python hashes and compares those recursively.
MAX_NESTING = 200
_NODES_A_CHECKPOINT = 1 << 12
# A walk that gets this long stops once, to count how long it will be.
_LONG_WALK = 1 << 18

_ATOMS = {"nil": Head(LIST, 0), "unit": Head(TUPLE, 0)}


def shape_of(contents: Sequence[Content]) -> Shape:
    """The result that these contents are, with a hole for each register that they own. None is a coin or a view."""
    parts: list[Part] = [Head(TUPLE, len(contents))]
    holes = []
    # What is still to come, the next one last, each with the number of lists and tuples directly around it.
    todo = [(content, 0) for content in reversed(contents)]
    while todo:
        if not len(parts) % _NODES_A_CHECKPOINT:
            checkpoint()
            if len(parts) == _LONG_WALK:
                _refuse_if_too_large(contents)
        content, nesting = todo.pop()
        assert not isinstance(content, Coin | Digit), "only a test reads those"
        if isinstance(content, Node):
            head, items = _opened(content)
            nesting = nesting + 1 if head.name in (LIST, TUPLE) else 0
            if nesting > MAX_NESTING:
                raise Error(f"the result has lists and tuples nested more than {MAX_NESTING} deep")
            parts.append(head)
            todo += [(item, nesting) for item in reversed(items)]
        elif content is BLANK or isinstance(content, Owned):
            holes.append(len(parts))
            parts.append(0)
        else:
            parts.append(of_number(content))
    return Shape(parts, holes)


def _opened(node: Node) -> tuple[Head, Sequence[Content]]:
    """Its head and its items. A chain of `cons` is one list, and a chain of `pair` to the right is one tuple."""
    if node.tag[0].isupper():
        return Head(node.tag, len(node.fields)), node.fields
    if node.tag in _ATOMS:
        return _ATOMS[node.tag], ()
    if node.tag not in ("cons", "pair"):
        raise Error(f"the result holds a `{node.tag}`, which cannot be read out")
    items = []
    rest: Content = node
    while isinstance(rest, Node) and rest.tag == node.tag:
        item, rest = rest.fields
        items.append(item)
    if node.tag == "cons":
        return Head(LIST, len(items)), items
    return Head(TUPLE, len(items) + 1), [*items, rest]


def _refuse_if_too_large(contents: Sequence[Content]) -> None:
    """Count the parts, in a time that grows only with the nodes that are distinct."""
    root = Node("Result", tuple(contents))
    counts: dict[int, int] = {}
    for node in bottom_up(root, lambda node: id(node) in counts):
        # A list is counted at its `nil`.
        own = 0 if node.tag == "cons" else 1
        counts[id(node)] = own + sum([counts[id(field)] if isinstance(field, Node) else 1 for field in node.fields])
        if counts[id(node)] > MAX_PARTS:
            raise Error(f"the result is too large to read out: it has more than {MAX_PARTS:,} parts")
