"""The ways to run a ZX-diagram to numbers. The first wire is the most significant bit, and rows are outputs.

The `mixed` machine gives the matrix of CPM(D). It acts on a density matrix that is read row by row as one vector, so it
is U ⊗ conj(U) for a unitary.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calculi import diagrams
from calculi.diagrams.arrays import tensor
from calculi.diagrams.graph import Content, Diagram
from calculi.diagrams.recording import MAX_RECORDED_STEPS, Frame, Recording
from calculi.diagrams.scaling import Array
from calculi.zx.doubling import diagonal, mixed, pair
from calculi.zx.expansion import with_small_tables
from calculi.zx.nodes import check_pure, is_pure
from calculi.zx.paths import PathSum
from msiam_base.budget import rare_collections
from msiam_base.errors import Error
from msiam_base.formatting import counted

Machine: TypeAlias = Literal["pure", "mixed", "paths"]


def matrix(diagram: Diagram, machine: Machine = "pure") -> Array:
    """The whole matrix. Raises `TooWide`, before the run, if RAM cannot hold the frontier."""
    return _run(diagram, {}, machine)


def apply(diagram: Diagram, state: str | ArrayLike, machine: Machine = "pure") -> Array:
    """The vector that the diagram makes of bits such as "01", or of a vector.

    The `mixed` machine takes bits or a density matrix, and gives a density matrix.
    """
    if isinstance(state, str):
        result = _run(diagram, _tokens(diagram, state, machine), machine)
    elif machine == "paths":
        raise Error("the `paths` machine starts from bits, not from a vector")
    else:
        result = _run(diagram, _vector(diagram, state, machine), machine)
    return result.reshape(2 ** len(diagram.outputs), -1) if machine == "mixed" else result.ravel()


def probabilities(diagram: Diagram, bits: str | None = None) -> NDArray[np.float64]:
    """The diagonal of the mixed machine's density matrix, in far less RAM. The inputs are `bits`, or all 0."""
    fed = _tokens(diagram, "0" * len(diagram.inputs) if bits is None else bits, "mixed")
    with rare_collections():
        return np.maximum(tensor(diagonal(with_small_tables(diagram)), fed).real.ravel(), 0.0)


def record(
    diagram: Diagram, bits: str | None = None, machine: Machine | None = None, most_steps: int = MAX_RECORDED_STEPS
) -> Recording:
    """The run from `bits`, or without them from pulses. By default the machine is mixed only if there is a ground."""
    machine = _checked(diagram, machine or ("pure" if is_pure(diagram) else "mixed"))
    fed = {} if bits is None else _tokens(diagram, bits, machine)
    if machine == "paths":
        return _record_paths(PathSum(diagram, fed), most_steps)
    order = diagrams.plan(diagram, fed).order
    return diagrams.record(mixed(diagram) if machine == "mixed" else diagram, fed, order, most_steps=most_steps)


def _record_paths(term: PathSum, most_steps: int) -> Recording:
    frames = [Frame("start", None, [], 1, term.show(16))]
    frames += (Frame(f"fire {node}", None, [], 1, term.show(16)) for node in islice(term.steps(), most_steps))
    return Recording(frames, f"it has reached {most_steps:,} steps" if len(term.diagram.nodes) > most_steps else None)


def _checked(diagram: Diagram, machine: Machine) -> Machine:
    if machine not in get_args(Machine):
        raise Error(f"there is no machine {machine!r}", "the machines are pure, mixed and paths")
    if machine != "mixed":
        check_pure(diagram)
    return machine


def _run(diagram: Diagram, fed: Mapping[str, Content] | Array, machine: Machine) -> Array:
    outputs = len(diagram.outputs)
    with rare_collections():
        if _checked(diagram, machine) == "mixed":
            result = tensor(mixed(with_small_tables(diagram)), fed)
            # From (x1 y1)(x2 y2).. to (x1 x2 ..)(y1 y2 ..), on each side.
            sides = range(2 * outputs), range(2 * outputs, 2 * result.ndim)
            order = [axis for side in sides for half in (0, 1) for axis in side[half::2]]
            return result.reshape((2, 2) * result.ndim).transpose(order).reshape(4**outputs, -1)
        if machine == "paths":
            assert isinstance(fed, Mapping)
            diagram, fed = PathSum(diagram, fed).run().expansion(), {}
        return tensor(with_small_tables(diagram), fed).reshape(2**outputs, -1)


def _tokens(diagram: Diagram, bits: str, machine: Machine) -> dict[str, Content]:
    count = len(diagram.inputs)
    if wrong := next((character for character in bits if character not in "01"), None):
        raise Error(f"the input is written with 0 and 1, not {wrong!r}")
    if len(bits) != count:
        message = f"the input has {counted(len(bits), 'bit', commas=False)}, and the diagram takes {count}"
        raise Error(message, "give one for each wire, the first wire first")
    contents = [pair(bit, bit) if machine == "mixed" else bit for bit in map(int, bits)]
    return dict(zip(diagram.inputs, contents, strict=True))


def _vector(diagram: Diagram, state: ArrayLike, machine: Machine) -> Array:
    """The state with an axis for each input."""
    count = len(diagram.inputs)
    shape = (2**count,) * (2 if machine == "mixed" else 1)
    try:
        vector = np.asarray(state, complex)
    except (TypeError, ValueError):
        raise Error("the input is neither a string of bits nor an array of numbers") from None
    if vector.shape != shape:
        raise Error(f"the input has the shape {vector.shape}, and the `{machine}` machine takes {shape} here")
    if not np.isfinite(vector).all():
        raise Error("the input has an entry that is not finite")
    if machine != "mixed":
        return vector.reshape((2,) * count)
    order = [wire + half * count for wire in range(count) for half in (0, 1)]
    return vector.reshape((2, 2) * count).transpose(order).reshape((4,) * count)
