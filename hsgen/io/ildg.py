"""The ILDG format: LIME records of XML and links, with a SciDAC checksum."""

import re
import struct
import zlib
from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import BinaryIO

from hsgen.errors import InputError
from hsgen.io.links import Links, StoredLinks, big_endian, matrix_shape
from hsgen.model.theory import Theory
from hsgen.settings.values import format_lattice, parse_lattice, parse_twist

MAX_RECORDS = 10_000
MAX_XML_BYTES = 2**20

_HEADER = struct.Struct(">IHHQ128s")
_MAGIC = 0x456789AB
_BEGIN, _END = 0x8000, 0x4000
_EXTENTS = ("lx", "ly", "lz", "lt")
_XML = '<?xml version="1.0" encoding="UTF-8"?>'


class ScidacChecksum:
    """Two XOR sums of each site's CRC-32, rotated by the site's number modulo 29 and 31."""

    def __init__(self, site_bytes: int) -> None:
        self._site_bytes = site_bytes
        self._site = self.suma = self.sumb = 0

    def add(self, data: bytes) -> None:
        view = memoryview(data)
        for start in range(0, len(data), self._site_bytes):
            doubled = zlib.crc32(view[start : start + self._site_bytes]) * 0x1_0000_0001
            self.suma ^= (doubled >> (32 - self._site % 29)) & 0xFFFF_FFFF
            self.sumb ^= (doubled >> (32 - self._site % 31)) & 0xFFFF_FFFF
            self._site += 1

    def __str__(self) -> str:
        return f"{self.suma:08x} {self.sumb:08x}"


def is_ildg(start: bytes) -> bool:
    return start.startswith(_MAGIC.to_bytes(4))


def _read_records(file: BinaryIO, path: Path, size: int) -> dict[str, tuple[int, int]]:
    """The offset and length of the first record of each type."""
    records: dict[str, tuple[int, int]] = {}
    position = 0
    for _ in range(MAX_RECORDS):
        if position >= size:
            return records
        file.seek(position)
        header = file.read(_HEADER.size)
        if len(header) < _HEADER.size:
            raise InputError(f"{path} is truncated: it ends inside the header of a LIME record")
        magic, _, _, length, padded_name = _HEADER.unpack(header)
        if magic != _MAGIC:
            raise InputError(f"{path} is corrupt: no LIME record starts at byte {position}")
        name = padded_name.partition(b"\0")[0].decode("latin-1").strip()
        position += _HEADER.size
        if position + length > size:
            raise InputError(
                f"{path} is truncated: record {name!r} has {size - position} of its {length} bytes"
            )
        # A checksum belongs to the data before it, which may be some other field's.
        if name != "scidac-checksum" or "ildg-binary-data" in records or "scidac-binary-data" not in records:
            records.setdefault(name, (position, length))
        position += length + -length % 8
    raise InputError(f"{path} has more than {MAX_RECORDS} LIME records")


def locate(file: BinaryIO, path: Path, size: int, lattice: tuple[int, ...] | None) -> StoredLinks:
    """Read the records. `lattice` serves if the file has no ildg-format record."""
    records = _read_records(file, path, size)
    if "ildg-binary-data" not in records:
        raise InputError(f"{path} is truncated or is not a gauge field: it has no ildg-binary-data record")
    offset, length = records["ildg-binary-data"]

    def element(record: str, tag: str) -> str:
        if record not in records:
            return ""
        file.seek(records[record][0])
        xml = file.read(min(records[record][1], MAX_XML_BYTES)).decode("latin-1")
        match = re.search(rf"<(?:\w{{1,20}}:)?{tag}>([^<]{{0,200}})<", xml)
        return match[1].strip() if match else ""

    if "ildg-format" in records:
        try:
            lattice = parse_lattice([element("ildg-format", tag) for tag in _EXTENTS])
        except InputError as error:
            raise InputError(f"{path} has a corrupt ildg-format record: {error}") from None
    if lattice is None:
        raise InputError(f"{path} holds links but not the size of their lattice; give it with --lattice")

    field, precision = element("ildg-format", "field").lower(), element("ildg-format", "precision")
    if field and not re.fullmatch(r"su\d+gauge", field):
        raise InputError(f"{path} holds the field {field!r}, which is not an SU(N) gauge field")
    # 2N² is never a square, so the size settles both N and the precision.
    fits = [
        (shape[0], bits)
        for bits in (32, 64)
        if (shape := matrix_shape(length, lattice, bits // 8)) and shape[0] == shape[1]
        if field in ("", f"su{shape[0]}gauge") and precision in ("", str(bits))
    ]
    if not fits:
        stated = f"{field or 'an SU(N) field'}{f' in {precision} bits' if precision else ''}"
        raise InputError(
            f"{path} has {length} bytes of links, {length / prod(lattice):g} a site, "
            f"which does not match {stated} on {format_lattice(lattice)}"
        )
    N, bits = fits[0]

    checksum = None
    if "scidac-checksum" in records:
        try:
            checksum = " ".join(f"{int(element('scidac-checksum', tag), 16):08x}" for tag in ("suma", "sumb"))
        except ValueError:
            raise InputError(f"{path} has a corrupt scidac-checksum record") from None
    twist = parse_twist(None, element("hsgen-twist", "tensor"), N, len(lattice))
    return StoredLinks(path, "ildg", N, lattice, offset, f">c{bits // 4}", N, checksum, twist=twist)


def write(file: BinaryIO, theory: Theory, chunks: Iterable[Links], name: str) -> None:
    """Write a four-dimensional lattice in double precision, as one LIME message."""

    def begin(record: str, length: int, flags: int = 0) -> None:
        file.write(_HEADER.pack(_MAGIC, 1, flags, length, record.encode()))

    def text(record: str, content: str, flags: int = 0) -> None:
        data = content.encode(errors="replace")
        begin(record, len(data), flags)
        file.write(data + bytes(-len(data) % 8))

    extents = "".join(
        f"<{tag}>{extent}</{tag}>" for tag, extent in zip(_EXTENTS, theory.lattice, strict=True)
    )
    text(
        "ildg-format",
        f'{_XML}<ildgFormat xmlns="http://www.lqcd.org/ildg"><version>1.0</version>'
        f"<field>su{theory.N}gauge</field><precision>64</precision>{extents}</ildgFormat>",
        _BEGIN,
    )
    if theory.twist:
        tensor = ",".join(map(str, theory.twist))
        text("hsgen-twist", f"{_XML}<hsgenTwist><version>1</version><tensor>{tensor}</tensor></hsgenTwist>")
    site_bytes = 16 * theory.dimension * theory.N**2
    checksum = ScidacChecksum(site_bytes)
    begin("ildg-binary-data", theory.volume * site_bytes)
    for links in chunks:
        data = big_endian(links)
        checksum.add(data)
        file.write(data)
    text("ildg-data-lfn", f"lfn://hsgen/{name}")
    text(
        "scidac-checksum",
        f"{_XML}<scidacChecksum><version>1.0</version>"
        f"<suma>{checksum.suma:08x}</suma><sumb>{checksum.sumb:08x}</sumb></scidacChecksum>",
        _END,
    )
