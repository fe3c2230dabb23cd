"""The asynchronous token machine (sections 5.3 and 6.3.3), written to be read, not to be fast.

A token is an edge, a direction and a content. A term is a multiset of tokens, and a state is a weighted sum of terms.

    pulse      multiply by the sum of a node's rows, each as the tokens that leave through all the ports
    diffusion  replace a token that enters a node by the rows that agree with it, on the other ports
    collision  (e↓x)(e↑y) is 1 if x = y, and 0 otherwise

A step is one diffusion and then every collision: if collisions could wait, tokens would slip past each other for ever.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product
from random import Random
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from calculi.diagrams.graph import Content, Diagram, Node, Port
from calculi.diagrams.ram_check import check_ram, most_terms
from calculi.diagrams.semirings import Semiring, Weight, show_weight
from calculi.diagrams.validity import check_valid
from msiam_base.budget import checkpoint
from msiam_base.errors import Error


class Token(NamedTuple):
    """A token, which heads for the bottom end of its edge if `is_down`, and else for the top end."""

    edge: str
    is_down: bool
    content: Content


def down(edge: str, content: Content) -> Token:
    return Token(edge, True, content)


def up(edge: str, content: Content) -> Token:
    return Token(edge, False, content)


# Sorted, so that equal multisets are equal.
Term: TypeAlias = tuple[Token, ...]


@frozen(repr=False)
class State:
    """A sum of terms on a diagram, none with weight zero and none with a collision to come. Make one with `of`.

    `fed` are the inputs that began with a token. It gives the shape of the matrix even when no term is left.
    """

    diagram: Diagram
    terms: Mapping[Term, Weight]
    fed: frozenset[str] = field(default=frozenset(), eq=False)

    @classmethod
    def of(cls, diagram: Diagram, terms: Iterable[tuple[Iterable[Token], Weight]]) -> State:
        """The sum of these weighted products of tokens. The diagram's own scalar is not put in."""
        listed = [(list(tokens), weight) for tokens, weight in terms]
        for tokens, weight in listed:
            diagram.semiring.check(weight)
            check_contents(diagram, [(token.edge, token.content) for token in tokens])
        fed = {token.edge for tokens, _ in listed for token in tokens if token.is_down}.intersection(diagram.inputs)
        return cls(diagram, _add({}, listed, diagram.semiring), frozenset(fed))

    def target(self, token: Token) -> Port | None:
        """The port that a token is heading for. It stays where it is if that is the boundary."""
        _, top, bottom = self.diagram.edges[token.edge]
        return bottom if token.is_down else top

    def moves(self) -> Iterator[tuple[Term, Token]]:
        """Each token that can diffuse, with its term. A state with none is normal."""
        return ((term, token) for term in self.terms for token in term if self.target(token))

    def step(self, term: Term, token: Token) -> State:
        """Diffuse one token of one term, and collide. This makes no test of validity."""
        port = self.target(token) if token in term and term in self.terms else None
        if port is None:
            raise Error("this token cannot move: it is not in that term of the state, or it faces the boundary")
        node, multiply = self.diagram.nodes[port.node], self.diagram.semiring.multiply
        terms = dict(self.terms)
        weight = terms.pop(term)
        # A diffusion is a pulse with the collision of the token that arrives (Ex. 5.5.1).
        known = tuple(token.content if place == port.place else None for place in range(len(node.edges)))
        results = (((*term, *_leaving(node, row)), multiply(weight, entry)) for row, entry in node.kind.rows(known))
        return evolve(self, terms=_add(terms, results, self.diagram.semiring))

    def pulse(self, index: int) -> State:
        """Pulse the node with this number, and collide."""
        node, semiring = self.diagram.nodes[index], self.diagram.semiring
        rows = [(_leaving(node, row), entry) for row, entry in node.kind.table()]
        results = (
            ((*term, *tokens), semiring.multiply(weight, entry))
            for (term, weight), (tokens, entry) in product(self.terms.items(), rows)
        )
        return evolve(self, terms=_add({}, results, semiring))

    def steps(self, random: Random | None = None) -> Iterator[State]:
        """The state after each step, up to the normal form. `random` picks the tokens; without it the first moves."""
        for term in self.terms:
            check_valid(self.diagram, term)
        state = self
        while moves := list(state.moves() if random else islice(state.moves(), 1)):
            checkpoint()
            state = state.step(*(random.choice(moves) if random else moves[0]))
            yield state

    def run(self, random: Random | None = None) -> State:
        """The normal form, which is the same for every order of steps. Raises `InvalidTerm` for an invalid start."""
        state = self
        for state in self.steps(random):  # noqa: B007
            pass
        return state

    def matrix(self) -> NDArray[Any]:
        """Read a normal form: ↓ tokens on outputs give the row, and ↑ tokens on inputs the column.

        A boundary edge without a token, such as an input that was fed, has no part in the index.
        """
        diagram = self.diagram
        if any(self.moves()):
            raise Error("this state is not normal: some of its tokens can still move", "run it first")
        held = {token.edge for term in self.terms for token in term} if self.terms else diagram.edges.keys() - self.fed
        sides = [[edge for edge in side if edge in held] for side in (diagram.outputs, diagram.inputs)]
        edges = [*sides[0], *sides[1]]
        sizes = {edge: len(diagram.edges[edge].wire.contents) for edge in edges}
        check_ram(len(edges), most_terms(sizes.values()))
        tensor: NDArray[Any] = np.zeros(list(sizes.values()), diagram.semiring.dtype)
        for term, weight in self.terms.items():
            contents = {token.edge: token.content for token in term}
            if len(contents) != len(edges):
                raise Error("this state is no matrix: its terms have tokens on different edges")
            tensor[tuple(contents[edge] for edge in edges)] = weight
        return tensor.reshape(math.prod(sizes[edge] for edge in sides[0]), -1)

    def __repr__(self) -> str:
        """The state as the thesis writes it."""
        terms = sorted(self.terms, key=lambda term: (reading_order(token.content for token in term), term))
        return " + ".join(self._show(term, self.terms[term]) for term in terms).replace(" + -", " - ") or "0"

    def _show(self, term: Term, weight: Weight) -> str:
        edges = self.diagram.edges
        tokens = "".join(f"({e}{'↓' if is_down else '↑'}{edges[e].wire.show(content)})" for e, is_down, content in term)
        number = show_weight(weight)
        if tokens and number in ("1", "-1"):
            return number[:-1] + tokens
        return f"{number} {tokens}".rstrip()


