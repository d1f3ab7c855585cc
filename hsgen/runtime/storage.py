"""How matrices and scalars lie in memory, on the vector path and on the BLAS path."""

from dataclasses import dataclass
from math import prod

import numpy as np

from hsgen.generator.groups.group import GaugeGroup
from hsgen.runtime.vector.format import Format
from hsgen.runtime.vector.memory import ALIGNMENT

# Beyond this size eight matrices at once no longer fit the processor's caches.
LARGEST_VECTOR_N = 32
# From this size BLAS beats vector code in which only one lane has work.
SMALLEST_BLAS_N = 16


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    size = prod(shape) * np.dtype(dtype).itemsize
    space = np.zeros(size + ALIGNMENT, np.uint8)
    start = -space.ctypes.data % ALIGNMENT
    return space[start : start + size].view(dtype).reshape(shape)


@dataclass(frozen=True)
class Storage:
    """An array of numbers is [item]...[re, im][lane]. With one lane that is NumPy's complex layout."""

    group: GaugeGroup
    vector: bool
    format: Format

    @property
    def N(self) -> int:
        return self.group.N

    @property
    def width(self) -> int:
        return self.format.width if self.vector else 1

    def _dtype(self, matrix: bool) -> type:
        return self.format.real if matrix or self.vector else np.float64

    def item_shape(self, matrix: bool) -> tuple[int, ...]:
        rows = 1 if self.format.quaternions else self.N
        return (rows, self.N, 2, self.width) if matrix else (2, self.width)

    def item_bytes(self, matrix: bool) -> int:
        return np.dtype(self._dtype(matrix)).itemsize * prod(self.item_shape(matrix))

    def allocate(self, count: int, matrix: bool) -> np.ndarray:
        return aligned_zeros((count, *self.item_shape(matrix)), self._dtype(matrix))

    def scratch(self, matrices: int, scalars: int) -> tuple[np.ndarray, np.ndarray]:
        """Room for whole matrices, even where fields keep less, and for scalars in double precision."""
        whole = aligned_zeros((matrices, self.N, self.N, 2, self.width), self.format.real)
        return whole, aligned_zeros((scalars, 2, self.width))

    def to_complex(self, parts: np.ndarray, matrix: bool) -> np.ndarray:
        """From ...[re, im], in double precision and with every row."""
        numbers = np.ascontiguousarray(parts, float).view(complex)[..., 0]
        if matrix and self.format.quaternions:
            return np.concatenate([numbers, _other_row(numbers)], axis=-2)
        return numbers

    def from_complex(self, numbers: np.ndarray, matrix: bool) -> np.ndarray:
        """A link of SU(2) sees only the quaternion part of a matrix, and that takes one row."""
        if matrix and self.format.quaternions:
            numbers = (numbers[..., :1, :] - _other_row(numbers[..., 1:, :])) / 2
        return np.ascontiguousarray(numbers, complex)[..., None].view(float)


def _other_row(row: np.ndarray) -> np.ndarray:
    """Of a quaternion: (a, b) ↦ (-b*, a*)."""
    return row[..., ::-1].conj() * [-1, 1]
