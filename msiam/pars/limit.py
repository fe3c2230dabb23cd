"""The probability of convergence (Definition 5), by parallel steps on distributions whose equal states are merged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

from attrs import frozen

from msiam.pars.search import reachable
from msiam.pars.system import DST, PARS
from msiam.settings import TOLERANCE, check_real, check_whole
from msiam_base.budget import checkpoint
from msiam_base.distributions import ONE, Probability, total

# How many states are looked at to show that some can never end.
_LOOKAHEAD = 1000


@frozen
class Convergence:
    """The limit of 𝒯 along one strategy lies from `lower` to `upper`. `terminal` is ρ° after `steps` parallel steps.

    Under the diamond property every strategy has this limit (Theorem 11). Otherwise another may have a greater one.
    """

    lower: Probability
    upper: Probability
    terminal: DST
    steps: int


def convergence(
    pars: PARS,
    start: Any,
    strategy: Callable[[Sequence[Any]], Any] = itemgetter(0),
    tolerance: float = TOLERANCE,
    max_steps: int = 100_000,
) -> Convergence:
    """Follow ⇉ from a state, or from a `DST`, until the bounds are within `tolerance` or `max_steps` have fired.

    `strategy` picks one of a state's redexes.
    """
    check_real("tolerance", tolerance)
    check_whole("max_steps", max_steps)
    rho = pars.distribution(start if isinstance(start, DST) else [(ONE, start)])
    ended: list[tuple[Probability, Any]] = []
    hopeless: set[Hashable] = set()
    steps = 0
    while True:
        checkpoint()
        if steps & (steps - 1) == 0:
            hopeless |= _hopeless(pars, [state for _, state in rho])
        going, choices = [], []
        for key, (p, state) in rho.entries.items():
            if not (redexes := pars.redexes(state)):
                ended.append((p, state))
            elif key not in hopeless:
                going.append((p, state))
                choices.append([strategy(redexes)])
        max_steps -= len(going)
        if total(p for p, _ in going) <= tolerance or max_steps < 0:
            terminal = DST(pars, ended)
            return Convergence(terminal.mass, min(ONE, total(p for p, _ in ended + going)), terminal, steps)
        rho, steps = DST(pars, next(pars.lifted(going, choices))), steps + 1


def _hopeless(pars: PARS, starts: list[Any]) -> set[Hashable]:
    """The keys of some states from which no terminal one can be reached, whichever redexes fire."""
    visits = {pars.key(visit.state): visit for visit in islice(reachable(pars, *starts), _LOOKAHEAD)}
    before = defaultdict(list)
    for key, (state, redexes) in visits.items():
        for redex in redexes:
            for _, after in pars.successors(state, redex):
                before[pars.key(after)].append(key)
    todo = [key for key in before if key not in visits] + [key for key in visits if not visits[key].redexes]
    hopeful = set(todo)
    while todo:
        earlier = set(before[todo.pop()]) - hopeful
        hopeful |= earlier
        todo += earlier
    return visits.keys() - hopeful
