"""The part of a run's result that says how its replicas travelled."""

import numpy as np

from hsgen.simulator.observables.observable import Quantity
from hsgen.simulator.planning.tempering import DEFECT, RANGE, ROUND_TRIPS, Tempering
from hsgen.workflow.results import remedies
from hsgen.workflow.results.doubts import DERIVED, Doubt, Gravity
from hsgen.workflow.results.parts import Part, RunData

# A ladder needs as many as it has rungs, too: with fewer, some replica has made none.
FEWEST_ROUND_TRIPS = 10
FEW_TRIPS = "the replicas made too few round trips"


def _headline(tempering: Tempering, summary: dict, trips: int) -> str:
    acceptances, count = summary["acceptances"], summary["rungs"]
    accepted = "-".join(dict.fromkeys(f"{pick(acceptances):.2f}" for pick in (min, max)))
    if tempering.kind == RANGE:
        what = f"{count} replicas over {tempering.name} from {tempering.low:g} to {tempering.high:g}"
    elif tempering.kind == DEFECT:
        what = f"{count} rungs on a defect of side {summary['side']}"
    else:
        what = f"{count} rungs that weaken the action"
    return f"{what}, acceptance {accepted}, {trips} round trip{'s' * (trips != 1)}"


def _too_few(data: RunData, tempering: Tempering, trips: int, needed: int) -> Doubt:
    """A defect serves the topology alone: all else is sampled at least as well as by a plain chain."""
    names = list(data.estimates)
    if tempering.kind == DEFECT:
        names = [x for x in names if data.settings.observables.describe(x).quantity is Quantity.CHARGE]
    longer = remedies.longer_for(needed, trips, data.sampling.updates)
    if tempering.kind == RANGE:
        cures: tuple[remedies.Remedy, ...] = (longer, remedies.THERMALISE, remedies.NARROWER_RANGE)
    else:
        cures = (longer, remedies.TUNED_RUNGS) if tempering.rungs else (longer,)
    advice = remedies.advice_for(cures)
    text = f"{FEW_TRIPS} ({trips}; it takes {needed} to trust that barriers are crossed), so {advice}"
    return Doubt(Gravity.SUSPECT, text, dict.fromkeys([*names, DERIVED], text), FEW_TRIPS, cures)


def _rounded_up(tempering: Tempering, count: int) -> list[str]:
    if tempering.rungs in (None, count):
        return []
    return [
        f"this run has {count} replicas, and not the {tempering.rungs} of --rungs: the release that began it "
        "rounded their number up to fill the vector lanes"
    ]


def tempering_part(data: RunData) -> Part | None:
    tempering, state = data.settings.tempering, data.state.get("tempering")
    if not (tempering and state):
        return None
    counted = data.columns.get(ROUND_TRIPS, np.empty(0))
    trips = int(counted[-1] - (counted[0] if data.discard else 0)) if len(counted) else 0
    summary = state["summary"]
    shown = {key: value for key, value in summary.items() if key != "couplings"}
    needed = max(FEWEST_ROUND_TRIPS, 0 if tempering.kind == RANGE else summary["rungs"])
    return Part(
        {"tempering": {**shown, "round_trips": trips}},
        doubts=[_too_few(data, tempering, trips, needed)] if trips < needed else [],
        headline=_headline(tempering, summary, trips),
        notices=_rounded_up(tempering, summary["rungs"]),
        details=summary,
    )
