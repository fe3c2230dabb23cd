"""The parser of types.

type ::= "mu" NAME "." type | prod ["+" type]          prod ::= atom ["*" prod]
atom ::= "1" | "Bool" | "Nat" | "List" "(" type ")" | NAME | "(" type ")"
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from calculi.isos.errors import IsoError
from calculi.isos.syntax import Mode
from calculi.isos.types import BOOL, NAT, ONE, Bound, Mu, Plus, Times, Type
from calculi.isos.written import WrittenType
from msiam_base.descent import Descent, call, descend
from msiam_base.text.diagnostics import did_you_mean
from msiam_base.text.tokens import NAME, Cursor, Token, quoted

MAX_TYPE_SIZE = 100_000

_BUILT_IN: dict[str, Type] = {"1": ONE, "𝟙": ONE, "Bool": BOOL, "Nat": NAT}


def parse_type(cursor: Cursor, mode: Mode, declared: Mapping[str, Type]) -> WrittenType:
    first, parser = cursor.token, _TypeParser(cursor, mode, declared)
    return WrittenType(descend(parser.sum()), cursor.since(first), parser.fault)


def refuse_in_quantum_mode(cursor: Cursor, mode: Mode, token: Token, what: str) -> None:
    if mode == "quantum":
        raise IsoError("syntax", f"quantum mode has no {what}", cursor.span(token), "its types are finite")


class _TypeParser:
    """A recursive-descent parser of one type.

    `depth` counts the binders around the cursor, and `levels` gives the depths at which each name is bound.
    """

    def __init__(self, cursor: Cursor, mode: Mode, declared: Mapping[str, Type]) -> None:
        self.cursor, self.mode, self.declared = cursor, mode, declared
        self.depth = 0
        self.levels: dict[str, list[int]] = defaultdict(list)
        self.fault: IsoError | None = None
        self.size = 0

    def sum(self) -> Descent[Type]:
        self.cursor.enter()
        summands: list[Type] = []
        while not self.cursor.at("mu"):
            factors = [(yield from call(self.atom()))]
            while self.cursor.accept("*"):
                factors.append((yield from call(self.atom())))
            summands.append(self.nest(Times, factors))
            if not self.cursor.accept("+"):
                break
        else:
            refuse_in_quantum_mode(self.cursor, self.mode, self.cursor.advance(), "`mu`")
            levels = self.levels[self.cursor.expect(NAME).text]
            self.cursor.expect(".")
            levels.append(self.depth)
            self.depth += 1
            summands.append(Mu((yield from call(self.sum()))))
            self.depth = levels.pop()
            self.grow(1)
        self.cursor.leave()
        return self.nest(Plus, summands)

    def atom(self) -> Descent[Type]:
        cursor = self.cursor
        if cursor.at("Nat", "List"):
            refuse_in_quantum_mode(cursor, self.mode, cursor.token, f"`{cursor.token.text}`")
        if cursor.at("(", "List"):
            is_list = bool(cursor.accept("List"))
            opening = cursor.expect("(")
            outer_depth = self.depth
            if is_list:
                # `List(A)` is `mu X. 1 + A * X`, so `A` stands under one more binder.
                self.depth += 1
            inner = yield from call(self.sum())
            self.depth = outer_depth
            cursor.close(")", opening)
            if not is_list:
                return inner
            self.grow(5)
            return Mu(Plus(ONE, Times(inner, Bound(0))))
        if cursor.at(NAME):
            type_ = self.named(cursor.token)
        elif cursor.token.text in _BUILT_IN:
            type_ = _BUILT_IN[cursor.token.text]
        else:
            raise cursor.expected("a type", "put this `mu` type in brackets" if cursor.at("mu") else None)
        cursor.advance()
        self.grow(type_.size)
        return type_

    def named(self, name: Token) -> Type:
        if levels := self.levels[name.text]:
            return Bound(self.depth - 1 - levels[-1])
        if name.text not in self.declared and not self.fault:
            hint = did_you_mean(name.text, [*self.declared, "Bool", "Nat", "List"]) or "declare it above this line"
            self.fault = IsoError("scope", f"{quoted(name.text)} is not declared", self.cursor.span(name), hint)
        return self.declared.get(name.text, ONE)

    def nest(self, former: type[Plus | Times], parts: list[Type]) -> Type:
        self.grow(len(parts) - 1)
        nested = parts.pop()
        while parts:
            nested = former(parts.pop(), nested)
        return nested

    def grow(self, size: int) -> None:
        self.size += size
        if self.size > MAX_TYPE_SIZE:
            message = f"written out in full, this type has more than {MAX_TYPE_SIZE:,} symbols"
            raise IsoError("limit", message, self.cursor.span(self.cursor.previous))
