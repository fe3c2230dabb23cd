"""Exponential signatures and stacks (section 5.1):

    σ ::= * | l(σ) | r(σ) | ⌈σ,σ⌉ | y(σ,σ)          s ::= ε | l.s | r.s | σ.s | δ

Both nest as deep as a run is long. They are interned, so they compare by identity and nothing recurses over them.
"""

from __future__ import annotations

from typing import Literal, TypeAlias

from attrs import frozen

Form: TypeAlias = Literal["*", "l", "r", "⌈⌉", "y"]
Side: TypeAlias = Literal["l", "r"]

_SHOWN_SYMBOLS = 60


@frozen(eq=False, repr=False)
class Signature:
    """An exponential signature σ: the name of a copy of a box."""

    form: Form
    parts: tuple[Signature, ...] = ()

    def __str__(self) -> str:
        """The text is cut short, as a signature that shares its parts may be exponentially long."""
        pieces: list[str] = []
        todo: list[Signature | str] = [self]
        while todo and len(pieces) < _SHOWN_SYMBOLS:
            item = todo.pop()
            if isinstance(item, str):
                pieces.append(item)
                continue
            if not item.parts:
                pieces.append(item.form)
                continue
            opening, closing = item.form if item.form == "⌈⌉" else (f"{item.form}(", ")")
            inside = [item.parts[1], ",", item.parts[0]] if len(item.parts) == 2 else [item.parts[0]]
            todo += [closing, *inside, opening]
        return "".join(pieces) + ("…" if todo else "")


@frozen(eq=False, repr=False)
class Stack:
    """A stack: `top.rest`, or one of the two bottoms, which have no `rest`."""

    top: Signature | Side | Literal["ε", "δ"]
    rest: Stack | None = None

    def pop(self) -> tuple[Signature, Stack]:
        """The signature on top, and what is under it."""
        assert isinstance(self.top, Signature) and self.rest is not None
        return self.top, self.rest

    def items(self) -> list[Signature | str]:
        """The symbols, from the top down to the bottom."""
        items: list[Signature | str] = []
        stack: Stack | None = self
        while stack is not None:
            items.append(stack.top)
            stack = stack.rest
        return items

    def __str__(self) -> str:
        return ".".join(map(str, self.items()))


STAR = Signature("*")
EPSILON = Stack("ε")
DELTA = Stack("δ")


class Interner:
    """The table that makes each signature and stack once. It belongs to one machine, and is freed with it."""

    def __init__(self) -> None:
        self._signatures: dict[tuple[Form, tuple[Signature, ...]], Signature] = {}
        self._stacks: dict[tuple[Signature | Side, Stack], Stack] = {}

    def signature(self, form: Form, *parts: Signature) -> Signature:
        key = form, parts
        return self._signatures.get(key) or self._signatures.setdefault(key, Signature(*key))

    def push(self, top: Signature | Side, rest: Stack) -> Stack:
        key = top, rest
        return self._stacks.get(key) or self._stacks.setdefault(key, Stack(*key))
