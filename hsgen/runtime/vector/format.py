"""How numbers lie in the lanes. One source is compiled, or run on BLAS, in any of these formats."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from hsgen.generator.groups.group import GaugeGroup, MatrixKind

LANES = 8
SINGLE_LANES = 16


class Format(NamedTuple):
    """`single` concerns matrices and stored scalars. The numbers that a kernel handles are always double."""

    width: int = LANES
    single: bool = False
    quaternions: bool = False
    # None for code that serves every group, such as the noise of a large matrix.
    group: GaugeGroup | None = None

    @property
    def kind(self) -> MatrixKind:
        """That of every matrix, auxiliaries included."""
        return self.group.kind if self.group else MatrixKind.COMPLEX

    @property
    def real(self) -> type:
        return np.float32 if self.single else np.float64

    @property
    def complex(self) -> type:
        return np.complex64 if self.single else np.complex128

    @property
    def entry(self) -> type:
        """The type of a NumPy matrix. There a quaternionic one is held whole."""
        return self.real if self.kind is MatrixKind.REAL else self.complex

    @property
    def vector_bytes(self) -> int:
        return self.width * (4 if self.single else 8)

    def __str__(self) -> str:
        """It names machine code, in a process and in the cache."""
        lanes = f"{self.width}{'s' if self.single else 'd'}{'q' * self.quaternions}"
        return f"{lanes} {self.group.name}" if self.group else lanes


_CURRENT = ContextVar("format", default=Format())  # noqa: B039


def current() -> Format:
    return _CURRENT.get()


def current_group() -> GaugeGroup:
    group = current().group
    assert group is not None, "matrices on lanes belong to a group"
    return group


@contextmanager
def using(chosen: Format) -> Iterator[None]:
    """For what this thread compiles or runs meanwhile."""
    token = _CURRENT.set(chosen)
    try:
        yield
    finally:
        _CURRENT.reset(token)
