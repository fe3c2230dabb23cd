"""Syntax trees for the tests of the parser and the printer: their shapes, and random ones that need have no type."""

import dataclasses
from typing import get_args

from gmpy2 import mpq

from msiam_base.text.source import Source, Span
from pcf.surface import syntax
from pcf.surface.parser import parse_file
from pcf.syntax import NOWHERE, Directive


def term(text, ordinary=()):
    return parse_file(Source(text), ordinary).term


def shape(node):
    """The tree without its places. A leaf goes with its class, since Python takes True for 1."""
    if dataclasses.is_dataclass(node):
        return type(node).__name__, *(shape(getattr(node, field.name)) for field in dataclasses.fields(node))
    if isinstance(node, Span | Source):
        return None
    if isinstance(node, Directive):
        return node.text
    return tuple(map(shape, node)) if isinstance(node, tuple) else (type(node), node)


def nodes(node):
    if dataclasses.is_dataclass(node):
        yield node
        node = tuple(getattr(node, field.name) for field in dataclasses.fields(node))
    if type(node) is tuple:
        for part in node:
            yield from nodes(part)


def made(kind, *fields):
    return kind(*fields, NOWHERE)


class Trees:
    def __init__(self, random):
        self.random = random

    def some(self, make, depth, least):
        return tuple(make(depth) for _ in range(self.random.randint(least, 3)))

    def choose(self, depth, leaves, others):
        return self.random.choice(leaves if depth <= 0 or self.random.random() < 0.15 else others)()

    def bind(self, _depth=0):
        return made(syntax.Bind, self.random.choice(["x", "o", "one", "f'", "_", "θ"]))

    def constructor(self):
        return self.random.choice(["Leaf", "Node"])

    def function(self, depth):
        return made(syntax.Lambda, self.pattern(2), self.term(depth))

    def variant(self, depth):
        return made(syntax.Variant, self.constructor(), self.some(self.type, depth, 0))

    def term(self, depth):
        random, some, below = self.random, self.some, depth - 1

        def parts(count):
            return [self.term(below) for _ in range(count)]

        def infix():
            return made(syntax.Infix, random.choice([*get_args(syntax.Operator), *"<<<>>>"]), *parts(2))

        leaves = [
            lambda: made(syntax.Name, random.choice(["x", "o", "one", "true", "pi", "Node", "Rz"])),
            lambda: made(syntax.Numeral, random.choice([0, 1, 10**30])),
            lambda: made(syntax.Decimal, mpq(random.randrange(300), random.choice([1, 8, 100, 5**9]))),
            lambda: made(random.choice([syntax.New, syntax.Unit])),
        ]
        others = [
            *[infix] * 5,
            *[lambda: made(syntax.Apply, some(self.term, below, 2))] * 2,
            *[lambda: made(syntax.Tuple, some(self.term, below, 2))] * 2,
            lambda: made(syntax.List, some(self.term, below, 0)),
            lambda: made(syntax.Negate, *parts(1)),
            lambda: self.function(below),
            lambda: made(syntax.Let, self.pattern(2), *parts(2)),
            lambda: made(syntax.LetRec, some(lambda it: (self.bind(), self.function(it)), below, 1), *parts(1)),
            lambda: made(syntax.If, *parts(3)),
            lambda: made(syntax.Match, *parts(1), some(lambda it: (self.case(2), self.term(it)), below, 1)),
            lambda: made(syntax.Command, random.choice(["discard", "observe", "tick"]), *parts(2)),
            lambda: made(syntax.Input, self.bind(), *parts(2)),
            lambda: made(syntax.Declare, self.bind(), some(self.bind, 0, 0), some(self.variant, 2, 1), *parts(1)),
            lambda: made(syntax.Annotated, *parts(1), self.type(3)),
        ]
        return self.choose(depth, leaves, others)

    def pattern(self, depth):
        leaves = [self.bind, lambda: made(syntax.UnitPattern), lambda: syntax.Bind("y", NOWHERE, self.type(2))]
        return self.choose(
            depth, leaves, [self.bind, lambda: made(syntax.Split, self.some(self.pattern, depth - 1, 2))]
        )

    def case(self, depth):
        def cases(least):
            return self.some(self.case, depth - 1, least)

        leaves = [
            self.bind,
            lambda: made(syntax.UnitPattern),
            lambda: made(syntax.LiteralPattern, self.random.choice([True, False, 0, 1, -7])),
        ]
        others = [
            lambda: made(syntax.Split, cases(2)),
            lambda: made(syntax.ConstructorPattern, self.constructor(), cases(0)),
            lambda: made(syntax.ListPattern, cases(0), None),
            lambda: made(syntax.ListPattern, cases(1), self.case(depth - 1)),
        ]
        return self.choose(depth, leaves, others)

    def type(self, depth):
        choice, below = self.random.choice, depth - 1
        others = [
            lambda: made(syntax.TypeName, "tree", self.some(self.type, below, 1)),
            lambda: made(syntax.Product, self.type(below), self.type(below)),
            lambda: made(syntax.Arrow, self.type(below), self.type(below), choice(["-o", "!", "->"])),
        ]
        return self.choose(depth, [lambda: made(syntax.TypeName, choice(["a", "num", "'x"]), ())], others)
