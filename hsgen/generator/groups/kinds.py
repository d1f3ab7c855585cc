"""The numbers that the entries of a group's matrices are."""

from enum import StrEnum


class MatrixKind(StrEnum):
    """A quaternionic N×N matrix is [[A, B], [-B*, A*]]. Entry (i, j) of A and of B make one quaternion."""

    COMPLEX = "complex"
    REAL = "real"
    QUATERNIONIC = "quaternionic"

    @property
    def parts(self) -> int:
        """The real numbers in one entry."""
        return {MatrixKind.REAL: 1, MatrixKind.COMPLEX: 2, MatrixKind.QUATERNIONIC: 4}[self]

    @property
    def has_real_traces(self) -> bool:
        return self is not MatrixKind.COMPLEX

    def order(self, N: int) -> int:
        """The entries in one row."""
        return N // 2 if self is MatrixKind.QUATERNIONIC else N
