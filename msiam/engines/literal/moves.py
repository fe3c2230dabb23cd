"""How one token crosses one node (Figure 9). Each rule is written going down, and going up takes it backwards.

    at                        above (premise, or inside)     below (conclusion, or outside)
    ax, cut                   crosses to the other edge, and turns round
    ⊗, ⅋                      (s, t) on the left, right      (l.s, t), (r.s, t)
    ?d                        (s, t)                         (*.s, t)
    ?c                        (σ.s, t) on the left, right    (l(σ).s, t), (r(σ).s, t)
    principal door of !, Y    (s, σ.t)                       (σ.s, t)
    auxiliary door of !, Y    (ρ.s, σ.t)                     (⌈σ,ρ⌉.s, t)
    auxiliary door of ⊥       (s, t)                         (s, t)

Recursion: (τ.s, σ.t) going down a Y-box's recursion port goes on upwards from its principal door as (s, y(τ,σ).t).
"""

from __future__ import annotations

from typing import NamedTuple, assert_never

from msiam.engines.literal.stacks import STAR, Interner, Side, Signature, Stack
from nets.net import Edge, Kind, Node
from nets.wiring import Port, Wiring

_SIDES: tuple[Side, Side] = ("l", "r")


class Position(NamedTuple):
    """A position (e, s, t): an edge, a formula stack and a box stack.

    `down` is true if s points at 1 or ?, and false if at ⊥ or !. Keeping it spares reading the formula at each step.
    """

    edge: Edge
    s: Stack
    t: Stack
    down: bool


class Moves:
    """The moves of one token in one net. Each method gives the name of the rule, and the position after it."""

    def __init__(self, wiring: Wiring, interner: Interner) -> None:
        self.wiring = wiring
        self.push = interner.push
        self.signature = interner.signature

    def down(self, position: Position) -> tuple[str, Position]:
        edge, s, t, _ = position
        if edge in self.wiring.door:
            return self._leave_box(self.wiring.door[edge], s, t)
        node, premise = self.wiring.below[edge]
        match node.kind:
            case Kind.CUT:
                return "cut", Position(node.premises[1 - premise], s, t, down=False)
            case Kind.TENSOR | Kind.PAR:
                s = self.push(_SIDES[premise], s)
            case Kind.DERELICTION:
                s = self.push(STAR, s)
            case Kind.CONTRACTION:
                sigma, s = s.pop()
                s = self.push(self.signature(_SIDES[premise], sigma), s)
            case Kind.SYNC:
                raise AssertionError(f"no token crosses {node} alone")
            case Kind.AXIOM | Kind.ONE | Kind.WEAKENING | Kind.BANG_BOX | Kind.Y_BOX | Kind.BOT_BOX:
                raise AssertionError(f"{node} has no premise")
            case _:
                assert_never(node.kind)
        return node.kind.value, Position(node.conclusions[0], s, t, down=True)

    def up(self, position: Position, side: bool = False) -> tuple[str, Position]:
        """A move upwards. `side` is the choice that has been made, if the token is at a ⊥-box."""
        edge, s, t, _ = position
        node, conclusion = self.wiring.above[edge]
        match node.kind:
            case Kind.AXIOM:
                return "ax", Position(node.conclusions[1 - conclusion], s, t, down=True)
            case Kind.TENSOR | Kind.PAR:
                assert s.rest is not None
                left, right = node.premises
                edge = right if s.top == "r" else left
                s = s.rest
            case Kind.DERELICTION:
                edge, (_, s) = node.premises[0], s.pop()
            case Kind.CONTRACTION:
                sigma, s = s.pop()
                left, right = node.premises
                edge = right if sigma.form == "r" else left
                s = self.push(sigma.parts[0], s)
            case Kind.BANG_BOX | Kind.Y_BOX:
                return self._enter_box(node, conclusion, s, t)
            case Kind.BOT_BOX:
                false, true = node.contents
                content = true if side else false
                return "⊥ door", Position(content.conclusions[conclusion - 1], s, t, down=False)
            case Kind.CUT | Kind.ONE | Kind.SYNC | Kind.WEAKENING:
                raise AssertionError(f"no token goes up to {node}")
            case _:
                assert_never(node.kind)
        return node.kind.value, Position(edge, s, t, down=False)

    def _leave_box(self, door: Port, s: Stack, t: Stack) -> tuple[str, Position]:
        box, number = door
        if box.kind is Kind.BOT_BOX:
            return "⊥ door", Position(box.conclusions[number + 1], s, t, down=True)
        inside = box.contents[0].conclusions
        sigma, t = t.pop()
        if number == 0 and sigma.form == "y":
            tau, sigma = sigma.parts
            return "recursion", Position(inside[1], self.push(tau, s), self.push(sigma, t), down=False)
        if number == 0:
            return "principal door", Position(box.conclusions[0], self.push(sigma, s), t, down=True)
        rho, s = s.pop()
        if number == 1 and box.kind is Kind.Y_BOX:
            return "recursion", Position(inside[0], s, self.push(self.signature("y", rho, sigma), t), down=False)
        outside = box.conclusions[number - _ports(box)]
        return "auxiliary door", Position(outside, self.push(self.signature("⌈⌉", sigma, rho), s), t, down=True)

    def _enter_box(self, box: Node, conclusion: int, s: Stack, t: Stack) -> tuple[str, Position]:
        inside = box.contents[0].conclusions
        sigma: Signature
        sigma, s = s.pop()
        if conclusion == 0:
            return "principal door", Position(inside[0], s, self.push(sigma, t), down=False)
        sigma, rho = sigma.parts
        edge = inside[conclusion + _ports(box)]
        return "auxiliary door", Position(edge, self.push(rho, s), self.push(sigma, t), down=False)


def _ports(box: Node) -> int:
    """The number of conclusions that the content has and the box lacks: a Y-box has its recursion port."""
    return 1 if box.kind is Kind.Y_BOX else 0
