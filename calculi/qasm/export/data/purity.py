"""Which terms are *pure*: they compute values from values, so a circuit is the same with them and without."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, assert_never

from calculi.qasm.export.data.measured import owns_qubits
from calculi.qasm.export.values import (
    ChosenFunction,
    Closure,
    Datum,
    Environment,
    KnownBit,
    Pair,
    Qubit,
    RecursiveFunction,
    Value,
)
from memories.operations import Operation
from memories.values.contents import Content
from pcf import core

_EFFECTS = ("$with", "$init", "$flip", "$digit", "$reject")


class _Summary(NamedTuple):
    """Whether a term mentions an operation with an effect, and the variables that it uses."""

    has_effect: bool
    variables: list[core.Variable]


class Purity:
    """A judge of terms, which reads each only once."""

    def __init__(self) -> None:
        self._summaries: dict[core.Term, _Summary] = {}

    def operands(self, terms: Iterable[core.Term], environment: Environment) -> list[Content] | None:
        """All the values that the terms can reach, through any function. None unless the terms are pure."""
        contents: list[Content] = []
        seen: set[int] = set()
        todo: list[Value] = []

        def is_pure(term: core.Term, around: Environment) -> bool:
            has_effect, variables = self._summary(term)
            todo.extend(around[variable] for variable in variables if variable in around)
            return not has_effect

        if not all(is_pure(term, environment) for term in terms):
            return None
        while todo:
            value = todo.pop()
            if id(value) in seen:
                continue
            seen.add(id(value))
            match value:
                case Datum():
                    contents.append(value.content)
                case Pair():
                    todo += [value.left, value.right]
                case Operation():
                    if _has_effect(value):
                        return None
                case Closure():
                    if not is_pure(value.function, value.environment):
                        return None
                case RecursiveFunction():
                    todo += value.arguments
                    if not is_pure(value.letrec.definition.function, value.letrec.environment):
                        return None
                case Qubit() | KnownBit() | ChosenFunction():
                    return None
                case _:
                    assert_never(value)
        return None if any(map(owns_qubits, contents)) else contents

    def free_values(self, term: core.Term, environment: Environment) -> list[Value]:
        return [environment[variable] for variable in self._summary(term).variables if variable in environment]

    def _summary(self, term: core.Term) -> _Summary:
        if term not in self._summaries:
            parts = [term]
            for part in parts:
                parts += core.subterms(part)
            has_effect = any(isinstance(part, core.Constant) and _has_effect(part.operation) for part in parts)
            used = dict.fromkeys(part.variable for part in parts if isinstance(part, core.Use))
            self._summaries[term] = _Summary(has_effect, list(used))
        return self._summaries[term]


def _has_effect(operation: Operation) -> bool:
    return not operation.name.startswith("$") or operation.name.startswith(_EFFECTS)
