"""What a sweep does to each link."""

HEATBATH = 0
OVERRELAX = 1
COOL = 2
# A random step that ignores the staple: a symmetric Metropolis proposal.
WALK = 3
# These leave the subgroups alone.
STORE_SUM = 4
REUNITARISE = 5
RANDOMISE = 6
# The staple, and a random number with which to accept a move made elsewhere.
STORE_STAPLE = 7
# The flow kernel's steps.
ADD_FORCE = 8
EXPONENTIATE = 9
FIELD_STRENGTH = 10
