"""The engine that ZX and Many-Worlds diagrams share (Chardonnet's thesis, chapters 5 and 6).

Here superposition lives in the tokens: a state is a weighted sum of sets of tokens. All that a calculus supplies is a
table for each kind of node (`graph.Kind`).

    graph, compose    diagrams, and how to put them together
    tokens            states, and the asynchronous machine: the slow reference for all the others
    validity          which terms may run
    schedule          in which order to fire nodes, and how wide the frontier gets
    firing            fire a node in all terms together, keeping the terms in dictionaries
    arrays            the same, keeping the terms in one array
    parities          the same for spiders and Hadamard edges, with an axis for each independent parity
    recording         a diagram and its run as plain data, for traces and pictures
"""

from calculi.diagrams.compose import beside, mirror, then
from calculi.diagrams.firing import fire, plan
from calculi.diagrams.graph import Diagram, Node
from calculi.diagrams.ram_check import TooWide
from calculi.diagrams.recording import Frame, Recording, outline, record
from calculi.diagrams.semirings import BOOLEAN, COMPLEX, NONNEGATIVE
from calculi.diagrams.tokens import State, Token, down, feed, seed, up
from calculi.diagrams.validity import InvalidTerm, check_valid

__all__ = [
    "BOOLEAN",
    "COMPLEX",
    "NONNEGATIVE",
    "Diagram",
    "Frame",
    "InvalidTerm",
    "Node",
    "Recording",
    "State",
    "Token",
    "TooWide",
    "beside",
    "check_valid",
    "down",
    "feed",
    "fire",
    "mirror",
    "outline",
    "plan",
    "record",
    "seed",
    "then",
    "up",
]
