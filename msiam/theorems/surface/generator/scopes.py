"""Variables, and the scope that a term is generated in."""

from __future__ import annotations

from typing import NamedTuple

from msiam.theorems.surface.generator.types import Type


class Variable(NamedTuple):
    """Something to use. Its `text` is a name, or a term that is as good as one, such as a call with a smaller counter.

    It is polymorphic in the `quantified` variables of its type.
    """

    text: str
    type: Type
    quantified: tuple[Type, ...] = ()


class TypeVariable(NamedTuple):
    """A type variable in scope, with a term that makes one of its values, and perhaps a function from them to `num`.

    Those are parameters of the polymorphic function, which could otherwise neither make such a value nor get rid of it.
    """

    type: Type
    maker: str
    reader: str | None


class Scope(NamedTuple):
    """What a term must use, and what it may use as often as it likes. A variable in both is not linear."""

    owed: tuple[Variable, ...] = ()
    shared: tuple[Variable, ...] = ()
    type_variables: tuple[TypeVariable, ...] = ()

    @property
    def linear(self) -> tuple[Variable, ...]:
        return tuple(variable for variable in self.owed if variable not in self.shared)

    @property
    def copyable(self) -> Scope:
        """The part that a shared function may capture."""
        return self.owing(*(variable for variable in self.owed if variable in self.shared))

    def owing(self, *owed: Variable) -> Scope:
        """The scope that owes just these."""
        return self._replace(owed=owed)

    def paid(self, *used: Variable) -> Scope:
        return self.owing(*(variable for variable in self.owed if variable not in used))

    def sharing(self, *variables: Variable) -> Scope:
        return self._replace(shared=(*self.shared, *variables))

    def hiding(self, name: str) -> Scope:
        return self._replace(shared=tuple(variable for variable in self.shared if variable.text != name))

    def about(self, type_: Type) -> TypeVariable:
        return next(variable for variable in self.type_variables if variable.type == type_)
