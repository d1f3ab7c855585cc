"""How matrices and scalars lie in memory, on the vector path and on the BLAS path."""

from dataclasses import dataclass
from math import prod

import numpy as np

from hsgen.runtime.vector.lanes import LANES
from hsgen.runtime.vector.memory import ALIGNMENT

# Beyond this size eight matrices at once no longer fit the processor's caches.
LARGEST_VECTOR_N = 32
# From this size BLAS beats vector code in which only one lane has work.
SMALLEST_BLAS_N = 16


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    count = prod(shape)
    space = np.zeros(count + ALIGNMENT // 8)
    start = -space.ctypes.data % ALIGNMENT // 8
    return space[start : start + count].reshape(shape)


@dataclass(frozen=True)
class Storage:
    """An array of numbers is [item]...[re, im][lane]. With one lane that is NumPy's complex layout."""

    N: int
    vector: bool

    @property
    def width(self) -> int:
        return LANES if self.vector else 1

    def item_shape(self, matrix: bool) -> tuple[int, ...]:
        return (self.N, self.N, 2, self.width) if matrix else (2, self.width)

    def item_bytes(self, matrix: bool) -> int:
        return 8 * prod(self.item_shape(matrix))

    def allocate(self, count: int, matrix: bool) -> np.ndarray:
        return aligned_zeros((count, *self.item_shape(matrix)))


def to_complex(items: np.ndarray) -> np.ndarray:
    """[item]...[re, im][lane] as complex [item][lane]..."""
    return np.ascontiguousarray(np.moveaxis(items, -1, 1)).view(complex)[..., 0]


def from_complex(numbers: np.ndarray) -> np.ndarray:
    return np.moveaxis(np.ascontiguousarray(numbers, complex)[..., None].view(float), 1, -1)
