"""The reduction of program nets (section 4.3): the rules of `nets.rules`, with link, update and test on a memory.

Any redex may fire, and by the diamond property (Proposition 19) the order does not matter. A run keeps an *agenda* of
the nodes at which there may be a redex, and a strategy says which comes next:

    first    the first on the agenda, where a rule puts those that it has made
    random   any, each as likely
    all      every redex that the net has, before any that these make
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from memories.interface import Address, Memory
from msiam_base.budget import checkpoint
from msiam_base.distributions import Distribution, certainly
from msiam_base.rejection import Rejected
from nets import rules
from nets.net import Kind, Node, ProgramNet
from nets.rules import Redex, redex_at
from nets.surface import END, Draft, Surface

__all__ = ["Redex", "Reduction", "State"]

# Knuth's linear congruential generator: the state is one number, so branches can each carry theirs.
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407
_MASK = (1 << 64) - 1


class State(NamedTuple):
    """A program net, with the `agenda` of its run.

    `round` is what the strategy `all` has still to fire before it goes on, and `random_state` is for `random`.
    """

    surface: Surface
    memory: Any
    next_address: Address
    agenda: tuple[int, ...]
    round: tuple[int, ...] = ()
    random_state: int = 0

    def program_net(self) -> ProgramNet[Any]:
        return self.surface.program_net(self.memory)[0]

    def nodes(self, redex: Redex) -> list[Node]:
        return [self.surface.nodes[number] for number in redex.nodes]


class Reduction:
    """The PARS of program nets over a memory. `fired` counts the rules that it has applied, on all branches."""

    def __init__(self, memory: Memory[Any], strategy: str = "first", seed: int = 0) -> None:
        self.memory = memory
        self.strategy = strategy
        self.seed = seed
        self.fired: Counter[str] = Counter()

    def start(self, program: ProgramNet[Any]) -> State:
        draft = Draft.of(program)
        taken = [*self.memory.support(program.memory), *program.ind.values()]
        agenda = tuple(reversed(draft.touched))
        return State(draft.finish(), program.memory, max(taken, default=-1) + 1, agenda, random_state=self.seed & _MASK)

    def redexes(self, state: State) -> list[Redex]:
        """All of them, from the oldest node on."""
        places = sorted({*state.agenda, *state.round})
        return [redex for number in places if (redex := redex_at(state.surface, number))]

    def fire(self, state: State, redex: Redex) -> Distribution[State]:
        """R ⇝ μ, by one of `redexes(state)`."""
        run = _Run(self, state)
        # Nothing else would take what is stale off the agenda.
        run.agenda = list(filter(state.surface.nodes.__contains__, dict.fromkeys(state.agenda)))
        return run.fire(redex) or certainly(run.finish())

    def advance(self, state: State, fuel: int) -> tuple[int, Distribution[State]]:
        """Follow the strategy until the net branches, is normal, or has taken `fuel` steps."""
        run = _Run(self, state)
        steps = 0
        while steps < fuel and (redex := run.next_redex()):
            try:
                branches = run.fire(redex)
            except Rejected as rejected:
                rejected.steps += steps
                raise
            steps += 1
            if branches:
                return steps, branches
        return steps, certainly(run.finish())

    def result(self, state: State) -> tuple[Address, ...] | None:
        """The addresses of a normal form that is nothing but linked one nodes under ⊗s, from left to right."""
        surface, addresses, seen = state.surface, [], 0
        todo = [(END, ~k) for k in reversed(range(surface.width))]
        while todo:
            number, _ = surface.peer[todo.pop()]
            seen += 1
            if number in surface.ind:
                addresses.append(surface.ind[number])
            elif surface.nodes[number].kind is Kind.TENSOR:
                todo += [(number, ~1), (number, ~0)]
            else:
                return None
        return tuple(addresses) if seen == len(surface.nodes) else None

    def show(self, state: State) -> Iterator[str]:
        """A line for each node at depth 0, with its edges numbered, then the conclusions and the memory."""
        program, nodes = state.surface.program_net(state.memory)
        names = {edge: f"e{k}" for k, edge in enumerate(edge for node in nodes.values() for edge in node.conclusions)}
        for number, node in nodes.items():
            above = ", ".join(names[edge] for edge in node.premises)
            below = ", ".join(f"{names[edge]} : {edge.formula}" for edge in node.conclusions)
            line = f"{number}: {_label(node)}"
            if number in state.surface.ind:
                line += f" @{state.surface.ind[number]}"
            if above:
                line += f" ({above})"
            if below:
                line += f" ⊢ {below}"
            yield line
        yield f"⊢ {', '.join(names[edge] for edge in program.net.conclusions)}"
        yield from self.memory.describe(state.memory)


def _label(node: Node) -> str:
    if node.operation:
        return f"sync {node.operation}"
    return f"{node.kind.value}-box" if node.contents else node.kind.value


class _Run:
    """A state that changes in place."""

    def __init__(self, reduction: Reduction, state: State) -> None:
        self.reduction = reduction
        self.net = Draft(state.surface)
        self.memory = state.memory
        self.next_address = state.next_address
        self.agenda = list(state.agenda)
        self.round = list(state.round)
        self.random_state = state.random_state

    def finish(self) -> State:
        return State(
            self.net.finish(), self.memory, self.next_address, tuple(self.agenda), tuple(self.round), self.random_state
        )

    def next_redex(self) -> Redex | None:
        agenda, strategy = self.agenda, self.reduction.strategy
        while agenda or self.round:
            if strategy == "all" and not self.round:
                self.round = [number for number in dict.fromkeys(agenda) if redex_at(self.net, number)]
                agenda.clear()
                continue
            if strategy == "random":
                self.random_state = (self.random_state * _MULTIPLIER + _INCREMENT) & _MASK
                chosen = self.random_state * len(agenda) >> 64
                agenda[chosen], agenda[-1] = agenda[-1], agenda[chosen]
            if redex := redex_at(self.net, (self.round or agenda).pop()):
                return redex
        return None

    def fire(self, redex: Redex) -> Distribution[State] | None:
        """Change this state, unless it branches."""
        rule, nodes = redex
        self.reduction.fired[rule] += 1
        if rule == "test":
            return self._test(*nodes)
        if rule == "link":
            self._link(*nodes)
        elif rule == "update":
            self._update(*nodes)
        else:
            rules.REWRITES[rule](self.net, *nodes)
        self._note_touched()
        return None

    def _link(self, one: int) -> None:
        self.net.ind = self.net.ind.set(one, self.next_address)
        self.next_address += 1
        self.net.touched.append(self.net.peer[one, 0][0])

    def _update(self, sync: int, *ones: int) -> None:
        operation = self.net.nodes[sync].operation
        assert operation is not None
        checkpoint()
        self.memory = self.reduction.memory.update(self.memory, operation, tuple([self.net.ind[one] for one in ones]))
        rules.update(self.net, sync)

    def _test(self, cut: int, one: int, box: int) -> Distribution[State] | None:
        memory, address = self.reduction.memory, self.net.ind[one]
        checkpoint()
        outcomes = memory.test(self.memory, address)
        before = self.finish() if len(outcomes) > 1 else None
        branches = []
        for p, (side, after) in outcomes:
            run = self if before is None else _Run(self.reduction, before)
            run.memory = memory.release(after, address)
            run.net.ind = run.net.ind.delete(one)
            rules.choose(run.net, cut, one, box, bool(side))
            run._note_touched()
            branches.append((p, run))
        return None if before is None else [(p, run.finish()) for p, run in branches]

    def _note_touched(self) -> None:
        self.agenda += reversed(dict.fromkeys(self.net.touched))
        self.net.touched.clear()
