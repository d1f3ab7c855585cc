"""Another theory's action, as the stored observables give it, against its measurement on the same field."""

import numpy as np
import pytest

from hsgen.runtime.engine import Counter
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.sampling.field import GaugeField
from hsgen.workflow.results.linear_forms import Determined, observable_forms
from hsgen.workflow.settings.run import parse_settings

MIXED = {"beta": {"F": 1.2, "A": 0.8}}
CHAIR = "chair: {}*chi[A] + 0.5"

# What was run, what differs in the other theory, and whether the run's observables determine that.
CASES = {
    "beta": (MIXED, {"beta": {"F": 0.3, "A": -2.0}}, True),
    "beta from 0": ({"beta": {"F": 0.0, "(3)": 0.0}}, {"beta": {"F": 1.0, "(3)": 2.0}}, True),
    "alpha": (MIXED | {"alpha": {2: [0.5, 0.0], 0: [1.0]}}, {"alpha": {2: [0.1, 0.7], 0: [3.0]}}, True),
    "gamma": (MIXED | {"gamma": ["A=0.2", "1:F=0"]}, {"gamma": ["A=-1", "1:F=0.4"]}, True),
    "improved": (MIXED | {"action": "iwasaki"}, {"beta": {"F": 2.0, "A": 0.1}, "action": "dbw2"}, True),
    "one anisotropic beta": ({"beta": 1.0, "anisotropy": 2}, {"beta": 1.5}, True),
    "one anisotropic beta from 0": ({"beta": 0.0, "anisotropy": 2}, {"beta": 1.5}, False),
    "two anisotropic betas": (MIXED | {"anisotropy": 2}, {"beta": {"F": 1.3, "A": 0.8}}, False),
    "the same, split": (MIXED | {"anisotropy": 2, "split": True}, {"beta": 1.3, "anisotropy": 3}, True),
    "a term": (MIXED | {"term": [CHAIR.format(0.1)]}, {"term": [CHAIR.format(-0.4)]}, True),
    "a winding term": (MIXED | {"term": ["tt: 0.3*tr(U)^2"]}, {"term": ["tt: 0.9*tr(U)^2"]}, True),
    "open": (MIXED | {"boundary": "open"}, {"beta": {"F": 0.3, "A": -2.0}}, True),
    "open and improved": (
        {"lattice": "4x3x4", "beta": 1, "action": "iwasaki", "boundary": "open"},
        {"action": "dbw2"},
        True,
    ),
    "theta from 0": (MIXED | {"lattice": "3x2x3x2", "theta": 0}, {"theta": 2}, True),
    "a term from 0": (MIXED | {"term": [CHAIR.format(0)]}, {"term": [CHAIR.format(1)]}, False),
    "part of a term": (
        MIXED | {"term": ["rectangle: chi[F] + chi[A]"]},
        {"term": ["rectangle: chi[F] + 1.001*chi[A]"]},
        False,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_action_is_recovered_exactly_or_not_at_all(case):
    options, changes, determined = CASES[case]
    run, other = (parse_settings({"N": 2, "lattice": "4x3x2"} | options | each) for each in ({}, changes))
    field = GaugeField(run.theory, 1)
    field.randomise(Counter(1, 0, 0))
    measured = Observer(field, run.request, {"other": other.theory}).measure()
    history = {name: np.array([value]) for name, value in measured.items()}
    own, others = (observable_forms(x.observables.values(), 2) for x in (run, other))
    found = Determined(own, history).evaluate(others["action"])
    assert abs(measured["other"] - measured["action"]) > 1e-6
    assert found == pytest.approx([measured["other"]], abs=1e-12) if determined else found is None
