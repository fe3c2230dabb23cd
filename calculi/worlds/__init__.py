"""The Many-Worlds calculus and its token machine (Chardonnet's thesis, chapter 6). See docs/worlds.md.

nodes, builder, standard         the generators and their tables; making diagrams; the usual ones
machine                          the pulse strategy, to a matrix
enumeration, labels              the worlds that tokens sum over; world labels and their semantics
matching, rewriting, equations   the equational theory
encoding                         isos as diagrams
"""

from calculi.diagrams.semirings import BOOLEAN, COMPLEX, NONNEGATIVE
from calculi.isos.types import BOOL, ONE, Plus, Times
from calculi.worlds.builder import Builder, adjoint
from calculi.worlds.encoding import encode, encode_term, load
from calculi.worlds.enumeration import count_worlds, list_worlds
from calculi.worlds.equations import Equations
from calculi.worlds.labels import Labelled, canonical, label
from calculi.worlds.machine import full_matrix, on_block, pulse, record
from calculi.worlds.nodes import OFF
from calculi.worlds.rewriting import Equation, rewrite
from calculi.worlds.standard import controlled, gate, negation, qubit, spider, switch

__all__ = [
    "BOOL",
    "BOOLEAN",
    "COMPLEX",
    "NONNEGATIVE",
    "OFF",
    "ONE",
    "Builder",
    "Equation",
    "Equations",
    "Labelled",
    "Plus",
    "Times",
    "adjoint",
    "canonical",
    "controlled",
    "count_worlds",
    "encode",
    "encode_term",
    "full_matrix",
    "gate",
    "label",
    "list_worlds",
    "load",
    "negation",
    "on_block",
    "pulse",
    "qubit",
    "record",
    "rewrite",
    "spider",
    "switch",
]
