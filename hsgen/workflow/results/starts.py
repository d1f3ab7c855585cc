"""The part of a run's result that compares chains from opposite starts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN, Series
from hsgen.analysis.estimates import with_error
from hsgen.analysis.starts import DISAGREEMENT_SIGMAS, StartComparison, compare_starts
from hsgen.simulator.observables.means import depends_on_start
from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.simulator.planning.tempering import WALKER, WALKER_PREFIX
from hsgen.workflow.io.history import History, counted_rows
from hsgen.workflow.results.checks import may_jump
from hsgen.workflow.results.doubts import NAMES, Doubt, Gravity
from hsgen.workflow.results.parts import Part, RunData
from hsgen.workflow.results.phase_doubts import has_mixed_phases, on_every_row, temperings
from hsgen.workflow.results.remedies import LONGER, OTHER_RANGE, THERMALISE, advice_for
from hsgen.workflow.settings.run import Settings

PLAQUETTE = "chi[F]"
STARTS_DISAGREE = "cold and hot starts disagree"
# Far more than rounding, which is all that moves an observable that the theory fixes.
_NOISE = {"double": 1e-11, "single": 1e-5}
# Fewer measurements give no τ_int.
FEWEST_TO_COMPARE = 8
# A chain is in another phase if it lies so many standard deviations of single measurements away.
LINGERING_WIDTHS = 4.0


def as_second_start(settings: Settings, history: History, discard: int) -> dict[str, Any] | None:
    """A run's measurements in the form of a second start's record. None if they are too few to compare."""
    measured_at, columns = history.updates(), history.columns()
    if (
        len(measured_at[kept := counted_rows(measured_at, settings.measure_every, discard)])
        < FEWEST_TO_COMPARE
    ):
        return None
    return {
        "start": settings.start,
        "updates": settings.thermalise + int(measured_at[-1]),
        "spacing": settings.measure_every,
        "history": {name: x[kept].tolist() for name, x in settings.observables.shown(columns).items()},
    }


def _noise(settings: Settings, value: float) -> float:
    return _NOISE[settings.sampler.precision] * max(abs(float(value)), 1.0)


def _comparisons(data: RunData) -> dict[str, StartComparison]:
    settings, record = data.settings, data.state.get("second_start")
    is_over = record and record["updates"] >= record.get("length", settings.thermalise)
    if not (record and is_over) or len(data.sampling.updates) < 2:
        return {}
    history, spacing = data.history, settings.measure_every
    others = {name: np.array(other) for name, other in record["history"].items() if name in data.estimates}
    return {
        name: compare_starts(history[name], spacing, other, record["spacing"], _noise(settings, other[-1]))
        for name, other in others.items()
    }


def _disagreement(
    data: RunData, compared: dict[str, StartComparison], apart: list[str], finding: str
) -> Doubt:
    own, other = data.settings.start, data.state["second_start"]["start"]
    remedies = (THERMALISE, *temperings(data.settings.theory))
    advice = advice_for(remedies)
    concerns = on_every_row(data, f"the starts disagree: {finding}; {advice}")
    for name in apart:
        value = f"a {other} start gives {with_error(compared[name].mean, compared[name].error)}"
        concerns[name] = f"the mean depends on the start: this is from a {own} start, and {value}; {advice}"
    text = (
        f"the starts disagree: {finding}. At least one of the two chains is stuck, which puts {NAMES} in "
        f"doubt: {advice}"
    )
    return Doubt(Gravity.STUCK, text, concerns, STARTS_DISAGREE, remedies)


def lies_elsewhere(other: Sequence[float], own: Series, settings: Settings) -> bool:
    """Whether these plaquettes of a second start are of another phase than the chain's own."""
    return bool(
        abs(np.mean(other) - own.mean()) > LINGERING_WIDTHS * (own.std() + _noise(settings, own.mean()))
    )


