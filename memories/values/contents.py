"""What a register of the memory of values holds.

    None       nothing yet: it is *blank*, and becomes a fresh register of the base once it is used as one
    Owned      a register of the base
    a number   see `numbers`
    a bool
    Node       a tag and its fields, each of which is one of the above or a node
    Coin       a biased bit that no test has decided yet
    Digit      a view of the number that a register of the base reads as

A *value* is a number, a bool, or a node of values. The other contents are linear, so values alone are ever shared.
A list is a chain of nodes and a short program can make a tree of 2^100, so nothing here recurses, and what walks a
value visits a shared node once.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Final, TypeAlias, TypeGuard

from memories.store import Register
from memories.values.coins import Coin
from memories.values.digits import Digit
from memories.values.numbers import Float, Number, OfPi, Ratio
from msiam_base.budget import checkpoint

BLANK: Final = None

_NODES_A_CHECKPOINT = 1024


class Owned:
    """A register of the base. `register` is an address for `ValueMemory`, and whatever stands for one elsewhere."""

    __slots__ = ("register",)
    __match_args__ = ("register",)

    def __init__(self, register: Register) -> None:
        self.register = register

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Owned):
            return False
        # A register may stand for its own content, and then 0.5 is not 1/2.
        return type(self.register) is type(other.register) and bool(self.register == other.register)

    def __hash__(self) -> int:
        return hash((self.register,))

    def __repr__(self) -> str:
        return f"Owned({self.register!r})"


class Node:
    """A constructor with its fields. It `owns` a register if one is among its leaves, where a blank counts as one.

    Two nodes are equal only if nothing can tell them apart, so `true` is not 1 in them, and 0.5 is not 1/2.
    """

    __slots__ = ("_hash", "fields", "owns", "tag")
    __match_args__ = ("tag", "fields")
    _hash: int

    def __init__(self, tag: str, fields: tuple[Content, ...] = (), owns: bool | None = None) -> None:
        """A caller who knows `owns` may save the look at the fields."""
        self.tag = tag
        self.fields = fields
        if owns is None:
            owns = False
            for field in fields:
                if field.owns if isinstance(field, Node) else field is None or isinstance(field, Owned):
                    owns = True
                    break
        self.owns: bool = owns

    def __hash__(self) -> int:
        if not _is_hashed(self):
            for node in bottom_up(self, _is_hashed):
                node._hash = hash((node.tag, *map(key_of, node.fields)))
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Node) and hash(self) == hash(other) and _equal(self, other))

    def __reduce__(self) -> tuple[Callable[[list[_Row]], Node], tuple[list[_Row]]]:
        return _from_rows, (_rows_of(self),)

    def __repr__(self) -> str:
        return f"<Node {self.tag}, of {len(self.fields)}>"


Content: TypeAlias = bool | Number | Node | Owned | Coin | Digit | None
# A register of the base, or the blank that will be one.
Leaf: TypeAlias = Owned | None

NIL = Node("nil")
UNIT = Node("unit")


def key_of(content: Content) -> Hashable:
    """What a table may file a content under. Python itself takes True for 1, and a float for what it is close to."""
    if isinstance(content, bool):
        return "true" if content else "false"
    return content.history if isinstance(content, Float) else content


def owns(content: Content) -> bool:
    """Whether it is a register of the base, or a node with one among its leaves."""
    return content.owns if isinstance(content, Node) else content is None or isinstance(content, Owned)


def is_number(content: Content) -> TypeGuard[Number]:
    return isinstance(content, int | Ratio | OfPi | Float) and not isinstance(content, bool)


def is_value(content: Content) -> bool:
    return not owns(content) and not isinstance(content, Coin | Digit)


# Lists


def list_of(items: Sequence[Content]) -> Node:
    node = NIL
    for item in reversed(items):
        node = Node("cons", (item, node))
    return node


def items_of(chain: Content) -> Iterator[Content]:
    while isinstance(chain, Node) and chain.tag == "cons":
        item, chain = chain.fields
        yield item


def is_list(content: Content) -> bool:
    """`$make.cons` takes no other tail than a list, so the first node tells."""
    return isinstance(content, Node) and content.tag in ("cons", "nil")


# Walks


def bottom_up(root: Node, is_done: Callable[[Node], bool]) -> Iterator[Node]:
    """The nodes that are not done, each after its fields. The caller makes each done before it takes the next."""
    todo, visited = [root], 0
    while todo:
        node = todo[-1]
        if is_done(node):
            todo.pop()
        elif waiting := [field for field in node.fields if isinstance(field, Node) and not is_done(field)]:
            todo += waiting
        else:
            visited += 1
            if not visited % _NODES_A_CHECKPOINT:
                checkpoint()
            yield todo.pop()


def outline(content: Content) -> Iterator[Content]:
    """A content and its parts, each node before its fields. A value is not taken apart."""
    todo = [content]
    while todo:
        part = todo.pop()
        if isinstance(part, Node) and part.owns:
            todo += reversed(part.fields)
        yield part


def registers_of(content: Content) -> Iterator[Leaf]:
    """The registers that a content owns, from left to right."""
    return (part for part in outline(content) if part is None or isinstance(part, Owned))


def with_registers(content: Content, replace: Callable[[Leaf], Content]) -> Content:
    """A content with something else for each of its registers. `replace` is called from left to right."""
    parts = list(outline(content))
    replacements = [replace(part) for part in parts if part is None or isinstance(part, Owned)]
    # From the right, so the fields of a node are built before it, and the first is on top.
    built: list[Content] = []
    for part in reversed(parts):
        if isinstance(part, Node) and part.owns:
            built.append(Node(part.tag, tuple([built.pop() for _ in part.fields])))
        elif owns(part):
            built.append(replacements.pop())
        else:
            built.append(part)
    return built[0]


# Equality and pickling


def _is_hashed(node: Node) -> bool:
    return hasattr(node, "_hash")


def _equal(one: Node, other: Node) -> bool:
    """Whether two nodes, which have been hashed, are equal.

    Two values that prove equal share one tuple of fields from then on. Nothing can see that, and it makes the next
    comparison of them take one step: later in this walk, if they are shared, and in any later call.
    """
    # A pair comes a second time, with True, once all of its fields have proved equal.
    todo = [(one, other, False)]
    while todo:
        left, right, is_proved = todo.pop()
        if is_proved:
            left.fields = right.fields
            continue
        if left._hash != right._hash or left.tag != right.tag or len(left.fields) != len(right.fields):
            return False
        if left.fields is right.fields:
            continue
        if not left.owns:
            todo.append((left, right, True))
        for mine, theirs in zip(left.fields, right.fields, strict=True):
            if isinstance(mine, Node) and isinstance(theirs, Node):
                todo.append((mine, theirs, False))
            elif key_of(mine) != key_of(theirs):
                return False
    return True


# A node's tag and fields. A field that is a node is the number of an earlier row, in a list of its own.
_Row: TypeAlias = tuple[str, list[Content | list[int]]]


def _rows_of(root: Node) -> list[_Row]:
    rows: list[_Row] = []
    row_of: dict[int, int] = {}
    for node in bottom_up(root, lambda node: id(node) in row_of):
        row_of[id(node)] = len(rows)
        rows.append((node.tag, [[row_of[id(field)]] if isinstance(field, Node) else field for field in node.fields]))
    return rows


def _from_rows(rows: list[_Row]) -> Node:
    nodes: list[Node] = []
    for tag, fields in rows:
        nodes.append(Node(tag, tuple([nodes[field[0]] if isinstance(field, list) else field for field in fields])))
    return nodes[-1]
