"""The other ways in which msiam gets at what some actions do: by a short cut, or from what a memory declares.

Each gives what `perform` and `read_out` would, if the memory is right, or None if it has nothing to say.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from random import Random
from typing import Any, TypeAlias

from memories.capabilities import Capability, can, compound_gates, declared_model, short_cut
from memories.catalogue import find_memory
from memories.interface import Address, Memory
from memories.store import Register, Store, template_of
from msiam.theorems.laws.experiments import Action, Seen, is_large, perform, read_out
from msiam_base.distributions import ONE, Probability, merged, times

Observer: TypeAlias = Callable[[Memory[Any], Sequence[Action], Sequence[Address]], dict[Seen, Probability] | None]


def tabulated(
    memory: Memory[Any], actions: Sequence[Action], addresses: Sequence[Address]
) -> dict[Seen, Probability] | None:
    """What the actions show when `tabulate` reads the registers."""
    # A result may hold its registers in any order.
    order = Random(len(actions)).sample(addresses, len(addresses))
    readings: list[tuple[Probability, Seen]] = []
    for p, (answers, state) in perform(memory, memory.empty(), actions):
        if not order or (factors := short_cut(memory, "tabulate")(state, order)) is None or is_large(factors):
            return None
        for indices in product(*(factor.probabilities.nonzero()[0].tolist() for factor in factors)):
            mass, bits = float(p), dict.fromkeys(addresses, 0)
            for (positions, probabilities, values), index in zip(factors, indices, strict=True):
                mass *= float(probabilities[index])
                for shift, position in enumerate(reversed(positions)):
                    bits[order[position]] = int(index if values is None else values[index]) >> shift & 1
            readings.append((mass, (frozenset(answers.items()), tuple(bits.values()))))
    return merged(readings)


def stored(memory: Memory[Any], actions: Sequence[Action], addresses: Sequence[Address]) -> dict[Seen, Probability]:
    """As the fast machine runs them. Odd cases use the templates, as compiled routes do."""
    store: Store[Any] = short_cut(memory, "store")()
    call = _by_template if len(actions) % 2 else lambda function, *registers: function(*registers)
    readings: list[tuple[Probability, Seen]] = []
    # The actions done, the probability, the store's state, the register for each address, and the answers.
    todo: list[tuple[int, Probability, Any, dict[Address, Register], dict[Address, bool]]]
    todo = [(0, ONE, store.state, {}, {})]
    while todo:
        done, p, store.state, registers, answers = todo.pop()
        registers = dict(registers)
        wanted = addresses if done == len(actions) else actions[done].addresses
        taken = [registers.pop(address) if address in registers else call(store.link) for address in wanted]
        if done == len(actions):
            state, places = store.settle(taken)
            readings += ((q, seen) for seen, q in read_out(memory, [(p, (answers, state))], places).items())
        elif (operation := actions[done].operation) is not None:
            given = call(store.updater(operation), *taken)
            registers.update(zip(wanted, [given] if len(wanted) == 1 else given, strict=True))
            todo.append((done + 1, p, store.state, registers, answers))
        else:
            forgotten = actions[done].kind == "forget"
            seen = call(store.discarder() if forgotten else store.tester(), *taken)
            for q, (answer, after) in [(ONE, (seen, store.state))] if isinstance(seen, bool) else seen:
                noted = answers if forgotten else {**answers, wanted[0]: bool(answer)}
                todo.append((done + 1, times(p, q), after, registers, noted))
    return merged(readings)


def _by_template(function: Callable[..., Any], *registers: Register) -> Any:
    if (template := template_of(function)) is None:
        return function(*registers)
    names = {f"v{number}": value for number, value in enumerate((*registers, *template.constants))}
    return eval(template.expression.format(*names), names)


def modelled(memory: Memory[Any], actions: Sequence[Action], addresses: Sequence[Address]) -> dict[Seen, Probability]:
    """What the actions show on the built-in memory that this one says it behaves as."""
    model = find_memory(declared_model(memory) or "")
    if can(memory, Capability.QUANTUM):
        model = model.with_gates(compound_gates(memory)) or model
    return read_out(model, perform(model, model.empty(), actions), addresses)
