"""Gauge configurations in either format: telling which, checking them, and writing them."""

import stat
from collections.abc import Iterable
from math import prod
from pathlib import Path

import numpy as np

from hsgen.errors import InputError
from hsgen.io import ildg, nersc
from hsgen.io.files import atomic_write
from hsgen.io.links import Checksum, Links, StoredLinks, distance_from_group
from hsgen.model.theory import Theory
from hsgen.settings.values import format_lattice

# Well above what single precision drifts to, and far below what misread data gives.
GROUP_TOLERANCE = 1e-3


def locate_links(path: Path, N: int | None = None, lattice: tuple[int, ...] | None = None) -> StoredLinks:
    """Read a file's header and compare it with the file's size, and with N and the lattice if given."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file")
        with open(path, "rb") as file:
            start = file.read(256)
            file.seek(0)
            if nersc.is_nersc(start):
                links = nersc.locate(file, path, status.st_size, lattice)
            elif ildg.is_ildg(start):
                links = ildg.locate(file, path, status.st_size, lattice)
            else:
                raise InputError(f"{path} is {'neither a NERSC nor an ILDG file' if start else 'empty'}")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if N not in (None, links.N) or lattice not in (None, links.lattice):
        raise InputError(
            f"{path} holds SU({links.N}) on {format_lattice(links.lattice)}, which does not match "
            f"SU({N or links.N}) on {format_lattice(lattice or links.lattice)}"
        )
    return links


def check_links(stored: StoredLinks) -> None:
    """Go through the file, a chunk at a time, for its checksum, unitarity and link trace."""
    checksum: Checksum = (
        nersc.NerscChecksum(stored.dtype[0])
        if stored.format == "nersc"
        else ildg.ScidacChecksum(stored.site_bytes)
    )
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
        raise InputError(
            f"{stored.path} is corrupt: its links are not unitary with determinant 1 (off by {distance:.2g})"
        )
    if stored.link_trace:
        count = prod(stored.lattice) * len(stored.lattice)
        stored.link_trace.check(trace / (stored.N * count), "link trace", stored.path)


def write_links(
    path: Path, format: str, theory: Theory, chunks: Iterable[Links], plaquette: float, update: int
) -> None:
    with atomic_write(path) as file:
        if format == "nersc":
            nersc.write(file, theory, chunks, plaquette, update)
        else:
            ildg.write(file, theory, chunks, path.name)
