"""The operations that reach memory by address, in the two forms of `hsgen.runtime.ops`."""

import ctypes
from collections.abc import Callable
from functools import lru_cache, partial
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types

from hsgen.runtime import encoding
from hsgen.runtime.ops import Matrix, Number
from hsgen.runtime.vector import barrier, references
from hsgen.runtime.vector.binding import COMPLEX, SCALARS, MatricesType, trait, vector_form
from hsgen.runtime.vector.format import current, current_group
from hsgen.runtime.vector.lanes import BYTE, DOUBLE, WORD, Integer, Real, Value
from hsgen.runtime.vector.memory import Scalars

# The Python forms of generated remainders, by the number that stands for their address.
REMAINDERS: dict[int, Callable[..., tuple[float, float]]] = {}


def _pointer(element: ir.Type, address: Integer, *_: Any) -> Value:
    return Value(address.builder, address.builder.inttoptr(address.value, element.as_pointer()))


@lru_cache(maxsize=4096)
def _view(address: int, shape: tuple[int, ...], dtype: Any = complex) -> np.ndarray:
    """It owns nothing, so it stays right when the address is used again."""
    memory: Any = (ctypes.c_char * (np.dtype(dtype).itemsize * prod(shape))).from_address(int(address))
    return np.ndarray(shape, dtype, memory)


@lru_cache(maxsize=4096)
def _array(address: int, element: Any) -> Any:
    return ctypes.cast(int(address), ctypes.POINTER(element))


@vector_form(partial(_pointer, WORD), types.CPointer(types.int64))
def words_at(address: int) -> Any:
    return _array(address, ctypes.c_int64)


@vector_form(partial(_pointer, DOUBLE), types.CPointer(types.float64))
def floats_at(address: int) -> Any:
    return _array(address, ctypes.c_double)


@vector_form(partial(_pointer, BYTE), SCALARS)
def scalars_at(address: int, count: int) -> Any:
    return _view(address, (count,))


@vector_form(partial(_pointer, BYTE), lambda *kinds: MatricesType(len(kinds[2]), current().quaternions))
def matrices_at(address: int, count: int, rows: tuple[int, ...]) -> Any:
    """`rows` has one entry for each row of a matrix, because a tuple's length is part of its type."""
    return _view(address, (count, len(rows), len(rows)), current().entry)


def _starting_at(items: Any, index: Integer) -> Value:
    return items.parts(index) if isinstance(items, Scalars) else items[index]


@vector_form(_starting_at, lambda items, _: items)
def starting_at(items: Any, index: int) -> Any:
    """Of matrices or of scalars."""
    return items[index:]


@vector_form(lambda matrices: matrices, lambda matrices: MatricesType(matrices.n))
def unprojected(matrices: Any) -> Any:
    """The same scratch space, for whole matrices, even where fields keep less."""
    return matrices


@trait(lambda matrix: matrix.quaternion)
def is_quaternion(matrix: Matrix) -> bool:
    """Whether its first row alone is stored. On BLAS that is never so."""
    return False


@trait(lambda matrix: matrix.leading == 1)
def is_one_number(matrix: Matrix) -> bool:
    """Whether it is stored as one complex number or one quaternion. On BLAS that is never so."""
    return False


@trait(lambda matrix: matrix.quaternion or current().kind.has_real_traces)
def has_real_traces(matrix: Matrix) -> bool:
    """Whether every matrix that is stored like it has a real trace."""
    return current().kind.has_real_traces


@trait(lambda _: current_group().has_unit_determinant)
def has_unit_determinant(matrix: Matrix) -> bool:
    """Whether the group's matrices have."""
    return current_group().has_unit_determinant


@trait(lambda _: current_group().last_row_follows)
def last_row_follows(matrix: Matrix) -> bool:
    """Whether the group is of 3×3 matrices with determinant 1. BLAS makes no use of that."""
    return False


def _call_address(function: Integer, *arguments: Value) -> None:
    builder = function.builder
    words = [x.value if isinstance(x, Integer) else builder.ptrtoint(x.value, WORD) for x in arguments]
    signature = ir.FunctionType(ir.VoidType(), [WORD] * len(words))
    builder.call(builder.inttoptr(function.value, signature.as_pointer()), words)


@vector_form(_call_address)
def call_remainder(
    function: int, a: Matrix, b: Matrix, letters: Any, work: Any, table: int, out: Any
) -> None:
    """out[0] = R + i·Re Tr U for U = a·b†. Called by address, so that one link kernel serves all actions."""
    out[0] = complex(*REMAINDERS[function](a, b, letters, work, floats_at(table)))


@vector_form(references.matrix_at, lambda like, _: like.item)
def matrix_at(like: Any, reference: int) -> Matrix:
    return _view(reference & encoding.ADDRESS, like.shape[1:], like.dtype)


@vector_form(references.fetch, lambda spare, *_: spare)
def fetch(spare: Matrix, reference: int, lane_table: int) -> Matrix:
    """The stored matrix, or its copy in `spare` with the lanes moved. The caller applies the dagger."""
    return _view(reference & encoding.ADDRESS, spare.shape, spare.dtype)


@vector_form(references.add_up)
def add_up(out: Matrix, first: int, count: int, add: bool, weight: float) -> None:
    """Sums so many scratch matrices from the address `first` on, and `out` too if `add`, and weights that."""
    terms = _view(first, (count, *out.shape), out.dtype)
    out[...] = float(weight) * sum(terms[1:], out + terms[0] if add else terms[0])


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


def _write_lanes(output: Value, place: Integer, number: Real) -> None:
    builder = output.builder
    pointer = builder.bitcast(builder.gep(output.value, [place.value]), number.value.type.as_pointer())
    builder.store(number.value, pointer, align=8)


@vector_form(_write_lanes)
def write_lanes(output: Any, place: int, number: Number) -> None:
    """Each lane's real number, side by side."""
    output[place] = number


@vector_form(barrier.wait)
def wait(counter: int, arrivals: int) -> None:
    """Python runs one group in each call, and joins its threads in between."""
