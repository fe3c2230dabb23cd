"""The compiled kernels, which run one sweep on some of its tiles. `sweeps` says what those are.

Importing this module loads numba, and compiles the kernels unless they are cached.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba import njit

from memories.quantum.simd import gather, load, plus_times, scatter, store, times
from memories.quantum.sweeps import TABLE_BITS

_SIDE = 1 << TABLE_BITS


def _helper(function: Callable[..., Any]) -> Any:
    # Counting references to the arrays would cost more than the arithmetic.
    return njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def _entry(function: Callable[..., Any]) -> Any:
    signature = "(complex128[::1], int64, int64, int64[::1], int64[::1], int64[::1], int64[:, ::1], f8[::1], f8[::1])"
    options = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    try:
        return njit(signature, cache=True, **options)(function)
    except Exception:
        # No folder can be written, or the cache is damaged. numba has no one exception for that.
        return njit(signature, **options)(function)


@_helper
def _next_row(row: int, fixed: int) -> int:
    """The next row in which no bit of `fixed` is set."""
    return (row | fixed) + 1 & ~fixed


@_helper
def _apply_2x2(tile: Any, rows: int, controls: int, target: int, coefficients: Any, at: int) -> None:
    a, b = load(coefficients, at), load(coefficients, at + 1)
    c, d = load(coefficients, at + 2), load(coefficients, at + 3)
    row = 0
    while row < rows:
        i = row | controls
        x, y = load(tile, i), load(tile, i | target)
        store(tile, i, plus_times(times(a, x), b, y))
        store(tile, i | target, plus_times(times(c, x), d, y))
        row = _next_row(row, controls | target)


@_helper
def _dot(coefficients: Any, at: int, w: Any, x: Any, y: Any, z: Any) -> Any:
    total = plus_times(times(load(coefficients, at), w), load(coefficients, at + 1), x)
    return plus_times(plus_times(total, load(coefficients, at + 2), y), load(coefficients, at + 3), z)


@_helper
def _apply_4x4(tile: Any, rows: int, controls: int, high: int, low: int, coefficients: Any, at: int) -> None:
    row = 0
    while row < rows:
        i = row | controls
        w, x, y, z = load(tile, i), load(tile, i | low), load(tile, i | high), load(tile, i | high | low)
        store(tile, i, _dot(coefficients, at, w, x, y, z))
        store(tile, i | low, _dot(coefficients, at + 4, w, x, y, z))
        store(tile, i | high, _dot(coefficients, at + 8, w, x, y, z))
        store(tile, i | high | low, _dot(coefficients, at + 12, w, x, y, z))
        row = _next_row(row, controls | high | low)


@_helper
def _apply_wide(tile: Any, rows: int, controls: int, targets: int, side: int, coefficients: Any, at: int) -> None:
    """Apply a matrix on three or more targets, in descending order. The old amplitudes wait in the spare rows."""
    row = 0
    while row < rows:
        place = 0
        for column in range(side):
            store(tile, rows + column, load(tile, row | controls | place))
            place = _next_row(place, ~targets)
        for start in range(at, at + side * side, side):
            total = times(load(coefficients, start), load(tile, rows))
            for column in range(1, side):
                total = plus_times(total, load(coefficients, start + column), load(tile, rows + column))
            store(tile, row | controls | place, total)
            place = _next_row(place, ~targets)
        row = _next_row(row, controls | targets)


@_helper
def _products(tile: Any, table: int, size: int, coefficients: Any, at: int) -> int:
    """Fill a table from its first entry, with a factor for each bit of an index. Gives the first factor not used."""
    filled = 1
    while filled < size:
        for index in range(filled):
            store(tile, table + filled + index, times(load(tile, table + index), load(coefficients, at)))
        filled, at = 2 * filled, at + 1
    return at


@_helper
def _apply_star(tile: Any, rows: int, controls: int, number: int, outer: int, coefficients: Any, at: int) -> None:
    """Apply a star. Its coefficients are 1, its phase, a factor for each `outer` bit, and one for each row bit."""
    phase = load(coefficients, at + 1)
    for bit in range(outer):
        if number >> bit & 1:
            phase = times(phase, load(coefficients, at + 2 + bit))
    # The spare rows hold two tables: the phases for the low bits of a row, and those for its high bits.
    low, high = rows, rows + _SIDE
    store(tile, low, phase)
    store(tile, high, load(coefficients, at))
    at = _products(tile, low, min(rows, _SIDE), coefficients, at + 2 + outer)
    _products(tile, high, rows >> TABLE_BITS, coefficients, at)
    row = 0
    while row < rows:
        i = row | controls
        phase = times(load(tile, low + (i & _SIDE - 1)), load(tile, high + (i >> TABLE_BITS)))
        store(tile, i, times(load(tile, i), phase))
        row = _next_row(row, controls)


@_entry
def run_tiles(
    array: Any, first: int, last: int, outer: Any, offsets: Any, lanes: Any, program: Any, coefficients: Any, tile: Any
) -> None:
    """Fetch each tile from `first` up to `last` into the buffer `tile`, make every pass on it, and put it back."""
    rows, one, two, three = len(offsets), lanes[1], lanes[2], lanes[3]
    for number in range(first, last):
        start = 0
        for bit in range(len(outer)):
            start |= (number >> bit & 1) << outer[bit]
        for row in range(rows):
            i = start + offsets[row]
            store(tile, row, gather(array, (i, i + one, i + two, i + three)))
        for line in range(len(program)):
            outer_controls, controls, count = program[line, 0], program[line, 1], program[line, 2]
            high, low, at = program[line, 3], program[line, 4], program[line, 5]
            if number & outer_controls != outer_controls:
                continue
            if count == 0:
                _apply_star(tile, rows, controls, number, len(outer), coefficients, at)
            elif count == 1:
                _apply_2x2(tile, rows, controls, high, coefficients, at)
            elif count == 2:
                _apply_4x4(tile, rows, controls, high, low, coefficients, at)
            else:
                _apply_wide(tile, rows, controls, high | low, 1 << count, coefficients, at)
        for row in range(rows):
            i = start + offsets[row]
            scatter(array, (i, i + one, i + two, i + three), load(tile, row))
