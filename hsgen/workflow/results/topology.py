"""The part of a run's result that says how its topological charge moved."""

import numpy as np

from hsgen.analysis.estimates import Estimate, warned
from hsgen.analysis.scales import DEFINITIONS
from hsgen.analysis.topology import FEWEST_CHANGES, changes_of, charge_moments, rounded_charge
from hsgen.simulator.observables.observable import Quantity
from hsgen.simulator.observables.request import MOMENTS, TOPOLOGY_ROWS
from hsgen.simulator.observables.symmetry import charge_step, may_break_parity, twist_fraction
from hsgen.simulator.planning.tempering import DEFECT
from hsgen.workflow.results import remedies
from hsgen.workflow.results.doubts import Doubt, Gravity, short_chain
from hsgen.workflow.results.parts import Part, RunData
from hsgen.workflow.results.phase_doubts import on_every_row

# Parity makes ⟨Q⟩ vanish. A mean so many errors from 0 shows a frozen charge behind short-lived changes.
LOPSIDED_SIGMAS = 6.0


def _frozen(data: RunData, finding: str, changes: int) -> Doubt:
    """The smoothed energy jumps with the charge, and that is no drift either."""
    kinds = (Quantity.CHARGE, Quantity.ENERGY) if changes else (Quantity.CHARGE,)
    names = [x for x in data.estimates if data.settings.observables.describe(x).quantity in kinds]
    names += DEFINITIONS if data.settings.request.scales else ()
    has_defect = data.settings.tempering and data.settings.tempering.kind == DEFECT
    defect = remedies.LARGER_DEFECT if has_defect else remedies.TEMPER_DEFECT
    cures = (
        remedies.longer_for(FEWEST_CHANGES, changes, data.sampling.updates),
        defect,
        remedies.OPEN_BOUNDARY,
    )
    brief, advice = "the topological charge is frozen", remedies.advice_for(cures)
    warning, biased = f"{brief}: {finding}; {advice}", ", ".join(names)
    concerns = dict.fromkeys([*names, *TOPOLOGY_ROWS], warning)
    if data.settings.theory.has_flux_sectors:
        concerns, biased = concerns | on_every_row(data, warning), "all means"
    text = f"{brief}: {finding}. So ⟨Q²⟩ is withheld, and {biased} may be biased: {advice}"
    return Doubt(Gravity.STUCK, text, concerns, brief, cures)


def topology_part(data: RunData) -> Part | None:
    """Across an open boundary the charge is no whole number, and cannot freeze."""
    theory = data.settings.theory
    if not data.settings.request.wants_topology or theory.is_open or not theory.has_charge:
        return None
    charge = data.columns.get("charge", np.empty(0))
    charge = charge if np.isfinite(charge).all() else charge[:0]
    rounded = rounded_charge(charge, twist_fraction(theory), charge_step(theory))
    count = len(rounded.values)
    changes = changes_of(rounded.values, data.sampling) if count else 0
    history = f"it changed {changes} time{'s' * (changes != 1)} in {count} measurement{'s' * (count != 1)}"
    moments: dict[str, Estimate | None] = dict.fromkeys(MOMENTS)
    doubts = []
    if changes >= FEWEST_CHANGES:
        is_lopsided = may_break_parity(theory)
        mean, q2, b2 = charge_moments(rounded.values, data.sampling, is_lopsided)
        if not is_lopsided and abs(mean.mean) > LOPSIDED_SIGMAS * mean.error:
            doubts.append(_frozen(data, f"{history}, but its mean is {mean} and not 0", changes))
        else:
            b2 = warned(b2, q2.warning)
            moments = dict(zip(MOMENTS, (q2, q2 / theory.volume, b2), strict=True))
    elif count:
        doubts.append(_frozen(data, f"{history}, and {FEWEST_CHANGES} changes are needed", changes))
    rows = dict(zip(TOPOLOGY_ROWS, moments.values(), strict=True))
    request = data.settings.request
    is_smooth = request.cooling or request.wants_flow or theory.dimension == 2
    if moments["q2"] and (rounded.is_rough(changes) or not is_smooth):
        advice = remedies.advice_for([remedies.SMOOTHER])
        text = f"the charge is too rough to be rounded, so its changes and moments are partly noise: {advice}"
        doubts.append(Doubt(Gravity.SUSPECT, text, dict.fromkeys(rows, text), remedies=(remedies.SMOOTHER,)))
    record, details = {"topology": {"changes": changes, **moments}}, {"scale": rounded.scale}
    headline = f"the rounded charge{history.removeprefix('it')}" if count else ""
    return Part(record, rows, [*doubts, short_chain(rows)], "withheld", headline, details=details)
