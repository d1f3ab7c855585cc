"""LIME, the container of ILDG and SciDAC files: typed records, each with a header and padded to 8 bytes."""

import re
import struct
from typing import BinaryIO, NamedTuple

from hsgen.workflow.io.links import Flaw

MAX_RECORDS = 10_000
MAX_XML_BYTES = 2**20
# The flags that enclose a message.
BEGIN, END = 0x8000, 0x4000

_HEADER = struct.Struct(">4sHHQ128s")
MAGIC = bytes.fromhex("456789ab")


class Record(NamedTuple):
    name: str
    offset: int
    length: int


def read_records(file: BinaryIO, size: int) -> list[Record]:
    records: list[Record] = []
    position = 0
    while position < size:
        if len(records) == MAX_RECORDS:
            raise Flaw(f"has more than {MAX_RECORDS} LIME records")
        file.seek(position)
        header = file.read(_HEADER.size)
        if not MAGIC.startswith(header[:4]):
            raise Flaw(f"is corrupt: no LIME record starts at byte {position}")
        if len(header) < _HEADER.size:
            raise Flaw("is truncated: it ends inside the header of a LIME record")
        _, _, _, length, padded_name = _HEADER.unpack(header)
        name = padded_name.partition(b"\0")[0].decode("latin-1").strip()
        position += _HEADER.size
        if position + length > size:
            raise Flaw(f"is truncated: record {name!r} has {size - position} of its {length} bytes")
        records.append(Record(name, position, length))
        position += length + -length % 8
    return records


def read_elements(file: BinaryIO, record: Record) -> dict[str, str]:
    """The text of a record's innermost XML elements. No parser would do: GLU's tags do not all match."""
    file.seek(record.offset)
    xml = file.read(min(record.length, MAX_XML_BYTES)).decode("latin-1")
    elements = re.findall(r"<(?:\w{1,20}:)?(\w{1,40})>([^<]{0,200})(?=<)", xml)
    return {tag: text.strip() for tag, text in reversed(elements)}


def write_header(file: BinaryIO, name: str, length: int, flags: int = 0) -> None:
    file.write(_HEADER.pack(MAGIC, 1, flags, length, name.encode()))


def write_text(file: BinaryIO, name: str, text: str, flags: int = 0) -> None:
    data = text.encode(errors="replace")
    write_header(file, name, len(data), flags)
    file.write(data + bytes(-len(data) % 8))
