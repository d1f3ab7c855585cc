"""A doubt carries its remedies as data, and its advice is worded from them."""

from math import ceil

import numpy as np
import pytest

from hsgen.analysis.estimates import Estimate
from hsgen.workflow.results import remedies as cure
from hsgen.workflow.results.doubts import ranked, short_chain
from tests.helpers.series import PLAN, autoregressive, result_of

RANGE = cure.TEMPER_RANGE._replace(coupling="F")
OVER_F = "use --temper F at a first-order transition"


@pytest.mark.parametrize(
    ("remedies", "advice"),
    [
        ((), ""),
        ((cure.LONGER._replace(updates=500), RANGE), f"run for 500 updates, or {OVER_F}"),
        (
            (cure.THERMALISE, RANGE, cure.TEMPER_ACTION),
            f"thermalise for longer, and if they still differ {OVER_F}, "
            "or --temper action if the action has several wells",
        ),
        (
            (cure.THERMALISE, cure.TEMPER_ACTION),
            "thermalise for longer, and if they still differ use --temper action",
        ),
        (
            (cure.LONGER, cure.OTHER_RANGE),
            "run for longer, and if they still differ temper a coupling that parts their phases",
        ),
        (
            (cure.LONGER, cure.TEMPER_DEFECT, cure.OPEN_BOUNDARY),
            "run for longer, or with --temper defect or --boundary open",
        ),
        (
            (cure.LONGER, cure.LARGER_DEFECT, cure.OPEN_BOUNDARY),
            "run for longer, or with a larger defect or --boundary open",
        ),
        (
            (cure.LONGER, cure.THERMALISE, cure.NARROWER_RANGE),
            "run for longer; if they made none, raise --thermalise or narrow the range",
        ),
        ((cure.LONGER, cure.TUNED_RUNGS), "run for longer, or leave --rungs to be tuned"),
    ],
)
def test_the_advice_names_the_remedies_in_their_order(remedies, advice):
    assert cure.advice_for(remedies) == advice


def test_the_remedy_of_a_drift_removes_it():
    plaquette = autoregressive(0.0, 2000, 1) + 20 * np.exp(-np.arange(2000) / 30)
    columns = {"chi[F]": plaquette, "action": -12 * plaquette}
    drift = next(doubt for doubt in result_of(columns).causes if doubt.brief == "there is drift")
    assert drift.remedies == (cure.THERMALISE, cure.DISCARD._replace(updates=drift.discard))
    assert drift.advice == f"thermalise for longer, or cut it afterwards with --discard {drift.discard}"
    assert not result_of(columns, discard=drift.discard).warnings


@pytest.mark.parametrize(
    ("lattice", "remedies"), [("8x8", (cure.TEMPER_ACTION,)), ("4^4", (RANGE, cure.TEMPER_ACTION))]
)
def test_a_well_asks_for_the_tempering_that_fits_the_dimension(lattice, remedies):
    plaquette = autoregressive(0.0, 1000, 1)
    chain = {"description": "made up", "plan": PLAN | {"hidden_weight": 0.1}}
    (well,) = result_of({"chi[F]": plaquette, "action": plaquette}, chain=chain, lattice=lattice).causes
    assert well.remedies == remedies and well.text.endswith(well.advice)


@pytest.mark.parametrize("taus", [(7.5, 30.2), (30.2, 7.5)])
def test_a_short_chain_asks_for_the_length_that_its_slowest_row_needs(taus):
    (doubt,) = ranked(short_chain({str(tau): Estimate(0.0, 1.0, tau, 1.0, 5, "short")}) for tau in taus)
    assert doubt.remedies == (cure.LONGER._replace(updates=ceil(100 * 30.2)),)
