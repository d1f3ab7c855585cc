"""The part of a run's result that compares chains from opposite starts."""

import numpy as np

from hsgen.analysis.estimates import with_error
from hsgen.analysis.starts import DISAGREEMENT_SIGMAS, IMPLICATED_SIGMAS, StartComparison, compare_starts
from hsgen.model.observable import Observables
from hsgen.model.paths import Path
from hsgen.model.starts import COLD, HOT
from hsgen.model.symmetries import depends_on_sector
from hsgen.model.tempering import WALKER, WALKER_PREFIX
from hsgen.model.theory import Theory
from hsgen.results.checks import may_jump
from hsgen.results.doubts import DERIVED, NAMES, Doubt, Gravity
from hsgen.results.parts import Part, RunData

# Far more than rounding, which is all that moves an observable that the theory fixes.
_NOISE = {"double": 1e-11, "single": 1e-5}
# Fewer measurements give no τ_int.
FEWEST_OF_A_WALKER = 8


def tempering_advice(theory: Theory) -> str:
    """Two dimensions have no phase transition, and an action that is linear in each loop has no wells."""
    name = theory.written.beta[0][0] if theory.written.beta else "NAME"
    transition = (
        f"--temper {name}=LOW:HIGH, over a range that reaches both phases, at a first-order transition"
    )
    if theory.dimension == 2:
        return "--temper action"
    if all(action.degree(theory.N) <= 1 for action in theory.loops.values()):
        return transition
    return f"{transition}, or --temper action if the action has several wells"


def _loops(name: str, declared: Observables) -> set[Path]:
    observable = declared.describe(name)
    return {
        mean.path for each in (observable, *map(declared.describe, observable.parts)) for mean in each.means
    }


def _comparisons(data: RunData) -> dict[str, StartComparison]:
    settings, record = data.settings, data.state.get("second_start")
    if not record or record["updates"] < settings.thermalise or len(data.sampling.updates) < 2:
        return {}
    noise = _NOISE[settings.sampler.precision]
    return {
        name: compare_starts(
            data.columns[name],
            settings.measure_every,
            np.array(series),
            record["spacing"],
            noise * max(abs(series[-1]), 1.0),
        )
        for name, series in record["history"].items()
        if name in data.estimates
    }


def _disagreement(
    data: RunData, compared: dict[str, StartComparison], apart: list[str], finding: str
) -> Doubt:
    """It concerns what differs, what is made of the same loops, and what could not be compared."""
    declared, theory = data.settings.observables, data.settings.theory
    own, other = data.settings.start, data.state["second_start"]["start"]
    loops = set().union(*(_loops(name, declared) for name in apart))
    advice = f"thermalise for longer, and if they still differ use {tempering_advice(theory)}"
    concerns = dict.fromkeys([*data.estimates, DERIVED], f"the starts disagree: {finding}; {advice}")
    for name, found in compared.items():
        differs = found.sigmas > IMPLICATED_SIGMAS and not depends_on_sector(declared.describe(name), theory)
        value = f"a {other} start gives {with_error(found.mean, found.error)}"
        if name in apart:
            concerns[name] = (
                f"the mean depends on the start: this is from a {own} start, and {value}; {advice}"
            )
        elif differs or loops & _loops(name, declared):
            concerns[name] = f"the starts disagree in {apart[0]}, and for this {value}; {advice}"
        else:
            del concerns[name]
    text = (
        f"the starts disagree: {finding}. At least one of the two chains is stuck, which puts {NAMES} in "
        f"doubt: {advice}"
    )
    return Doubt(Gravity.STUCK, text, concerns, "cold and hot starts disagree", advice)


def _walkers_part(data: RunData) -> Part:
    """The replicas of a range begin both hot and cold. Its weight takes them over barriers in one sum alone.

    Behind any other they stay apart, and since they take turns to be measured, that looks like fast mixing.
    """
    settings, walker = data.settings, data.columns[WALKER]
    replicas, counts = np.unique(walker, return_counts=True)
    if not len(counts) or counts.min() < FEWEST_OF_A_WALKER:
        return Part({"starts_agree": None})
    for name in data.estimates:
        column = data.columns.get(WALKER_PREFIX + name)
        if column is None or may_jump(settings.observables.describe(name), settings.theory):
            continue
        ordered = sorted((column[walker == replica] for replica in replicas), key=np.mean)
        low, high = ordered[0], ordered[-1]
        noise = _NOISE[settings.sampler.precision] * max(abs(float(column[-1])), 1.0)
        if compare_starts(low, 1, high, 1, noise).sigmas > DISAGREEMENT_SIGMAS:
            advice = "run for longer, and if they still differ temper a coupling that parts their phases"
            text = (
                f"the starts disagree: over the range, {name} is {low.mean():.4g} in one replica and "
                f"{high.mean():.4g} in another, so every mean is in doubt: {advice}"
            )
            concerns = dict.fromkeys([*data.estimates, DERIVED], text)
            doubt = Doubt(Gravity.STUCK, text, concerns, "cold and hot starts disagree", advice)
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
        and not depends_on_sector(settings.observables.describe(name), settings.theory)
    ]
    second = data.state["second_start"]
    part = Part({"starts_agree": not apart}, details=second | {"apart": apart})
    if not apart:
        return part
    # The table's order puts the most familiar first.
    name = next(name for name in compared if name in apart)
    finding = (
        f"{name} is {data.estimates[name]} from the {settings.start} start, and "
        f"{with_error(compared[name].mean, compared[name].error)} from a {second['start']} start"
    )
    if settings.start in (COLD, HOT):
        return part._replace(doubts=[_disagreement(data, compared, apart, finding)])
    notice = (
        f"{finding}. A hot start often sticks in another vacuum; the results are those of the one that "
        "you chose"
    )
    return part._replace(notices=[notice])
