"""What a sweep does to each link."""

# Cabibbo-Marinari passes.
HEATBATH = 0
OVERHEAT = 1
OVERRELAX = 2
COOL = 3
# A random step that ignores the staple: a symmetric Metropolis proposal.
WALK = 4
# These leave the subgroups alone.
STORE_SUM = 5
REUNITARISE = 6
RANDOMISE = 7
# The staple, and a random number with which to accept a move made elsewhere.
STORE_STAPLE = 8
# The flow kernel's steps.
ADD_FORCE = 9
EXPONENTIATE = 10
FIELD_STRENGTH = 11
