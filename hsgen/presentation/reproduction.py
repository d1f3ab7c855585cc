"""Draws the reproduced rows of the paper's tables, in the paper's kinds of figure."""

from collections.abc import Callable, Mapping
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


def _write_figure(path: Path, chains: Chains, draw: Callable[..., None], xlabel: str, ylabel: str) -> None:
    """A panel for each row."""
    columns = min(len(chains), COLUMNS)
    lines = ceil(len(chains) / columns)
    figure = Figure(figsize=(0.6 + 2.7 * columns, 0.4 + 2.5 * lines), layout="constrained")
    for place, (name, samplers) in enumerate(chains.items(), 1):
        axes = figure.add_subplot(lines, columns, place)
        axes.set_title(name, fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
        for (label, (series, seconds)), colour in zip(samplers.items(), (BLUE, ORANGE), strict=True):
            draw(axes, series, seconds, label=label, color=colour)
    figure.axes[0].legend(frameon=False, fontsize=9)
    figure.supxlabel(xlabel, fontsize=10)
    figure.supylabel(ylabel, fontsize=10)
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=100)


def _correlation(series: Series) -> Series:
    """ρ(t), out to twice the lag at which it has fallen to a twentieth."""
    rho = autocorrelation(series)
    fallen = np.flatnonzero(rho < 0.05)
    return rho[: max(2 * fallen[0], 10) + 1] if len(fallen) else rho


def _draw_autocorrelation(axes: Axes, series: Series, seconds: float, **style: Any) -> None:
    rho = _correlation(series)
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(1e3 * seconds * np.arange(len(rho)), rho, linewidth=1.2, **style)


def _draw_running_tau(axes: Axes, series: Series, seconds: float, **style: Any) -> None:
    axes.plot(np.cumsum(_correlation(series)) - 0.5, linewidth=1.2, **style)


def _draw_polyakov(axes: Axes, series: Series, seconds: float, **style: Any) -> None:
    """The series is complex."""
    axes.plot(series.real, series.imag, ".", markersize=1.5, alpha=0.5, **style)
    reach = max(1.2 * np.abs(series).max(), axes.get_xlim()[1])
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
    axes.locator_params(nbins=4)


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
    path = folder / "autocorrelation.png"
    _write_figure(path, scalar, _draw_autocorrelation, "CPU time in ms", "autocorrelation ρ")
    _write_figure(folder / "tau-int.png", scalar, _draw_running_tau, "window in updates", "τ_int = ½ + Σρ")
    if loops:
        _write_figure(folder / "polyakov.png", loops, _draw_polyakov, "Re Tr Ω / N", "Im Tr Ω / N")
