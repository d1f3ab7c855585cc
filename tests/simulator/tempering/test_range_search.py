"""--temper NAME finds the range in which two phases coexist."""

from types import SimpleNamespace

import numpy as np
import pytest

import hsgen
from hsgen.simulator.planning.tempering import RANGE, Tempering
from hsgen.simulator.tempering.probes import Response
from hsgen.simulator.tempering.range_search import find_range
from hsgen.workflow.jobs.opening import Interrupted
from hsgen.workflow.jobs.runs import start_run
from hsgen.workflow.jobs.stages import Job
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.settings.run import parse_settings

VOLUME = 400
BULK = {"N": 2, "lattice": "3^4", "beta": {"F": 0.9, "A": 1.55}, "temper": "F", "threads": 1}


def made_up(stated, transitions=(), variance=VOLUME):
    """Each transition is its coupling, its jump, and how far each phase outlasts it."""
    random = np.random.default_rng(1)

    def response(couplings, updates, look):
        lower, upper = variance * couplings + random.normal(size=(2, len(couplings)))
        for coupling, jump, lag in transitions:
            lower, upper = (
                lower + jump * (couplings > coupling + lag),
                upper + jump * (couplings > coupling - lag),
            )
        return Response(couplings, lower, upper, np.full(len(couplings), variance**0.5), 10.0)

    tempering = Tempering(RANGE, name="c", low=stated, high=stated, stated=stated)
    return SimpleNamespace(tempering=tempering, theory=SimpleNamespace(volume=VOLUME), response=response)


@pytest.mark.parametrize("stated", [2.0, 2.45, 2.5, 3.3])
@pytest.mark.parametrize("lag", [0.0, 0.02, 0.2, 1.5])
def test_the_range_holds_both_phases_and_the_stated_value_and_little_more(stated, lag):
    low, high, has_two_phases, _ = find_range(made_up(stated, [(2.5, 600, lag)]), lambda: None)
    assert has_two_phases and low <= min(stated, 2.5 - lag) and high >= max(stated, 2.5 + lag)
    assert high - low <= abs(stated - 2.5) + 4 * lag + 0.2


@pytest.mark.parametrize(("stated", "nearest"), [(2.1, 2.0), (2.8, 3.0)])
def test_of_two_transitions_the_nearer_is_taken(stated, nearest):
    low, high, *_ = find_range(made_up(stated, [(2.0, 600, 0.03), (3.0, 700, 0.03)]), lambda: None)
    assert low < nearest < high and high - low < 0.5


def test_starts_that_never_meet_and_a_term_that_never_changes_are_named():
    with pytest.raises(hsgen.InputError, match="stay apart up to the edge"):
        find_range(made_up(1.0, [(0.0, 600, 1e3)]), lambda: None)
    with pytest.raises(hsgen.InputError, match="never changes"):
        find_range(made_up(1.0, variance=0), lambda: None)


@pytest.mark.slow
def test_a_run_finds_its_range_and_keeps_it(tmp_path):
    """Long runs put the transition at 0.973."""
    result = hsgen.run(**BULK, thermalise=2000, updates=3000, out=tmp_path)
    tempering = result.settings.tempering
    assert 0.7 < tempering.low <= 0.9 and 1.0 < tempering.high < 1.25
    assert "reaches the two phases" in result.stages[0].reason and result.until is None
    coupling = hsgen.reweight(tmp_path).transition.coupling
    assert abs(coupling.mean - 0.973) < 4 * coupling.error < 0.02
    assert hsgen.resume(tmp_path, 10).settings.tempering == tempering
    same = hsgen.run(**result.to_json()["input"] | {"updates": 50})
    np.testing.assert_array_equal(same.history["chi[F]"], result.history["chi[F]"][:50])
    assert hsgen.Chain(**BULK, thermalise=500).settings.tempering == tempering


def test_each_point_of_a_scan_finds_its_own(tmp_path):
    scan = hsgen.scan(**BULK, vary="A=1.55,1.9", thermalise=500, updates=10, processes=1, out=tmp_path)
    first, second = (point.settings.tempering for point in scan.points)
    assert second.low < first.low - 0.1


def test_a_stop_in_the_search_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("hsgen.workflow.jobs.opening.LOOK_SECONDS", 0.0)
    with pytest.raises(Interrupted, match="in the search for a range"):
        start_run(parse_settings(BULK | {"out": tmp_path / "run"}), Job(Stop(cancelled=lambda: True)))
    assert not (tmp_path / "run").exists()
