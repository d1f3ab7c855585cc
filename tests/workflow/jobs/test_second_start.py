"""A run thermalises from the opposite start too, and compares."""

import re

import numpy as np
import pytest

import hsgen
from hsgen.workflow.jobs.second_start import SecondStart
from tests.helpers.production import MIXED, call, call_json

TWO_WELLS = ["--N", 2, "--lattice", "8x8", "--beta", "F=1", "--beta", "(3)=-20", "--threads", 1]
HEALTHY = MIXED | {"thermalise": 60, "updates": 20}


@pytest.mark.parametrize(("start", "other"), [("cold", "hot"), ("hot", "cold")])
def test_a_stuck_chain_is_flagged_with_the_other_value(capsys, start, other):
    found = call_json(capsys, "run", *TWO_WELLS, "--start", start)
    warning = found["observables"]["chi[F]"]["warning"]
    assert found["starts_agree"] is False
    quoted = re.search(rf"a {other} start gives ([\d.]+)\(", warning)
    means = {start: found["observables"]["chi[F]"]["mean"], other: float(quoted[1])}
    # From cold, all loops but one or two fall into the well at 0.40. From hot, many fall into others.
    assert means["hot"] < 0.3 < means["cold"] < 0.41
    assert "--temper action" in warning
    assert found["warnings"][0].startswith("the starts disagree")
    assert "†" in call(capsys, "run", *TWO_WELLS, "--start", start)[1].splitlines()[5]


@pytest.mark.parametrize("options", [{}, {"start": "hot", "algorithm": "metropolis"}])
def test_the_chain_is_the_same_without_the_check(options):
    checked, plain = (hsgen.run(**HEALTHY | options, check_start=check) for check in (True, False))
    assert (checked.starts_agree, plain.starts_agree) == (True, None)
    assert checked.plan == plain.plan
    np.testing.assert_array_equal(checked.history["action"], plain.history["action"])


def test_the_second_start_has_random_numbers_of_its_own():
    second = hsgen.run(**HEALTHY, start="hot").parts["starts"].details["history"]["action"]
    cold = hsgen.run(**HEALTHY | {"thermalise": 30, "updates": 30}, check_start=False).history["action"]
    assert len(second) == 30 and not np.isclose(second, cold, rtol=1e-7).any()


def test_a_start_from_an_array_has_no_opposite():
    links = hsgen.Chain(**MIXED).links
    assert hsgen.run(**HEALTHY, start=links).starts_agree is None


@pytest.mark.parametrize("broken_at", [1, 45, 60])
def test_the_check_survives_a_resume(broken_at, monkeypatch, tmp_path):
    whole, update = hsgen.run(**HEALTHY), SecondStart.update

    def breaking(second, measure):
        if second.updates + 1 == broken_at:
            raise OSError("the power failed")
        update(second, measure)

    with monkeypatch.context() as patch, pytest.raises(Exception, match="the power failed"):
        patch.setattr(SecondStart, "update", breaking)
        hsgen.run(**HEALTHY, checkpoint_every=10, out=tmp_path)
    for result in (hsgen.resume(tmp_path), hsgen.load(tmp_path)):
        assert result.parts["starts"].details == whole.parts["starts"].details
        np.testing.assert_array_equal(result.history["action"], whole.history["action"])


def test_a_chosen_vacuum_gets_a_notice_and_no_warning(capsys):
    options = ["--N", 2, "--lattice", "8x4", "--gamma", "A=20", "--gamma", "F=0.5", "--threads", 1]
    found = call_json(capsys, "run", *options, "--start", "centre-symmetric")
    assert found["starts_agree"] is False and "hot start" in found["notices"][0]
    assert not any("start" in each["warning"] for each in found["observables"].values())
