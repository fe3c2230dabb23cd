"""Blocking for the cache: many passes are made on one small part of the array before the next is fetched.

A *sweep* goes over the array once. It divides the bits of an index into three kinds. The *outer* bits number the
*tiles*, each of which fits in a core's cache. Within a tile, the *row* bits number its rows, and two *lane* bits number
the four amplitudes of a row, which one instruction handles. Every target of a sweep is a row bit. A control, or a bit
of a star, may be of any kind, so each lane has its own coefficients.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from memories.quantum.arrays import offsets
from memories.quantum.fusion import Pass, Star
from memories.quantum.vectors import Step, bits_of, gatherer, mask_of

# A tile is then 256 KiB.
ROW_BITS = 12
# Every tile has these lowest bits, so that it is fetched in runs of whole cache lines.
_RUN = 0b1111
# A kernel may use two tables of 2^TABLE_BITS spare rows after a tile. They span its rows, and a gate's columns.
TABLE_BITS = 6
MIN_WIDTH = TABLE_BITS + 2
# A sweep looks past at most this many passes that it cannot take, and takes at most this many.
_HORIZON = 256


class Sweep(NamedTuple):
    """The arguments of `kernels.run_tiles`.

    `offsets` and `lanes` give the distance of each row, and each lane, from the start of its tile. `program` has a line
    for each pass: its outer controls, its row controls, its number of targets (0 for a star), the mask of the first
    target, that of the others, and its first row in `coefficients`.
    """

    outer: NDArray[np.int64]
    offsets: NDArray[np.int64]
    lanes: NDArray[np.int64]
    program: NDArray[np.int64]
    coefficients: NDArray[np.float64]


def sweeps(passes: Sequence[Pass], width: int) -> Iterator[Sweep]:
    row_count = min(ROW_BITS, width - 2)
    queue = deque((each, *_uses(each)) for each in passes)
    while queue:
        taken, targets = _take(queue, row_count)
        others = [bit for bit in range(width) if not targets >> bit & 1]
        spare = 2 + row_count - targets.bit_count()
        yield _encode(taken, others[:2], sorted(bits_of(targets) + others[2:spare]), others[spare:])


def _uses(each: Pass) -> tuple[int, int]:
    """The bits that a pass changes, and those that it only looks at."""
    if isinstance(each, Star):
        return 0, each.controls | mask_of(each.factors)
    return mask_of(each.targets), each.controls


def _take(queue: deque[tuple[Pass, int, int]], row_count: int) -> tuple[list[Pass], int]:
    """Take the passes whose targets fit in one tile, and that commute with those left before them."""
    taken: list[Pass] = []
    left: list[tuple[Pass, int, int]] = []
    targets = changed = looked_at = 0
    while queue and len(left) < _HORIZON and len(taken) < _HORIZON:
        each, changes, looks = entry = queue.popleft()
        wider = targets | changes
        fits = wider.bit_count() <= row_count and (wider | _RUN).bit_count() <= row_count + 2
        if not taken or (fits and not changes & (changed | looked_at) and not looks & changed):
            taken.append(each)
            targets = wider
        else:
            left.append(entry)
            changed, looked_at = changed | changes, looked_at | looks
    queue.extendleft(reversed(left))
    return taken, targets


def _encode(passes: Sequence[Pass], lanes: list[int], rows: list[int], outer: list[int]) -> Sweep:
    """The sweep that makes these passes, with the bits of an index divided so."""
    in_lanes, in_rows, in_outer = gatherer(lanes), gatherer(rows), gatherer(outer)
    program, blocks, used = [], [], 0
    for each in passes:
        if isinstance(each, Star):
            block, idle = _star(each, lanes, outer + rows), np.ones(1)
            targets = [0]
        else:
            each = each if len(each.targets) <= 2 else _descending(each)
            block = np.array(each.rows, np.complex128).reshape(-1, 1).repeat(4, 1)
            idle = np.eye(len(each.rows)).ravel()
            targets = [1 << rows.index(bit) for bit in each.targets]
        if controls := in_lanes(each.controls):
            block[:, [lane for lane in range(4) if lane & controls != controls]] = idle[:, None]
        count = sum(targets).bit_count()
        program.append((in_outer(each.controls), in_rows(each.controls), count, targets[0], sum(targets[1:]), used))
        blocks.append(block)
        used += len(block)
    numbers = np.concatenate(blocks)
    coefficients = aligned_rows(used)
    np.concatenate([numbers.real, numbers.imag], axis=1, out=coefficients.reshape(-1, 8))
    return Sweep(np.array(outer, np.int64), offsets(rows), offsets(lanes), np.array(program, np.int64), coefficients)


def _star(star: Star, lanes: list[int], others: list[int]) -> NDArray[np.complex128]:
    """The coefficients of a star for each lane, in the order that the kernel reads them."""
    factor = star.factors.get
    block = np.array([1, star.phase, *(factor(bit, 1) for bit in others)], np.complex128)[:, None].repeat(4, 1)
    low, high = (factor(bit, 1) for bit in lanes)
    block[1] *= (1, low, high, low * high)
    return block


def _descending(step: Step) -> Step:
    """The same step with its targets in descending order."""
    count = len(step.targets)
    order = sorted(range(count), key=lambda place: -step.targets[place])
    tensor = np.array(step.rows).reshape((2,) * 2 * count).transpose([*order, *(count + place for place in order)])
    return Step(tensor.reshape(1 << count, -1).tolist(), step.controls, tuple(sorted(step.targets, reverse=True)))


def aligned_rows(count: int) -> NDArray[np.float64]:
    """An empty buffer of so many rows, each of which is one cache line."""
    floats = np.empty(8 * count + 7)
    start = -floats.ctypes.data % 64 // 8
    return floats[start : start + 8 * count]
