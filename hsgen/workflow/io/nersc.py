"""The NERSC archive format: a text header, then the links."""

import platform
import re
import time
from collections.abc import Iterable
from dataclasses import replace
from math import isfinite, prod
from typing import BinaryIO

from hsgen import __version__
from hsgen.generator.groups.family import SU
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.theory import MAX_DIMENSION, OPEN, PERIODIC, Theory
from hsgen.workflow.io import links
from hsgen.workflow.io.links import Flaw, Links, OpenedFile, Stated, StoredLinks, Tally
from hsgen.workflow.io.slices import SlicePlaquettes
from hsgen.workflow.settings.values import format_lattice, parse_twist

MAX_HEADER_BYTES = 2**20
# Some codes sum their header values in single precision.
SMALLEST_TOLERANCE = 1e-5
# A subgroup of SU(N) has the DATATYPE of SU(N), as Grid writes Sp(N). This key of hsgen's own names it.
GROUP_KEY = "GAUGE_GROUP"


def _read_header(file: BinaryIO) -> tuple[dict[str, str], int]:
    file.seek(0)
    start = file.read(MAX_HEADER_BYTES)
    end = re.search(rb"^[ \t]*END_HEADER[ \t\r]*\n", start, re.MULTILINE | re.IGNORECASE)
    if not end:
        raise Flaw("is truncated or corrupt: its NERSC header has no END_HEADER")
    lines = (line.partition("=") for line in start[: end.start()].decode("latin-1").split("\n"))
    return {key.strip().upper(): value.strip() for key, _, value in lines if value.strip()}, end.end()


def locate(opened: OpenedFile) -> StoredLinks | None:
    if not opened.start.lstrip().upper().startswith(b"BEGIN_HEADER"):
        return None
    header, offset = _read_header(opened.file)
    size, lattice = opened.size - offset, opened.lattice
    extents = [header.get(f"DIMENSION_{i + 1}") for i in range(MAX_DIMENSION)]
    count = max((i + 1 for i, extent in enumerate(extents) if extent), default=0)
    datatype = header.get("DATATYPE", "").upper()
    stated = re.fullmatch(r"(\d)D_S?U(\d{1,4})_GAUGE(_\d+X\d+)?", datatype)
    if datatype and not stated:
        raise Flaw(f"has DATATYPE {datatype[:60]!r}, which is not an SU(N) or a U(N) gauge field")
    if count and all(extents[:count]) and (not stated or int(stated[1]) == count):
        lattice = links.stated_lattice(extents[:count])
    if lattice is None:
        raise Flaw("lacks a DIMENSION in its header; give the lattice with --lattice")

    floating_point = header.get("FLOATING_POINT", "IEEE32BIG").upper()
    number = re.fullmatch(r"IEEE(32|64)_?(BIG|LITTLE|SMALL|)", floating_point)
    if not number:
        raise Flaw(f"has the unknown FLOATING_POINT {floating_point[:60]!r}")
    real_bytes = int(number[1]) // 8

    named = header.get(GROUP_KEY, "U" if datatype[1:].startswith("D_U") else "SU")
    shape = links.matrix_shape(size, lattice, real_bytes, family := links.named_family(named))
    if stated:
        N, full = int(stated[2]), bool(stated[3])
        # Older Grid files say SU3 whatever N is.
        if not (shape and (shape[0] == shape[1]) == full and N in (shape[0], 3)):
            needed = prod(lattice) * len(lattice) * N * (N if full else N - 1) * 2 * real_bytes
            raise Flaw(
                f"is {'truncated' if size < needed else 'too long'}: it has {size} "
                f"bytes of links, but {datatype} in {floating_point} on {format_lattice(lattice)} "
                f"needs {needed}"
            )
    if not shape:
        raise Flaw(f"is truncated or corrupt: its size fits no SU(N) on {format_lattice(lattice)}")

    checksum = header.get("CHECKSUM")
    if checksum and not re.fullmatch(r"(0x)?[0-9a-f]{1,16}", checksum, re.IGNORECASE):
        raise Flaw(f"has a corrupt header: CHECKSUM is {checksum[:60]!r}")
    stored = StoredLinks(
        opened.path,
        "nersc",
        shape[0],
        lattice,
        offset,
        dtype=f"{'>' if number[2] == 'BIG' else '<'}c{2 * real_bytes}",
        rows=shape[1],
        checksum=f"{int(checksum, 16) % 2**32:08x}" if checksum else None,
        plaquette=_stated(header.get("PLAQUETTE", "")),
        # The versions of Grid that say SU3 for any N also divide the trace by 3.
        link_trace=_stated(header.get("LINK_TRACE", ""), shape[0] / int(stated[2]) if stated else 1.0),
        twist=parse_twist(None, header.get("TWIST_TENSOR"), GaugeGroup(family, shape[0]), len(lattice)),
        boundary=_boundary(header, len(lattice)),
        family=family,
    )
    if number[2]:
        return stored
    # Codes disagree on the byte order of a bare IEEE32 or IEEE64.
    return links.nearest_to_group([stored, replace(stored, dtype=stored.dtype.replace("<", ">"))])


