"""The values of a file's `input` variables. Each is read as an OpenQASM expression."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from calculi.qasm import syntax
from calculi.qasm.faults import FAULTS, Fault, located
from calculi.qasm.reading.parser import parse_expression
from calculi.qasm.values import Type, Value, Word
from msiam_base.errors import Error
from msiam_base.text.diagnostics import SourceError, did_you_mean
from msiam_base.text.source import Source


class Inputs:
    """The values that are given for a file's inputs. One that names no input is refused at once."""

    def __init__(self, program: syntax.Program, given: Mapping[str, object]) -> None:
        declared = [
            it.name.name for it in program.statements if isinstance(it, syntax.Declaration) and it.role == "input"
        ]
        for name in given:
            if name not in declared:
                hint = did_you_mean(name, declared) or (f"its inputs are {', '.join(declared)}" if declared else None)
                raise Error(f"{program.span.source.name} has no input `{name}`", hint)
        self._given = given

    def give(
        self,
        declaration: syntax.Declaration,
        type: Type,
        assign: Callable[[syntax.Expression], None],
        evaluate: Callable[[syntax.Expression], Value],
    ) -> None:
        """Parse the value of one input, check that it fits its type, and `assign` it."""
        name = declaration.name.name
        if name not in self._given:
            raise SourceError(
                f"the input `{name}` has no value", declaration.span, f"give it with `--set {name}=VALUE`"
            )
        text = _written(self._given[name], type)
        source = Source(text)
        try:
            expression = parse_expression(
                source.span(0, len(source.text)), integers_as_floats=type.kind in ("float", "angle")
            )
            if type.kind in ("int", "uint", "bool"):
                for item in _items(expression):
                    _check_fits(evaluate(item), type)
            assign(expression)
        except (SourceError, *FAULTS) as fault:
            cause = fault if isinstance(fault, SourceError) else located(fault, declaration.span)
            raise SourceError(
                f"the input `{name}` cannot be `{text[:40]}`: {cause.message}", declaration.span
            ) from None


def _written(value: object, type: Type) -> str:
    """The text of a Python value as an OpenQASM expression."""
    if hasattr(value, "tolist"):
        # NumPy's arrays and numbers.
        value = value.tolist()
    if isinstance(value, list | tuple):
        return "{" + ", ".join(_written(item, type) for item in value) + "}"
    text = str(value).strip()
    if isinstance(value, str) and type.kind == "bit" and re.fullmatch("[01]+", text):
        return f'"{text}"'
    return text.lower() if text in ("True", "False") else text


def _items(expression: syntax.Expression) -> list[syntax.Expression]:
    if isinstance(expression, syntax.Braces):
        return [inner for item in expression.items for inner in _items(item)]
    return [expression]


def _check_fits(value: Value, type: Type) -> None:
    """Refuse a value that a cast would wrap round or cut, since that would hide a mistake."""
    number = value.content if isinstance(value, Word) else None
    if not isinstance(number, int) or not 0 <= number - type.lowest < 2**type.width:
        raise Fault(f"that is not a value of type `{type}`")
