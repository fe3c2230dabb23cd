"""Isos: Chardonnet's linear reversible language, in total, partial and quantum mode. See docs/isos.md."""

from calculi.isos.errors import IsoError
from calculi.isos.finite import basis
from calculi.isos.printing import show
from calculi.isos.program import Program, load, parse
from calculi.isos.proofs import Proof
from calculi.isos.results import Run, Superposition
from calculi.isos.syntax import Iso

__all__ = ["Iso", "IsoError", "Program", "Proof", "Run", "Superposition", "basis", "load", "parse", "show"]
