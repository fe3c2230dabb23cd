"""A file as it is written, before names are resolved and types are checked.

The checker turns `Call`, `Binding` and `Annotated` into the terms of `syntax`, and keeps the other forms.
"""

from __future__ import annotations

from attrs import frozen

from calculi.isos.errors import IsoError
from calculi.isos.syntax import Clause, Term, Unary
from calculi.isos.types import Type
from msiam_base.text.source import Span


@frozen
class WrittenType:
    """An unknown name in it is a `fault` that waits its turn: a declaration's syntax errors come first."""

    type: Type
    span: Span
    fault: IsoError | None

    def resolve(self) -> Type:
        if self.fault:
            raise self.fault
        return self.type


@frozen
class Reference:
    """`inv ... inv name`"""

    name: Span
    inversions: int
    span: Span


@frozen(eq=False, repr=False)
class Call(Unary):
    """`reference body`"""

    reference: Reference


@frozen(eq=False, repr=False)
class Annotated(Unary):
    """`(body : type)`"""

    type: WrittenType


@frozen(eq=False, repr=False)
class Binding(Term):
    """`let pattern = bound in body`"""

    pattern: Term
    bound: Term
    body: Term


@frozen
class TypeDeclaration:
    name: Span
    type: WrittenType | None


@frozen
class IsoDeclaration:
    name: Span
    source: WrittenType
    target: WrittenType
    fix: str | None
    body: Reference | tuple[Clause, ...]


@frozen
class Main:
    type: WrittenType
    term: Term
