"""Gauge configurations in all formats: telling which, checking them, and writing them."""

import stat
import struct
from collections.abc import Iterable
from math import prod
from pathlib import Path

import numpy as np

from hsgen.errors import InputError
from hsgen.io import ildg, lime, milc, nersc
from hsgen.io.files import atomic_write
from hsgen.io.links import BITS, Checksum, Links, StoredLinks, distance_from_group
from hsgen.model.theory import Theory
from hsgen.settings.values import format_lattice

# Well above what single precision drifts to, and far below what misread data gives.
GROUP_TOLERANCE = 1e-3

_READERS = ((nersc.is_nersc, nersc.locate), (lime.is_lime, ildg.locate), (milc.is_milc, milc.locate))
_UNREAD_MAGIC = {
    59354: "in the format of MILC's versions 1 to 4",
    53546: "in MILC's format of 1996",
    20104: "in GLU's double-precision variant of MILC's format",
    0x71626434: "in Fermilab's format",
}
# What a file is that starts with these bytes.
_UNREAD = {
    **{
        struct.pack(f"{order}i", magic): f"{name}, which hsgen does not read; convert it to NERSC or ILDG"
        for magic, name in _UNREAD_MAGIC.items()
        for order in "<>"
    },
    **dict.fromkeys(
        (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"PK\x03\x04"), "compressed; unpack it first"
    ),
    b"version https://git-lfs": "a pointer of Git LFS; fetch the file itself with `git lfs pull`",
    b"hsgen checkpoint": "a checkpoint; resume its directory, or have a run save links with --save-every",
}


def _unread(start: bytes) -> str:
    known = (text for magic, text in _UNREAD.items() if start.startswith(magic))
    return next(known, "neither a NERSC, an ILDG, a SciDAC nor a MILC file" if start else "empty")


def locate_links(path: Path, N: int | None = None, lattice: tuple[int, ...] | None = None) -> StoredLinks:
    """Read a file's header and compare it with the file's size, and with N and the lattice if given."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file")
        with open(path, "rb") as file:
            start = file.read(256)
            file.seek(0)
            locate = next((locate for recognises, locate in _READERS if recognises(start)), None)
            if locate is None:
                raise InputError(f"{path} is {_unread(start)}")
            links = locate(file, path, status.st_size, lattice)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if N not in (None, links.N) or lattice not in (None, links.lattice):
        raise InputError(
            f"{path} holds SU({links.N}) on {format_lattice(links.lattice)}, which does not match "
            f"SU({N or links.N}) on {format_lattice(lattice or links.lattice)}"
        )
    return links


def _new_checksum(stored: StoredLinks) -> Checksum:
    if stored.format == "nersc":
        return nersc.NerscChecksum(stored.dtype[0])
    if stored.format == "milc":
        return milc.MilcChecksum(stored.dtype[0])
    return ildg.ScidacChecksum(stored.site_bytes)


def check_links(stored: StoredLinks) -> None:
    """Go through the file, a chunk at a time, for its checksum, unitarity and link trace."""
    checksum = _new_checksum(stored)
    distance = trace = 0.0
    for data in stored.raw_chunks():
        checksum.add(data)
        links = stored.decode(data)
        distance = max(distance, distance_from_group(links))
        if distance <= GROUP_TOLERANCE:
            trace += np.einsum("smii->", links).real
    if stored.checksum not in (None, str(checksum)):
        raise InputError(
            f"{stored.path} is corrupt: its checksum is {checksum}, but it should be {stored.checksum}"
        )
    if distance > GROUP_TOLERANCE:
        verdict = "has the right checksum, but holds" if stored.checksum else "is corrupt, or holds"
        raise InputError(
            f"{stored.path} {verdict} no SU({stored.N}) field: "
            f"its matrices are not unitary with determinant 1 (off by {distance:.2g})"
        )
    if stored.link_trace:
        count = prod(stored.lattice) * len(stored.lattice)
        stored.link_trace.check(trace / (stored.N * count), "link trace", stored.path)


def write_links(
    path: Path,
    format: str,
    theory: Theory,
    chunks: Iterable[Links],
    plaquette: float,
    update: int,
    precision: str = "double",
) -> None:
    with atomic_write(path) as file:
        if format == "nersc":
            nersc.write(file, theory, chunks, plaquette, update, BITS[precision])
        else:
            ildg.write(file, theory, chunks, path.name, BITS[precision])
