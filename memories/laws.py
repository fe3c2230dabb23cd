"""What section 3.2 requires of a memory structure, tested on seeded random cases.

A law says that two short sequences of actions do the same. A case puts a history before both and some more actions
after both, then compares what can be read, and the keys. A violation is shrunk until no action can go.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, product
from random import Random
from typing import Any, NamedTuple

from attrs import frozen

from memories.catalogue import MemoryChoice, find_memory
from memories.distributions import Probability, merged
from memories.errors import Error, MemoryFull
from memories.experiments import Action, Branches, Seen, perform, read_out, same_masses, sample_operations
from memories.interface import Address, Memory
from memories.operations import Operation

__all__ = ["Law", "Laws", "check_laws"]

CASES = 1000

_LONGEST_HISTORY = 6
_SHOWN_OUTCOMES = 6
_SWAP: Any = "swap"


class _Equation(NamedTuple):
    """`sides` takes two actions of these `kinds`, on disjoint addresses unless the second is a swap."""

    kinds: tuple[str, ...]
    sides: Callable[..., tuple[list[Action], list[Action]]]
    same_keys: bool = True


def _equivariant(action: Action, swap: Action) -> tuple[list[Action], list[Action]]:
    i, j = swap.addresses
    return [action, swap], [swap, action.renamed({i: j, j: i})]


def _commuting(one: Action, other: Action) -> tuple[list[Action], list[Action]]:
    return [one, other], [other, one]


_EQUATIONS = {
    "update is equivariant": _Equation(("update", "swap"), _equivariant),
    "test is equivariant": _Equation(("test", "swap"), _equivariant),
    "updates commute": _Equation(("update", "update"), _commuting),
    "a test and an update commute": _Equation(("test", "update"), _commuting),
    "tests commute": _Equation(("test", "test"), _commuting),
    # The paper takes these for granted, as its states are mathematical objects and it never releases an address.
    "states are values": _Equation(("any",), lambda action: ([action._replace(dropped=True)], [])),
    "release changes no other register": _Equation(
        ("test",), lambda test: ([test._replace(kind="peek")], [test._replace(kind="discard")]), same_keys=False
    ),
}


@frozen
class Law:
    """`violation` holds the lines that describe a smallest one."""

    name: str
    cases: int
    violation: tuple[str, ...] | None = None

    @property
    def ok(self) -> bool:
        return self.violation is None


@frozen
class Laws:
    memory: str
    laws: tuple[Law, ...]

    @property
    def ok(self) -> bool:
        return all(law.ok for law in self.laws)

    def as_dict(self) -> dict[str, Any]:
        laws = [
            {
                "name": law.name,
                "ok": law.ok,
                "cases": law.cases,
                "violation": law.violation and "\n".join(law.violation),
            }
            for law in self.laws
        ]
        return {"ok": self.ok, "memory": self.memory, "laws": laws}

    def __str__(self) -> str:
        lines, width = [f"{self.memory} memory"], max(len(law.name) for law in self.laws)
        for law in self.laws:
            verdict = f"holds in {law.cases:,} case{'s' * (law.cases != 1)}" if law.cases else "has no case to try"
            lines.append(f"{law.name:{width}}  {verdict if law.ok else 'FAILS'}")
            lines += [f"    {line}" for line in law.violation or ()]
        return "\n".join(lines)


def check_laws(memory: MemoryChoice, count: int = CASES, seed: int = 0) -> Laws:
    """Try each law on `count` cases. Passing is evidence, not a proof."""
    if not (isinstance(count, int) and count >= 1):
        raise Error(f"`count` must be a whole number from 1 up, not {count!r}")
    found = find_memory(memory)

    def make() -> Memory[Any]:
        """A new memory for each side, so that one with a hidden state starts both alike."""
        return found if isinstance(memory, Memory) else find_memory(type(found))

    operations = sample_operations(found)
    laws = (_Trial(make, operations, name).run(count, Random(f"{seed} {name}")) for name in _EQUATIONS)
    return Laws(found.name, tuple(laws))


class _Case(NamedTuple):
    before: tuple[Action, ...]
    middle: tuple[Action, ...]
    after: tuple[Action, ...]


class _Trial:
    def __init__(self, make: Callable[[], Memory[Any]], operations: list[Operation], name: str) -> None:
        self.make = make
        self.operations = operations
        self.name = name
        self.equation = _EQUATIONS[name]

    def run(self, count: int, random: Random) -> Law:
        # Every choice of operations for the law itself comes once before any comes again.
        updates: list[Operation | None] = list(self.operations)
        options = {"update": updates, "any": [*updates, None]}
        choices = list(product(*(options.get(kind, [None]) for kind in self.equation.kinds)))
        tried = 0
        for operations in cycle(random.sample(choices, len(choices))):
            case = self._case(operations, 1 + 20 * tried // count, random)
            if self._sides(case) is None:
                continue
            tried += 1
            if violation := self._violation(case):
                return Law(self.name, tried, self._shrunk(case, violation))
            if tried == count:
                break
        return Law(self.name, tried)

    def _case(self, operations: Sequence[Operation | None], size: int, random: Random) -> _Case:
        pool = range(sum(operation.arity if operation else 1 for operation in operations) + random.randint(0, 2))
        free, middle = random.sample(pool, len(pool)), []
        for kind, operation in zip(self.equation.kinds, operations, strict=True):
            if kind == _SWAP:
                middle.append(Action(_SWAP, tuple(random.sample(pool, 2))))
            else:
                addresses = tuple([free.pop() for _ in range(operation.arity if operation else 1)])
                middle.append(Action("update" if operation else "test", addresses, operation))
        narrow = [operation for operation in self.operations if operation.arity <= len(pool)]

        def actions(most: int) -> tuple[Action, ...]:
            chosen = [random.choice(narrow) if narrow and random.random() < 0.9 else None for _ in range(most)]
            return tuple(
                Action("update" if it else "test", tuple(random.sample(pool, it.arity if it else 1)), it)
                for it in chosen[: random.randint(0, most)]
            )

        return _Case(actions(min(size, _LONGEST_HISTORY)), tuple(middle), actions(min(size, 2)))

    def _sides(self, case: _Case) -> tuple[list[Action], list[Action], list[Address]] | None:
        """Both sequences and the addresses that are left. None if one names an address after its test."""
        left, right = ([*case.before, *side, *case.after] for side in self.equation.sides(*case.middle))
        live: set[Address] = set()
        gone: set[Address] = set()
        for action in left:
            if gone.intersection(action.addresses) and action.kind != _SWAP:
                return None
            live.update(action.addresses)
            if action.kind == _SWAP and len(gone.intersection(action.addresses)) == 1:
                gone ^= set(action.addresses)
            elif action.kind in ("test", "peek") and not action.dropped:
                gone.update(action.addresses)
        # A swap that comes first must not bring a tested address back either.
        tested = {action.addresses[0] for action in case.before if action.kind == "test"}
        named = {address for action in case.middle for address in action.addresses}
        return None if tested & named else (left, right, sorted(live - gone))

    def _violation(self, case: _Case) -> tuple[str, ...] | None:
        if (sides := self._sides(case)) is None:
            return None
        seen, keys = [], []
        try:
            for actions in sides[:2]:
                memory = self.make()
                branches = perform(memory, memory.empty(), actions)
                keys.append(_keys(memory, branches, sides[2]) if self.equation.same_keys else {})
                seen.append(read_out(memory, branches, sides[2]))
        except MemoryFull:
            return None
        if not same_masses(*seen):
            results = [_show(distribution, sides[2]) for distribution in seen]
        elif not same_masses(*keys):
            results = [f"the key {', or '.join(repr(key) for _, key in masses)}" for masses in keys]
            results[1] += " (equal states need equal keys; if rounding parts them, declare `exact = False`)"
        else:
            return None
        return tuple(
            line
            for word, actions, result in zip(("doing", "but"), sides[:2], results, strict=True)
            for line in (f"{word:5} {'; '.join(map(str, actions)) or 'nothing'}", f"gives {result}")
        )

    def _shrunk(self, case: _Case, violation: tuple[str, ...]) -> tuple[str, ...]:
        while True:
            smaller = next(((it, found) for it in self._simpler(case) if (found := self._violation(it))), None)
            if smaller is None:
                return violation
            case, violation = smaller

    def _simpler(self, case: _Case) -> Iterator[_Case]:
        """With an action less, with an earlier operation, or with lower addresses."""
        for part in (0, 2):
            for k in range(len(case[part])):
                yield _with(case, part, k)
        for part, actions in enumerate(case):
            for k, action in enumerate(actions):
                for operation in self.operations[: self.operations.index(action.operation) if action.operation else 0]:
                    if operation.arity <= len(action.addresses):
                        yield _with(case, part, k, Action("update", action.addresses[: operation.arity], operation))
        order = list(dict.fromkeys(address for actions in case for action in actions for address in action.addresses))
        if order != list(range(len(order))):
            lower = {address: number for number, address in enumerate(order)}
            yield _Case(*(tuple(action.renamed(lower) for action in actions) for actions in case))


def _with(case: _Case, part: int, k: int, *actions: Action) -> _Case:
    return _Case(*((*old[:k], *actions, *old[k + 1 :]) if number == part else old for number, old in enumerate(case)))


def _keys(memory: Memory[Any], branches: Branches, addresses: list[Address]) -> dict[Any, Probability]:
    """Rounding may part the keys of equal states that hold floats, so for those only what is read counts."""
    if not memory.exact:
        return {}
    return merged((p, (frozenset(answers.items()), memory.key(state, addresses))) for p, (answers, state) in branches)


def _show(distribution: dict[Seen, Probability], addresses: list[Address]) -> str:
    outcomes = []
    for (answers, numbers), p in distribution.items():
        facts = [f"test @{address} {str(answer).lower()}" for address, answer in sorted(answers)]
        facts += [f"@{address} = {number}" for address, number in zip(addresses, numbers, strict=True)]
        chance = f"{p:.6g}" if isinstance(p, float) else str(p)
        outcomes.append(", ".join(facts) + f" with probability {chance}" * (len(distribution) > 1))
    return "; ".join(sorted(outcomes)[:_SHOWN_OUTCOMES]) + "; ..." * (len(outcomes) > _SHOWN_OUTCOMES)
