"""The equations in maps and their certificates, for people. `_` stands for a qubit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import count, islice
from typing import Any, NamedTuple

from gmpy2 import mpfr

from msiam.solver import tuning
from msiam.solver.equations.visits import Exits, Loop
from msiam.solver.evaluation.nodes import Calling, Returning
from msiam.solver.naming import show_address, show_call, show_value
from msiam.solver.quantum.recursion import Summary


class Record(NamedTuple):
    """How a call was solved: as a loop, with what left it last, or by a summary."""

    equations: Loop[Any] | Summary
    exits: Exits[Any] | None

    @property
    def partial(self) -> bool:
        return (
            self.equations.partial
            if isinstance(self.equations, Summary)
            else bool(self.exits and self.exits.incomplete)
        )


def explained(records: Mapping[Calling[int], Record], error: mpfr) -> list[str]:
    lines = (
        [] if records else ["no equations: the state was taken through the program, and equal branches were added up"]
    )
    for call, (equations, exits) in islice(records.items(), tuning.SHOWN_EQUATIONS):
        lines += (
            _recursion(call, equations) if isinstance(equations, Summary) else _loop(call, equations, exits or Exits())
        )
    return [
        *lines,
        f"all rounding together moves no probability by more than {error * 1.1:.1e}"
        if error
        else "nothing was rounded",
    ]


def _end(end: Returning[int]) -> str:
    return show_value(end.value, show_address)


def _sum(terms: list[str]) -> str:
    return " + ".join(terms[: tuning.SHOWN_MAP_TERMS] + ["..."] * (len(terms) > tuning.SHOWN_MAP_TERMS))


def _first(lines: list[str]) -> list[str]:
    return lines[: tuning.SHOWN_EQUATIONS] + [f"  and {len(lines) - tuning.SHOWN_EQUATIONS:,} more"] * (
        len(lines) > tuning.SHOWN_EQUATIONS
    )


def _loop(call: Calling[int], loop: Loop[Any], exits: Exits[Any]) -> Iterator[str]:
    terms: dict[Any, list[str]] = {node: [] for node in loop} | {call: ["rho"]}
    serial = count(1)
    for n, moves in enumerate(loop.values(), 1):
        for target in moves.maps:
            terms.setdefault(target, []).append(f"A{next(serial)}(V{n})")
    yield "a loop on the state rho, where each A is the completely positive map of a way through a body:"
    lines = [
        f"  visits to {show_call(node, show_address)}:  V{n} = {_sum(sum_)}"
        if node in loop
        else f"  {show_call(call, show_address)} -> {_end(node)}:  {_sum(sum_)}"
        for n, (node, sum_) in enumerate(terms.items(), 1)
    ]
    yield from _first(lines)
    yield "certificate:"
    if exits.error:
        yield f"  the residual of V and the rounding of the maps come to at most {exits.error * 1.1:.1e} in trace norm"
    else:
        yield "  the residual of V is 0 in exact arithmetic, but for what can never leave the loop"
    if exits.incomplete:
        yield "  this is for the loop made to give up now and then, so what did not leave it counts as anything"


def _recursion(call: Calling[int], summary: Summary) -> Iterator[str]:
    system, serial = summary.system, count(1)
    keys: list[Any] = [*system.unknowns, *(key for key in system.paths if key not in system.shapes)]
    name = {key: f"X{n}" for n, key in enumerate(keys, 1)}
    if not keys:
        yield f"no equations: {show_call(call, show_address)} cannot return"
        return
    lines = []
    for key in keys:
        terms = []
        for path in system.paths[key]:
            callee = (
                None
                if path.callee is None
                else name[path.callee]
                if path.spectator_dimension == 1
                else f"({name[path.callee]} * id)"
            )
            terms.append(" ".join(filter(None, [name.get(path.after), callee, f"A{next(serial)}"])))
        point, end = key
        start = show_call(point, show_address) if isinstance(point, Calling) else f"after a call gave {_end(point)}"
        lines.append(f"  {start} -> {_end(end)}:  {name[key]} = {_sum(terms)}")
    yield "equations in completely positive maps, where each A is the map of a way through a body:"
    yield from _first(lines)
    yield "certificate:"
    if summary.enclosure is None:
        yield "  the maps are rational numbers, and their least solution was found exactly"
        return
    yield "  F(U) <= U, and F(U + W) - F(U) + U - F(U) < W, in the order of Choi matrices: so U - W <= X <= U"
    if not (width := max(summary.errors.values())):
        yield "  F(Q) = Q in exact arithmetic, and -U <= Q <= U: so X = Q"
    else:
        yield f"  W is at most {width * 1.1:.1e} in the diamond norm"
    if summary.partial:
        yield "  this is for calls made to give up now and then, so what did not come back counts as anything"
