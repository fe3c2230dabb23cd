"""Types as a program writes them, in annotations and in `type` declarations."""

from __future__ import annotations

from typing import assert_never

from msiam_base.descent import Descent, call
from msiam_base.formatting import plural
from msiam_base.text.diagnostics import SourceError, did_you_mean
from pcf.inference.reasons import Declared
from pcf.surface import syntax
from pcf.surface.inference.cells import LIST, Cell, DataType, Former, Kind
from pcf.surface.inference.context import Context, Variant
from pcf.surface.inference.schemes import Scheme

_ATOMS = {"a": Former.ALPHA, "α": Former.ALPHA, "num": Former.NUM, "bool": Former.BOOL, "unit": Former.UNIT}
_ELSEWHERE = {"int": "num", "nat": "num", "float": "num", "real": "num", "qubit": "a", "qbit": "a", "bit": "bool"}


def annotation(context: Context, written: syntax.Type) -> Descent[Cell]:
    return _Reader(context, None).type(written)


def declare(context: Context, declaration: syntax.Declare) -> Descent[None]:
    """Bring a type and its constructors into scope, until `undeclare`."""
    cells, name = context.cells, declaration.name.name
    _refuse_repeats("parameter", declaration.parameters)
    _refuse_repeats("constructor", declaration.variants)
    data = DataType(name, len(declaration.parameters), {each.name: len(each.fields) for each in declaration.variants})
    context.types[name].append(data)
    cells.level += 1
    parameters = {parameter.name: cells.open(Kind.STORED, parameter.span) for parameter in declaration.parameters}
    whole = cells.data(data, *parameters.values())
    reader = _Reader(context, parameters)
    for variant in declaration.variants:
        fields = []
        for field in variant.fields:
            fields.append((yield from call(reader.type(field))))
            context.restrict(fields[-1], Kind.STORED, field.span)
        context.scope[variant.name].append(Variant(variant.name, data, Scheme([whole, *fields], cells.level - 1)))
    data.holds_register = reader.met_register
    cells.level -= 1


def undeclare(context: Context, declaration: syntax.Declare) -> None:
    context.types[declaration.name.name].pop()
    for variant in declaration.variants:
        context.scope[variant.name].pop()


def _refuse_repeats(what: str, declared: tuple[syntax.Bind, ...] | tuple[syntax.Variant, ...]) -> None:
    seen = set()
    for each in declared:
        if each.name in seen:
            raise SourceError(f"the {what} `{each.name}` is declared twice", each.span, "rename one of the two")
        seen.add(each.name)


class _Reader:
    """A reader of the fields of a declaration with these `parameters`, or with None, of an annotation."""

    def __init__(self, context: Context, parameters: dict[str, Cell] | None) -> None:
        self._context = context
        self._cells = context.cells
        self._parameters = parameters
        self.met_register = False

    def type(self, written: syntax.Type) -> Descent[Cell]:
        match written:
            case syntax.TypeName():
                arguments = []
                for argument in written.arguments:
                    arguments.append((yield from call(self.type(argument))))
                    self._context.restrict(arguments[-1], Kind.STORED, argument.span)
                cell = self._named(written, arguments)
                self.met_register |= cell.shape.holds_register()
                return cell
            case syntax.Product():
                left = yield from call(self.type(written.left))
                return self._cells.tensor(left, (yield from call(self.type(written.right))))
            case syntax.Arrow():
                domain = yield from call(self.type(written.domain))
                cell = self._cells.arrow(domain, (yield from call(self.type(written.codomain))))
                if written.mark == "!":
                    self._context.bangs.demands.append((cell, Declared(written.span, "annotated with `!`")))
                elif written.mark == "-o":
                    self._context.bangs.annotated_linear[cell] = written.span
                return cell
            case _:
                assert_never(written)

    def _named(self, written: syntax.TypeName, arguments: list[Cell]) -> Cell:
        name, declared = written.name, self._context.types[written.name]
        cell, arity = None, 0
        if self._parameters is not None and name in self._parameters:
            cell = self._parameters[name]
        elif declared or name == LIST.name:
            data = declared[-1] if declared else LIST
            cell, arity = self._cells.data(data, *arguments), data.arity
        elif name in _ATOMS:
            cell = self._cells.atom(_ATOMS[name])
        elif name.startswith("'") and self._parameters is None:
            cell = self._cells.of(self._context.type_variables.setdefault(name, self._cells.open().shape))
        else:
            raise SourceError(f"there is no type `{name}`", written.span, self._suggestion(name))
        if len(arguments) != arity:
            message = f"the type `{name}` takes {arity or 'no'} {plural(arity, 'argument')}, not {len(arguments)}"
            raise SourceError(message, written.span, "a type goes before its arguments, as in `list (list num)`")
        return cell

    def _suggestion(self, name: str) -> str:
        if self._context.lookup(name) is not None:
            return f"`:` gives a type: to put an item before the list `{name}`, write `::`"
        if name.lower() in _ELSEWHERE:
            return f"write `{_ELSEWHERE[name.lower()]}`"
        known = [*_ATOMS, LIST.name, *(name for name, declared in self._context.types.items() if declared)]
        variable = "a variable is written `'x`" if self._parameters is None else "a parameter goes before the `=`"
        return did_you_mean(name, known) or f"the types are `a`, `num`, `bool`, `unit`, `list` and your own; {variable}"
