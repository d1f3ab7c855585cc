"""Every case must be calibrated, and the judgement must be able to fail."""

import re
from functools import cache
from pathlib import Path

import pytest

from tests.calibration import exact
from tests.calibration.cases import CASES, MIXED, plane
from tests.calibration.pulls import SHARES_OF_TARGET, rows_of, shares_of_targets, trials

KINDS = {"mean", "derived", "ladder", "range", "curve", "peak", "transition", "topology", "scale", "mass"}
KINDS |= {"until", "limit", "volume", "potential"}
found_in = cache(lambda name: trials(next(case for case in CASES if case.name == name)))


def faults(found, truths):
    return {name: row.fault() for name, row in rows_of(found, truths).items() if row.fault()}


@pytest.mark.parametrize(
    "case",
    [pytest.param(x, id=x.name, marks=pytest.mark.slow if x.quick else pytest.mark.long) for x in CASES],
)
def test_the_pulls_are_those_of_honest_errors(case):
    assert not faults(found_in(case.name), case.truths())
    least, most = SHARES_OF_TARGET
    assert all(least <= x <= most for x in shares_of_targets(case, found_in(case.name)).values())


@pytest.mark.slow
def test_a_wrong_weight_a_wrong_error_and_warning_always_all_fail():
    name, found = "`chi[F]`", found_in(plane.__name__)

    def fault(beta=MIXED, factor=1.0, warns=False):
        changed = [{name: (each[name][0], factor * each[name][1], warns)} for each in found]
        return faults(changed, {name: (exact.plaquette_moments(beta)[0], 0.0)}).get(name, "")

    assert not fault()
    assert "mean pull" in fault(beta=MIXED | {"F": 2.02})
    assert "spread" in fault(factor=0.6) and "spread" in fault(factor=1.7)
    assert "warn" in fault(warns=True)


def test_every_kind_has_a_row_and_the_manual_has_every_row():
    manual = (Path(__file__).parents[2] / "docs" / "validation.md").read_text("utf-8")
    assert {kind for case in CASES for kind in case.kinds.values()} == KINDS
    stated = re.findall(r"\| ([^|]+) \| (\w+) \| (\d+) \| \d+ \| [+-][\d.]+ \| [\d.]+ \|", manual)
    assert stated == [(name, kind, str(x.seeds)) for x in CASES for name, kind in x.kinds.items()]
    assert all(case.seeds >= 40 and case.truths().keys() == case.kinds.keys() for case in CASES)
