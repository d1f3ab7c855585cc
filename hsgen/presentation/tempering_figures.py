"""The figure of a tempered run: how its replicas are spaced, and how they travel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import Series
from hsgen.presentation.plots import BLUE, GREY, ORANGE, as_svg, draw_history, styled
from hsgen.simulator.planning.tempering import POSITION, RANGE, ROUND_TRIPS, Tempering


def _draw_rungs(axes: Axes, summary: Mapping[str, Any]) -> None:
    strengths = summary["strengths"]
    axes.plot(strengths, color=BLUE, marker="o", ms=2.5, linewidth=0.9, label="strength")
    between = np.arange(len(strengths) - 1) + 0.5
    axes.plot(between, summary["acceptances"], color=ORANGE, marker="s", ms=2.5, lw=0.9, label="acceptance")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="rung", ylim=(0, 1.03))
    axes.legend()


def _draw_couplings(axes: Axes, tempering: Tempering, summary: Mapping[str, Any]) -> None:
    axes.plot(np.linspace(0, 1, len(summary["couplings"])), summary["couplings"], color=BLUE, linewidth=0.9)
    axes.axhline(tempering.stated, color=GREY, linewidth=0.9, linestyle="--")
    axes.set(xlabel="place in the range", ylabel=f"{tempering.name} in balance")


@styled
def tempering_figure(
    tempering: Tempering,
    summary: Mapping[str, Any],
    updates: NDArray[np.int64],
    columns: Mapping[str, Series],
) -> str:
    figure = Figure(figsize=(10.5, 2.8), layout="constrained")
    spacing, journey, trips = figure.subplots(1, 3, width_ratios=(3, 4, 3))
    if tempering.kind == RANGE:
        _draw_couplings(spacing, tempering, summary)
    else:
        _draw_rungs(spacing, summary)
    draw_history(journey, updates, columns[POSITION])
    journey.set(xlabel="update", ylabel=f"{'place' if tempering.kind == RANGE else 'rung'} of one replica")
    draw_history(trips, updates, columns[ROUND_TRIPS] - columns[ROUND_TRIPS][0])
    trips.set(xlabel="update", ylabel="round trips so far")
    trips.yaxis.set_major_locator(MaxNLocator(integer=True))
    return as_svg(figure)
