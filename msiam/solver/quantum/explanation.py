"""The text of `--explain`: the equations in maps, and their certificates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import count, islice
from typing import NamedTuple, TypeAlias, assert_never

from gmpy2 import is_finite, mpfr

from msiam.solver import tuning
from msiam.solver.equations.maps import Path
from msiam.solver.equations.visits import Exits, Loop
from msiam.solver.evaluation.nodes import Calling, Returning
from msiam.solver.naming import Notation
from msiam.solver.quantum.calls import Call, Stop, Transfer
from msiam.solver.quantum.effects import Register
from msiam.solver.quantum.recursion import Summary
from msiam_base.formatting import abridged


class SolvedLoop(NamedTuple):
    """A loop, with what left it when it was last run."""

    loop: Loop[Stop]
    exits: Exits[Stop]

    @property
    def incomplete(self) -> bool:
        """Whether more may leave it than `exits` has."""
        return self.exits.incomplete


SolvedCall: TypeAlias = SolvedLoop | Summary


def explained(solved: Mapping[Call, SolvedCall], error: mpfr, notation: Notation[Register]) -> list[str]:
    """The lines for the calls that were solved, and for the `error` of the whole answer."""
    lines: list[str] = []
    if not solved:
        lines.append("no equations: the state was taken through the program, and equal branches were added up")
    for call, solution in islice(solved.items(), tuning.SHOWN_EQUATIONS):
        match solution:
            case SolvedLoop():
                lines += _loop_equations(call, solution.loop, notation)
                lines += _loop_certificate(solution.exits)
            case Summary() if not solution.system.paths:
                lines.append(f"no equations: {_show_stop(call, notation)} cannot return")
            case Summary():
                lines += _system_equations(solution, notation)
                lines += _system_certificate(solution)
            case _:
                assert_never(solution)
    if error:
        lines.append(f"all rounding together moves no probability by more than {_show_bound(error)}")
    else:
        lines.append("nothing was rounded")
    return lines


def _loop_equations(call: Call, loop: Loop[Stop], notation: Notation[Register]) -> Iterator[str]:
    terms: dict[Stop, list[str]] = {stop: [] for stop in loop}
    terms[call] = ["rho"]
    serial = count(1)
    for n, moves in enumerate(loop.values(), 1):
        for target in moves.maps:
            terms.setdefault(target, []).append(f"A{next(serial)}(V{n})")
    equations = []
    for n, (stop, summands) in enumerate(terms.items(), 1):
        if stop in loop:
            equations.append(f"  visits to {_show_stop(stop, notation)}:  V{n} = {_show_sum(summands)}")
        else:
            equations.append(f"  {_show_stop(call, notation)} -> {_show_stop(stop, notation)}:  {_show_sum(summands)}")
    yield "a loop on the state rho, where each A is the completely positive map of a way through a body:"
    yield from _first_few(equations)


def _loop_certificate(exits: Exits[Stop]) -> Iterator[str]:
    yield "certificate:"
    if exits.error:
        bound = _show_bound(exits.error)
        yield f"  the residual of V and the rounding of the maps come to at most {bound} in trace norm"
    else:
        yield "  the residual of V is 0 in exact arithmetic, but for what can never leave the loop"
    if exits.incomplete:
        yield "  this is for the loop made to give up now and then, so what did not leave it counts as anything"


def _system_equations(summary: Summary, notation: Notation[Register]) -> Iterator[str]:
    system, serial = summary.system, count(1)
    others = [transfer for transfer in system.paths if transfer not in system.shapes]
    names = {transfer: f"X{n}" for n, transfer in enumerate([*system.unknowns, *others], 1)}
    equations = []
    for transfer, name in names.items():
        terms = [_show_path(path, f"A{next(serial)}", names) for path in system.paths[transfer]]
        start = _show_stop(transfer.start, notation)
        if isinstance(transfer.start, Returning):
            start = f"after a call gave {start}"
        equations.append(f"  {start} -> {_show_stop(transfer.end, notation)}:  {name} = {_show_sum(terms)}")
    yield "equations in completely positive maps, where each A is the map of a way through a body:"
    yield from _first_few(equations)


def _system_certificate(summary: Summary) -> Iterator[str]:
    yield "certificate:"
    if summary.enclosure is None:
        yield "  the maps are rational numbers, and their least solution was found exactly"
        return
    yield "  F(U) <= U, and F(U + W) - F(U) + U - F(U) < W, in the order of Choi matrices: so U - W <= X <= U"
    if width := max(summary.errors.values()):
        yield f"  W is at most {_show_bound(width)} in the diamond norm"
    else:
        yield "  F(Q) = Q in exact arithmetic, and -U <= Q <= U: so X = Q"
    if summary.incomplete:
        yield "  this is for calls made to give up now and then, so what did not come back counts as anything"


def _show_stop(stop: Stop, notation: Notation[Register]) -> str:
    match stop:
        case Calling():
            return notation.call(stop)
        case Returning():
            return notation.value(stop.value)
        case _:
            assert_never(stop)


def _show_path(path: Path[Transfer], first: str, names: Mapping[Transfer, str]) -> str:
    """A composition of maps, in which the rightmost acts first."""
    factors = []
    if path.after is not None:
        factors.append(names[path.after])
    if path.callee is not None:
        callee = names[path.callee]
        factors.append(callee if path.spectator_dimension == 1 else f"({callee} * id)")
    return " ".join([*factors, first])


def _show_sum(terms: list[str]) -> str:
    return " + ".join(abridged(terms, tuning.SHOWN_MAP_TERMS))


def _show_bound(bound: mpfr) -> str:
    """Two digits that are not below the bound. Rounding to them takes off less than 5%, and 1.1·0.95 > 1."""
    padded = mpfr(bound * 1.1)
    if not (padded and is_finite(padded)):
        return f"{float(padded):.1e}"
    # gmpy2 2.3.0 and 2.3.1 garble the format `.1e`, and a float may be too short for the exponent.
    (first, second), exponent, _ = padded.digits(10, 2)
    return f"{first}.{second}e{exponent - 1:+03}"


def _first_few(equations: list[str]) -> list[str]:
    left_out = len(equations) - tuning.SHOWN_EQUATIONS
    if left_out <= 0:
        return equations
    return [*equations[: tuning.SHOWN_EQUATIONS], f"  and {left_out:,} more"]
