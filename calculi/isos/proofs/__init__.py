"""Circular μMALL proofs of total isos (section 4.4 of the thesis), and the two checks that a proof must pass."""

from calculi.isos.proofs.derivation import Address, Derivation
from calculi.isos.proofs.proof import Proof
from calculi.isos.proofs.validity import Thread

__all__ = ["Address", "Derivation", "Proof", "Thread"]
