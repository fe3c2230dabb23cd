"""Resolving the routes of the surface or of one box, in almost linear time.

An edge is a bundle of wires, one for each leaf of its formula. An axiom or a cut makes two bundles the same, ⊗ and ⅋
tie two bundles into one, and ?c merges wires. So this is unification, and each wire that remains is a route.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple, assert_never

from attrs import define

from memories.store import Store
from msiam.engines.machine.schedule import needs_of, schedule
from msiam.engines.machine.stops import Box, Choice, Code, Door, Exit, Link, Open, Plan, Route, Stop, Sync, Todo
from msiam_base.budget import checkpoint
from msiam_base.descent import Descent, call, descend
from nets.formulas import Connective
from nets.net import Edge, Kind, Net, Node


@define(eq=False, repr=False)
class _Bundle:
    """The wires of an edge, in a union-find: two `halves`, or else one wire, which becomes a `route`."""

    halves: tuple[_Bundle, _Bundle] | None = None
    linear: bool = True
    same_as: _Bundle | None = None
    route: Route | None = None

    def find(self) -> _Bundle:
        bundle = self
        while (parent := bundle.same_as) is not None:
            bundle.same_as = parent.same_as or parent
            bundle = bundle.same_as
        return bundle


class _Draft(NamedTuple):
    """A stop, over wires that may still be merged. `node` is None for an `Exit`."""

    node: Node | None
    reads: list[_Bundle]
    writes: list[_Bundle]
    sides: tuple[list[_Draft], ...] = ()


class Router:
    """The maker of one `Plan`. The boxes inside it are left until they are opened, with `enter` as their code."""

    def __init__(self, store: Store[Any], enter: Code) -> None:
        self._store = store
        self._enter = enter
        self._bundles: dict[Edge, _Bundle] = {}
        self._size = 0
        self._acyclic = True

    def plan(self, content: Net, recursive: bool = False) -> Plan:
        drafts = descend(self._region(content))
        principal, *others = content.conclusions
        outputs, inputs = self._leaves(principal)
        doors = list(_routes(self._leaves(door)[1][0] for door in others))
        recursion = doors.pop(0) if recursive else None
        todo, _ = descend(self._stops(drafts))
        return Plan(_routes(inputs), _routes(outputs), tuple(doors), recursion, todo, self._size, self._acyclic)

    def _region(self, net: Net) -> Descent[list[_Draft]]:
        """Join the wires of a region, and give its stops."""
        drafts = []
        for node in net.nodes:
            checkpoint()
            premises, conclusions = node.premises, node.conclusions
            match node.kind:
                case Kind.AXIOM:
                    self._join(conclusions[1], self._bundle(conclusions[0]))
                case Kind.TENSOR | Kind.PAR:
                    self._join(conclusions[0], _Bundle((self._bundle(premises[0]), self._bundle(premises[1]))))
                case Kind.CUT:
                    self._join(premises[1], self._bundle(premises[0]))
                case Kind.SYNC | Kind.ONE | Kind.DERELICTION | Kind.BANG_BOX | Kind.Y_BOX:
                    drafts.append(self._stop(node))
                case Kind.CONTRACTION:
                    self._join(premises[1], self._bundle(premises[0]))
                    self._join(conclusions[0], self._bundle(premises[0]))
                case Kind.BOT_BOX:
                    drafts.append((yield from call(self._bot_box(node))))
                case Kind.WEAKENING:
                    pass
                case _:
                    assert_never(node.kind)
        return drafts

    def _stop(self, node: Node) -> _Draft:
        """The stop of a node. Its conclusions come first, so a ?d reads its `Closure` first."""
        draft = _Draft(node, [], [])
        for edge in node.conclusions:
            leaving, entering = self._leaves(edge)
            draft.writes.extend(leaving)
            draft.reads.extend(entering)
        for edge in node.premises:
            entering, leaving = self._leaves(edge)
            draft.writes.extend(leaving)
            draft.reads.extend(entering)
        return draft

    def _bot_box(self, box: Node) -> Descent[_Draft]:
        """The stop of a ⊥-box. The wires that enter by a door go to both sides, and those that leave are merged."""
        sides = (yield from call(self._region(box.contents[0]))), (yield from call(self._region(box.contents[1])))
        exits: list[tuple[_Bundle, _Bundle, _Bundle]] = []
        for door, *insides in zip(box.conclusions[1:], *(side.conclusions for side in box.contents), strict=True):
            leaving, entering = zip(*map(self._leaves, (door, *insides)), strict=True)
            exits += zip(*leaving, strict=True)
            for outer, false, true in zip(*entering, strict=True):
                _unify(false, outer)
                _unify(true, outer)
        written = [{wire.find() for draft in side for wire in draft.writes} for side in sides]
        merges, writes = [], []
        for outer, *inners in exits:
            if inners[0].find() is inners[1].find():
                # Both sides hand this token straight through, so it need not wait for the choice.
                merges.append((inners[0], outer))
                continue
            writes.append(outer)
            for inner, side, own in zip(inners, sides, written, strict=True):
                if inner.find() in own:
                    own.remove(inner.find())
                    merges.append((inner, outer))
                else:
                    side.append(_Draft(None, [inner], [outer]))
        for inner, outer in merges:
            _unify(inner, outer)
        return _Draft(box, self._leaves(box.conclusions[0])[1], writes, sides)

    def _stops(self, drafts: list[_Draft]) -> Descent[tuple[Todo, list[Route]]]:
        """The stops of a region in their order, and the routes that they read from outside it."""
        stops: list[Stop] = []
        for node, inputs, outputs, sides in drafts:
            reads, writes = _routes(inputs), _routes(outputs)
            if node is None:
                stops.append(Exit(reads, writes))
                continue
            match node.kind:
                case Kind.SYNC:
                    assert node.operation is not None
                    stops.append(Sync(reads, writes, node.operation, self._store.updater(node.operation)))
                case Kind.ONE:
                    stops.append(Link(reads, writes))
                case Kind.DERELICTION:
                    stops.append(Open(reads, writes))
                case Kind.BOT_BOX:
                    false, false_needs = yield from call(self._stops(sides[0]))
                    true, true_needs = yield from call(self._stops(sides[1]))
                    stops.append(Choice(reads, writes, false, true, tuple(dict.fromkeys(false_needs + true_needs))))
                case Kind.BANG_BOX | Kind.Y_BOX:
                    stops.append(Door(reads, writes, Box(node, self._enter)))
                case Kind.AXIOM | Kind.CUT | Kind.TENSOR | Kind.PAR | Kind.CONTRACTION | Kind.WEAKENING:
                    raise AssertionError(f"{node} is no stop")
                case _:
                    assert_never(node.kind)
        todo, acyclic = schedule(stops)
        self._size += len(stops)
        self._acyclic &= acyclic
        own = {route for stop in stops for route in stop.writes}
        return todo, [route for stop in stops for route in needs_of(stop) if route not in own]

    def _leaves(self, edge: Edge) -> tuple[list[_Bundle], list[_Bundle]]:
        """The wires at an edge's leaves 1 and !, which are filled from above, and those at its leaves ⊥ and ?."""
        from_above: list[_Bundle] = []
        from_below: list[_Bundle] = []
        todo = [(edge.formula, self._bundle(edge))]
        while todo:
            formula, bundle = todo.pop()
            bundle = bundle.find()
            if len(formula.parts) == 2:
                left, right = bundle.halves = bundle.halves or (_Bundle(), _Bundle())
                todo += [(formula.parts[1], right), (formula.parts[0], left)]
            else:
                bundle.linear = not formula.parts
                leaves = from_above if _is_filled_from_above(formula.connective) else from_below
                leaves.append(bundle)
        return from_above, from_below

    def _bundle(self, edge: Edge) -> _Bundle:
        return self._bundles.get(edge) or self._bundles.setdefault(edge, _Bundle())

    def _join(self, edge: Edge, bundle: _Bundle) -> None:
        known = self._bundles.setdefault(edge, bundle)
        if known is not bundle:
            _unify(known, bundle)


@cache
def _is_filled_from_above(leaf: Connective) -> bool:
    match leaf:
        case Connective.ONE | Connective.OF_COURSE:
            return True
        case Connective.BOT | Connective.WHY_NOT:
            return False
        case Connective.TENSOR | Connective.PAR:
            raise AssertionError(f"{leaf.value} is no leaf")
        case _:
            assert_never(leaf)


def _unify(left: _Bundle, right: _Bundle) -> None:
    todo = [(left, right)]
    while todo:
        one, other = todo.pop()
        one, other = one.find(), other.find()
        if one is not other:
            one.same_as = other
            other.linear &= one.linear
            if one.halves and other.halves:
                todo += zip(one.halves, other.halves, strict=True)
            other.halves = other.halves or one.halves


def _routes(wires: Iterable[_Bundle]) -> tuple[Route, ...]:
    routes = []
    for wire in wires:
        wire = wire.find()
        wire.route = wire.route or Route(wire.linear)
        routes.append(wire.route)
    return tuple(routes)
