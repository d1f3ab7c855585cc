"""Gauge configurations in all formats: telling which, checking them, and writing them."""

import logging
import stat
import struct
from collections.abc import Iterable
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.family import GroupFamily
from hsgen.generator.groups.matrices import distance_from
from hsgen.generator.groups.projection import orthonormalised
from hsgen.generator.theory.theory import OPEN, Theory
from hsgen.workflow.io import bridge, ildg, milc, nersc
from hsgen.workflow.io.ends import end_factor, sign_notice, with_zero_ends, without_end_factor
from hsgen.workflow.io.files import atomic_write
from hsgen.workflow.io.hirep_weights import HiRepPlaquettes
from hsgen.workflow.io.links import BITS, Flaw, Links, OpenedFile, Stated, StoredLinks, Tally
from hsgen.workflow.io.matrices import GROUP_TOLERANCE, outside_group
from hsgen.workflow.io.openqcd_boundaries import OpenQcdPlaquettes
from hsgen.workflow.io.slices import SlicePlaquettes
from hsgen.workflow.io.time_first import advice, locate_hirep, locate_openqcd, write_hirep, write_openqcd
from hsgen.workflow.settings.values import format_lattice

# Each gives None for a file of another format. The formats with a magic number come first.
_READERS = (nersc.locate, ildg.locate, milc.locate, locate_openqcd, locate_hirep, bridge.locate)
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
_PLAQUETTES = {"hirep": HiRepPlaquettes, "openqcd": OpenQcdPlaquettes}

log = logging.getLogger("hsgen")


def _read_header(opened: OpenedFile) -> StoredLinks:
    for magic, text in _UNREAD.items():
        if opened.start.startswith(magic):
            raise Flaw(f"is {text}")
    for locate in _READERS:
        if stored := locate(opened):
            return stored
    unknown = "neither a NERSC, an ILDG, a SciDAC, a MILC, an openQCD, a HiRep nor a Bridge++ file"
    raise Flaw(f"is {unknown if opened.start else 'empty'}")


def _with_boundary(stored: StoredLinks) -> StoredLinks:
    """Zero links make a field open, whatever its header says."""
    stored = replace(stored, end_factor=end_factor(stored.last_link(), stored.group))
    if stored.end_factor and stored.boundary != OPEN:
        return stored
    if stored.lattice[-1] < 2:
        raise Flaw("is corrupt: it has an open boundary, but only one time slice")
    stated = stored.slice_plaquette or stored.plaquette
    return replace(stored, boundary=OPEN, plaquette=None, slice_plaquette=stated)


def locate_links(
    path: Path,
    N: int | None = None,
    lattice: tuple[int, ...] | None = None,
    family: GroupFamily | None = None,
) -> StoredLinks:
    """Read a file's header and compare it with the file's size, and with N, lattice and family if given."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Flaw("is not a file")
        with open(path, "rb") as file:
            opened = OpenedFile(file, path, status.st_size, file.read(256), lattice)
            links = _read_header(opened)
            stated = family or links.family
            if (
                N not in (None, links.N)
                or lattice not in (None, links.lattice)
                or not stated.has_size(links.N)
            ):
                wanted = stated.group_name(N or (links.N if stated.has_size(links.N) else None))
                raise Flaw(
                    f"holds {links.group.name} on {format_lattice(links.lattice)}, which does not match "
                    f"{wanted} on {format_lattice(lattice or links.lattice)}"
                )
            return _with_boundary(replace(links, family=stated))
    except Flaw as flaw:
        raise InputError(f"{path} {flaw}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _check_plaquette(stored: StoredLinks, stated: Stated, plaquettes: SlicePlaquettes) -> StoredLinks:
    # Codes differ on whether the mean of an open lattice has weights.
    is_open = stored.boundary == OPEN
    means = [plaquettes.plain, plaquettes.weighted] if is_open else [plaquettes.plain]
    nearest = min(means, key=lambda mean: abs(mean - stated.value))
    if not stated.admits(nearest):
        # A damaged header may hold any number.
        with np.errstate(all="ignore"):
            found = plaquettes.explain(stated.value, is_open, dict(stored.parameters))
        if found:
            log.warning("%s %s", stored.path, found.notice)
            return replace(stored, twist=found.twist, twist_at_one=bool(found.twist))
    stated.check(nearest, "plaquette", stored.path, advice(stored))
    return stored


def check_links(stored: StoredLinks) -> StoredLinks:
    """Go through the file, a chunk at a time, for its checksum, unitarity and the means in its header.

    The result also has a twist that only the header's plaquette shows.
    """
    tally = Tally(stored.format, stored.dtype)
    plaquettes = _PLAQUETTES.get(stored.format, SlicePlaquettes)(stored.N, stored.lattice)
    chunks = stored.as_stored(tally)
    if stored.slice_plaquette:
        chunks = plaquettes.watch(chunks)
    chunks = without_end_factor(chunks, stored.lattice, stored.end_factor)
    # Damaged data may hold any bit pattern.
    with np.errstate(all="ignore"):
        distance = max(distance_from(stored.group, links) for links in chunks)
    if stored.checksum not in (None, tally.checksum):
        raise InputError(
            f"{stored.path} is corrupt: its checksum is {tally.checksum}, but it should be {stored.checksum}"
        )
    if distance > GROUP_TOLERANCE:
        verdict = "has the right checksum, but holds" if stored.checksum else "is corrupt, or holds"
        raise InputError(
            f"{stored.path} {verdict} no {stored.group.name} field: "
            + outside_group(stored.group, distance, stored.chunks())
        )
    if stored.link_trace:
        count = prod(stored.lattice) * len(stored.lattice)
        stored.link_trace.check(tally.trace / (stored.N * count), "link trace", stored.path)
    if stored.slice_plaquette:
        stored = _check_plaquette(stored, stored.slice_plaquette, plaquettes)
    if stored.end_factor == -1:
        log.warning("%s", sign_notice(stored.path))
    if stored.format in ("ildg", "scidac") and stored.dtype[0] == "<":
        log.warning("%s has little-endian links, against the standard; they are read as such", stored.path)
    return stored


def write_links(
    path: Path,
    format: str,
    theory: Theory,
    chunks: Iterable[Links],
    plaquette: float,
    update: int,
    precision: str = "double",
) -> None:
    """`plaquette` is that of the field, twist included."""
    if precision == "single" and format in ("openqcd", "hirep"):
        # Their readers expect matrices that are in the group to double precision.
        chunks = (orthonormalised(theory.group, links.astype(complex)) for links in chunks)
    if theory.is_open:
        chunks = with_zero_ends(chunks, theory.lattice)
    with atomic_write(path) as file:
        if format == "nersc":
            nersc.write(file, theory, chunks, plaquette, update, BITS[precision])
        elif format == "ildg":
            ildg.write(file, theory, chunks, path.name, BITS[precision])
        elif format == "openqcd":
            write_openqcd(file, theory, chunks)
        else:
            write_hirep(file, theory, chunks)
