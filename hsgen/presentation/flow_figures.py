"""The figures of the gradient flow and of the topological charge."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.scales import DEFINITIONS
from hsgen.presentation.plots import BLUE, GREY, ORANGE, as_svg, draw_history, styled

_GREEN = "#2f855a"


@styled
def energy_figure(
    curve: Mapping[float, Estimate], reference: float, scales: Mapping[str, Estimate | None]
) -> str:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    values, errors = [each.mean for each in curve.values()], [each.error for each in curve.values()]
    axes.errorbar([0, *curve], [0, *values], [0, *errors], color=BLUE, marker="o", ms=2.5, linewidth=0.9)
    axes.axhline(reference, color=GREY, linewidth=0.9, linestyle="--")
    for (name, scale), colour in zip(scales.items(), (ORANGE, _GREEN), strict=False):
        if scale:
            time = scale ** (1 / DEFINITIONS[name][2])
            label = f"{name}{'²' * (DEFINITIONS[name][2] != 1)} = {time}"
            axes.axvline(time.mean, color=colour, linewidth=1, label=label)
            if np.isfinite(time.error):
                axes.axvspan(time.mean - time.error, time.mean + time.error, color=colour, alpha=0.2, lw=0)
    if any(scales.values()):
        axes.legend(loc="upper left")
    axes.set(xlabel="flow time t", ylabel="t²⟨E⟩", xlim=(0, None), ylim=(0, None))
    return as_svg(figure)


@styled
def profile_figure(curves: Mapping[float, Sequence[Estimate | None]], central: Sequence[int]) -> str:
    """Each curve is divided by its mean over the central slices, so that all flow times share one axis."""
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.axvspan(central[0] - 0.5, central[1] + 0.5, color=GREY, alpha=0.15, linewidth=0)
    for time, curve in curves.items():
        slices, means, errors = np.array([(x, e.mean, e.error) for x, e in enumerate(curve) if e]).T
        unit = means[(central[0] <= slices) & (slices <= central[1])].mean() or 1.0
        style = {"marker": "o", "ms": 2.5, "linewidth": 0.9, "label": f"t = {time:g}"}
        axes.errorbar(slices, means / unit, errors / unit, **style)  # type: ignore[arg-type]
        axes.set_xlim(0, len(curve) - 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="slice", ylabel="⟨E⟩ over its central value")
    figure.legend(loc="outside right upper")
    return as_svg(figure)


@styled
def charge_figure(updates: NDArray[np.int64], charge: Series) -> str:
    figure = Figure(figsize=(10.5, 2.6), layout="constrained")
    axes = figure.subplots()
    draw_history(axes, updates, charge)
    axes.set(
        xlabel="update", ylabel="charge", ylim=(np.floor(charge.min()) - 0.3, np.ceil(charge.max()) + 0.3)
    )
    axes.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    axes.grid(axis="y", color=GREY, linewidth=0.4)
    axes.margins(x=0)
    return as_svg(figure)
