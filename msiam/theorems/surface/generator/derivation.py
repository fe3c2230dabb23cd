"""What the rules of the generator share: chance, names, types, and what is known of the memory."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from random import Random
from typing import Any, TypeVar

from memories.interface import Memory
from memories.operations import ANGLE, NUMERAL
from msiam.theorems.laws.experiments import randomisers_among, sample_operations
from msiam.theorems.surface.generator.scopes import Scope, Variable
from msiam.theorems.surface.generator.types import (
    BOOL,
    NUM,
    REGISTER,
    UNIT,
    Declaration,
    Former,
    Sort,
    Type,
    function,
    list_of,
    tuple_of,
)

T = TypeVar("T")

# A numeral that may reach the result is below this.
NUMERALS = 6
# Names of the prelude that no rule writes itself, so that a variable may hide them.
_HIDEABLE = ("filter", "zip", "reverse", "length", "id")


class Inapplicable(Exception):
    """A rule does not apply here, so another is tried."""


class Vocabulary:
    """What the generator knows of a memory.

    `numerals` are those that it has, and `misread` those whose register does not read as that number for certain.
    `hidden` are the built-in names and new words that its operations hide. `rotations` take one angle.
    """

    def __init__(self, memory: Memory[Any]) -> None:
        self.names = tuple(memory.operations)
        self.numerals = [n for n in range(NUMERALS) if memory.has_numeral(n)]
        self.misread = {n for n in self.numerals if _readings(memory, n) != {n}}
        signatures = memory.operations.items()
        self.rotations = {name for name, it in signatures if it.parameters == (ANGLE,) and it.arity is not None}
        bracketed = {name for name, it in signatures if it.parameters}
        self.hidden = set(self.names) - (bracketed & {"flip", "uniform"}) - ({"not"} - bracketed)
        samples = [it for it in sample_operations(memory) if it.name != NUMERAL]
        self.operations = [it for it in samples if self.hidden.isdisjoint(words_of(str(it))[1:])]
        self.coins = randomisers_among(memory, self.operations)


def _readings(memory: Memory[Any], n: int) -> set[int]:
    state = memory.update(memory.empty(), memory.numeral(n), (0,)) if n else memory.empty()
    return {number for _, (number, _) in memory.read(state, 0)}


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d][\w']*", text)


class Derivation(ABC):
    """One random typing derivation. If it is `careless`, it now and then takes a linear type for a value's."""

    def __init__(self, vocabulary: Vocabulary, random: Random, careless: bool) -> None:
        self.vocabulary = vocabulary
        self.random = random
        self.careless = careless
        self.declarations: dict[str, Declaration] = {}
        # The variables so far whose names may be bound again.
        self.names: list[str] = []
        self._numbers = count(1)

    @abstractmethod
    def term(self, wanted: Type, scope: Scope, size: int) -> str:
        """A term with up to about `size` constructs, in brackets unless it is an atom."""

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def one_of(self, choices: Sequence[T]) -> T:
        if not choices:
            raise Inapplicable
        return self.random.choice(choices)

    def by_some_rule(self, rules: Mapping[Callable[..., T], float], *arguments: object) -> T:
        """The result of a rule that applies, drawn by weight. Each is called with this derivation and the arguments."""
        left = {rule: weight for rule, weight in rules.items() if weight}
        while left:
            [rule] = self.random.choices(list(left), list(left.values()))
            try:
                return rule(self, *arguments)
            except Inapplicable:
                del left[rule]
        raise Inapplicable

    def can_write(self, template: str) -> bool:
        """Whether the built-in names and new words in this text mean what they usually do."""
        return self.vocabulary.hidden.isdisjoint(words_of(template))

    def require(self, words: str) -> None:
        if not self.can_write(words):
            raise Inapplicable

    def numeral(self) -> str:
        """A small `num`. Where a register would read otherwise, it is a decimal, which is never a register."""
        n = self.random.randrange(NUMERALS)
        return f"{n}.0" if n in self.vocabulary.misread else str(n)

    # Several terms.

    def terms(self, types: Sequence[Type], scope: Scope, size: int) -> list[str]:
        """Terms that all run, and so divide what is owed among them."""
        shares = zip(types, self.divided(scope, types), self.sizes(size, len(types)), strict=True)
        return [self.term(*share) for share in shares]

    def divided(self, scope: Scope, types: Sequence[Type]) -> list[Scope]:
        """A scope for a term of each type. A variable goes to a term of its own type, if one is still free."""
        if scope.owed and not types:
            raise Inapplicable
        owed: list[list[Variable]] = [[] for _ in types]
        for variable in scope.owed:
            free = [share for share, type_ in zip(owed, types, strict=True) if variable.type.fits(type_) and not share]
            self.random.choice(free or owed).append(variable)
        return [scope.owing(*share) for share in owed]

    def halves(self, scope: Scope, first: Type) -> tuple[Scope, Scope]:
        """The scope of a first term, of this type, and that of what follows it."""
        given = [it for it in scope.owed if self.chance(0.6 if it.type.fits(first) else 0.25)]
        return scope.owing(*given), scope.paid(*given)

    def captured(self, scope: Scope) -> Scope:
        """The scope of a shared function, which owes some of what it can capture."""
        if self.careless and self.chance(0.5):
            return scope
        return self.halves(scope.copyable, NUM)[0]

    def sizes(self, size: int, parts: int) -> list[int]:
        owners = self.random.choices(range(parts), k=max(0, size) if parts else 0)
        return [owners.count(part) for part in range(parts)]

    # Names and patterns.

    def fresh(self, letter: str) -> str:
        """A name that nothing else has, and that nothing will hide."""
        names = (f"{letter}{number}" for number in self._numbers)
        return next(name for name in names if name not in self.vocabulary.names)

    def name(self, letter: str, scope: Scope, taken: Sequence[str] = ()) -> str:
        """A name to bind. It may hide a variable, but none that is owed."""
        name = self.random.choice(self.names[-6:] if self.names and self.chance(0.8) else _HIDEABLE)
        if self.chance(0.75) or name in taken or any(name == variable.text for variable in scope.owed):
            self.names.append(name := self.fresh(letter))
        return name

    def bind(self, types: Sequence[Type], scope: Scope, in_a_case: bool = False) -> tuple[list[str], Scope]:
        """A pattern for each type, and the scope under them. A part of one that can fail has no annotation."""
        taken: list[str] = []

        def pattern(type_: Type) -> str:
            nonlocal scope
            if type_.former is Former.PAIR and self.chance(0.75):
                return "<{}, {}>".format(*map(pattern, type_.parts))
            if type_ == UNIT and self.chance(0.5):
                return "()"
            slip = type_.is_linear and self.careless and self.chance(0.3)
            shared = slip or not type_.is_linear
            if shared and self.chance(0.06):
                return "_"
            taken.append(name := self.name("f" if type_.is_function else "x", scope, taken))
            variable, scope = Variable(name, type_), scope.hiding(name)
            if shared:
                scope = scope.sharing(variable)
            if not shared or self.chance(0.85):
                scope = scope.owing(*scope.owed, variable)
            if slip and self.chance(0.25):
                # A second use is owed, under a text that differs.
                scope = scope.sharing(again := Variable(f"({name})", type_))
                scope = scope.owing(*scope.owed, again)
            if not in_a_case and not type_.variables and self.chance(0.05):
                return f"({name} : {type_.written(self.chance(0.5))})"
            return name

        patterns = list(map(pattern, types))
        return patterns, scope

    # Types.

    def type(self, sort: Sort, scope: Scope, depth: int = 1) -> Type:
        """A type of this sort, which is often that of a variable."""
        if self.careless and sort is Sort.VALUE and self.chance(0.2):
            sort = Sort.DATA
        known = [it.type for it in scope.owed] + [it.type for it in scope.type_variables]
        known = [type_ for type_ in known if type_.sort <= sort]
        if known and self.chance(0.3):
            return self.random.choice(known)
        if depth == 0 or self.chance(0.4):
            return self.random.choices([NUM, BOOL, UNIT, REGISTER], [6, 3, 0.5, 0 if sort is Sort.VALUE else 6])[0]
        if sort is Sort.ANY and self.chance(0.4):
            domain = self.type(sort, scope, depth - 1)
            codomain = domain if self.chance(0.4) else self.type(sort, scope, depth - 1)
            return function(domain, codomain, linear=self.chance(0.35))
        declared = [it.type for it in self.declarations.values() if it.type.own <= sort]
        inner = min(sort, Sort.DATA)
        if declared and self.chance(0.45):
            type_ = self.random.choice(declared)
            return type_._replace(parts=tuple(self.type(inner, scope, depth - 1) for _ in type_.parts))
        if self.chance(0.55):
            return list_of(self.type(inner, scope, depth - self.chance(0.7)))
        return tuple_of(*(self.type(sort, scope, depth - 1) for _ in range(self.random.choice([2, 2, 3]))))

    def variants(self, type_: Type) -> dict[str, tuple[Type, ...]]:
        return self.declarations[type_.name].variants_at(type_)
