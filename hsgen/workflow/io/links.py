"""Links as files hold them: site after site with direction 0 fastest, read in chunks."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isqrt, prod
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hsgen.errors import InputError
from hsgen.generator.theory.theory import PERIODIC
from hsgen.workflow.io.ends import without_end_factor
from hsgen.workflow.io.matrices import Links as Links
from hsgen.workflow.io.matrices import distance_from_group, with_last_row

CHUNK_BYTES = 4 * 2**20
# Of a real number, for each precision of a run.
BITS = {"single": 32, "double": 64}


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

    def admits(self, found: float) -> bool:
        return any(abs(factor * found - self.value) <= self.tolerance for factor in (1, self.slip))

    def check(self, found: float, name: str, path: Path, advice: str = "") -> None:
        if not self.admits(found):
            raise InputError(
                f"{path} does not match its header: the {name} is {found:.12f}, not {self.value}{advice}"
            )


@dataclass(frozen=True)
class StoredLinks:
    """Where and how a file holds its links, and what it says about them. `dtype` is a complex type.

    `plaquette` is to be compared with that of the loaded field, twist included, and `slice_plaquette` with
    that of the links as they are stored. `end_factor` is explained in `hsgen.workflow.io.ends`.

    `parameters` are those on which `slice_plaquette` depends, if the file gives them. With `twist_at_one` the
    twisted plaquettes lie at 1, 1 of their planes, and not at 0, 0.
    """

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
    slice_plaquette: Stated | None = None
    boundary: str = PERIODIC
    end_factor: int = 1
    parameters: tuple[tuple[str, float], ...] = ()
    twist_at_one: bool = False

    @property
    def site_bytes(self) -> int:
        return len(self.lattice) * self.rows * self.N * np.dtype(self.dtype).itemsize

    def read(self, start: int, stop: int) -> bytes:
        """The bytes of these sites."""
        with open(self.path, "rb") as file:
            file.seek(self.offset + start * self.site_bytes)
            data = file.read((stop - start) * self.site_bytes)
        if len(data) < (stop - start) * self.site_bytes:
            raise InputError(f"{self.path} was truncated while it was being read")
        return data

    def decode(self, data: bytes) -> Links:
        # Damaged data may hold any bit pattern; the check of unitarity reports it.
        with np.errstate(all="ignore"):
            rows = np.frombuffer(data, self.dtype).astype(complex)
            rows = rows.reshape(-1, len(self.lattice), self.rows, self.N)
            return rows if self.rows == self.N else with_last_row(rows)

    def last_link(self) -> Links:
        """The time link of the last site."""
        return self.decode(self.read(prod(self.lattice) - 1, prod(self.lattice)))[0, -1]

    def as_stored(self, checksum: Checksum | None = None) -> Iterator[Links]:
        """In the chunks of `site_ranges`, with any zeros or signs at the boundary."""
        for start, stop in site_ranges(self.N, self.lattice):
            data = self.read(start, stop)
            if checksum:
                checksum.add(data)
            yield self.decode(data)

    def chunks(self) -> Iterator[Links]:
        """SU(N) matrices throughout."""
        return without_end_factor(self.as_stored(), self.lattice, self.end_factor)


def nearest_to_group(readings: list[StoredLinks]) -> StoredLinks:
    """Of several ways to read a file, only one gives SU(N) matrices. The first spatial links tell which."""

    def distance(reading: StoredLinks) -> float:
        return distance_from_group(reading.decode(reading.read(0, min(prod(reading.lattice), 8)))[:, :-1])

    return min(readings, key=distance)
