"""What a chain's own histories and counters say against it."""

from collections.abc import Mapping

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.flux import flux_warning
from hsgen.analysis.gamma import drifts, estimate_at
from hsgen.analysis.summary import suggested_discard
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.means import depends_on_start
from hsgen.simulator.observables.observable import Observable, Observables, Quantity
from hsgen.workflow.results.doubts import DERIVED, NAMES, Doubt, Gravity, short_chain
from hsgen.workflow.results.parts import RunData
from hsgen.workflow.results.remedies import DISCARD, THERMALISE, advice_for

LOWEST_ACCEPTANCE = 0.02


def noise_of(observable: Observable, series: Series) -> float:
    """How far rounding alone moves an observable, such as Im Tr Ω in SU(2), which symmetry fixes.

    hsgen's own are made of numbers of size 1. A user's may have any scale.
    """
    if not len(series) or observable.quantity is Quantity.FUNCTION:
        return 0.0
    return 1e-14 * max(abs(float(series[-1])), 1.0)


def estimates_of(
    columns: Mapping[str, Series], declared: Observables, sampling: Sampling
) -> dict[str, Estimate]:
    """Of all but the working columns."""
    return {
        name: estimate_at(series, sampling, noise_of(declared.describe(name), series))
        for name, series in declared.shown(columns).items()
    }


def may_jump(observable: Observable, theory: Theory) -> bool:
    """Whether it tells sectors apart, between which a chain in equilibrium moves by rare jumps."""
    return observable.quantity is Quantity.CHARGE or depends_on_start(observable, theory)


def drifting_names(history: Mapping[str, Series], declared: Observables, theory: Theory) -> list[str]:
    """Those whose start disagrees with their second half. A jump between sectors is no drift."""
    return [
        name
        for name, series in history.items()
        if not may_jump(declared.describe(name), theory)
        and drifts(series, noise_of(declared.describe(name), series))
    ]


def _drift(data: RunData, history: dict[str, Series]) -> list[Doubt]:
    declared = data.settings.observables
    if not (names := drifting_names(history, declared, data.settings.theory)):
        return []
    noisy = [(history[name], noise_of(declared.describe(name), history[name])) for name in names]
    remedies = (THERMALISE, DISCARD._replace(updates=suggested_discard(noisy, data.sampling.updates)))
    finding = f"the chain's start disagrees with its second half, so {advice_for(remedies)}"
    concerns = dict.fromkeys(names, f"there is drift: {finding}")
    return [Doubt(Gravity.DRIFT, f"drift in {NAMES}: {finding}", concerns, "there is drift", remedies)]


def history_doubts(data: RunData) -> list[Doubt]:
    history = data.history
    if not (history and data.sampling.updates):
        return [Doubt(Gravity.BROKEN, "nothing has been measured yet")]
    broken = {name: data.estimates[name].warning for name, x in history.items() if not np.isfinite(x).all()}
    brief = "some measurements are not finite"
    not_finite = Doubt(Gravity.BROKEN, f"some measurements of {NAMES} are not finite", broken, brief)
    return [not_finite, *_drift(data, history), short_chain(data.estimates)]


def sampler_doubts(data: RunData) -> list[Doubt]:
    """A chain that stands still has tiny errors, and nothing in its history shows why."""
    stuck = f"the sampler accepts under {LOWEST_ACCEPTANCE:.0%} of its proposals, so the chain may be stuck"
    acceptance = data.state.get("acceptance")
    texts = [stuck] if acceptance is not None and acceptance < LOWEST_ACCEPTANCE else []
    texts.append(flux_warning(data.state.get("flux", []), data.discard))
    return [Doubt(Gravity.STUCK, x, dict.fromkeys([*data.estimates, DERIVED], x)) for x in texts if x]
