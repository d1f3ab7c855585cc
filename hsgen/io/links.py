"""Links as files hold them: site after site with direction 0 fastest, read in chunks."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt, prod
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hsgen.errors import InputError

CHUNK_BYTES = 4 * 2**20
# Of a real number, for each precision of a run.
BITS = {"single": 32, "double": 64}

# Shape (sites, directions, N, N).
Links = NDArray[np.complex128]


def site_ranges(N: int, lattice: tuple[int, ...]) -> Iterator[tuple[int, int]]:
    """The chunks in which a lattice is streamed."""
    return row_ranges((prod(lattice), len(lattice), N, N))


def row_ranges(shape: tuple[int, ...]) -> Iterator[tuple[int, int]]:
    """The chunks in which an array of complex numbers is streamed, along its first index."""
    step = max(1, CHUNK_BYTES // (16 * prod(shape[1:])))
    return ((start, min(start + step, shape[0])) for start in range(0, shape[0], step))


def big_endian(links: Links, bits: int) -> bytes:
    return links.astype(f">c{bits // 4}").tobytes()


def matrix_shape(size: int, lattice: tuple[int, ...], real_bytes: int) -> tuple[int, int] | None:
    """(N, stored rows) if `size` bytes are N or N - 1 rows for each link of the lattice."""
    entries, remainder = divmod(size, prod(lattice) * len(lattice) * 2 * real_bytes)
    rows = isqrt(entries)
    fits = [N for N in (rows, rows + 1) if N >= 2 and N * rows == entries and not remainder]
    return (fits[0], rows) if fits else None


class Checksum(Protocol):
    def add(self, data: bytes) -> None: ...

    def __str__(self) -> str: ...


class RotatedSums:
    """The checksum of SciDAC and MILC: two XOR sums of words, rotated by their place modulo 29 and 31."""

    def __init__(self) -> None:
        self._count, self._sums = 0, {29: 0, 31: 0}

    def add_words(self, words: NDArray[np.uint32]) -> None:
        for period in self._sums:
            for first in range(period):
                doubled = int(np.bitwise_xor.reduce(words[first::period])) * 0x1_0000_0001
                self._sums[period] ^= (doubled >> (32 - (self._count + first) % period)) & 0xFFFF_FFFF
        self._count += len(words)

    def __str__(self) -> str:
        return " ".join(f"{total:08x}" for total in self._sums.values())


@dataclass(frozen=True)
class Stated:
    """A mean given in a header, good to its printed digits. The writer may have multiplied it by `slip`."""

    value: float
    tolerance: float
    slip: float = 1.0

    def check(self, found: float, name: str, path: Path) -> None:
        if not any(abs(factor * found - self.value) <= self.tolerance for factor in (1, self.slip)):
            raise InputError(f"{path} does not match its header: the {name} is {found:.8f}, not {self.value}")


@dataclass(frozen=True)
class StoredLinks:
    """Where and how a file holds its links, and what it says about them. `dtype` is a complex type."""

    path: Path
    format: str
    N: int
    lattice: tuple[int, ...]
    offset: int
    dtype: str
    rows: int
    checksum: str | None = None
    plaquette: Stated | None = None
    link_trace: Stated | None = None
    twist: tuple[int, ...] = ()

    @property
    def site_bytes(self) -> int:
        return len(self.lattice) * self.rows * self.N * np.dtype(self.dtype).itemsize

    def raw_chunks(self) -> Iterator[bytes]:
        with open(self.path, "rb") as file:
            file.seek(self.offset)
            for start, stop in site_ranges(self.N, self.lattice):
                data = file.read((stop - start) * self.site_bytes)
                if len(data) < (stop - start) * self.site_bytes:
                    raise InputError(f"{self.path} was truncated while it was being read")
                yield data

    def decode(self, data: bytes) -> Links:
        # Damaged data may hold any bit pattern; the check of unitarity reports it.
        with np.errstate(all="ignore"):
            rows = np.frombuffer(data, self.dtype).astype(complex)
            rows = rows.reshape(-1, len(self.lattice), self.rows, self.N)
            return rows if self.rows == self.N else _with_last_row(rows)

    def chunks(self) -> Iterator[Links]:
        return map(self.decode, self.raw_chunks())


def _with_last_row(rows: Links) -> Links:
    """In SU(N) each entry is the conjugate of its cofactor."""
    N = rows.shape[-1]
    cofactors = [(-1) ** (N - 1 + j) * np.linalg.det(np.delete(rows, j, axis=-1)) for j in range(N)]
    return np.concatenate([rows, np.stack(cofactors, axis=-1).conj()[..., None, :]], axis=-2)


def distance_from_group(links: Links) -> float:
    """The largest entry of U U† - 1 or of det U - 1; infinite if an entry is not finite."""
    with np.errstate(all="ignore"):
        unitarity = np.abs(links @ links.conj().swapaxes(-1, -2) - np.eye(links.shape[-1])).max()
        distance = np.maximum(unitarity, np.abs(np.linalg.det(links) - 1).max())
    return float(distance) if np.isfinite(distance) else np.inf


def nearest_to_group(readings: list[StoredLinks]) -> StoredLinks:
    """Of several ways to read a file, only one gives SU(N) matrices."""
    if len(readings) == 1:
        return readings[0]
    return min(readings, key=lambda reading: distance_from_group(next(reading.chunks())))
