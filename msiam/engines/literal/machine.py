"""The states and transitions of the MSIAM (section 5.2).

A state is (T, ind, m): tokens at positions, an address for each token that began at a one node, and a memory. Here the
tokens are filed by what they can do next, so that finding a transition costs nothing:

    enabled     the transitions that can fire: a token's `Move`, the `Start` of a one or ?d node whose region is open,
                the `Update` of a sync node whose premises are all filled, the `Test` of a token at a ⊥-box
    at_sync     tokens that wait for the other premises of their sync node, for the same box stack
    at_door     tokens that wait at an auxiliary door of a ⊥-box until it has made its choice
    stable      tokens that have found their box. Each marks a copy as open, or the side of a ⊥-box as chosen
    final       tokens that have reached the net's conclusion

Any enabled transition may fire, and by the diamond property (Lemma 24) the order does not matter. A run takes the
oldest first, so all tokens move together.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias, assert_never

from attrs import define, field
from immutables import Map

from memories.interface import Address, Memory
from msiam.engines.halt import Deadlock, Halt
from msiam.engines.literal.moves import Moves, Position
from msiam.engines.literal.stacks import DELTA, EPSILON, STAR, Interner, Stack
from msiam.unfolding.process import Progress, Terminal
from msiam_base.budget import checkpoint
from msiam_base.distributions import Distribution, certainly
from msiam_base.rejection import Rejected
from nets.net import Edge, Kind, Net, Node, ProgramNet
from nets.wiring import Wiring

# A node in one copy of the boxes around it.
Place: TypeAlias = tuple[Node, Stack]


class Token(NamedTuple):
    """A token. `origin` is the paper's orig, and only a token from a one node has an `address`."""

    position: Position
    origin: Place
    address: Address | None


class Move(NamedTuple):
    """A token crosses a node."""

    token: Token


class Start(NamedTuple):
    """A one or ?d node emits its token."""

    place: Place


class Update(NamedTuple):
    """The tokens at a sync node cross it together."""

    place: Place
    tokens: tuple[Token, ...]


class Test(NamedTuple):
    """The token at the principal door of a ⊥-box chooses its side."""

    place: Place
    token: Token


Transition: TypeAlias = Move | Start | Update | Test


class Stable(NamedTuple):
    """A token that has found its box.

    `side` is the choice at a ⊥-box. It is None in an exponential box, where `Place` holds the copy's box stack.
    """

    token: Token
    side: bool | None = None


@define(eq=False)
class State:
    """A state (T, ind, m), with the tokens filed as the table above says."""

    memory: Any
    next_address: Address
    enabled: deque[Transition] = field(factory=deque)
    at_sync: dict[Place, tuple[Token, ...]] = field(factory=dict)
    at_door: dict[Place, tuple[Token, ...]] = field(factory=dict)
    stable: Map[Place, Stable] = field(factory=Map)
    final: list[Token] = field(factory=list)
    # How often each rule has fired on the way here, and the last to do so. They play no part in the run.
    fired: Counter[str] = field(factory=Counter)
    last_rule: str = ""

    def copy(self) -> State:
        waiting = self.at_sync.copy(), self.at_door.copy()
        history = self.fired.copy(), self.last_rule
        return State(
            self.memory, self.next_address, self.enabled.copy(), *waiting, self.stable, self.final.copy(), *history
        )

    def note(self, rule: str) -> None:
        self.fired[rule] += 1
        self.last_rule = rule


