"""The rewriting rules of Figure 4: how each redex is recognised, and what it does to the graph.

All are at depth 0, and an exponential box reduces only when it is closed. `nets.reduction` adds the memory.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, assert_never

from attrs import evolve
from immutables import Map

from nets.net import Edge, Kind
from nets.surface import Draft, Surface, with_boxes_inside

RULES = ("ax/cut", "⊗/⅋", "link", "sync/⊗", "update", "test", "!/?d", "Y/?d", "box/?w", "box/?c", "box/door")

# Looking a member up on an Enum is slow, and recognising redexes does little else.
_AXIOM, _CUT, _TENSOR, _PAR = Kind.AXIOM, Kind.CUT, Kind.TENSOR, Kind.PAR
_ONE, _SYNC, _BOT_BOX = Kind.ONE, Kind.SYNC, Kind.BOT_BOX
_BOXES = (Kind.BANG_BOX, Kind.Y_BOX)


class Redex(NamedTuple):
    """A rule, and where it applies.

    `nodes` are numbers on the surface: first the cut, the sync or the one, then those above it that take part.
    """

    rule: str
    nodes: tuple[int, ...]


def redex_at(net: Surface | Draft, number: int) -> Redex | None:
    """The redex at a cut, a one or a sync node. Where two overlap and give the same net, it is the left one."""
    node = net.nodes.get(number)
    if node is None:
        return None
    if node.kind is _CUT:
        return _redex_at_cut(net, number)
    if node.kind is _ONE:
        return None if number in net.ind else Redex("link", (number,))
    if node.kind is _SYNC:
        above = [net.peer[number, ~k][0] for k in range(len(node.premises))]
        if all(other in net.ind for other in above):
            return Redex("update", (number, *above))
        for other in above:
            if net.nodes[other].kind is _TENSOR:
                return Redex("sync/⊗", (number, other))
    return None


def _redex_at_cut(net: Surface | Draft, cut: int) -> Redex | None:
    left, right = net.peer[cut, ~0], net.peer[cut, ~1]
    if left[0] == right[0]:
        return None
    for (one, _), (other, door) in ((left, right), (right, left)):
        node, facing = net.nodes[one], net.nodes[other].kind
        if node.kind is _AXIOM:
            return Redex("ax/cut", (cut, one))
        if node.kind is _TENSOR and facing is _PAR:
            return Redex("⊗/⅋", (cut, one, other))
        if facing is _BOT_BOX and door == 0 and one in net.ind:
            return Redex("test", (cut, one, other))
        if node.kind in _BOXES and len(node.conclusions) == 1 and (rule := _box_rule(node.kind, facing)):
            return Redex(rule, (cut, one, other))
    return None


@cache
def _box_rule(box: Kind, facing: Kind) -> str | None:
    """The rule for a closed exponential box that is cut with a node of the kind `facing`."""
    match facing:
        case Kind.DERELICTION:
            return f"{box.value}/?d"
        case Kind.WEAKENING:
            return "box/?w"
        case Kind.CONTRACTION:
            return "box/?c"
        case Kind.BANG_BOX | Kind.Y_BOX:
            return "box/door"
        case Kind.AXIOM | Kind.CUT | Kind.TENSOR | Kind.PAR | Kind.ONE | Kind.SYNC | Kind.BOT_BOX:
            return None
        case _:
            assert_never(facing)


def axiom_cut(net: Draft, cut: int, axiom: int) -> None:
    """An axiom and a cut become a single edge."""
    (left, right), _ = net.remove(cut)
    _, ends = net.remove(axiom)
    (_, end), other = (left, right) if left[0] == axiom else (right, left)
    net.join(other, ends[1 - end])


def tensor_par(net: Draft, cut: int, tensor: int, par: int) -> None:
    """cut(a ⊗ b, c ⅋ d)  ⟶  cut(a, c), cut(b, d)."""
    label = net.nodes[cut]
    net.remove(cut)
    (a, b), _ = net.remove(tensor)
    (c, d), _ = net.remove(par)
    net.add(label, a, c)
    net.add(label, b, d)


def sync_tensor(net: Draft, sync: int, tensor: int) -> None:
    """The ⊗ moves below the sync node, whose premise splits in two."""
    label, pair = net.nodes[sync], net.nodes[tensor]
    parts, [(_, premise)] = net.remove(tensor)
    above, below = net.remove(sync)
    k = ~premise
    halves = map(Edge, pair.conclusions[0].formula.parts)
    edges = (*label.conclusions[:k], *halves, *label.conclusions[k + 1 :])
    wider = net.add(evolve(label, premises=edges, conclusions=edges), *above[:k], *parts, *above[k + 1 :])
    lower = net.add(pair, (wider, k), (wider, k + 1))
    conclusions = [(wider, j) for j in range(len(edges))]
    conclusions[k : k + 2] = [(lower, 0)]
    for conclusion, port in zip(conclusions, below, strict=True):
        net.join(conclusion, port)


def update(net: Draft, sync: int, *_: int) -> None:
    """The sync node goes, and its one nodes stay."""
    for one, below in zip(*net.remove(sync), strict=True):
        net.join(one, below)


def choose(net: Draft, cut: int, one: int, box: int, side: bool) -> None:
    """The content on one side takes the place of the ⊥-box."""
    false, true = net.nodes[box].contents
    content = true if side else false
    net.remove(cut)
    net.remove(one)
    _, (_, *doors) = net.remove(box)
    for conclusion, below in zip(net.paste(content), doors, strict=True):
        net.join(conclusion, below)


def dereliction(net: Draft, cut: int, box: int, opener: int) -> None:
    """The content is cut with the ?d's premise, and the recursion port of a Y-box with a copy of that box."""
    label, closed = net.nodes[cut], net.nodes[box]
    net.remove(cut)
    net.remove(box)
    [premise], _ = net.remove(opener)
    body, *recursion = net.paste(closed.contents[0])
    net.add(label, body, premise)
    for port in recursion:
        net.add(label, (net.add(closed), 0), port)


def weakening(net: Draft, *nodes: int) -> None:
    """The box, the ?w and their cut all go."""
    for number in nodes:
        net.remove(number)


def contraction(net: Draft, cut: int, box: int, joiner: int) -> None:
    """Each premise of the ?c is cut with a copy of the box."""
    label, closed = net.nodes[cut], net.nodes[box]
    net.remove(cut)
    net.remove(box)
    premises, _ = net.remove(joiner)
    for premise in premises:
        net.add(label, (net.add(closed), 0), premise)


def door(net: Draft, cut: int, box: int, host: int) -> None:
    """The box moves inside another. The host's content is rebuilt only once, when its last door goes."""
    closed = net.nodes[box]
    (left, right), _ = net.remove(cut)
    net.remove(box)
    port = right if left[0] == box else left
    del net.peer[port]
    moved = net.moved.get(host, Map()).set(port[1], closed)
    net.moved = net.moved.set(host, moved)
    if len(moved) == len(net.nodes[host].conclusions) - 1:
        net.nodes[host] = with_boxes_inside(net.nodes[host], moved)
        net.moved = net.moved.delete(host)
        net.touched.append(net.peer[host, 0][0])


# The rules that leave the memory and the addresses alone.
REWRITES: dict[str, Callable[..., None]] = {
    "ax/cut": axiom_cut,
    "⊗/⅋": tensor_par,
    "sync/⊗": sync_tensor,
    "!/?d": dereliction,
    "Y/?d": dereliction,
    "box/?w": weakening,
    "box/?c": contraction,
    "box/door": door,
}
