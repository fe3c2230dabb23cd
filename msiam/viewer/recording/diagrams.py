"""A run on a ZX or Many-Worlds diagram. Its state is a sum of terms, whose tokens all stand in the same places."""

from __future__ import annotations

from collections.abc import Iterator

from calculi import worlds, zx
from calculi.diagrams import recording
from calculi.diagrams.graph import Diagram
from msiam.viewer.drawing.of_diagrams import is_many_worlds
from msiam.viewer.recording.memory import Superposition
from msiam.viewer.recording.tree import Branch, Frame, TokenView
from msiam_base.distributions import ONE
from msiam_base.errors import Error
from msiam_base.text.printable import clipped

# The value of `input` that feeds nothing, so that pulses give the whole matrix.
WHOLE = "all"


def record_diagram(diagram: Diagram, fed: str | int | None, max_steps: int) -> Branch:
    """The run on `fed`: bits for a ZX-diagram, or the number of a basis value for Many-Worlds. By default, zeros."""
    if not is_many_worlds(diagram):
        if fed is None:
            fed = "0" * len(diagram.inputs)
        bits = None if fed == WHOLE else str(fed)
        run = zx.record(diagram, bits, None, max_steps)
    elif fed in (None, WHOLE) or (str(fed).isdecimal() and len(str(fed)) < 20):
        run = worlds.record(diagram, None if fed == WHOLE else int(fed or 0), max_steps)
    else:
        raise Error(f"the input is the number of a basis value, from 0 up, or `{WHOLE}`, not `{clipped(str(fed), 40)}`")
    return Branch("start", ONE, ONE, list(_frames(diagram, run)), cut=run.cut)


def _frames(diagram: Diagram, run: recording.Recording) -> Iterator[Frame]:
    wires = {name: number for number, name in enumerate(diagram.edges)}
    # Inputs come first and outputs last, each in order, so that the last state reads as the diagram's matrix does.
    rank = {name: (-1, n) for n, name in enumerate(diagram.inputs)} | {n: (1, k) for k, n in enumerate(diagram.outputs)}
    before: dict[int, TokenView] = {}
    for frame in run.frames:
        terms = [{(edge, down): text for edge, down, text in term.tokens} for term in frame.terms]
        places = sorted({place for term in terms for place in term}, key=lambda at: rank.get(at[0], (0, wires[at[0]])))
        now = {}
        for edge, down in places:
            contents = list(dict.fromkeys(term[edge, down] for term in terms if (edge, down) in term))
            unseen = frame.size > len(terms)
            if len(contents) > 1:
                label = "Σ"
            elif unseen:
                label = "?"
            else:
                label = clipped(contents[0], 12)
            if unseen:
                contents.append("perhaps others")
            carried = clipped(" or ".join(contents), 200)
            has_arrived = edge in (diagram.outputs if down else diagram.inputs)
            facts = ("edge", clipped(edge, 40)), ("carries", carried)
            # Each wire has two numbers, for a token that goes up and one that goes down.
            number = 2 * wires[edge] + (1 if down else 0)
            token = TokenView(number, wires[edge], down, "final" if has_arrived else "flying", label, facts)
            now[token.number] = token
        between = "; " if any(len(text) > 1 for term in terms for text in term.values()) else " "
        kets = [clipped(f"|{between.join(term.get(place, '-') for place in places)}⟩", 200) for term in terms]
        state = Superposition(
            clipped(" ".join(f"{edge}{'↓' if down else '↑'}" for edge, down in places), 300),
            tuple(zip(kets, (term.coefficient for term in frame.terms), strict=True)),
            frame.size - len(terms),
        )
        yield Frame(
            clipped(frame.rule, 200),
            (state if terms else "0: no term is left",),
            marked=() if frame.node is None else (int(frame.node.removeprefix("n")),),
            tokens=tuple(token for number, token in now.items() if before.get(number) != token),
            gone=tuple(number for number in before if number not in now),
        )
        before = now
