"""The integers in which a program's tables are written.

A *row* is one piece of work: the item's number, the addresses that it writes, and a reference to each
place that it reads. A *descriptor* says what all rows of a group have in common: its terms, and their
*operands*, each of which is a column of the row or a matrix in scratch space.
"""

# A reference is an address, with the lane step in its top byte. The dagger comes from the operand.
# A scalar at the address 0 is the number 1.
STEP_SHIFT = 56
DAGGER = 2
ADDRESS = 2**STEP_SHIFT - 8

# An operand is 0 if it is absent, a column, or a distance in bytes from the first scratch matrix.
IN_SCRATCH = 1
COLUMN_SHIFT = 8
# A staple's length. A group's operands end with so many of the next row's, for prefetching.
STAPLE = 3

# Scratch matrices. A product uses the first four, and power traces the first three. Slots follow.
SUM = 4
SECOND = 5
THIRD = 6
SAVED = 7
FREE = 8
# Scratch scalars: p_n, then e_n, then the old and the new value of each tested loop.
POWER_SUMS = 0
ELEMENTARY = 65
TESTED = 130

# Columns of a descriptor. From HEADERS on, each term has its header and an address; operands follow.
TABLE = 0
ROWS = 1
WIDTH = 2
TAG = 3
FIRST_REFERENCE = 4
OUTPUT = 5
OUTPUTS = 6
SCALAR_TARGET = 7
# The terms that are summed. Those that follow, up to TERMS, are the halves of the tested loops.
SUMMED = 8
WALKS = 9
# The width again, if the next row's matrices are to be prefetched, and else 0.
LOOK_AHEAD = 10
TERMS = 11
# The first scratch matrix after the slots.
SPARE = 12
# The number of parts that must each go to one thread, or 0; and the address of their first rows.
PARTS = 13
BOUNDS = 14
# The place of the operands that weight the row and then each tested loop, or 0 if none has a weight.
POSITION_WEIGHTS = 15
# The numbers in one output of a row: 1 for the sum over the lanes, or else one for each lane.
OUTPUT_WIDTH = 16
TARGETS = 17
# Set if the row stores M - M† for its sum M, whatever the sweep does to links.
STORES_ODD_PART = 18
# The tag, as its part of the purpose word of the random counter.
PURPOSE = 19
HEADERS = 20

# A header holds flags, the number of matrices, the slot written plus one, and the index of a parameter.
# That of a tested loop's second half has the slot of the loop's first letter in place of a parameter.
SCALED = 1
RESCALE = 2
WEIGHTED = 4
ADD = 8
# On a term that is summed: see `program.Product`.
IS_SUM = 16
# On the first half of a tested loop: see `program.Test`.
STORED = 16
UNPROPOSED = 32
LAST_OF_KIND = 64
# Every factor is in the group.
UNITARY = 128
# All factors are in fields, and none is to be prefetched.
DIRECT = 256
LENGTH_SHIFT = 9
SLOT_SHIFT = 27
PARAMETER_SHIFT = 45
FIELD_MASK = 2**18 - 1
# The part of a header that decides how a term is multiplied out.
SHAPE = SCALED | WEIGHTED | FIELD_MASK << LENGTH_SHIFT

# The purpose word of the random counter: sweep | drawing or not | tag | hit of a walk, or more of the tag.
SWEEP_SHIFT = 20
DRAWING = 1 << 19
TAG_SHIFT = 12
TAG_BITS = 7
