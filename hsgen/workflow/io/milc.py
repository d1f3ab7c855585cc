"""MILC's own format: a binary header, then full matrices in single precision, in either byte order."""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hsgen.errors import InputError
from hsgen.workflow.io.links import RotatedSums, StoredLinks, matrix_shape
from hsgen.workflow.settings.values import format_lattice, parse_lattice

# The magic number, the extents, a date, the order of the sites, and two checksums.
_HEADER = "i4i64si2I"
_BYTE_ORDERS = {struct.pack(f"{order}i", 20103): order for order in "<>"}


class MilcChecksum(RotatedSums):
    """Of the data's 32-bit words."""

    def __init__(self, byte_order: str) -> None:
        super().__init__()
        self._words = f"{byte_order}u4"

    def add(self, data: bytes) -> None:
        self.add_words(np.frombuffer(data, self._words))


def is_milc(start: bytes) -> bool:
    return start[:4] in _BYTE_ORDERS


def locate(file: BinaryIO, path: Path, size: int, _lattice: tuple[int, ...] | None) -> StoredLinks:
    offset = struct.calcsize(f">{_HEADER}")
    header = file.read(offset)
    if len(header) < offset:
        raise InputError(f"{path} is truncated: it ends inside its MILC header")
    byte_order = _BYTE_ORDERS[header[:4]]
    _, *extents, _, site_order, sum29, sum31 = struct.unpack(byte_order + _HEADER, header)
    try:
        lattice = parse_lattice(extents)
    except InputError as error:
        raise InputError(f"{path} has a corrupt header: {error}") from None
    if site_order:
        raise InputError(
            f"{path} is a MILC checkpoint with its sites in the order of the nodes, which hsgen does not "
            "read; have MILC reload it and write it with save_serial"
        )
    shape = matrix_shape(size - offset, lattice, 4)
    if not shape or shape[0] != shape[1]:
        raise InputError(
            f"{path} is truncated or corrupt: its {size - offset} bytes of links fit no SU(N) "
            f"in single precision on {format_lattice(lattice)}"
        )
    N = shape[0]
    return StoredLinks(path, "milc", N, lattice, offset, f"{byte_order}c8", N, f"{sum29:08x} {sum31:08x}")
