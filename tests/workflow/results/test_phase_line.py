"""Which phases belong to a line of transitions, and where it ends."""

from types import SimpleNamespace

import numpy as np

from hsgen import Estimate
from hsgen.workflow.results import phase_line
from hsgen.workflow.results.phase_line import LinePoint, appendix, end_points
from hsgen.workflow.results.phases import Phases
from hsgen.workflow.results.slices import Slice


def at(coupling, warning=""):
    return Estimate(coupling, 0.01, 0.5, 0.0, 0, warning)


def test_phases_far_from_the_peak_are_another_transition(monkeypatch):
    monkeypatch.setattr(phase_line, "_clearest", lambda slices: "chi[F]")
    grid = np.linspace(1, 2, 101)
    heights, peak = np.exp(-100 * (grid - 1.3) ** 2), SimpleNamespace(coupling=at(1.3))
    curves = {"chi[F]": SimpleNamespace(coupling=grid, susceptibility=heights, peak=peak)}

    def with_phases(second, coupling):
        phases = Phases(SimpleNamespace(coupling=at(coupling), observable="polyakov_abs[3]"))
        return SimpleNamespace(part=Slice({"beta[A]": second}, [], curves, phases))

    line = phase_line.line_of([with_phases(0.5, 1.9), with_phases(1.0, 1.31)])
    assert [(x.coupling.mean, x.two_phases) for x in line] == [(1.3, False), (1.31, True)]


def test_an_end_passes_over_unknown_points_and_keeps_warnings():
    one, unknown = (
        LinePoint({"A": 1.0}, at(1.4, "too short"), False, ""),
        LinePoint({"A": 1.2}, None, None, ""),
    )
    (end,) = end_points([one, unknown, LinePoint({"A": 2.0}, at(0.8), True, "")])
    assert (end.at["A"].mean, end.at["A"].error, end.coupling.warning) == (1.5, 0.5, "too short")
    unmixed = [one, unknown, LinePoint({"A": 2.0}, None, True, "")]
    assert not end_points(unmixed) and "end between A = 1 and A = 2" in appendix(unmixed, "beta[F]")[2][0]
