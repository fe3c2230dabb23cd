"""Check 2: every infinite branch has a valid bouncing thread (Defs. 3.4.5 to 3.4.14). It reads only the derivation.

A back-edge reaches only the nearest label, so an infinite branch ends up circling one labelled node  a:A |- B.  Follow
the formula at `a.q`. On each lap it climbs along a word `w` to an axiom, bounces, descends along `q` to the cut under
the back-edge, bounces, and climbs `q` again. The two `q`s cancel. So if `w` has an `i`, every lap unfolds a fixed point
on the left, which is a ν, and the thread is valid. The check is sufficient only: it looks for no other kind of thread.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from calculi.isos.proofs.derivation import Derivation


class Thread(NamedTuple):
    """The thread for one label, with one word of `w` for each back-edge. `q` is None if no thread was found."""

    label: str
    q: str | None
    w: tuple[str, ...] = ()


def threads(derivation: Derivation) -> tuple[Thread, ...]:
    """One for each label that has back-edges, in a derivation that passes Check 1."""
    found = []
    for node in derivation.nodes():
        if node.label is not None and (laps := [_good_words(node, argument) for argument in _arguments(node)]):
            q = next((q for q in laps[0] if all(q in lap for lap in laps)), None)
            found.append(Thread(node.label, q, () if q is None else tuple(lap[q] for lap in laps)))
    return tuple(found)


def _arguments(labelled: Derivation) -> Iterator[Derivation | None]:
    """For each back-edge to a node, what it is cut against, or None unless it is the second premise of a cut."""
    todo: list[tuple[Derivation, Derivation | None]] = [(labelled, None)]
    while todo:
        node, argument = todo.pop()
        if node.rule == "back":
            yield argument
        elif node is labelled or node.label is None:
            for k, premise in reversed(list(enumerate(node.premises))):
                todo.append((premise, node.premises[0] if node.rule == "cut" and k else None))


def _good_words(labelled: Derivation, argument: Derivation | None) -> dict[str, str]:
    """Each `q` that leads through `*R` nodes to an axiom on `a.q.w`, with its `w`, if that has an `i`."""
    (start,) = labelled.context
    good = {}
    todo = [(argument, "")] if argument else []
    while todo:
        node, q = todo.pop()
        if node.rule == "*R":
            todo += (node.premises[1], q + "r"), (node.premises[0], q + "l")
        elif node.rule == "id":
            (address,), followed = node.context, start.child(q)
            if address.within(followed) and "i" in (w := address.word[len(followed.word) :]):
                good[q] = w
    return good
