"""Types, and the declarations of data types.

A name takes its arguments first. Then come `!`, `*`, and last the arrows `-o` and `->`. All group to the right.
"""

from __future__ import annotations

from msiam_base.descent import Descent, call
from msiam_base.text.tokens import NAME
from pcf.parser.common import misplaced_bang
from pcf.surface.parser.lexicon import NEW_WORDS, TYPE_VARIABLE
from pcf.surface.parser.reader import Reader
from pcf.surface.syntax import Arrow, Bind, Product, Type, TypeName, Variant

TYPES_HINT = "types are made of `a`, `num`, `bool`, `unit`, `list A`, `A * B`, `A -o B` and `!(A -o B)`"
_DECLARATION_HINT = "write, for example, `type tree x = Leaf | Node (tree x) x (tree x) in ...`"


def annotation(reader: Reader) -> Descent[Type]:
    reader.enter()
    factors = [(reader.token, (yield from _factor(reader)))]
    while reader.accept("*", "⊗"):
        factors.append((reader.token, (yield from _factor(reader))))
    first, result = factors.pop()
    while factors:
        first, left = factors.pop()
        result = Product(left, result, reader.since(first))
    reader.split_off("-o")
    if arrow := reader.accept("-o", "->"):
        codomain = yield from call(annotation(reader))
        result = Arrow(result, codomain, "-o" if arrow.kind == "-o" else "->", reader.since(first))
    reader.leave()
    return result


def _factor(reader: Reader) -> Descent[Type]:
    first = reader.token
    if reader.accept("!"):
        function = yield from _atom(reader)
        if not isinstance(function, Arrow) or function.mark == "!":
            raise misplaced_bang(reader.since(first))
        return Arrow(function.domain, function.codomain, "!", reader.since(first))
    head = yield from _atom(reader)
    if first.kind != NAME:
        return head
    assert isinstance(head, TypeName)
    arguments = yield from _atoms(reader)
    return TypeName(head.name, arguments, reader.since(first))


def _atoms(reader: Reader) -> Descent[tuple[Type, ...]]:
    atoms = []
    while reader.at(NAME, TYPE_VARIABLE, "("):
        atoms.append((yield from _atom(reader)))
    return tuple(atoms)


def _atom(reader: Reader) -> Descent[Type]:
    if name := reader.accept(NAME, TYPE_VARIABLE):
        return TypeName(_spelling(name.text), (), reader.span(name))
    if not (opening := reader.accept("(")):
        raise reader.expected("a type", TYPES_HINT)
    result = yield from call(annotation(reader))
    reader.close(")", opening)
    return result


def _spelling(name: str) -> str:
    return "a" if name == "α" else name


def declaration(reader: Reader) -> Descent[tuple[Bind, tuple[Bind, ...], tuple[Variant, ...]]]:
    """The name, the parameters and the variants that follow `type`."""
    if not reader.at(NAME, *NEW_WORDS):
        raise reader.expected("the name of a type", _DECLARATION_HINT)
    name = reader.bind()
    parameters = []
    while word := reader.accept(NAME, TYPE_VARIABLE):
        parameters.append(Bind(_spelling(word.text), reader.span(word)))
    reader.expect("=", _DECLARATION_HINT)
    reader.accept("|")
    variants = [(yield from _variant(reader))]
    while reader.accept("|"):
        variants.append((yield from _variant(reader)))
    return name, tuple(parameters), tuple(variants)


def _variant(reader: Reader) -> Descent[Variant]:
    name = reader.token
    if not is_constructor(name.text):
        raise reader.expected("a constructor", f"a constructor starts with a capital: {_DECLARATION_HINT}")
    reader.advance()
    if reader.token.text == "of":
        raise reader.expected("a field", f"fields follow their constructor, with spaces: write `{name.text} num bool`")
    fields = yield from _atoms(reader)
    if reader.at("*", "⊗", "->", "-o", "-", "[", ","):
        raise reader.expected("a field", f"write, for example, `{name.text} num (list num) (num * bool)`")
    return Variant(name.text, fields, reader.since(name))


def is_constructor(name: str) -> bool:
    return name[:1].isupper()