def feed(diagram: Diagram, contents: Mapping[str, Content]) -> State:
    """The start with these tokens on some or all inputs. It runs to the matching slice of the matrix."""
    check_fed(diagram, contents)
    tokens = [down(edge, content) for edge, content in contents.items()]
    reached = [port.node for edge in contents if (port := diagram.edges[edge].bottom)]
    return _pulse_unreached(State.of(diagram, [(tokens, global_scalar(diagram))]), reached)


def seed(diagram: Diagram, edge: str) -> State:
    """The start with every pair (e↑x)(e↓x) on an edge. It runs to the whole matrix (Thm. 5.3.25).

    The two tokens stand back to back and must not collide, so the state is on the diagram with that edge split.
    """
    split, middle = diagram.split(edge), len(diagram.nodes)
    return _pulse_unreached(State.of(split, [((), global_scalar(diagram))]).pulse(middle), [middle])


def _pulse_unreached(state: State, reached: list[int]) -> State:
    """Pulse a node in each component without tokens, which would else be lost with its scalar."""
    components = state.diagram.components
    for first in sorted(set(components) - {components[index] for index in reached}):
        state = state.pulse(first)
    return state


def global_scalar(diagram: Diagram) -> Weight:
    if abs(diagram.exponent) > 900:
        raise Error(f"this diagram's factor of 2^{diagram.exponent} is out of the range of a term's weight")
    return diagram.scalar * 2.0**diagram.exponent if diagram.exponent else diagram.scalar


def check_fed(diagram: Diagram, contents: Mapping[str, Content]) -> None:
    check_contents(diagram, contents.items())
    for edge in contents:
        if diagram.edges[edge].top is not None:
            raise Error(f"edge `{edge}` is not an input of the diagram")


def check_contents(diagram: Diagram, placed: Iterable[tuple[str, Content]]) -> None:
    for edge, content in placed:
        wire = diagram.edge(edge).wire
        if content not in wire.contents:
            raise Error(f"a token on edge `{edge}`, of type {wire}, cannot carry {content!r}")


def reading_order(contents: Iterable[Content]) -> list[float]:
    """The key that sorts contents as a matrix does, where a negative content counts from the end."""
    return [math.inf if content < 0 else content for content in contents]


def _leaving(node: Node, row: tuple[Content, ...]) -> list[Token]:
    return [Token(edge, not is_input, x) for edge, is_input, x in zip(node.edges, node.is_input, row, strict=True)]


def _add(
    terms: dict[Term, Weight], more: Iterable[tuple[Iterable[Token], Weight]], semiring: Semiring
) -> dict[Term, Weight]:
    for tokens, weight in more:
        term = _collide(tokens)
        if term is not None:
            total = semiring.add(terms.pop(term), weight) if term in terms else weight
            if total:
                terms[term] = total
    return terms


def _collide(tokens: Iterable[Token]) -> Term | None:
    """The term after every collision, or None if one of them deletes it."""
    left: list[Token] = []
    for token in sorted(tokens):
        if left and left[-1].edge == token.edge and left[-1].is_down != token.is_down:
            if left.pop().content != token.content:
                return None
        else:
            left.append(token)
    return tuple(left)
