"""A PARS (A, →), the distributions DST(A), and the relation ⇉ between them (section 2.1)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from reprlib import repr as brief
from typing import Any, TypeAlias

from gmpy2 import mpq

from msiam_base.distributions import ONE, ZERO, Probability, as_probability, close, plus, times, total
from msiam_base.errors import Error

# {state: probability}, or pairs (probability, state) if states cannot be hashed.
Weighted: TypeAlias = "Mapping[Any, Any] | Iterable[tuple[Any, Any]]"


class DST:
    """A distribution with finite support and mass at most 1. It iterates as pairs (probability, state).

    States with equal keys in `pars` are one. `mu[a]` is μ(a).
    """

    def __init__(self, pars: PARS, weighted: Weighted) -> None:
        self.pars = pars
        self.entries: dict[Hashable, tuple[Probability, Any]] = {}
        for p, state in _pairs(weighted):
            key = pars.key(state)
            try:
                before, state = self.entries.get(key, (ZERO, state))
            except TypeError:
                raise Error(f"the state {brief(state)} cannot be hashed", "use tuples, or give a `key`") from None
            self.entries[key] = plus(before, p), state

    @property
    def mass(self) -> Probability:
        return total(p for p, _ in self)

    def __iter__(self) -> Iterator[tuple[Probability, Any]]:
        return iter(self.entries.values())

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, state: Any) -> Probability:
        return self.entries.get(self.pars.key(state), (ZERO, None))[0]

    def __eq__(self, other: object) -> bool:
        """Exact for rationals, and up to rounding for floats."""
        if not isinstance(other, DST | Mapping):
            return NotImplemented
        theirs = self.pars.distribution(other).entries
        # What each state has on this side and on that, where the two differ.
        unsettled: list[tuple[Any, list[Probability]]] = []
        for key in {**self.entries, **theirs}:
            (p, a), (q, b) = (side.get(key, (ZERO, None)) for side in (self.entries, theirs))
            if not close(p, q):
                state = a if key in self.entries else b
                masses = next((masses for twin, masses in unsettled if self.pars.alike(twin, state)), None)
                if masses is None:
                    unsettled.append((state, [p, q]))
                else:
                    masses[:] = plus(masses[0], p), plus(masses[1], q)
        return all(close(*masses) for _, masses in unsettled)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{state!r}: {p}" for p, state in self) + "}"


class PARS(ABC):
    """A probabilistic abstract reduction system: a state a has a step a → μ for each of its redexes.

    `pars_of` makes a small one from a function.
    """

    @abstractmethod
    def redexes(self, state: Any) -> Sequence[Any]:
        """The ways in which a state can reduce. It is terminal if there are none."""

    @abstractmethod
    def fire(self, state: Any, redex: Any) -> Weighted:
        """The μ of a → μ. It must not change `state`."""

    def key(self, state: Any) -> Hashable:
        """States with equal keys are the same state."""
        return state  # type: ignore[no-any-return]

    def alike(self, one: Any, other: Any) -> bool:
        """Whether two states with different keys are the same all the same, as they may be if keys hold floats."""
        return False

    def rule(self, redex: Any) -> str:
        """The kind of a redex. A bounded search spreads its effort over the kinds."""
        return ""

    def is_effect(self, redex: Any) -> bool:
        """A bounded search puts such redexes off, so that they meet, and then looks at their pairs first."""
        return False

    def distribution(self, weighted: Weighted) -> DST:
        return weighted if isinstance(weighted, DST) and weighted.pars is self else DST(self, weighted)

    def successors(self, state: Any, redex: Any) -> list[tuple[Probability, Any]]:
        """What `fire` gives, as pairs. No key is computed."""
        return _pairs(self.fire(state, redex))

    def step(self, state: Any) -> list[DST]:
        """Every μ with a → μ."""
        return [self.distribution(self.fire(state, redex)) for redex in self.redexes(state)]

    def parallel(self, mu: Weighted) -> Iterator[DST]:
        """Every ρ with μ ⇉ ρ: each state that is not terminal takes one step. A ρ comes once for each way to it."""
        mu = self.distribution(mu)
        return map(self.distribution, self.lifted(mu, [self.redexes(state) for _, state in mu]))

    def lifted(
        self, mu: Iterable[tuple[Probability, Any]], choices: Sequence[Sequence[Any]]
    ) -> Iterator[list[tuple[Probability, Any]]]:
        """μ° + Σ μ(a)·ρ_a, for each choice of a redex at every state of μ. One that is given none stays."""
        entries = list(mu)
        for chosen in product(*(range(len(redexes) or 1) for redexes in choices)):
            yield [
                (times(p, q), after)
                for (p, state), redexes, k in zip(entries, choices, chosen, strict=True)
                for q, after in (self.successors(state, redexes[k]) if redexes else [(ONE, state)])
            ]

    def terminal_part(self, mu: Weighted) -> DST:
        """μ°."""
        return DST(self, [(p, state) for p, state in _pairs(mu) if not self.redexes(state)])

    def termination(self, mu: Weighted) -> Probability:
        """The degree of termination 𝒯(μ)."""
        return self.terminal_part(mu).mass


def pars_of(reducts: Callable[[Any], Iterable[Weighted]], key: Callable[[Any], Hashable] | None = None) -> PARS:
    """The PARS in which a → μ for each μ of `reducts(a)`. `key` identifies states, say up to renaming."""
    return _Listed(reducts, key)


class _Listed(PARS):
    """A PARS whose steps a function lists. A redex is the distribution that it leads to."""

    def __init__(self, reducts: Callable[[Any], Iterable[Weighted]], key: Callable[[Any], Hashable] | None) -> None:
        self._reducts = reducts
        self._key = key

    def redexes(self, state: Any) -> Sequence[Any]:
        reducts = self._reducts(state)
        if isinstance(reducts, Mapping) or not isinstance(reducts, Iterable):
            hint = "give a list with a distribution for each redex, such as `[{state: 1}]`, or `[]` if there is none"
            raise Error(f"the reducts of {brief(state)} are {brief(reducts)}", hint)
        return [_pairs(mu) for mu in reducts]

    def fire(self, state: Any, redex: Any) -> Weighted:
        return redex  # type: ignore[no-any-return]

    def key(self, state: Any) -> Hashable:
        return super().key(state) if self._key is None else self._key(state)


def _pairs(weighted: Weighted) -> list[tuple[Probability, Any]]:
    try:
        given = [(p, state) for state, p in weighted.items()] if isinstance(weighted, Mapping) else weighted
        pairs = [(_probability(p), state) for p, state in given]
    except (TypeError, ValueError):
        hint = "write it as {state: probability}, with probabilities from 0 to 1"
        raise Error(f"{brief(weighted)} is not a distribution", hint) from None
    if len(pairs) > 1 and (mass := total(p for p, _ in pairs)) > 1 and not close(mass, ONE):
        raise Error(f"the probabilities of {brief(weighted)} add up to {mass}, which is more than 1")
    return [(p, state) for p, state in pairs if p]


def _probability(p: object) -> Probability:
    if not isinstance(p, mpq | float):
        p = as_probability(p)
    if not (0 <= p <= 1 or close(p, ONE)):
        raise ValueError
    return p
