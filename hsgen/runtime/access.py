"""The operations that reach memory by address, in the two forms of `hsgen.runtime.ops`."""

import ctypes
from math import prod
from typing import Any

import numpy as np
from numba.core import types

from hsgen.runtime import encoding
from hsgen.runtime.ops import Matrix, Number
from hsgen.runtime.vector import barrier, references
from hsgen.runtime.vector.binding import COMPLEX, SCALARS, MatricesType, MatrixType, vector_form
from hsgen.runtime.vector.lanes import DOUBLE, WORD, Integer, Value
from hsgen.runtime.vector.memory import pointer_to


def _pointer(address: Integer, element: Any) -> Value:
    return Value(address.builder, address.builder.inttoptr(address.value, element.as_pointer()))


def _view(address: int, shape: tuple[int, ...]) -> np.ndarray:
    memory: Any = (ctypes.c_char * (16 * prod(shape))).from_address(int(address))
    return np.ndarray(shape, complex, memory)


@vector_form(lambda address: _pointer(address, WORD), types.CPointer(types.int64))
def words_at(address: int) -> Any:
    return ctypes.cast(int(address), ctypes.POINTER(ctypes.c_int64))


@vector_form(lambda address: _pointer(address, DOUBLE), types.CPointer(types.float64))
def floats_at(address: int) -> Any:
    return ctypes.cast(int(address), ctypes.POINTER(ctypes.c_double))


@vector_form(lambda address, _: Value(address.builder, pointer_to(address)), SCALARS)
def scalars_at(address: int, count: int) -> Any:
    return _view(address, (count,))


@vector_form(
    lambda address, *_: Value(address.builder, pointer_to(address)),
    lambda *kinds: MatricesType(len(kinds[2])),
)
def matrices_at(address: int, count: int, rows: tuple[int, ...]) -> Any:
    """`rows` has one entry for each row of a matrix, because a tuple's length is part of its type."""
    return _view(address, (count, len(rows), len(rows)))


@vector_form(lambda matrices, index: matrices[index], lambda matrices, _: matrices)
def starting_at(matrices: Any, index: int) -> Any:
    return matrices[index:]


@vector_form(references.matrix_at, lambda like, _: MatrixType(like.n))
def matrix_at(like: Any, reference: int) -> Matrix:
    return _view(reference & encoding.ADDRESS, like.shape[1:])


@vector_form(references.fetch, lambda spare, *_: spare)
def fetch(spare: Matrix, reference: int, lane_table: int) -> Matrix:
    """The stored matrix, or its copy in `spare` with the lanes moved. The caller applies the dagger."""
    return _view(reference & encoding.ADDRESS, spare.shape)


@vector_form(references.read_scalar, COMPLEX)
def read_scalar(reference: int, lane_table: int) -> Number:
    number = _view(reference & encoding.ADDRESS, (1,))[0]
    return number.conjugate() if reference & encoding.DAGGER else number


@vector_form(references.write_scalar)
def write_scalar(reference: int, lane_table: int, number: Number) -> None:
    _view(reference & encoding.ADDRESS, (1,))[0] = number


@vector_form(references.lane_sum, types.float64)
def lane_sum(number: Number, lane_table: int) -> float:
    """Over the lanes that hold sites."""
    return float(number)


@vector_form(barrier.wait)
def wait(counter: int, arrivals: int) -> None:
    """Python runs one group in each call, and joins its threads in between."""
