"""The formats of openQCD and HiRep. Both have time as direction 0 and z fastest, and no magic number.

Their x, y, z and t are hsgen's. Neither has a checksum: the plaquette in the header serves as one.
Where that depends on parameters that cannot be told from it, a line of text after the links gives them.
"""

import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isfinite, prod
from typing import BinaryIO

import numpy as np

from hsgen.generator.groups.family import SO, SP
from hsgen.generator.groups.group import MAX_N, MatrixKind
from hsgen.generator.theory.theory import Theory
from hsgen.workflow.io.hirep_weights import HiRepPlaquettes
from hsgen.workflow.io.links import (
    Flaw,
    Links,
    OpenedFile,
    Stated,
    StoredLinks,
    Tally,
    nearest_to_group,
    site_ranges,
)
from hsgen.workflow.io.openqcd_boundaries import ANGLES
from hsgen.workflow.io.slices import TOLERANCE, SlicePlaquettes, regrouped, time_slices
from hsgen.workflow.settings.values import format_lattice

# The extents T, X, Y, Z and the plaquette; HiRep has N in front.
_OPENQCD, _HIREP = struct.Struct("<4id"), struct.Struct(">5id")
_LARGEST_EXTENT = 2**14
_PARAMETERS = {"openqcd": ANGLES, "hirep": ("anisotropy", "c_t", "c_s")}
_MARK = "hsgen-parameters-1"


def _from_time_first(links: Links) -> Links:
    """From a slice [x, y, z, direction t x y z] to its sites in hsgen's order."""
    return np.roll(links, -1, axis=3).swapaxes(0, 2).reshape(-1, *links.shape[3:])


def _time_first_slices(chunks: Iterable[Links], lattice: tuple[int, ...]) -> Iterator[Links]:
    return (np.roll(links, 1, axis=3).swapaxes(0, 2) for links in time_slices(chunks, lattice))


def _last_line(opened: OpenedFile, format: str) -> tuple[int, tuple[tuple[str, float], ...]]:
    """The file's size without its line of parameters, and those."""
    opened.file.seek(max(opened.size - 256, 0))
    _, mark, line = opened.file.read().partition(_MARK.encode())
    entries = [word.partition("=")[::2] for word in line.decode("ascii", "replace").split()]
    for name, value in entries:
        is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", value)
        if name not in _PARAMETERS[format] or not is_number or (name == "anisotropy" and float(value) <= 0):
            raise Flaw(
                f"has {name}={value} after {_MARK}, which takes NAME=NUMBER for "
                f"{', '.join(_PARAMETERS[format])}"
            )
    return opened.size - len(mark + line), tuple((name, float(value)) for name, value in entries)


def _of_its_size(
    opened: OpenedFile, name: str, readings: Sequence[StoredLinks], plaquette: float
) -> StoredLinks:
    """The way to read the file that ends where its links do."""
    size, parameters = _last_line(opened, readings[0].format)
    sizes = [each.offset + each.site_bytes * prod(each.lattice) for each in readings]
    if size not in sizes:
        raise Flaw(
            f"begins like {name} on {format_lattice(readings[0].lattice)}, but is "
            f"{'truncated' if size < sizes[0] else 'too long'}: it has {size} bytes, not {sizes[0]}"
        )
    fitting = [reading for reading, own in zip(readings, sizes, strict=True) if own == size]
    stored = nearest_to_group(fitting) if fitting[1:] else fitting[0]
    return replace(stored, slice_plaquette=Stated(plaquette, TOLERANCE), parameters=parameters)


def advice(stored: StoredLinks) -> str:
    """For a file that does not match its header."""
    if stored.format not in _PARAMETERS:
        return ""
    if stored.parameters:
        return f". It is damaged, or the values after {_MARK} at its end are wrong"
    return (
        f". It is damaged, unless its run had many digits in {', '.join(_PARAMETERS[stored.format])}. "
        f"In that case append the line '{_MARK} NAME=VALUE ...' to a copy, with the values of the run's input"
    )


class TimeFirstLinks(StoredLinks):
    def _slice(self, t: int) -> Links:
        """Indexed [x, y, z, direction t x y z, row, column]."""
        raise NotImplementedError

    def _slice_bytes(self, t: int) -> bytes:
        sites = prod(self.lattice[:3])
        return self.read(t * sites, (t + 1) * sites)

    def as_stored(self, tally: Tally | None = None) -> Iterator[Links]:
        slices = (_from_time_first(self._slice(t)) for t in range(self.lattice[3]))
        return regrouped(slices, (stop - start for start, stop in site_ranges(self.N, self.lattice)))

    def last_link(self) -> Links:
        return self._slice(self.lattice[3] - 1)[-1, -1, -1, 0]


def _odd_sites(extents: tuple[int, ...], t: int) -> np.ndarray:
    return (np.indices(extents).sum(axis=0) + t) % 2 == 1


