"""A file as it is written, before names are resolved and types are checked.

The checker turns `Call`, `Binding` and `Annotated` into the terms of `syntax`, and keeps the other forms.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from attrs import frozen

from calculi.isos.errors import IsoError
from calculi.isos.syntax import Fold, Inl, Inr, Node, Pair, Scale, Sum, Unary, Unit, Var
from calculi.isos.types import Type
from msiam_base.text.source import Span

WrittenTerm: TypeAlias = (
    "Unit | Var | Inl[WrittenTerm] | Inr[WrittenTerm] | Fold[WrittenTerm] | Pair[WrittenTerm]"
    "| Sum[WrittenTerm] | Scale[WrittenTerm] | Call | Annotated | Binding"
)


@frozen
class WrittenType:
    """A type and its place. An unknown name in it is a `fault` that waits, as syntax errors come first."""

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
class Call(Unary["WrittenTerm"]):
    """`reference body`"""

    reference: Reference


@frozen(eq=False, repr=False)
class Annotated(Unary["WrittenTerm"]):
    """`(body : type)`"""

    type: WrittenType


@frozen(eq=False, repr=False)
class Binding(Node):
    """`let pattern = bound in body`"""

    pattern: WrittenTerm
    bound: WrittenTerm
    body: WrittenTerm

    @property
    def parts(self) -> tuple[WrittenTerm, ...]:
        return self.pattern, self.bound, self.body


class WrittenClause(NamedTuple):
    """`left <-> right`"""

    left: WrittenTerm
    right: WrittenTerm


@frozen
class TypeDeclaration:
    """`type name = type`, or without a type an opaque one."""

    name: Span
    type: WrittenType | None


@frozen
class IsoDeclaration:
    """`iso name : source <-> target = body`"""

    name: Span
    source: WrittenType
    target: WrittenType
    fix: str | None
    body: Reference | tuple[WrittenClause, ...]


@frozen
class Main:
    """`main : type = term`"""

    type: WrittenType
    term: WrittenTerm
