"""Lineal, of Arrighi and Dowek, "Lineal: a Linear-Algebraic λ-Calculus".

It is the untyped λ-calculus with linear combinations of terms, in which application is linear on both sides.
"""

from calculi.lineal.answer import Answer, Summand, normalise

__all__ = ["Answer", "Summand", "normalise"]
