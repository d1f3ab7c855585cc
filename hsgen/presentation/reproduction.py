"""Draws the reproduced rows of the paper's tables, in the paper's kinds of figure."""

from collections.abc import Callable, Iterator, Mapping
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hsgen.analysis.autocorrelation import Series, autocorrelation
from hsgen.generator.paper.rows import PaperRow
from hsgen.presentation.plots import BLUE, GREY, ORANGE
from hsgen.workflow.io.files import atomic_write
from hsgen.workflow.jobs.reproduction import Comparison
from hsgen.workflow.results.run import RunResult

COLUMNS = 5
# For each row and sampler: a series, and the seconds between its entries.
Chains = Mapping[str, Mapping[str, tuple[Series, float]]]


def _panels(
    figure: Figure, chains: Chains, xlabel: str, ylabel: str
) -> Iterator[tuple[Axes, Series, float, dict[str, Any]]]:
    columns = min(len(chains), COLUMNS)
    lines = ceil(len(chains) / columns)
    figure.set_size_inches(0.6 + 2.7 * columns, 0.4 + 2.5 * lines)
    for place, (name, samplers) in enumerate(chains.items(), 1):
        axes = figure.add_subplot(lines, columns, place)
        axes.set_title(name, fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
        for (label, (series, seconds)), colour in zip(samplers.items(), (BLUE, ORANGE), strict=True):
            yield axes, series, seconds, {"label": label, "color": colour}
    figure.axes[0].legend(frameon=False, fontsize=9)
    figure.supxlabel(xlabel, fontsize=10)
    figure.supylabel(ylabel, fontsize=10)


def _correlation(series: Series) -> Series:
    """ρ(t), out to twice the lag at which it has fallen to a twentieth."""
    rho = autocorrelation(series)
    fallen = np.flatnonzero(rho < 0.05)
    return rho[: max(2 * fallen[0], 10) + 1] if len(fallen) else rho


def autocorrelation_figure(chains: Chains) -> Figure:
    figure = Figure(layout="constrained")
    for axes, series, seconds, style in _panels(figure, chains, "CPU time in ms", "autocorrelation ρ"):
        rho = _correlation(series)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(1e3 * seconds * np.arange(len(rho)), rho, linewidth=1.2, **style)
    return figure


def running_tau_figure(chains: Chains) -> Figure:
    figure = Figure(layout="constrained")
    for axes, series, _, style in _panels(figure, chains, "window in updates", "τ_int = ½ + Σρ"):
        axes.plot(np.cumsum(_correlation(series)) - 0.5, linewidth=1.2, **style)
    return figure


def polyakov_figure(chains: Chains) -> Figure:
    """The series are complex."""
    figure = Figure(layout="constrained")
    for axes, series, _, style in _panels(figure, chains, "Re Tr Ω / N", "Im Tr Ω / N"):
        axes.plot(series.real, series.imag, ".", markersize=1.5, alpha=0.5, **style)
        reach = max(1.2 * np.abs(series).max(), axes.get_xlim()[1])
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
        axes.locator_params(nbins=4)
    return figure


def draw_comparisons(comparisons: list[Comparison], folder: Path) -> None:
    def chains(series: Callable[[PaperRow, RunResult], Any], only_deformed: bool = False) -> Chains:
        return {
            each.row.name: {
                label: (series(each.row, result), result.seconds_per_update)
                for label, result in (("auxiliary fields", each.ours), ("Metropolis", each.metropolis))
            }
            for each in comparisons
            if each.row.alpha or not only_deformed
        }

    scalar = chains(lambda row, result: result.history["polyakov_abs2[1]" if row.alpha else "chi[F]"])
    loops = chains(lambda _, result: result.history["polyakov_re"] + 1j * result.history["polyakov_im"], True)
    drawn = {
        "autocorrelation": autocorrelation_figure(scalar),
        "tau-int": running_tau_figure(scalar),
    }
    if loops:
        drawn["polyakov"] = polyakov_figure(loops)
    for name, figure in drawn.items():
        with atomic_write(folder / f"{name}.png") as file:
            figure.savefig(file, format="png", dpi=100)