def _late_arrival(data: RunData) -> list[Doubt]:
    """A second start that agrees only in the end has lingered elsewhere, as the run's own chain may too.

    Only the plaquette tells: domains of the centre, which a hot start sheds slowly, are no phase.
    """
    settings, second = data.settings, data.state["second_start"]
    own, other = data.columns[PLAQUETTE], second["history"][PLAQUETTE]
    early = other[: len(other) // 4]
    stay = second["updates"] - (len(other) - len(early)) * second["spacing"]
    if len(early) < FEWEST_TO_COMPARE or len(own) * settings.measure_every >= SHORTEST_CHAIN * stay:
        return []
    if (
        not lies_elsewhere(early, own, data.settings)
        or len(own) < SHORTEST_CHAIN
        or has_mixed_phases(data, PLAQUETTE)
    ):
        return []
    remedies = (LONGER._replace(updates=SHORTEST_CHAIN * stay), *temperings(settings.theory))
    text = (
        f"a {second['start']} start still had {PLAQUETTE} = {np.mean(early):.3g} after {stay} updates, "
        f"and this chain has {own.mean():.3g}. It may have missed a second phase: {advice_for(remedies)}"
    )
    return [Doubt(Gravity.SUSPECT, text, on_every_row(data, text), "the starts met only late", remedies)]


def _walkers_part(data: RunData) -> Part:
    """The replicas of a range begin both hot and cold. Its weight takes them over barriers in one sum alone.

    Behind any other they stay apart, and since they take turns to be measured, that looks like fast mixing.
    """
    settings, walker = data.settings, data.columns[WALKER]
    replicas, counts = np.unique(walker, return_counts=True)
    if not len(counts) or counts.min() < FEWEST_TO_COMPARE:
        return Part({"starts_agree": None})
    for name in data.estimates:
        column = data.columns.get(WALKER_PREFIX + name)
        if column is None or may_jump(settings.observables.describe(name), settings.theory):
            continue
        ordered = sorted((column[walker == replica] for replica in replicas), key=np.mean)
        low, high = ordered[0], ordered[-1]
        if compare_starts(low, 1, high, 1, _noise(settings, column[-1])).sigmas > DISAGREEMENT_SIGMAS:
            remedies = (LONGER, OTHER_RANGE)
            text = (
                f"the starts disagree: over the range, {name} is {low.mean():.4g} in one replica and "
                f"{high.mean():.4g} in another, so every mean is in doubt: {advice_for(remedies)}"
            )
            doubt = Doubt(Gravity.STUCK, text, on_every_row(data, text), STARTS_DISAGREE, remedies)
            return Part({"starts_agree": False}, doubts=[doubt])
    return Part({"starts_agree": True})


def starts_part(data: RunData) -> Part:
    """Its details are the record of the second start, and the observables that are `apart`."""
    if WALKER in data.columns:
        return _walkers_part(data)
    settings, compared = data.settings, _comparisons(data)
    if not compared:
        return Part({"starts_agree": None})
    apart = [
        name
        for name in sorted(compared, key=lambda name: -compared[name].sigmas)
        if compared[name].sigmas > DISAGREEMENT_SIGMAS
        and not depends_on_start(settings.observables.describe(name), settings.theory)
    ]
    second = data.state["second_start"]
    part = Part({"starts_agree": not apart}, details=second | {"apart": apart})
    is_plain = settings.start in (COLD, HOT)
    if not apart:
        return part._replace(doubts=_late_arrival(data) if is_plain and PLAQUETTE in compared else ())
    # The table's order puts the most familiar first.
    name = next(name for name in compared if name in apart)
    finding = (
        f"{name} is {data.estimates[name]} from the {settings.start} start, and "
        f"{with_error(compared[name].mean, compared[name].error)} from a {second['start']} start"
    )
    if is_plain:
        return part._replace(doubts=[_disagreement(data, compared, apart, finding)])
    notice = (
        f"{finding}. A hot start often sticks in another vacuum; the results are those of the one that "
        "you chose"
    )
    return part._replace(notices=[notice])
