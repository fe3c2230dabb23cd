"""The pure operations of a well-sorted program as inline templates, for the compiled routes of the fast machine.

`operations` defines what each does. A template does the same on contents of the right sorts, with no call where Python
has an operator for it. What has no template here is too slow for a call to matter.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from memories.operations import Operation
from memories.store import Template
from memories.values import numbers
from memories.values.contents import BLANK, Content, Node
from memories.values.meanings import Function, Pure
from msiam_base.budget import checkpoint

# Every kind of number has these of Python's operators, with the language's meaning.
_ARITHMETIC = {"add": "+", "sub": "-"}
_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
# Python's own division of whole numbers takes linear time if the divisor is below this.
_SMALL_DIVISOR = 1 << 60
_DIVISIONS = {"floordiv": "//", "mod": "%"}
# A longer path, or a node with more fields, is left to a call.
_MAX_PATH = 6
_MAX_FIELDS = 32


def template_for(operation: Operation, meaning: Pure) -> Template | None:
    word, _, tag = operation.name.removeprefix("$").partition(".")
    writer = _Writer(meaning)
    if meaning.arity > _MAX_FIELDS:
        return None
    parameters = list(map(numbers.of_real, operation.parameters))
    match word:
        case "number" | "numbers" | "make" if meaning.inputs == 0:
            content = meaning.function()
            return writer.template([writer.constant(content)], conditions=(0,) if isinstance(content, bool) else ())
        case "copy":
            return writer.template(["{0}", "{0}"])
        case "drop":
            return writer.template([])
        case "not":
            return writer.template(["not {0}"], conditions=(0,))
        case "make":
            return _make(writer, tag)
        case "open":
            return writer.template([f"{{0}}.fields[{index}]" for index in range(meaning.outputs)])
        case "is" if tag == "number":
            return _is(writer, parameters[0], parameters[1:])
        case "is":
            return _is(writer, tag, parameters)
        case _ if word in numbers.BINARY or word in _COMPARISONS:
            return _binary(writer, word, parameters)
    return None


class _Writer:
    """The writer of one template, which numbers its constants."""

    def __init__(self, meaning: Pure) -> None:
        self.meaning = meaning
        self._constants: list[object] = []

    def constant(self, value: object) -> str:
        self._constants.append(value)
        return f"{{{self.meaning.arity + len(self._constants) - 1}}}"

    def template(self, outputs: list[str], conditions: tuple[int, ...] = (), may_fault: bool = False) -> Template:
        padding = [self.constant(BLANK)] * (self.meaning.arity - len(outputs))
        return Template(", ".join(outputs + padding), tuple(self._constants), conditions, may_fault)


def _binary(writer: _Writer, word: str, parameters: Sequence[numbers.Number]) -> Template:
    right = writer.constant(parameters[0]) if parameters else "{1}"
    if word in _COMPARISONS:
        compared = f"{{0}} {_COMPARISONS[word]} {right}"
        if word in ("eq", "ne") and not parameters:
            # Python's `==` on nodes is not the language's: it tells a float from the rational that it equals.
            by_structure = f"{writer.constant(partial(_in_time, writer.meaning.function))}({{0}}, {{1}})"
            compared = f"{compared} if type({{0}}) is not {writer.constant(Node)} else {by_structure}"
        return writer.template([compared], conditions=(0,), may_fault=True)
    if word in _ARITHMETIC:
        return writer.template([f"{{0}} {_ARITHMETIC[word]} {right}"], may_fault=True)
    result = f"{writer.constant(numbers.BINARY[word])}({{0}}, {right})"
    if word in _DIVISIONS and parameters and isinstance(parameters[0], int) and 0 < parameters[0] < _SMALL_DIVISOR:
        result = f"{{0}} {_DIVISIONS[word]} {right} if type({{0}}) is int else {result}"
    return writer.template([result], may_fault=True)


def _in_time(function: Function, *contents: Content) -> object:
    """Call a function that may be slow, after a look at the budget."""
    checkpoint()
    return function(*contents)


def _make(writer: _Writer, tag: str) -> Template:
    fields = " ".join(f"{{{index}}}," for index in range(writer.meaning.inputs))
    # A whole number owns nothing, and saying so saves the node a look at its fields.
    owns = ", {1}.owns if type({0}) is int else None" if tag == "cons" else ""
    return writer.template([f"{writer.constant(Node)}({writer.constant(tag)}, ({fields}){owns})"])


def _is(writer: _Writer, wanted: str | numbers.Number, path: Sequence[numbers.Number]) -> Template | None:
    """The template that asks for a tag, or else for a number, at the end of a path."""
    if len(path) > _MAX_PATH:
        return None
    node = writer.constant(Node)
    conditions, part = ["{1} is not False"], "{0}"
    for index in map(writer.constant, path):
        conditions += [f"type(part := {part}) is {node}", f"len(part.fields) > {index}"]
        part = f"part.fields[{index}]"
    if not isinstance(wanted, str):
        in_general = f"{writer.constant(writer.meaning.function)}({{0}}, {{1}})[1]"
        conditions.append(f"({part} == {writer.constant(wanted)} if type({part}) is int else {in_general})")
    elif wanted in ("true", "false"):
        conditions.append(f"{part} is {writer.constant(wanted == 'true')}")
    else:
        conditions += [f"type({part}) is {node}", f"{part}.tag == {writer.constant(wanted)}"]
    return writer.template(["{0}", " and ".join(conditions)], conditions=(1,))
