"""How numbers lie in the lanes. One source is compiled, or run on BLAS, in any of these formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

LANES = 8
SINGLE_LANES = 16


class Format(NamedTuple):
    """`single` concerns matrices and stored scalars. The numbers that a kernel handles are always double."""

    width: int = LANES
    single: bool = False
    quaternions: bool = False

    @staticmethod
    def of(N: int, width: int, single: bool, projected: bool) -> "Format":
        """A link of SU(2) sees only the quaternion part of a matrix, and that takes one row."""
        return Format(width, single, N == 2 and projected)

    def stored_rows(self, N: int) -> int:
        return 1 if self.quaternions else N

    def whole_matrices(self, stored: np.ndarray) -> np.ndarray:
        return np.concatenate([stored, _other_row(stored)], axis=-2) if self.quaternions else stored

    def stored_part(self, matrices: np.ndarray) -> np.ndarray:
        return (matrices[..., :1, :] - _other_row(matrices[..., 1:, :])) / 2 if self.quaternions else matrices

    @property
    def real(self) -> type:
        return np.float32 if self.single else np.float64

    @property
    def complex(self) -> type:
        return np.complex64 if self.single else np.complex128

    @property
    def vector_bytes(self) -> int:
        return self.width * (4 if self.single else 8)

    def __str__(self) -> str:
        return f"{self.width}{'s' if self.single else 'd'}{'q' * self.quaternions}"


def _other_row(row: np.ndarray) -> np.ndarray:
    """Of a quaternion: (a, b) ↦ (-b*, a*)."""
    return row[..., ::-1].conj() * [-1, 1]


_CURRENT = ContextVar("format", default=Format())  # noqa: B039


def current() -> Format:
    return _CURRENT.get()


@contextmanager
def using(chosen: Format) -> Iterator[None]:
    """For what this thread compiles or runs meanwhile."""
    token = _CURRENT.set(chosen)
    try:
        yield
    finally:
        _CURRENT.reset(token)
