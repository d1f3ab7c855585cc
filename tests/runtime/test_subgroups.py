"""Both forms of the subgroup pass follow the table of the group's record."""

import numpy as np
import pytest

from hsgen.generator.groups.family import SU
from hsgen.generator.groups.group import GaugeGroup, special_unitary
from hsgen.runtime import dense, modes, ops
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Layout
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.support.parallel import SINGLE
from tests.helpers.production import random_special_unitary


@pytest.mark.parametrize("lanes", [8, 16])
@pytest.mark.parametrize("N", [2, 3, 4, 5, 8, 9, 17, 33])
def test_batches_hold_every_subgroup_once_and_share_no_row(N, lanes):
    group = special_unitary(N)
    table = dense.subgroup_batches(group, lanes)
    batches = [[(i, j) for i, j in batch if i >= 0] for batch in table]
    assert sorted(pair for batch in batches for pair in batch) == sorted(group.subgroups)
    assert all(len({row for pair in batch for row in pair}) == 2 * len(batch) for batch in batches)
    assert np.array_equal(dense.subgroup_batches(group, lanes, backwards=True), table[::-1])


class MiddleRows(type(SU)):
    name = "middle"

    def subgroups(self, N):
        return ((1, 2),)


@pytest.mark.parametrize("vector", [pytest.param(True, marks=pytest.mark.slow), False], ids=["lanes", "BLAS"])
def test_a_sweep_moves_the_rows_that_the_record_names_and_no_others(vector):
    group = GaugeGroup(MiddleRows(), 4)
    layout = Layout(group, (2,), (), SINGLE, vector)
    link, staple = Field(layout, direction=0), Field(layout)
    link.fill(np.eye(4))
    staple.fill(random_special_unitary((), 4, seed=1))
    rows = Group(layout.own_cells(), (link,), (Product((Factor(staple, (0,)),)),))
    Kernel(layout, "links", 1).run(Program(layout, [rows]), modes.HEATBATH, np.zeros(16), Counter(1))
    moved = link.get(slice(None))[0, 0] != np.eye(4)
    assert np.argwhere(moved).tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]


def test_a_callers_own_matrices_are_moved_in_su_n():
    link, staple = random_special_unitary((2,), 5, seed=2)
    start = link.copy()
    ops.reversible_pass(link, staple, modes.OVERRELAX, ops.Noise(1, np.int32(0), 0, 0, 1), 0.0)
    assert np.vdot(staple, link).real == pytest.approx(np.vdot(staple, start).real, abs=1e-13)
    assert np.linalg.det(link) == pytest.approx(1, abs=1e-13) and np.abs(link - start).max() > 0.1
