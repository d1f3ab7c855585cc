"""A doubt about the phase marks every row that is not fixed by symmetry."""

import numpy as np
import pytest

import hsgen
from tests.helpers.series import PLAN, autoregressive, result_of

# chi[F] is 0.692(4), from 600,000 updates. A default run stays near 0.745, in one of its two phases.
NEAR_A_TRANSITION = {"N": 2, "lattice": "3^4", "beta": {"F": 0.985, "A": 1.55}, "threads": 1}
COUNT = 1000


def columns(plaquette):
    return {
        "chi[F]": plaquette,
        "action": -12 * plaquette,
        "polyakov_re": 0.1 * autoregressive(0.0, len(plaquette), 2),
        "polyakov_im": np.zeros(len(plaquette)),
    }


def marked(result, cause):
    return [name for name, found in result.observables.items() if cause in found.warning]


def with_second_start(count, stay):
    """The hot start is at 0.45 for `stay` of its last 100 updates, and else with the chain at 0.75."""
    other = np.where(np.arange(100) < stay, 0.45, 0.75) + 0.02 * autoregressive(0.5, 100, 3)
    second = {"start": "hot", "updates": 200, "spacing": 1, "history": {"chi[F]": other.tolist()}}
    own = columns(0.75 + 0.02 * autoregressive(0.5, count, 1))
    return result_of(own, chain={"description": "made up", "second_start": second}, thermalise=200)


@pytest.mark.parametrize(("seed", "cause"), [(5, "second well"), (10, "missed a second phase"), (1, "start")])
def test_a_chain_in_one_of_two_phases_is_marked(seed, cause):
    run = hsgen.run(**NEAR_A_TRANSITION, seed=seed)
    found = run.observables["chi[F]"]
    assert abs(found.mean - 0.692) > 8 * found.error
    assert marked(run, cause) == [name for name in run.observables if name != "polyakov_im"]
    assert not run.observables["polyakov_im"].warning


def test_a_slow_line_marks_the_rows_that_a_bulk_transition_would_move():
    """chi[F] is 0.678(3), from 150,000 updates. Single loops have no second well here."""
    run = hsgen.run(**NEAR_A_TRANSITION | {"beta": {"F": 1.085, "A": 1.4}})
    found = run.observables["chi[F]"]
    assert abs(found.mean - 0.678) > 8 * found.error and "slow Polyakov line" in found.warning
    made_up = columns(0.7 + 0.02 * autoregressive(0.7, COUNT, 1)) | {
        "polyakov_re": autoregressive(0.99, COUNT, 2)
    }
    mixed, wilson = result_of(made_up), result_of(made_up, beta=2.4)
    assert marked(mixed, "second phase") == ["chi[F]", "action"] and not marked(wilson, "second phase")
    fast = made_up | {"action": autoregressive(0.0, COUNT, 1)}
    assert not marked(result_of(fast), "second phase")


def test_starts_that_disagree_in_one_observable_mark_all():
    assert marked(with_second_start(COUNT, 100), "start") == ["chi[F]", "action", "polyakov_re"]


def test_a_second_start_that_arrives_late_marks_a_chain_unless_that_is_far_longer():
    late, early, long = (with_second_start(*each) for each in ((COUNT, 40), (COUNT, 0), (13 * COUNT, 40)))
    assert late.starts_agree and marked(late, "after 125 updates") == ["chi[F]", "action", "polyakov_re"]
    assert "run for 12500 updates" in late.warnings[0]
    assert not early.warnings and not long.warnings


def two_phases(stay):
    return 0.6 + 0.15 * (-1) ** (np.arange(4 * COUNT) // stay) + 0.02 * autoregressive(0.5, 4 * COUNT, 1)


def test_two_humps_with_few_passages_mark_the_other_rows_too():
    assert marked(result_of(columns(two_phases(400))), "two phases") == ["chi[F]", "action", "polyakov_re"]
    assert not result_of(columns(two_phases(40))).warnings


@pytest.mark.parametrize(
    ("lattice", "plaquette", "is_marked"),
    [("4^4", two_phases(10**6), True), ("4^4", two_phases(40), False), ("8x8", two_phases(10**6), False)],
    ids=["one phase", "mixed phases", "two dimensions"],
)
def test_a_well_of_little_weight_may_make_a_phase(lattice, plaquette, is_marked):
    chain = {"description": "made up", "plan": PLAN | {"hidden_weight": 2e-5}}
    result = result_of(columns(plaquette), chain=chain, lattice=lattice)
    assert "second well" in result.warnings[0]
    assert marked(result, "second well") == ["chi[F]", "action", "polyakov_re"] * is_marked