def _boundary(header: dict[str, str], dimension: int) -> str:
    """Other values, such as ANTIPERIODIC, concern fermions."""
    *space, last = (header.get(f"BOUNDARY_{i + 1}", "").lower() for i in range(dimension))
    if OPEN in space:
        raise Flaw(f"is open in direction {space.index(OPEN)}, and hsgen can open only the last")
    return OPEN if last == OPEN else PERIODIC


def _stated(text: str, slip: float = 1.0) -> Stated | None:
    try:
        value = float(text)
    except ValueError:
        return None
    # Codes that do not compute a value write 0.
    if not value or not isfinite(value):
        return None
    mantissa, _, exponent = text.lower().partition("e")
    last_digit = int(exponent or 0) - len(mantissa.partition(".")[2])
    return Stated(value, max(SMALLEST_TOLERANCE, 10.0 ** min(last_digit, 0)), slip)


def write(
    file: BinaryIO, theory: Theory, chunks: Iterable[Links], plaquette: float, update: int, bits: int
) -> None:
    """Write full matrices in big-endian order.

    An open field states the plain mean over all its plaquettes, which is what other codes will compute.
    """
    group, N, date = theory.group, theory.N, time.asctime(time.gmtime()) + " UTC"
    directions, tally = range(1, theory.dimension + 1), Tally("nersc", f">c{bits // 4}")

    def header(plaquette: float) -> bytes:
        entries = {
            "HDR_VERSION": "1.0",
            "DATATYPE": f"{theory.dimension}D_{'S' * group.has_unit_determinant}U{N}_GAUGE_{N}x{N}",
            **({} if group.family is SU else {GROUP_KEY: group.name}),
            "STORAGE_FORMAT": "1.0",
            **{f"DIMENSION_{i}": theory.lattice[i - 1] for i in directions},
            # A digit takes the place of the sign, so the header's length is known before the links are.
            "LINK_TRACE": f"{tally.trace / (N * theory.dimension * theory.volume):.16f}"[:18],
            "PLAQUETTE": f"{plaquette:.16f}"[:18] if theory.is_open else f"{plaquette:.15f}",
            **{f"BOUNDARY_{i}": "PERIODIC" for i in directions},
            f"BOUNDARY_{theory.dimension}": theory.boundary.upper(),
            **({"TWIST_TENSOR": ",".join(map(str, theory.twist))} if theory.twist else {}),
            "CHECKSUM": tally.checksum,
            "ENSEMBLE_ID": "hsgen",
            "ENSEMBLE_LABEL": f"{group.stem}_{format_lattice(theory.lattice)}",
            "SEQUENCE_NUMBER": update,
            "CREATOR": f"hsgen-{__version__}",
            "CREATOR_HARDWARE": platform.machine() or "unknown",
            "CREATION_DATE": date,
            "ARCHIVE_DATE": date,
            "FLOATING_POINT": f"IEEE{bits}BIG",
        }
        lines = "".join(f"{key} = {value}\n" for key, value in entries.items())
        return f"BEGIN_HEADER\n{lines}END_HEADER\n".encode()

    file.write(header(plaquette))
    plaquettes = SlicePlaquettes(N, theory.lattice)
    file.writelines(map(tally.encoded, plaquettes.watch(chunks) if theory.is_open else chunks))
    file.seek(0)
    file.write(header(plaquettes.plain if theory.is_open else plaquette))