class OpenQcdLinks(TimeFirstLinks):
    """Only odd sites are stored, each with the links that leave and arrive in each direction."""

    def _pairs(self, t: int) -> Links:
        return np.frombuffer(self._slice_bytes(t % self.lattice[3]), self.dtype).reshape(-1, 4, 2, 3, 3)

    def _slice(self, t: int) -> Links:
        odd, pairs = _odd_sites(self.lattice[:3], t), self._pairs(t)
        links = np.empty((*odd.shape, 4, 3, 3), complex)
        links[odd] = pairs[:, :, 0]
        links[~odd, 0] = self._pairs(t + 1)[:, 0, 1]
        arriving = np.zeros((*odd.shape, 3, 3), complex)
        for k in (1, 2, 3):
            arriving[odd] = pairs[:, k, 1]
            links[~odd, k] = np.roll(arriving, -1, axis=k - 1)[~odd]
        return links


def locate_openqcd(opened: OpenedFile) -> StoredLinks | None:
    T, *space, trace = _OPENQCD.unpack_from(opened.start.ljust(_OPENQCD.size, b"\xff"))
    lattice = (*space, T)
    if not (all(0 < extent <= _LARGEST_EXTENT and extent % 2 == 0 for extent in lattice) and abs(trace) < 4):
        return None
    links = OpenQcdLinks(opened.path, "openqcd", 3, lattice, _OPENQCD.size, "<c16", 3)
    return _of_its_size(opened, "an openQCD file", [links], trace / 3)


def _openqcd_slice(t: int, links: Links, earlier: Links) -> bytes:
    arriving = [earlier[:, :, :, 0], *(np.roll(links[:, :, :, k], 1, axis=k - 1) for k in (1, 2, 3))]
    odd = _odd_sites(links.shape[:3], t)
    return np.stack([links[odd], np.stack(arriving, axis=3)[odd]], axis=2).astype("<c16").tobytes()


def write_openqcd(file: BinaryIO, theory: Theory, chunks: Iterable[Links]) -> None:
    *space, T = theory.lattice
    plaquettes = SlicePlaquettes(3, theory.lattice)
    slices = _time_first_slices(plaquettes.watch(chunks), theory.lattice)
    first = earlier = next(slices)
    # The first slice holds time links of the last, so it is written last.
    file.seek(_OPENQCD.size + 576 * prod(space))
    for t, links in enumerate(slices, 1):
        file.write(_openqcd_slice(t, links, earlier))
        earlier = links
    file.seek(0)
    file.write(_OPENQCD.pack(T, *space, 3 * plaquettes.plain) + _openqcd_slice(0, first, earlier))


class HiRepLinks(TimeFirstLinks):
    """With one row stored, a link is a quaternion q: its rows are (q₀ + iq₃, iq₁ - q₂) and their partner."""

    def _slice(self, t: int) -> Links:
        data = self._slice_bytes(t)
        if self.rows == 1:
            row = np.frombuffer(data, ">f8").reshape(-1, 4)[:, [0, 3, 2, 1]]
            row[:, 2] = -row[:, 2]
            data = row.astype(">f8").tobytes()
        return self.decode(data).reshape(*self.lattice[:3], 4, self.N, self.N)


def locate_hirep(opened: OpenedFile) -> StoredLinks | None:
    N, T, *space, plaquette = _HIREP.unpack_from(opened.start.ljust(_HIREP.size, b"\xff"))
    lattice = (*space, T)
    # With an anisotropy the plaquette has no bound.
    if not (2 <= N <= MAX_N and all(0 < x <= _LARGEST_EXTENT for x in lattice) and isfinite(plaquette)):
        return None
    full = HiRepLinks(opened.path, "hirep", N, lattice, _HIREP.size, ">c16", N)
    # The header names no group. SO(N) has real numbers and Sp(N) half the rows, which makes the same size.
    readings = [replace(full, rows=1)] * (N == 2) + [full, replace(full, dtype=">f8", family=SO)]
    readings += [replace(full, rows=N // 2, family=SP)] * (N > 2 and SP.has_size(N))
    return _of_its_size(opened, f"a HiRep file of SU({N})", readings, plaquette)


def write_hirep(file: BinaryIO, theory: Theory, chunks: Iterable[Links]) -> None:
    *space, T = theory.lattice
    plaquettes = HiRepPlaquettes(theory.N, theory.lattice)
    file.seek(_HIREP.size)
    for links in _time_first_slices(plaquettes.watch(chunks), theory.lattice):
        if theory.group.is_pseudoreal and theory.N == 2:
            a, b = links[..., 0, 0], links[..., 0, 1]
            file.write(np.stack([a.real, b.imag, -b.real, a.imag], axis=-1).astype(">f8").tobytes())
        elif theory.group.kind is MatrixKind.REAL:
            file.write(links.real.astype(">f8").tobytes())
        else:
            file.write(links[..., : theory.group.kind.order(theory.N), :].astype(">c16").tobytes())
    anisotropy = theory.anisotropy or 1.0
    mean = plaquettes.mean(theory.is_open)
    if anisotropy != 1 and not mean.reveals(anisotropy):
        # HiRep stops reading after the links.
        file.write(f"{_MARK} anisotropy={float(anisotropy)!r}\n".encode())
    file.seek(0)
    file.write(_HIREP.pack(theory.N, T, *space, mean.at(anisotropy)))
