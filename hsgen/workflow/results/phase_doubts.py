"""Signs that a chain has not sampled all phases with their weights. Such a doubt holds for every row."""

from math import isfinite

import numpy as np

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN
from hsgen.analysis.estimates import rounded_up
from hsgen.analysis.phases import FEWEST_PASSAGES, TWO_PEAKS, Sides, passages, sides_of
from hsgen.analysis.replicas import by_replica
from hsgen.analysis.summary import wells_warning
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.observable import Observable, Quantity
from hsgen.simulator.planning.tempering import ACTION, RANGE
from hsgen.workflow.results.checks import may_jump, noise_of
from hsgen.workflow.results.doubts import DERIVED, NAMES, Doubt, Gravity
from hsgen.workflow.results.parts import RunData
from hsgen.workflow.results.remedies import (
    LONGER,
    TEMPER_ACTION,
    TEMPER_RANGE,
    Remedy,
    advice_for,
    longer_for,
)

# A histogram of fewer measurements has humps by chance.
FEWEST_FOR_HUMPS = 2 * SHORTEST_CHAIN
# In so many τ_int of the action, a phase that is near would have shown itself.
LONG_CHAIN = 5 * SHORTEST_CHAIN


def _is_linear(theory: Theory) -> bool:
    return all(action.degree(theory.group) <= 1 for action in theory.loops.values())


def _tempering_kind(data: RunData) -> str | None:
    return data.settings.tempering.kind if data.settings.tempering else None


def temperings(theory: Theory) -> tuple[Remedy, ...]:
    """Two dimensions have no phase transition, and an action that is linear in each loop has no wells."""
    if theory.dimension == 2:
        return (TEMPER_ACTION,)
    coupling = str(theory.written.beta[0][0]) if theory.written.beta else "NAME"
    over_range = TEMPER_RANGE._replace(coupling=coupling)
    return (over_range,) if _is_linear(theory) else (over_range, TEMPER_ACTION)


def marks_phases(observable: Observable, theory: Theory) -> bool:
    """A user's functions, the topology and the sectors of a symmetry may have humps within one phase."""
    is_exempt = observable.quantity in (Quantity.FUNCTION, Quantity.ENERGY)
    return not (is_exempt or may_jump(observable, theory))


def on_every_row(data: RunData, text: str) -> dict[str, str]:
    """Except for what symmetry fixes, such as Im Tr Ω in SU(2). If nothing varies, the chain stands still."""
    describe = data.settings.observables.describe
    varying = [
        name for name, x in data.history.items() if not len(x) or not x.std() <= noise_of(describe(name), x)
    ]
    return dict.fromkeys([*(varying or data.estimates), DERIVED], text)


def _humps(data: RunData, name: str) -> tuple[Sides, int] | None:
    """If the observable's histogram has two, they and the passages between them."""
    series = data.columns[name]
    if len(series) < FEWEST_FOR_HUMPS or not np.isfinite(series).all():
        return None
    sides = sides_of(series, np.full(len(series), 1 / len(series)))
    if not (sides and sides.separation > TWO_PEAKS):
        return None
    return sides, passages(by_replica(series, data.sampling.replicas), sides)


def has_mixed_phases(data: RunData, name: str) -> bool:
    """Whether this observable shows two phases, and has passed between them often enough."""
    humps = _humps(data, name)
    return humps is not None and humps[1] >= FEWEST_PASSAGES


def hump_doubts(data: RunData) -> list[Doubt]:
    """An observable that is too slow for the chain, and has two humps, may show two phases."""
    settings = data.settings
    for name in (name for name, found in data.estimates.items() if found.warning):
        if not marks_phases(settings.observables.describe(name), settings.theory):
            continue
        if (humps := _humps(data, name)) and humps[1] < FEWEST_PASSAGES:
            (sides, count), brief = humps, "there may be two phases"
            longer = longer_for(FEWEST_PASSAGES, count, data.sampling.updates)
            advice = advice_for(remedies := (longer, *temperings(settings.theory)))
            finding = (
                f"{brief}: {name} stays near {sides.low:.3g} or near {sides.high:.3g}, and made {count} of "
                f"the {FEWEST_PASSAGES} passages to and fro that would tell their weights"
            )
            text = f"{finding}. Unless one is only the chain's start, that puts {NAMES} in doubt: {advice}"
            return [Doubt(Gravity.DRIFT, text, on_every_row(data, f"{finding}; {advice}"), brief, remedies)]
    return []


def slow_line_doubts(data: RunData) -> list[Doubt]:
    """Polyakov lines that move but rarely show that a transition is near, even if nothing else does.

    With an action that is not linear it may be one of the bulk, at which every row jumps.
    """
    settings, describe = data.settings, data.settings.observables.describe
    if settings.theory.dimension == 2 or _is_linear(settings.theory) or _tempering_kind(data) == RANGE:
        return []
    lines = (
        x for x in data.estimates if describe(x).centre_directions or describe(x).quantity is Quantity.MODULUS
    )
    slow = next((name for name in lines if data.estimates[name].warning), None)
    count = len(data.sampling.updates)
    if not slow or count < FEWEST_FOR_HUMPS:
        return []
    if count * settings.measure_every >= (needed := LONG_CHAIN * data.estimates["action"].tau_int):
        return []
    brief = "a slow Polyakov line may mean that a second phase is near"
    length = rounded_up(data.discard + needed) if isfinite(needed) else 0
    remedies = (LONGER._replace(updates=length), *temperings(settings.theory))
    advice = advice_for(remedies)
    rows = on_every_row(data, f"{brief}: the chain is too short for {slow}; {advice}")
    concerns = {name: x for name, x in rows.items() if name == DERIVED or not data.estimates[name].warning}
    text = f"{brief}, which puts {NAMES} in doubt too: {advice}"
    return [Doubt(Gravity.DRIFT, text, concerns, brief, remedies)]


def _rows_that_a_well_moves(data: RunData, share: float) -> list[str]:
    """In two dimensions a well moves a mean by no more than its share, unless the chain is still in it.

    Above, loops fall into a well together, so however small its share is it may make a phase. That is so
    unless the run has crossed between phases, by itself or over a tempered range.
    """
    rows = on_every_row(data, "")
    precise = {name for name, x in data.estimates.items() if x.error < share * max(abs(x.mean), 1.0)}
    if data.settings.theory.dimension == 2:
        slow = {name for name, found in data.estimates.items() if found.warning}
        return [name for name in rows if name in precise | slow]
    has_crossed = _tempering_kind(data) == RANGE or has_mixed_phases(data, "action")
    return [name for name in rows if name in precise or not has_crossed]


def wells_doubts(data: RunData) -> list[Doubt]:
    """Both starts may miss a well."""
    share, kind = data.plan.get("hidden_weight", 0.0), _tempering_kind(data)
    remedies = (TEMPER_ACTION,) if kind == RANGE else temperings(data.settings.theory)
    text = wells_warning(data.plan.get("algorithm", ""), share, advice_for(remedies).removeprefix("use "))
    if not text or kind == ACTION:
        return []
    concerns = dict.fromkeys(_rows_that_a_well_moves(data, share), text)
    return [Doubt(Gravity.SUSPECT if concerns else Gravity.REMARK, text, concerns, remedies=remedies)]
