"""At a fixed N, coefficients coincide in ways that they never do for a symbolic one."""

from random import Random

import pytest

from hsgen import derive
from hsgen.generator.groups.characters import partitions
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.action import coupling_values
from tests.helpers.search import action, nonlinearity

GROUPS = (2, 3, 4, 5, 8, 12, 16)
DIAGRAMS = [Representation(rows) for boxes in range(1, 9) for rows in partitions(boxes)]
WITH_ANTI_BOXES = [
    Representation(rows, anti_rows)
    for degree in range(1, 7)
    for boxes in range(degree)
    for rows in partitions(boxes)
    for anti_rows in partitions(degree - boxes)
]
CASES = [
    (representation, N, sign)
    for representation in DIAGRAMS + WITH_ANTI_BOXES
    for N in GROUPS
    if representation.rows <= N
    for sign in (1, -1)
]
# Here two halves of a cross term have the same trace.
COINCIDENT = Representation((2, 1, 1, 1, 1)), 12, 1


def assert_derived(representation, N, sign):
    """Every scheme that `derive` gives is proved, and NumPy agrees with those whose assumptions are met."""
    loop_action, compared = action({str(representation): 2.5 * sign}), 0
    for item in derive(str(representation), sign=sign, N=N).schemes:
        scheme = item.scheme
        values = dict.fromkeys(scheme.positive, 0.7) | coupling_values(loop_action)
        known = scheme.resolve(N, values)
        assert item.verified
        if all(known[x.name] > 0 for x in scheme.definitions if x.assumed):
            assert nonlinearity(scheme, values, loop_action, N) < 1e-8
            compared += 1
    assert compared


@pytest.mark.parametrize(
    "case",
    [COINCIDENT, *Random(10).sample([x for x in CASES if 3 < x[0].degree < 6], 6)],
    ids=lambda x: "{} {} {}".format(*x),
)
def test_a_sample_of_characters(case):
    assert_derived(*case)


@pytest.mark.long
@pytest.mark.parametrize("case", CASES, ids=lambda x: "degree{0.degree}-{0}-su{1}-{2:+}".format(*x))
def test_every_character_at_every_n(case):
    assert_derived(*case)
