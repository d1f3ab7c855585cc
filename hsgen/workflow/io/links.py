"""Links as files hold them: site after site with direction 0 fastest, read in chunks."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isqrt, prod
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.family import SP, SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.matrices import distance_from
from hsgen.generator.groups.names import parse_family
from hsgen.generator.theory.theory import PERIODIC
from hsgen.workflow.io.ends import without_end_factor
from hsgen.workflow.io.matrices import Links as Links
from hsgen.workflow.io.matrices import completed
from hsgen.workflow.settings.values import parse_lattice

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


class Flaw(InputError):
    """What is wrong with a header, in words that follow the file's name."""


class OpenedFile(NamedTuple):
    """`start` has the first bytes, which tell the format. `lattice` serves if the file does not state one."""

    file: BinaryIO
    path: Path
    size: int
    start: bytes
    lattice: tuple[int, ...] | None


def stated_lattice(extents: Sequence[object], place: str = "header") -> tuple[int, ...]:
    try:
        return parse_lattice(extents)
    except InputError as error:
        raise Flaw(f"has a corrupt {place}: {error}") from None


def named_family(name: str, N: int | None = None) -> GroupFamily:
    try:
        return parse_family(name, N)[0]
    except InputError as error:
        raise Flaw(f"has a corrupt header: {error}") from None


def matrix_shape(
    size: int, lattice: tuple[int, ...], real_bytes: int, family: GroupFamily = SU, parts: int = 2
) -> tuple[int, int] | None:
    """(N, stored rows) if `size` bytes are N or N - 1 rows for each link of the lattice, or in Sp(N) N/2.

    An entry is so many real `parts`.
    """
    entries, remainder = divmod(size, prod(lattice) * len(lattice) * parts * real_bytes)
    rows, half = isqrt(entries), isqrt(entries // 2)
    shapes = [(rows, rows), (2 * half, half) if family is SP else (rows + 1, rows)]
    return next(
        ((N, k) for N, k in shapes if family.has_size(N) and N * k == entries and not remainder), None
    )


class Tally:
    """The checksum and the sum of Re Tr U of the links that are read or written, in this `dtype`.

    NERSC adds the data's 32-bit words. MILC makes two XOR sums of them, rotated by their place modulo 29
    and 31. ILDG and SciDAC make those sums of each site's CRC-32.
    """

    def __init__(self, format: str, dtype: str) -> None:
        self._format, self._dtype, self._count, self.trace = format, dtype, 0, 0.0
        self._sums = {0: 0} if format == "nersc" else {29: 0, 31: 0}

    def _words(self, data: bytes, sites: int) -> np.ndarray:
        if self._format in ("nersc", "milc"):
            return np.frombuffer(data, f"{self._dtype[0]}u4")
        view, step = memoryview(data), len(data) // sites
        return np.fromiter((zlib.crc32(view[i : i + step]) for i in range(0, len(data), step)), np.uint32)

    def add(self, data: bytes, links: Links) -> None:
        self.trace += np.einsum("smii->", links).real
        words = self._words(data, len(links))
        if self._format == "nersc":
            self._sums[0] += int(words.sum(dtype=np.uint64))
            return
        for period in self._sums:
            for first in range(period):
                doubled = int(np.bitwise_xor.reduce(words[first::period])) * 0x1_0000_0001
                self._sums[period] ^= doubled >> (32 - (self._count + first) % period)
        self._count += len(words)

    def encoded(self, links: Links) -> bytes:
        self.add(data := (links if "c" in self._dtype else links.real).astype(self._dtype).tobytes(), links)
        return data

    @property
    def checksum(self) -> str:
        return " ".join(f"{total % 2**32:08x}" for total in self._sums.values())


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
    """Where and how a file holds its links, and what it says about them. `dtype` is that of an entry.

    `family` is the one that the user states, or else the file, or else SU.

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
    family: GroupFamily = SU

    @property
    def group(self) -> GaugeGroup:
        return GaugeGroup(self.family, self.N)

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
            return completed(rows.reshape(-1, len(self.lattice), self.rows, self.N))

    def last_link(self) -> Links:
        """The time link of the last site."""
        return self.decode(self.read(prod(self.lattice) - 1, prod(self.lattice)))[0, -1]

    def as_stored(self, tally: Tally | None = None) -> Iterator[Links]:
        """In the chunks of `site_ranges`, with any zeros or signs at the boundary."""
        for start, stop in site_ranges(self.N, self.lattice):
            links = self.decode(data := self.read(start, stop))
            if tally:
                tally.add(data, links)
            yield links

    def chunks(self) -> Iterator[Links]:
        """Matrices of the group throughout."""
        return without_end_factor(self.as_stored(), self.lattice, self.end_factor)


def nearest_to_group(readings: list[StoredLinks]) -> StoredLinks:
    """Of several ways to read a file, only one gives matrices of its group. The first spatial links tell."""

    def distance(reading: StoredLinks) -> float:
        return distance_from(
            reading.group, reading.decode(reading.read(0, min(prod(reading.lattice), 8)))[:, :-1]
        )

    return min(readings, key=distance)
