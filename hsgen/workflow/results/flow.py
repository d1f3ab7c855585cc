"""The parts of a result that follow from the flow: the scales, and how far an open boundary reaches."""

from math import sqrt

import numpy as np

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.gamma import estimate_at
from hsgen.analysis.scales import DEFINITIONS, find_scales
from hsgen.simulator.observables.declared import central_slices, profile_place, smoothed_observables
from hsgen.simulator.observables.observable import Quantity
from hsgen.workflow.results.doubts import Doubt, Gravity, remarks
from hsgen.workflow.results.parts import Measurements, Part, RunData

SLOPE_SIGMAS = 4.0


def scales_part(data: RunData) -> Part | None:
    """Its details are the fields of `Scales`."""
    request = data.settings.request
    if not request.scales:
        return None
    flow = find_scales(data.columns, data.sampling, request.reference(data.settings.theory.group))
    rows = flow.estimates
    doubts = [
        doubt._replace(
            concerns={x: doubt.text for x in rows if doubt.text.startswith(f"{x} was not reached")}
        )
        for doubt in remarks(flow.warnings)
    ]
    return Part({"scales": rows}, rows, doubts, "not reached", details=flow)


def _finding(data: Measurements, time: float, energies: np.ndarray) -> str:
    """Why the central slices are too near the ends, if they are. `energies` is [measurement][slice - 1]."""
    central = central_slices(data.theory)
    if sqrt(8 * time) > central[0]:
        return f"the flow's radius √(8t) = {sqrt(8 * time):.2g} is more than their distance from the ends"
    inside = energies[:, central[0] - 1 : central[-1]]
    middle = inside[:, (len(central) - 1) // 2 : len(central) // 2 + 1]
    excess = estimate_at(inside.mean(axis=1) - middle.mean(axis=1), data.sampling)
    if not excess.warning and abs(excess.mean) > SLOPE_SIGMAS * excess.error:
        return f"at t = {time:g} their energy differs from that in the very middle by {excess}"
    return ""


def profile_part(data: Measurements) -> Part | None:
    """It has the flow times that every configuration reached, each with None for the two end slices."""
    by_time: dict[float, list[np.ndarray]] = {}
    for column, series in data.columns.items():
        if place := profile_place(column):
            by_time.setdefault(place[0], []).append(series)
    energies = {time: np.column_stack(x) for time, x in sorted(by_time.items()) if np.isfinite(x).all()}
    if not (energies and data.sampling.updates):
        return None
    curves: list[list[Estimate | None]] = [
        [None, *(estimate_at(series, data.sampling) for series in values.T), None]
        for values in energies.values()
    ]
    central, doubts = central_slices(data.theory), []
    if finding := _finding(data, max(energies), energies[max(energies)]):
        text = (
            f"the open boundary reaches the slices {central[0]} to {central[-1]}, from which the energy "
            f"is taken: {finding}. Lengthen the last direction"
        )
        names = [
            x.name for x in smoothed_observables(data.theory, data.request) if x.quantity is Quantity.ENERGY
        ]
        doubts.append(Doubt(Gravity.SUSPECT, text, dict.fromkeys([*names, *DEFINITIONS], text)))
    record = {"central_slices": [central[0], central[-1]], "flow_times": list(energies), "energy": curves}
    return Part({"profile": record}, doubts=doubts)
