"""The figure of effective masses and their fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hsgen.analysis.estimates import Estimate
from hsgen.presentation.plots import BLUE, ORANGE, as_svg, styled

MOST_COLUMNS = 3


@styled
def effective_mass_figure(
    masses: Mapping[str, Estimate | None], fits: Mapping[str, Mapping[str, Any]]
) -> str:
    """One panel for each of the `fits`. The mass from the distances t and t + 1 is drawn half way."""
    columns = min(len(fits), MOST_COLUMNS)
    rows = -(-len(fits) // columns)
    figure = Figure(figsize=(3.5 * columns, 2.8 * rows), layout="constrained")
    for number, (name, fit) in enumerate(fits.items(), 1):
        axes, mass = figure.add_subplot(rows, columns, number), masses[name]
        points = [(t + 0.5, x.mean, x.error) for t, x in enumerate(fit["effective_masses"]) if x]
        distances, means, errors = np.array(points).T
        axes.errorbar(distances, means, errors, color=BLUE, marker="o", ms=3.5, linestyle="", linewidth=0.9)
        if mass:
            axes.plot(fit["range"], [mass.mean] * 2, color=ORANGE, linewidth=1)
            low, high = mass.mean - mass.error, mass.mean + mass.error
            axes.fill_between(fit["range"], low, high, color=ORANGE, alpha=0.25, linewidth=0)
        axes.set(title=f"{name}: {mass or 'withheld'}", xlabel="distance t", ylabel="effective mass")
        axes.set_xlim(0, max(distances[-1] + 0.5, fit["range"][1] if mass else 0) + 0.2)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return as_svg(figure)
