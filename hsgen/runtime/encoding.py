"""The integers in which a program's tables are written.

A *row* is one piece of work: the item's number, the addresses that it writes, and references to
what it reads. A *descriptor* says what all rows of a group have in common.
"""

# A reference is an address with these in its spare low bits.
LANE_STEP = 7
DAGGER = 8
ADDRESS = -16

# Columns of a descriptor. Each term has two from HEADERS on: its header and its polynomials.
TABLE = 0
ROWS = 1
WIDTH = 2
TAG = 3
FIRST_REFERENCE = 4
OUTPUT = 5
OUTPUTS = 6
SCALAR_TARGET = 7
# Metropolis: the first STAPLES terms are staples, and the first CACHED of those have a stored exponent.
STAPLES = 8
CACHED = 9
# The width again, if the next row's matrices are to be prefetched, and else 0.
LOOK_AHEAD = 10
TERMS = 11
HEADERS = 12

# A header holds two flags, the index of a parameter, and the number of matrices.
SCALED = 1
RESCALE = 2
PARAMETER_SHIFT = 2
PARAMETER_MASK = 63
LENGTH_SHIFT = 8

# The purpose word of the random counter: sweep | drawing or not | tag | Metropolis hit.
SWEEP_SHIFT = 20
DRAWING = 1 << 19
TAG_SHIFT = 12
