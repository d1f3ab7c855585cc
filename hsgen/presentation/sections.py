"""The sections of a run's report that show one figure each."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hsgen.analysis.scales import DEFINITIONS
from hsgen.errors import InputError
from hsgen.presentation.correlator_sections import mass_sections, potential_sections
from hsgen.presentation.plots import BLUE, GREY, ORANGE, Section, as_svg, draw_history, styled
from hsgen.presentation.transition_figures import reweighting_figure, two_peaks_figure
from hsgen.simulator.observables.request import at_time
from hsgen.simulator.planning.tempering import POSITION, RANGE, ROUND_TRIPS
from hsgen.workflow.results.joining import reweight_run
from hsgen.workflow.results.run import RunResult

GREEN = "#2f855a"


@styled
def sections_of(result: RunResult) -> list[Section]:
    """Those that the run has. They follow its table in this order."""
    kinds = (_tempering, _range, mass_sections, potential_sections, _flow, _profile, _charge)
    return [section for kind in kinds for section in kind(result)]


def _tempering(result: RunResult) -> Iterator[Section]:
    """How the replicas are spaced, and how they travel."""
    tempering, part, updates = result.settings.tempering, result.parts.get("tempering"), result.measured_at
    if not (tempering and part and len(updates)):
        return
    figure = Figure(figsize=(10.5, 2.8), layout="constrained")
    spacing, journey, trips = figure.subplots(1, 3, width_ratios=(3, 4, 3))
    if tempering.kind == RANGE:
        note = "The coupling that holds a field in place falls again across a first-order transition."
        couplings = part.details["couplings"]
        spacing.plot(np.linspace(0, 1, len(couplings)), couplings, color=BLUE, linewidth=0.9)
        spacing.axhline(tempering.stated, color=GREY, linewidth=0.9, linestyle="--")
        spacing.set(xlabel="place in the range", ylabel=f"{tempering.name} in balance")
    else:
        note = "The exchanges between all neighbouring rungs should be accepted about equally often."
        strengths, acceptances = part.details["strengths"], part.details["acceptances"]
        spacing.plot(strengths, color=BLUE, marker="o", ms=2.5, linewidth=0.9, label="strength")
        between = np.arange(len(strengths) - 1) + 0.5
        spacing.plot(between, acceptances, color=ORANGE, marker="s", ms=2.5, lw=0.9, label="acceptance")
        spacing.xaxis.set_major_locator(MaxNLocator(integer=True))
        spacing.set(xlabel="rung", ylim=(0, 1.03))
        spacing.legend()
    draw_history(journey, updates, result.columns[POSITION])
    journey.set(xlabel="update", ylabel=f"{'place' if tempering.kind == RANGE else 'rung'} of one replica")
    draw_history(trips, updates, result.columns[ROUND_TRIPS] - result.columns[ROUND_TRIPS][0])
    trips.set(xlabel="update", ylabel="round trips so far")
    trips.yaxis.set_major_locator(MaxNLocator(integer=True))
    note += " A replica should wander from end to end, and round trips should add up steadily."
    yield Section("tempering", "Tempering", note, as_svg(figure))


def _range(result: RunResult) -> Iterator[Section]:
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


def _flow(result: RunResult) -> Iterator[Section]:
    """Without the scales, the curve is known at the flow times that were asked for."""
    request = result.settings.request
    if result.flow:
        curve = dict(zip(result.flow.times, result.flow.curve, strict=True))
    else:
        names = {time: at_time("energy", time) for time in sorted(request.flow_times)}
        curve = {
            time: time**2 * result.observables[name] for time, name in names.items() if name in result.history
        }
    if not (curve and len(result.measured_at)):
        return
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    values, errors = [each.mean for each in curve.values()], [each.error for each in curve.values()]
    axes.errorbar([0, *curve], [0, *values], [0, *errors], color=BLUE, marker="o", ms=2.5, linewidth=0.9)
    axes.axhline(request.reference(result.settings.theory.group), color=GREY, linewidth=0.9, linestyle="--")
    for (name, scale), colour in zip(result.scales.items(), (ORANGE, GREEN), strict=False):
        if scale:
            time = scale ** (1 / DEFINITIONS[name][2])
            label = f"{name}{'²' * (DEFINITIONS[name][2] != 1)} = {time}"
            axes.axvline(time.mean, color=colour, linewidth=1, label=label)
            if np.isfinite(time.error):
                axes.axvspan(time.mean - time.error, time.mean + time.error, color=colour, alpha=0.2, lw=0)
    if any(result.scales.values()):
        axes.legend(loc="upper left")
    axes.set(xlabel="flow time t", ylabel="t²⟨E⟩", xlim=(0, None), ylim=(0, None))
    note = "t₀ is where t²⟨E⟩ reaches the dashed line, and w₀² is where t times its derivative does."
    yield Section("flow_energy", "Gradient flow", note, as_svg(figure))


def _profile(result: RunResult) -> Iterator[Section]:
    """Each curve is divided by its mean over the central slices, so that all flow times share one axis."""
    if "profile" not in result.parts:
        return
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes, (first, last) = figure.subplots(), result.profile["central_slices"]
    axes.axvspan(first - 0.5, last + 0.5, color=GREY, alpha=0.15, linewidth=0)
    for time, curve in zip(result.profile["flow_times"], result.profile["energy"], strict=True):
        slices, means, errors = np.array([(x, e.mean, e.error) for x, e in enumerate(curve) if e]).T
        unit = means[(first <= slices) & (slices <= last)].mean() or 1.0
        axes.errorbar(slices, means / unit, errors / unit, marker="o", ms=2.5, lw=0.9, label=f"t = {time:g}")
        axes.set_xlim(0, len(curve) - 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="slice", ylabel="⟨E⟩ over its central value")
    figure.legend(loc="outside right upper")
    note = "The energy and the scales come from the shaded slices. The curves should be flat there."
    yield Section("energy_profile", "Energy between the open ends", note, as_svg(figure))


def _charge(result: RunResult) -> Iterator[Section]:
    charge = result.history.get("charge", np.empty(0))
    if not (result.settings.request.wants_topology and len(charge) and np.isfinite(charge).all()):
        return
    figure = Figure(figsize=(10.5, 2.6), layout="constrained")
    axes = figure.subplots()
    draw_history(axes, result.measured_at, charge)
    span = (np.floor(charge.min()) - 0.3, np.ceil(charge.max()) + 0.3)
    axes.set(xlabel="update", ylabel="charge", ylim=span)
    axes.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    axes.grid(axis="y", color=GREY, linewidth=0.4)
    axes.margins(x=0)
    note = "Across an open boundary the charge is no whole number."
    if topology := result.parts.get("topology"):
        note = (
            "The grey lines are whole numbers. A charge that stays near one of them is frozen. Before it "
            f"is rounded, it is multiplied by {topology.details['scale']:.3g}."
        )
    yield Section("charge_history", "Topological charge", note, as_svg(figure))
