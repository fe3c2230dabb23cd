"""Types as the core sees them. Two types of one layout can share the code of a polymorphic function.

layout  ::=  a register of the memory  |  a register with a value or with data  |  layout ⊗ layout  |  layout ⊸ layout
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import assert_never

from msiam_base.descent import Descent, call
from msiam_base.text.source import Span
from pcf.inference.cells import MAX_TYPE_SIZE, too_large
from pcf.surface.inference.cells import Former, Shape


class Form(Enum):
    REGISTER = auto()
    DATA = auto()
    PAIR = auto()
    FUNCTION = auto()


@dataclass(eq=False, repr=False)
class Layout:
    """Layouts are interned, so equal ones are the same object. `size` counts the leaves."""

    form: Form
    parts: tuple[Layout, ...] = ()
    size: int = 1


REGISTER = Layout(Form.REGISTER)
DATA = Layout(Form.DATA)


class Layouts:
    """The layout of each type in one instance of a function, given those of its `generic` variables."""

    def __init__(self, generic: Mapping[Shape, Layout], outer: Layouts | None = None) -> None:
        self._generic: dict[Shape, Layout] = {**outer._generic, **generic} if outer else dict(generic)
        self._known = dict(self._generic)
        self._interned: dict[tuple[Form, Layout, Layout], Layout] = outer._interned if outer else {}

    def of(self, shape: Shape, span: Span) -> Descent[Layout]:
        shape = shape.find()
        if shape not in self._known:
            self._known[shape] = yield from self._worked_out(shape, span)
        return self._known[shape]

    def _worked_out(self, shape: Shape, span: Span) -> Descent[Layout]:
        former = shape.settled()
        match former:
            case Former.ALPHA:
                return REGISTER
            # Nothing is ever made of a type that is still open, so any layout will do.
            case Former.NUM | Former.BOOL | Former.UNIT | Former.DATA | None:
                return DATA
            case Former.TENSOR | Former.ARROW:
                form = Form.PAIR if former is Former.TENSOR else Form.FUNCTION
                left = yield from call(self.of(shape.parts[0].shape, span))
                right = yield from call(self.of(shape.parts[1].shape, span))
                if left.size + right.size > MAX_TYPE_SIZE:
                    raise too_large(span)
                return self._interned.setdefault(
                    (form, left, right), Layout(form, (left, right), left.size + right.size)
                )
            case _:
                assert_never(former)
