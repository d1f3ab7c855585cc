"""The theories along a coupling, evaluated on the measurements of plain runs or of tempered ranges."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.cells import most_cells
from hsgen.analysis.theories import Linear, SampledTheory, Theories
from hsgen.errors import InputError
from hsgen.simulator.observables.declared import loop_observables
from hsgen.simulator.observables.observable import Quantity
from hsgen.simulator.observables.request import Request
from hsgen.simulator.planning import tempering
from hsgen.workflow.results.checks import noise_of
from hsgen.workflow.results.linear_forms import Determined, Form, Span, observable_forms
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.settings.coordinates import START, theory_options
from hsgen.workflow.settings.run import parse_settings
from hsgen.workflow.settings.scan import at_point

# Couplings times cells. A handful of arrays have this many numbers.
MAX_WEIGHTS = 10**8
PROBES = 12

# A run, and the values of what is varied.
Placed = tuple[dict[str, Any], RunResult]


def _shared_rows(runs: Sequence[RunResult]) -> list[str]:
    """Those that all runs have, with one meaning."""
    requests = (run.settings.request for run in runs)
    smoothings = {(x.cooling, x.cooling_group, x.flow_time, x.flow_action) for x in requests}
    describe = runs[0].settings.observables.describe
    return [
        x
        for x in runs[0].history
        if all(x in run.history for run in runs)
        and describe(x).quantity is not Quantity.SLOPE
        and (len(smoothings) == 1 or describe(x).flow_time is None)
    ]


def _theories(
    sources: list[SampledTheory], exponent: Linear, observables: dict[str, Linear], run: RunResult
) -> Theories:
    """Without the observables that stand still or are not finite."""

    def is_usable(name: str) -> bool:
        values = observables[name].at(max((x.coupling for x in sources), key=abs))
        return bool(values.std() > noise_of(run.settings.observables.describe(name), values))

    usable = {name: observables[name] for name in filter(is_usable, observables)}
    found = Theories(sources, exponent, usable, run.settings.theory.volume)
    if (size := len(sources) * most_cells(found)) > MAX_WEIGHTS:
        raise InputError(
            f"{len(sources)} couplings would need {size:.2g} weights, and the limit of reweighting is "
            f"{MAX_WEIGHTS:.0e}: give fewer points, or runs with --measure-every"
        )
    return found


def _forms_along(
    along: str, points: Sequence[dict[str, Any]], run: RunResult
) -> Callable[[float], dict[str, Form]]:
    """Of the rows that hold couplings. On a line, the other couplings go straight from point to point."""
    paths = {name: [point[name] for point in points] for name in points[0]}
    options = theory_options(run.settings)

    @cache
    def forms(coupling: float) -> dict[str, Form]:
        point = {
            x: float(np.interp(coupling, paths[along], path))
            for x, path in paths.items()
            if len(set(path)) > 1
        }
        theory = parse_settings(at_point(options, point), str(run.settings.out)).theory
        return observable_forms(
            (x for x in loop_observables(theory, Request()) if x.holds_couplings), theory.N
        )

    return forms


def plain_theories(along: str, placed: Sequence[Placed]) -> Theories:
    points: dict[float, dict[str, Any]] = {}
    sources: dict[float, SampledTheory] = {}
    placed = sorted(placed, key=lambda pair: pair[0][along])
    for couplings, run in placed:
        point, coupling = {name: x for name, x in couplings.items() if name != START}, couplings[along]
        if points.setdefault(coupling, point) != point:
            raise InputError(f"the line passes {along} = {coupling:.10g} twice; choose another --along")
        sources.setdefault(coupling, SampledTheory([], coupling)).chains.append(run.sampling)
    runs, first = [run for _, run in placed], placed[0][1]
    forms = _forms_along(along, list(points.values()), first)
    # A line may bend at each point, and a term need not be linear in its coupling.
    probes = [*points, *np.linspace(min(points), max(points), PROBES)[1:-1].tolist()]
    determined = [
        Determined(observable_forms(x.settings.observables.values(), x.settings.theory.N), x.history)
        for x in runs
    ]

    def linear(form: Callable[[float], Form]) -> Linear | None:
        span = Span(list(map(form, probes)))
        series = [[each.evaluate(x) for x in span.basis] for each in determined]
        if not span.basis or any(x is None for own in series for x in own):
            return None
        return Linear(series, lambda coupling: span.factors(form(coupling)))  # type: ignore[arg-type]

    def exponent(coupling: float) -> Form:
        now, then = forms(coupling)["action"], forms(probes[0])["action"]
        return {
            key: first.settings.theory.volume * (then.get(key, 0.0) - now.get(key, 0.0)) for key in then | now
        }

    def row(name: str) -> Linear | None:
        if first.settings.observables.describe(name).holds_couplings:
            return linear(lambda coupling: forms(coupling)[name])
        return Linear([[run.history[name]] for run in runs])

    if not (change := linear(exponent)):
        raise InputError(
            f"the stored observables do not determine how the action depends on {along}, so it "
            "cannot be reweighted. Scan a coupling that the action is linear in, and under an "
            "anisotropy add --spatial-temporal"
        )
    rows = {name: found for name in _shared_rows(runs) if (found := row(name))}
    return _theories(list(sources.values()), change, rows, first)


def _further_weight(places: Series, values: Series, outer_slopes: tuple[float, float], x: Series) -> Series:
    """The walkers' W, from its values at their own measurements. Beyond those it goes on straight."""
    below, above = np.minimum(x - places[0], 0), np.maximum(x - places[-1], 0)
    return np.interp(x, places, values) + outer_slopes[0] * below + outer_slopes[1] * above


def _walkers(run: RunResult) -> SampledTheory:
    """A replica is no walker while it has the stated coupling."""
    tempered, columns = run.settings.tempering, run.columns
    assert tempered
    places, first = np.unique(columns[tempering.WALKER_CONJUGATE], return_index=True)
    slopes = tempered.low - tempered.stated, tempered.high - tempered.stated
    return SampledTheory(
        [run.sampling.of_replicas(columns[tempering.WALKER])],
        tempered.stated,
        (tempered.low, tempered.high),
        partial(_further_weight, places, columns[tempering.WALKER_LOG_WEIGHT][first], slopes),
        columns[tempering.WALKER_COUNTS] > 0,
    )


def tempered_theories(runs: Sequence[RunResult]) -> Theories:
    """On the measurements of the walkers, in ranges of one coupling."""
    pairs = sorted(zip(map(_walkers, runs), runs, strict=True), key=lambda pair: pair[0].span or ())
    sources, runs = [source for source, _ in pairs], [run for _, run in pairs]
    volume, describe = runs[0].settings.theory.volume, runs[0].settings.observables.describe
    conjugates = [run.columns[tempering.WALKER_CONJUGATE] for run in runs]
    rows = {}
    for name in _shared_rows(runs):
        walked = [
            run.columns[column] for run in runs if (column := tempering.WALKER_PREFIX + name) in run.columns
        ]
        if len(walked) == len(runs) and name == "action":
            at_zero = (
                x + source.coupling * sums / volume
                for x, source, sums in zip(walked, sources, conjugates, strict=True)
            )
            rows[name] = Linear(
                list(zip(at_zero, conjugates, strict=True)),
                lambda coupling: np.array([0.0, 1.0, -coupling / volume]),
            )
        elif len(walked) == len(runs) and not describe(name).holds_couplings:
            rows[name] = Linear([[x] for x in walked])
    exponent = Linear([[x] for x in conjugates], lambda coupling: np.array([0.0, coupling]))
    return _theories(sources, exponent, rows, runs[0])
