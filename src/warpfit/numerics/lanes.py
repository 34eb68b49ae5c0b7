"""Vectors of 32 single- or 16 double-precision numbers that stay in registers inside a kernel.

numba vectorises one loop at a time, and so stores every partial sum. With these a whole sum of
products is one chain of vector instructions. LLVM splits them to fit any processor.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from warpfit.numerics.jit import Array, allocator

LANES, DOUBLES = 32, 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self, vector: Any) -> None:
        super().__init__(f"lanes {vector}")
        self.vector = vector


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


_LANES = _Lanes(_VECTOR)
_OF_ENTRIES = {
    types.float32: _LANES,
    types.float64: _Lanes(ir.VectorType(ir.DoubleType(), DOUBLES)),
}


def intrinsic(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """An instruction for kernels, which is the function `plain` when Python runs them."""

    def define(typing: Callable[..., Any]) -> Any:
        compiled: Any = extending.intrinsic(typing)
        compiled.__class__ = type(
            "Instruction", (type(compiled),), {"__call__": staticmethod(plain)}
        )
        return compiled

    return define


def _view(matrix: Array, row: int, column: int) -> Array:
    start = int(row) * matrix.shape[1] + int(column)
    return matrix.reshape(-1)[start : start + (LANES if matrix.itemsize == 4 else DOUBLES)]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of matrix[row, column], which are the first three arguments, unchecked."""
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    row, column = (
        context.cast(builder, arguments[k], signature.args[k], types.intp) for k in (1, 2)
    )
    width = cgutils.unpack_tuple(builder, matrix.shape)[1]
    entry = builder.gep(matrix.data, [builder.add(builder.mul(row, width), column)])
    return builder.bitcast(entry, _OF_ENTRIES[signature.args[0].dtype].vector.as_pointer())


def _is_matrix(kind: Any) -> bool:
    return bool(kind.dtype in _OF_ENTRIES and kind.ndim == 2 and kind.layout == "C")


@intrinsic(lambda *place: _view(*place).copy())
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """A vector of the matrix's entries, from [row, column] on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_OF_ENTRIES[matrix.dtype](matrix, row, column), build) if _is_matrix(matrix) else None


@intrinsic(lambda matrix, row, column, lanes: np.copyto(_view(matrix, row, column), lanes))
def store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """Write a vector to where `load` would read it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)

    return (types.void(matrix, row, column, lanes), build) if _is_matrix(matrix) else None


@intrinsic(lambda number: np.full(LANES, number, np.float32))
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane, in single precision."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single = context.cast(builder, arguments[0], signature.args[0], types.float32)
        first = builder.insert_element(_VECTOR(None), single, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(number), build


@intrinsic(lambda left, right, total: left * right + total)
def multiply_add(_: Any, left: Any, right: Any, total: Any) -> Any:
    """left·right + total."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _LANES(_LANES, _LANES, _LANES), build


@intrinsic(lambda left, right, total: total - left * right)
def multiply_subtract(_: Any, left: Any, right: Any, total: Any) -> Any:
    """total - left·right."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fsub(arguments[2], product, flags=["contract"])

    return total(total, total, total), build


@intrinsic(np.multiply)
def multiply(_: Any, left: Any, right: Any) -> Any:
    """left·right."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return left(left, left), build


@intrinsic(lambda left, right, then, otherwise: np.where(left > right, then, otherwise))
def where_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left > right, and `otherwise` in the rest."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), build


@allocator
def aligned_rows(rows: int, columns: int) -> Array:
    """Zeros that start on a cache line: a vector that straddles two costs twice as much."""
    room = np.zeros(rows * columns + 16, np.float32)
    skip = (16 - np.int64(room.ctypes.data) // 4 % 16) % 16
    return room[skip : skip + rows * columns].reshape((rows, columns))
