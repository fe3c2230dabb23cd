"""The phase language of Heunen, Lemonnier, McNally and Rice, "Quantum Circuits Are Just a Phase".

A program is built from global phases and `if let`, which runs its body on the subspace that a pattern picks.
"""

from typing import TYPE_CHECKING

from calculi.phase.algorithms import grover, qet, qft, qsp, trotter
from calculi.phase.compiler import Clause, clauses
from calculi.phase.machine import gates_of, to_pcf
from calculi.phase.printer import show
from calculi.phase.qasm import to_qasm
from calculi.phase.reading import load, parse, standard_gates
from calculi.phase.semantics import amplitudes, unitary
from calculi.phase.syntax import inverse, power

# To a type checker `Term` is the union of its forms. At run time it is their base class, which has the attributes.
if TYPE_CHECKING:
    from calculi.phase.syntax import Term
else:
    from calculi.phase.syntax import BaseTerm as Term

__all__ = [
    "Clause",
    "Term",
    "amplitudes",
    "clauses",
    "gates_of",
    "grover",
    "inverse",
    "load",
    "parse",
    "power",
    "qet",
    "qft",
    "qsp",
    "show",
    "standard_gates",
    "to_pcf",
    "to_qasm",
    "trotter",
    "unitary",
]
