"""The sections of a run's report that show one figure each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.presentation.flow_figures import charge_figure, energy_figure, profile_figure
from hsgen.presentation.mass_figures import effective_mass_figure
from hsgen.presentation.tempering_figures import tempering_figure
from hsgen.presentation.transition_figures import reweighting_figure, two_peaks_figure
from hsgen.simulator.observables.request import at_time
from hsgen.simulator.planning.tempering import RANGE
from hsgen.workflow.results.reweighting import reweight_run
from hsgen.workflow.results.run import RunResult


class Section(NamedTuple):
    """`name` is that of the figure's file, `note` says how to read it, and `svg` is the figure."""

    name: str
    title: str
    note: str
    svg: str


def flow_sections(result: RunResult) -> Iterator[Section]:
    """Without the scales, the curve is known at the flow times that were asked for."""
    request = result.settings.request
    if result.flow:
        curve = dict(zip(result.flow.times, result.flow.curve, strict=True))
    else:
        names = {time: at_time("energy", time) for time in sorted(request.flow_times)}
        curve = {
            time: time**2 * result.observables[name] for time, name in names.items() if name in result.history
        }
    if curve and len(result.measured_at):
        note = "t₀ is where t²⟨E⟩ reaches the dashed line, and w₀² is where t times its derivative does."
        figure = energy_figure(curve, request.reference(result.settings.theory.N), result.scales)
        yield Section("flow_energy", "Gradient flow", note, figure)


def profile_sections(result: RunResult) -> Iterator[Section]:
    if "profile" in result.parts:
        profile = result.profile
        curves = dict(zip(profile["flow_times"], profile["energy"], strict=True))
        note = "The energy and the scales come from the shaded slices. The curves should be flat there."
        figure = profile_figure(curves, profile["central_slices"])
        yield Section("energy_profile", "Energy between the open ends", note, figure)


def mass_sections(result: RunResult) -> Iterator[Section]:
    fits = {name: x for name, x in getattr(result, "mass_fits", {}).items() if x["effective_masses"]}
    if fits:
        note = (
            "Each point is the mass that two neighbouring distances give, for the best combination of the "
            "channel's operators. The band is the fit, over the distances that it used."
        )
        yield Section(
            "effective_masses", "Effective masses", note, effective_mass_figure(result.masses, fits)
        )


def charge_sections(result: RunResult) -> Iterator[Section]:
    series = result.history.get("charge", np.empty(0))
    if result.settings.request.wants_topology and len(series) and np.isfinite(series).all():
        note = "Across an open boundary the charge is no whole number."
        if topology := result.parts.get("topology"):
            note = (
                "The grey lines are whole numbers. A charge that stays near one of them is frozen. Before it "
                f"is rounded, it is multiplied by {topology.details['scale']:.3g}."
            )
        yield Section("charge_history", "Topological charge", note, charge_figure(result.measured_at, series))


def tempering_sections(result: RunResult) -> Iterator[Section]:
    tempering, part = result.settings.tempering, result.parts.get("tempering")
    if tempering and part and len(result.measured_at):
        spacing = "The exchanges between all neighbouring rungs should be accepted about equally often."
        if tempering.kind == RANGE:
            spacing = "The coupling that holds a field in place falls again across a first-order transition."
        note = f"{spacing} A replica should wander from end to end, and round trips should add up steadily."
        figure = tempering_figure(tempering, part.details, result.measured_at, result.columns)
        yield Section("tempering", "Tempering", note, figure)


def range_sections(result: RunResult) -> Iterator[Section]:
    try:
        joined = reweight_run(result)
    except InputError:
        # It is no range, or has too few measurements.
        return
    doubts = (f"Warning: {text}." for text in joined.warnings if text not in result.warnings)
    note = " ".join(["Each band is one error wide on either side. The dot is the stated theory.", *doubts])
    yield Section("reweight", f"The range of {joined.along}", note, reweighting_figure(joined))
    if found := joined.transition:
        note = f"The two phases have equal weight here. The replicas made {found.passages} passages."
        yield Section("phases", "First-order transition", note, two_peaks_figure(found, joined.along))