class LiteralMachine:
    """The machine of a program net. A step is one transition."""

    def __init__(self, program: ProgramNet[Any], memory: Memory[Any]) -> None:
        self.program = program
        self.memory = memory
        self.wiring = Wiring(program.net)
        self.interner = Interner()
        self.moves = Moves(self.wiring, self.interner)
        self._starters: dict[Net, list[Node]] = {}

    def start(self) -> State:
        taken = [*self.memory.support(self.program.memory), *self.program.ind.values()]
        state = State(self.program.memory, max(taken, default=-1) + 1)
        self._open(state, self.program.net, EPSILON)
        return state

    def fire(self, state: State, choice: int = 0) -> Distribution[State]:
        """T → μ, by the transition `state.enabled[choice]`."""
        state = state.copy()
        transition = state.enabled[choice]
        del state.enabled[choice]
        return self._fire(state, transition) or certainly(state)

    def advance(self, state: State, fuel: int) -> Progress:
        state = state.copy()
        for steps in range(fuel):
            if not state.enabled:
                return steps, certainly(Terminal(self.halt(state)))
            try:
                branches = self._fire(state, state.enabled.popleft())
            except Rejected as rejected:
                rejected.steps += steps
                raise
            if branches:
                return steps + 1, branches
        return fuel, certainly(state)

    def halt(self, state: State) -> Halt:
        """The result of a terminal state. If the net's conclusion is a tensor of 1s, it is final (Theorem 26)."""
        if not all(edge.formula.positive for edge in self.program.net.conclusions):
            return Halt(state.memory, None)
        if state.at_sync or state.at_door:
            raise Deadlock
        return Halt(state.memory, self.addresses(state.final, self.program.net.conclusions))

    def _fire(self, state: State, transition: Transition) -> Distribution[State] | None:
        """Change `state` in place, unless it branches."""
        match transition:
            case Move(token):
                self._move(state, token)
            case Start(place):
                self._start(state, place)
            case Update(place, tokens):
                self._update(state, place, tokens)
            case Test(place, token):
                return self._test(state, place, token)
            case _:
                assert_never(transition)
        return None

    def _move(self, state: State, token: Token) -> None:
        position = token.position
        if position.down:
            rule, position = self.moves.down(position)
        else:
            node, _ = self.wiring.above[position.edge]
            chosen = node.kind is Kind.BOT_BOX and state.stable[node, position.t].side
            rule, position = self.moves.up(position, bool(chosen))
        state.note(rule)
        self._arrive(state, Token(position, token.origin, token.address))

    def _start(self, state: State, place: Place) -> None:
        """Rules (iii) and (iv): a one node emits (ε, t), linked to an address, and a ?d node emits (*.δ, t)."""
        node, t = place
        [edge] = node.conclusions
        if node.kind is Kind.DERELICTION:
            state.note("?d start")
            self._arrive(state, Token(Position(edge, self.interner.push(STAR, DELTA), t, down=True), place, None))
            return
        address = self.program.ind.get(edge)
        if address is None:
            address, state.next_address = state.next_address, state.next_address + 1
        state.note("link")
        self._arrive(state, Token(Position(edge, EPSILON, t, down=True), place, address))

    def _update(self, state: State, place: Place, tokens: tuple[Token, ...]) -> None:
        """Rule (i): all the tokens cross together."""
        sync, _ = place
        assert sync.operation is not None
        checkpoint()
        state.memory = self.memory.update(state.memory, sync.operation, self.addresses(tokens, sync.premises))
        state.note("update")
        for token in tokens:
            _, premise = self.wiring.below[token.position.edge]
            self._arrive(state, token._replace(position=token.position._replace(edge=sync.conclusions[premise])))

    def _test(self, state: State, place: Place, token: Token) -> Distribution[State]:
        """Figure 8, and rule (ii): the token becomes stable on one side, and lets in those that waited."""
        box, t = place
        false, true = box.contents
        assert token.address is not None
        state.note("test")
        outcomes = self.memory.test(state.memory, token.address)
        branches = []
        for p, (side, memory) in outcomes:
            branch = state.copy() if len(outcomes) > 1 else state
            branch.memory = self.memory.release(memory, token.address)
            branch.stable = branch.stable.set(place, Stable(token, bool(side)))
            branch.enabled += map(Move, branch.at_door.pop(place, ()))
            self._open(branch, true if side else false, t)
            branches.append((p, branch))
        return branches if len(branches) > 1 else []

    def _arrive(self, state: State, token: Token) -> None:
        """File a token by what is ahead of it."""
        edge, s, t, down = token.position
        if s is DELTA:
            box, _ = self.wiring.door[edge]
            state.stable = state.stable.set((box, t), Stable(token))
            state.fired["copy"] += 1
            self._open(state, box.contents[0], t)
        elif not down:
            node, conclusion = self.wiring.above[edge]
            if node.kind is Kind.BOT_BOX and conclusion == 0:
                state.enabled.append(Test((node, t), token))
            elif node.kind is Kind.BOT_BOX and (node, t) not in state.stable:
                state.at_door[node, t] = (*state.at_door.get((node, t), ()), token)
            else:
                state.enabled.append(Move(token))
        elif edge not in self.wiring.below and edge not in self.wiring.door:
            state.final.append(token)
        elif edge in self.wiring.below and (node := self.wiring.below[edge].node).kind is Kind.SYNC:
            tokens = (*state.at_sync.pop((node, t), ()), token)
            assert node.operation is not None
            if len(tokens) == node.operation.arity:
                state.enabled.append(Update((node, t), tokens))
            else:
                state.at_sync[node, t] = tokens
        else:
            state.enabled.append(Move(token))

    def _open(self, state: State, region: Net, t: Stack) -> None:
        if region not in self._starters:
            self._starters[region] = [node for node in region.nodes if _emits_a_token(node.kind)]
        state.enabled += [Start((node, t)) for node in self._starters[region]]

    @staticmethod
    def addresses(tokens: Sequence[Token], edges: Sequence[Edge]) -> tuple[Address, ...]:
        """The addresses of tokens on these positive edges, from left to right."""
        rank = {edge: number for number, edge in enumerate(edges)}
        ordered = sorted(tokens, key=lambda token: (rank[token.position.edge], str(token.position.s)))
        return tuple(token.address for token in ordered if token.address is not None)


@cache
def _emits_a_token(kind: Kind) -> bool:
    """Whether a node of this kind starts a token, once its region is open."""
    match kind:
        case Kind.ONE | Kind.DERELICTION:
            return True
        case Kind.AXIOM | Kind.CUT | Kind.TENSOR | Kind.PAR | Kind.SYNC | Kind.CONTRACTION | Kind.WEAKENING:
            return False
        case Kind.BANG_BOX | Kind.Y_BOX | Kind.BOT_BOX:
            return False
        case _:
            assert_never(kind)
