"""How matrices and scalars lie in memory, on the vector path and on the BLAS path."""

from dataclasses import dataclass
from math import prod

import numpy as np

from hsgen.generator.groups.group import GaugeGroup, MatrixKind
from hsgen.generator.groups.matrices import upper_half, with_lower_half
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
    """An array of numbers is [item]...[the entry's real parts][lane]. With one lane it is NumPy's layout."""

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

    @property
    def _kind(self) -> MatrixKind:
        """BLAS knows no quaternions."""
        return self.group.kind if self.vector or self.group.kind is MatrixKind.REAL else MatrixKind.COMPLEX

    def item_shape(self, matrix: bool) -> tuple[int, ...]:
        n = self._kind.order(self.N)
        return (
            (1 if self.format.quaternions else n, n, self._kind.parts, self.width)
            if matrix
            else (2, self.width)
        )

    def item_bytes(self, matrix: bool) -> int:
        return np.dtype(self._dtype(matrix)).itemsize * prod(self.item_shape(matrix))

    def allocate(self, count: int, matrix: bool) -> np.ndarray:
        return aligned_zeros((count, *self.item_shape(matrix)), self._dtype(matrix))

    def scratch(self, matrices: int, scalars: int) -> tuple[np.ndarray, np.ndarray]:
        """Room for whole matrices, even where fields keep less, and for scalars in double precision."""
        _, n, parts, width = self.item_shape(True)
        whole = aligned_zeros((matrices, n, n, parts, width), self.format.real)
        return whole, aligned_zeros((scalars, 2, self.width))

    def to_complex(self, parts: np.ndarray, matrix: bool) -> np.ndarray:
        """From ...[real parts], in double precision and with every row."""
        if matrix and self._kind is MatrixKind.REAL:
            return parts[..., 0].astype(complex)
        numbers = np.ascontiguousarray(parts, float).view(complex)
        if matrix and self._kind is MatrixKind.QUATERNIONIC:
            return with_lower_half(np.concatenate([numbers[..., 0], numbers[..., 1]], axis=-1))
        return with_lower_half(numbers[..., 0]) if matrix and self.format.quaternions else numbers[..., 0]

    def from_complex(self, numbers: np.ndarray, matrix: bool) -> np.ndarray:
        """Of a matrix it keeps the part of its own kind, which is all that a link can see."""
        if matrix and self._kind is MatrixKind.REAL:
            return np.real(numbers)[..., None].astype(float)
        if matrix and self._kind is MatrixKind.QUATERNIONIC:
            return np.stack(np.split(upper_half(numbers + 0j), 2, axis=-1), axis=-1).copy().view(float)
        if matrix and self.format.quaternions:
            numbers = upper_half(numbers)
        return np.ascontiguousarray(numbers, complex)[..., None].view(float)
