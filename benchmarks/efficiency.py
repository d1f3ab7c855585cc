"""Time per independent configuration, 2 τ_int × seconds per update, on the paper's rows and lattices."""

from collections.abc import Iterator
from math import exp, hypot, log
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from timing import Result, seconds, warm_chain

from hsgen.analysis.gamma import estimate
from hsgen.paper_tables.rows import Row, paper_rows
from hsgen.presentation.plots import BLUE, GREY, ORANGE
from hsgen.simulation.observables import Observer

SAMPLERS: dict[str, dict[str, Any]] = {
    "default": {},
    "paper": {"scheme": "paper", "overrelax": 5},
    "metropolis": {"algorithm": "metropolis", "overrelax": 0},
    "metropolis + 1": {"algorithm": "metropolis", "overrelax": 1},
    "overheat-metropolis": {"algorithm": "overheat-metropolis", "overrelax": 0},
}
OPPONENTS = {
    "the paper's scheme": (("paper",), 2.0),
    "the best Metropolis schedule": (("metropolis", "metropolis + 1"), 1.5),
    "overheat-metropolis": (("overheat-metropolis",), None),
}
HEADLINE_ROWS = ("su4-2", "su4-11", "su5-3", "su5-111", "su5-21")
TURNS = 20

# Seconds per independent configuration, and its relative error.
Cost = tuple[float, float]


def _costs(row: Row, budget: float) -> Iterator[tuple[str, Cost, str]]:
    """All samplers continue one thermalised field, and take turns until each has spent the budget."""
    model, observable = (
        (row.N, row.lattice, row.beta, row.alpha),
        "polyakov_abs2[1]" if row.alpha else "chi[F]",
    )
    source = warm_chain(*model, start=row.start, updates=1500 if row.alpha else 300)
    chains = {name: warm_chain(*model, updates=0, **options) for name, options in SAMPLERS.items()}
    for chain in chains.values():
        chain.field.set_sites(0, source.theory.volume, source.field.get_sites(0, source.theory.volume))
        chain.done = source.done
        for _ in range(30):
            chain.update(tune=True)
    observers = {name: Observer(chain.field) for name, chain in chains.items()}
    times, series = ({name: [] for name in chains} for _ in range(2))
    for turn in range(1, TURNS + 1):
        for name, chain in chains.items():
            spent = sum(times[name])
            while spent < budget * turn / TURNS:
                times[name].append(seconds(chain.update))
                series[name].append(observers[name].measure()[observable])
                spent += times[name][-1]
    for name in chains:
        result, time = estimate(series[name]), median(times[name])
        doubt = "*" if result.warning else ""
        detail = f"{result.tau_int:.2f} ± {result.tau_int_error:.2f}{doubt} × {1e3 * time:.1f} ms"
        yield name, (2 * result.tau_int * time, result.tau_int_error / result.tau_int), detail


def _gain(costs: dict[str, Cost], names: tuple[str, ...]) -> Cost:
    theirs, ours = min(costs[name] for name in names), costs["default"]
    return theirs[0] / ours[0], hypot(theirs[1], ours[1])


def _draw(costs: dict[str, dict[str, Cost]], path: Path) -> None:
    bars = {
        "the paper's scheme and schedule": (("paper",), GREY),
        "tuned Metropolis": (("metropolis", "metropolis + 1"), ORANGE),
        "hsgen's default": (("default",), BLUE),
        "hsgen's overheat-metropolis": (("overheat-metropolis",), "#8fb8e3"),
    }
    figure = Figure(figsize=(8.5, 3.1), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(costs))
    for k, (label, (names, colour)) in enumerate(bars.items()):
        cost, error = np.array([min(row[name] for name in names) for row in costs.values()]).T
        axes.bar(
            places + 0.2 * (k - 1.5),
            1 / cost,
            0.19,
            yerr=error / cost,
            label=label,
            color=colour,
            ecolor=GREY,
        )
    rows = [paper_rows()[name] for name in costs]
    axes.set_xticks(places, [f"SU({row.N})  {' + '.join(row.beta)}" for row in rows])
    axes.set_ylabel("independent plaquettes per second")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, title="8⁴ lattice, one thread")
    figure.savefig(path, dpi=110)


def efficiency(budget: float, rows: list[str], figure: Path | None) -> Iterator[Result]:
    costs: dict[str, dict[str, Cost]] = {}
    for name in rows or paper_rows():
        measured = list(_costs(paper_rows()[name], budget))
        costs[name] = {sampler: cost for sampler, cost, _ in measured}
        for sampler, _, detail in measured:
            yield Result(
                f"{name}: {sampler} / default", f"τ_int = {detail}", _gain(costs[name], (sampler,))[0]
            )
    if not set(HEADLINE_ROWS) <= set(costs):
        return
    for label, (names, target) in OPPONENTS.items():
        ratios, errors = zip(*(_gain(costs[name], names) for name in HEADLINE_ROWS), strict=True)
        mean = exp(fmean(map(log, ratios)))
        yield Result(
            f"geometric mean: {label} / default", f"± {mean * hypot(*errors) / len(errors):.2f}", mean, target
        )
    if figure:
        _draw({name: costs[name] for name in HEADLINE_ROWS}, figure)
