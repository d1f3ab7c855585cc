"""Reads the terms of a descriptor, which `hsgen.runtime.encoding` lays out."""

from hsgen.runtime import encoding
from hsgen.runtime.kernels.context import Row
from hsgen.runtime.ops import jitable


@jitable
def header_of(row: Row, term: int) -> int:
    return row.group[encoding.HEADERS + 2 * term]


@jitable
def address_of(row: Row, term: int) -> int:
    """Of the code or the table that goes with the term."""
    return row.group[encoding.HEADERS + 2 * term + 1]


@jitable
def matrix_count(header: int) -> int:
    return header >> encoding.LENGTH_SHIFT & encoding.FIELD_MASK


@jitable
def operand_count(header: int) -> int:
    """A term's matrices follow its scalar, if it has one."""
    return matrix_count(header) + (header & encoding.SCALED)


@jitable
def is_one_matrix(header: int) -> bool:
    """Whether the term has no second factor, no scalar and no weight."""
    return header & encoding.SHAPE == 1 << encoding.LENGTH_SHIFT


@jitable
def slot_written(header: int) -> int:
    """-1 if the term goes to the row's sum."""
    return (header >> encoding.SLOT_SHIFT & encoding.FIELD_MASK) - 1


@jitable
def parameter_of(header: int) -> int:
    return header >> encoding.PARAMETER_SHIFT
