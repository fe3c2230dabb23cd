"""Four complex numbers as one value of numba's, so that the kernels use vector instructions whatever LLVM guesses.

A value of type `lanes` is a vector of four real parts and a vector of four imaginary parts. In an array it is a *row*
of eight floats. Each primitive can be called from compiled code only, and checks no index.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

_ir = cgutils.ir
_VECTOR = _ir.VectorType(_ir.DoubleType(), 4)
_COMPLEX = _ir.VectorType(_ir.DoubleType(), 2)
_VALUE = _ir.LiteralStructType([_VECTOR, _VECTOR])
# A product and a sum may become one fused instruction. Nothing else is reordered.
_FUSE = ("contract",)


class LanesType(types.Type):
    pass


lanes = LanesType("lanes")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VALUE))


def _primitive(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a numba function from one that emits its code, to which an array is the address of its data."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
                for kind, value in zip(signature.args, arguments, strict=True)
            ]
            value = emit(builder, *values)
            return context.get_dummy_value() if value is None else value

        # numba reads the number of arguments off the function that gives the types.
        typers = {
            2: lambda _, a, b: (result(a, b), generate),
            3: lambda _, a, b, c: (result(a, b, c), generate),
        }
        return intrinsic(typers[emit.__code__.co_argcount - 1])

    return define


def _halves(builder: Any, value: Any) -> tuple[Any, Any]:
    return builder.extract_value(value, 0), builder.extract_value(value, 1)


def _whole(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_VALUE(None), real, 0), imaginary, 1)


def _shuffle(builder: Any, left: Any, right: Any, *order: int) -> Any:
    return builder.shuffle_vector(left, right, _ir.VectorType(_ir.IntType(32), len(order))(order))


def _row(builder: Any, rows: Any, index: Any) -> list[Any]:
    start = builder.gep(builder.bitcast(rows, _VECTOR.as_pointer()), [builder.add(index, index)])
    return [start, builder.gep(start, [index.type(1)])]


def _places(builder: Any, array: Any, indices: Any) -> list[Any]:
    start = builder.bitcast(array, _COMPLEX.as_pointer())
    return [builder.gep(start, [builder.extract_value(indices, lane)]) for lane in range(4)]


@_primitive(lanes)
def load(builder: Any, rows: Any, index: Any) -> Any:
    """rows[index]"""
    return _whole(builder, *(builder.load(half, align=8) for half in _row(builder, rows, index)))


@_primitive(types.void)
def store(builder: Any, rows: Any, index: Any, value: Any) -> None:
    """rows[index] = value"""
    for half, place in zip(_halves(builder, value), _row(builder, rows, index), strict=True):
        builder.store(half, place, align=8)


@_primitive(lanes)
def gather(builder: Any, array: Any, indices: Any) -> Any:
    """The elements of an array of complex numbers at four indices."""
    a, b, c, d = (builder.load(place, align=8) for place in _places(builder, array, indices))
    even, odd = _shuffle(builder, a, c, 0, 1, 2, 3), _shuffle(builder, b, d, 0, 1, 2, 3)
    return _whole(builder, _shuffle(builder, even, odd, 0, 4, 2, 6), _shuffle(builder, even, odd, 1, 5, 3, 7))


@_primitive(types.void)
def scatter(builder: Any, array: Any, indices: Any, value: Any) -> None:
    """The inverse of `gather`."""
    real, imaginary = _halves(builder, value)
    for lane, place in enumerate(_places(builder, array, indices)):
        builder.store(_shuffle(builder, real, imaginary, lane, lane + 4), place, align=8)


@_primitive(lanes)
def times(builder: Any, x: Any, y: Any) -> Any:
    """x·y"""
    (a, b), (c, d) = _halves(builder, x), _halves(builder, y)
    real = builder.fsub(builder.fmul(a, c, flags=_FUSE), builder.fmul(b, d, flags=_FUSE), flags=_FUSE)
    imaginary = builder.fadd(builder.fmul(a, d, flags=_FUSE), builder.fmul(b, c, flags=_FUSE), flags=_FUSE)
    return _whole(builder, real, imaginary)


@_primitive(lanes)
def plus_times(builder: Any, z: Any, x: Any, y: Any) -> Any:
    """z + x·y"""
    (real, imaginary), (a, b), (c, d) = _halves(builder, z), _halves(builder, x), _halves(builder, y)
    for combine, left, right in ((builder.fadd, a, c), (builder.fsub, b, d)):
        real = combine(real, builder.fmul(left, right, flags=_FUSE), flags=_FUSE)
    for left, right in ((a, d), (b, c)):
        imaginary = builder.fadd(imaginary, builder.fmul(left, right, flags=_FUSE), flags=_FUSE)
    return _whole(builder, real, imaginary)
