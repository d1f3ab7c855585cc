"""MILC's own format: a binary header, then full matrices in single precision, in either byte order."""

import struct

from hsgen.workflow.io.links import Flaw, OpenedFile, StoredLinks, matrix_shape, stated_lattice
from hsgen.workflow.settings.values import format_lattice

# The magic number, the extents, a date, the order of the sites, and two checksums.
_HEADER = "i4i64si2I"
_BYTE_ORDERS = {struct.pack(f"{order}i", 20103): order for order in "<>"}


def locate(opened: OpenedFile) -> StoredLinks | None:
    if not (byte_order := _BYTE_ORDERS.get(opened.start[:4])):
        return None
    header = struct.Struct(byte_order + _HEADER)
    if (size := opened.size - header.size) < 0:
        raise Flaw("is truncated: it ends inside its MILC header")
    _, *extents, _, site_order, sum29, sum31 = header.unpack_from(opened.start)
    lattice = stated_lattice(extents)
    if site_order:
        raise Flaw(
            "is a MILC checkpoint with its sites in the order of the nodes, which hsgen does not "
            "read; have MILC reload it and write it with save_serial"
        )
    shape = matrix_shape(size, lattice, 4)
    if not shape or shape[0] != shape[1]:
        raise Flaw(
            f"is truncated or corrupt: its {size} bytes of links fit no SU(N) "
            f"in single precision on {format_lattice(lattice)}"
        )
    N, checksum = shape[0], f"{sum29:08x} {sum31:08x}"
    return StoredLinks(opened.path, "milc", N, lattice, header.size, f"{byte_order}c8", N, checksum)
