"""A checked file: its types, its isos and its `main`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, assert_never

from calculi.isos.coverage import check_coverage
from calculi.isos.errors import IsoError
from calculi.isos.finite import show_values
from calculi.isos.inversion import inverse
from calculi.isos.linear_typing import Typing
from calculi.isos.listing import listing, with_callees
from calculi.isos.machine import evaluate
from calculi.isos.parser import Parser
from calculi.isos.printing import signature
from calculi.isos.proofs import Proof
from calculi.isos.proofs.translation import translate
from calculi.isos.recursion import check_recursion
from calculi.isos.results import Run, Superposition
from calculi.isos.syntax import Iso, Term
from calculi.isos.types import Atom, Type
from calculi.isos.written import IsoDeclaration, Main, Reference, TypeDeclaration
from memories.errors import MemoryFull
from msiam_base.budget import Exhausted, budget, rare_collections
from msiam_base.errors import Error
from msiam_base.text.diagnostics import Label, did_you_mean
from msiam_base.text.languages import Language
from msiam_base.text.source import Source, Span, read_source
from msiam_base.text.tokens import quoted

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# A run in total mode always ends, so it can be given longer.
DEFAULT_MAX_STEPS = {"total": 10_000_000, "partial": 2_000_000}


def load(path: str | os.PathLike[str], *, structural: bool = True) -> Program:
    """Read and check a file. Unless `structural`, recursion is not checked, so that its proof can be looked at."""
    return Program(read_source(path).expect(Language.ISOS), structural)


def parse(text: str, *, structural: bool = True) -> Program:
    """As `load`, for a file's text."""
    return Program(Source(text), structural)


class Program:
    """A checked file. `types` and `isos` are its declarations in order, and `main` is a term with its type.

    `str` gives it back as source.
    """

    def __init__(self, source: Source, structural: bool) -> None:
        self.types: dict[str, Type] = {}
        self.isos: dict[str, Iso] = {}
        self.main: tuple[Term, Type] | None = None
        self._source = source
        self._type_names: dict[Type, str] = {}
        self._places: dict[tuple[str, str], Span] = {}
        parser = Parser(source, self.types)
        self.mode = parser.header()
        self._structural = structural and self.mode == "total"
        with rare_collections():
            for written in parser.declarations():
                if isinstance(written, TypeDeclaration):
                    name = self._declare("type", written.name)
                    self.types[name] = written.type.resolve() if written.type else Atom(name)
                    self._type_names.setdefault(self.types[name], name)
                elif isinstance(written, IsoDeclaration):
                    name = self._declare("iso", written.name)
                    self.isos[name] = self._check(written)
                elif isinstance(written, Main):
                    self.main = Typing(self._lookup, self._type_names).closed(written.term, written.type.resolve())
                else:
                    assert_never(written)

    def iso(self, name: str) -> Iso:
        """The iso called `name`, which may also be `inv name`."""
        *inversions, last = name.split() or [name]
        if last not in self.isos or set(inversions) - {"inv"}:
            known = f"its isos are {', '.join(list(self.isos)[:20])}" if self.isos else None
            raise Error(f"{self._source.name} has no iso {quoted(name)}", did_you_mean(last, self.isos) or known)
        place = self.isos[last].span
        return self._lookup(Reference(place, len(inversions), place))

    def run(self, term: str | None = None, *, max_steps: int | None = None) -> Run | Superposition:
        """Run `main`, or a `term` such as `not tt` that tells its own type. Quantum mode counts no steps."""
        if term is not None:
            with rare_collections():
                written = Parser(Source(term, "<term>"), self.types, self.mode).lone_term()
                closed, type_ = Typing(self._lookup, self._type_names).closed(written, None)
        elif self.main:
            closed, type_ = self.main
        else:
            raise Error(f"{self._source.name} has no `main`")
        if self.mode == "quantum":
            return _superposition(closed, type_)
        if max_steps is not None and max_steps < 0:
            raise Error("the limit on steps cannot be negative")
        try:
            with budget(None):
                return evaluate(closed, type_, DEFAULT_MAX_STEPS[self.mode] if max_steps is None else max_steps)
        except Exhausted as exhausted:
            if exhausted.resource != "ram":
                raise
            raise MemoryFull("limit: this run needs more RAM than is free", "allow it fewer steps") from None

    def matrix(self, name: str) -> NDArray[np.complex128]:
        """The matrix of a quantum iso, by evaluation: column k is its value on the k-th member of `basis`."""
        iso = self.iso(name)
        if self.mode != "quantum":
            raise Error(f"only a quantum iso has a matrix, and {self._source.name} is in {self.mode} mode")
        from calculi.isos.quantum import dense_matrix

        return dense_matrix(iso)

    def inverse_source(self, name: str) -> str:
        """A file whose last iso, `name_inv`, is the inverse. The types and isos that it may need come before it."""
        inverted = self.iso(f"inv {self.iso(name).name}")
        return listing(self.mode, self.types, with_callees(inverted, self.isos))

    def proof(self, name: str) -> Proof:
        """The circular μMALL proof of a total iso, checked."""
        iso = self.iso(name)
        if self.mode != "total":
            raise Error(f"only a total iso has a proof, and {self._source.name} is in {self.mode} mode")
        with rare_collections():
            return Proof(translate(iso), iso.name, self._type_names)

    def __str__(self) -> str:
        return listing(self.mode, self.types, {iso: name for name, iso in self.isos.items()}, self.main)

    def _declare(self, sort: str, name: Span) -> str:
        first = self._places.setdefault((sort, name.text), name)
        if first is not name:
            labels = [Label(first, "declared here"), Label(name, "and again here")]
            raise IsoError("scope", f"{quoted(name.text)} is declared twice", labels)
        return name.text

    def _lookup(self, reference: Reference) -> Iso:
        name = reference.name.text
        if name not in self.isos:
            hint = did_you_mean(name, self.isos) or "an iso is declared before it is used"
            if ("iso", name) in self._places:
                hint = f"an iso calls itself through `fix`, as in `fix {name}. {{ ... }}`"
            raise IsoError("scope", f"there is no iso {quoted(name)} here", reference.name, hint)
        iso = self.isos[name]
        for _ in range(reference.inversions):
            iso = inverse(iso, reference.span, self._structural)
        return iso

    def _check(self, written: IsoDeclaration) -> Iso:
        source, target = written.source.resolve(), written.target.resolve()
        if isinstance(written.body, Reference):
            other = self._lookup(written.body)
            if (other.source, other.target) != (source, target):
                message = f"expected `{signature(source, target, self._type_names, 100)}`, found "
                found = signature(other.source, other.target, self._type_names, 100)
                raise IsoError("type", f"{message}`{found}`", written.body.span)
            return other.renamed(written.name)
        iso = Iso(written.name.text, source, target, self.mode, written.fix, written.name, self._type_names)
        iso.clauses = tuple(
            Typing(self._lookup, self._type_names, iso).clause(clause, source, target) for clause in written.body
        )
        check_coverage(iso, "left")
        if self.mode == "quantum":
            from calculi.isos.quantum import unitary_of

            iso.operator = unitary_of(iso)
        else:
            check_coverage(iso, "right")
        if self._structural:
            check_recursion(iso)
        return iso


def _superposition(term: Term, type_: Type) -> Superposition:
    from calculi.isos.quantum import superposition

    amplitudes = superposition(term, type_)
    texts = show_values(amplitudes, type_)
    return Superposition(type_, {texts[index]: amplitude for index, amplitude in amplitudes.items()})
