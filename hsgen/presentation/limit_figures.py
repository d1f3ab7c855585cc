"""The figures of limits: an infinite volume, a line of transitions, and an extrapolation."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from hsgen.presentation.plots import BLUE, GREY, MOST_IN_LEGEND, ORANGE, as_svg, draw_estimates, styled
from hsgen.workflow.results.extrapolation import Extrapolation
from hsgen.workflow.results.infinite_volume import InfiniteVolume
from hsgen.workflow.results.phase_line import LinePoint, branches, end_points

BAND_STEPS = 25


@styled
def volume_figure(limits: Mapping[str, InfiniteVolume], along: str) -> str:
    """A row for each observable: how its peak grows, and how the couplings approach their limit."""
    figure = Figure(figsize=(10.5, 0.3 + 2.7 * len(limits)), layout="constrained")
    grid = figure.subplots(len(limits), 2, squeeze=False)
    for (growth, approach), (name, limit) in zip(grid, limits.items(), strict=True):
        lengths, heights = np.array(list(limit.peaks)), [peak.height for peak in limit.peaks.values()]
        draw_estimates(growth, lengths, heights, color=BLUE, ms=4, linestyle="")
        growth.plot(
            lengths, heights[-1].mean * (lengths / lengths[-1]) ** limit.gamma_over_nu.mean, color=GREY
        )
        growth.set(xscale="log", yscale="log", xlabel="L", ylabel="peak of the susceptibility")
        growth.set(xticks=lengths, title=f"{name}: γ/ν = {limit.gamma_over_nu}")
        growth.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        growth.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        growth.yaxis.set_major_formatter("{x:.3g}")
        couplings = [peak.coupling for peak in limit.peaks.values()]
        draw_estimates(approach, 1 / lengths, couplings, color=BLUE, ms=4, linestyle="", label="peak")
        if crossings := limit.crossings:
            places = [2 / sum(x.lengths) for x in crossings]
            style = {"color": ORANGE, "ms": 4, "linestyle": "", "label": "Binder crossing"}
            draw_estimates(approach, places, [x.coupling for x in crossings], **style)
        approach.errorbar(
            0, limit.coupling.mean, limit.coupling.error, fmt="kD", ms=4, label=f"limit of the {limit.method}"
        )
        approach.set(xlabel="1/L", ylabel=along, title=f"{along} = {limit.coupling}")
        approach.legend(fontsize=8)
    return as_svg(figure)


@styled
def plane_figure(line: Sequence[LinePoint], along: str) -> str:
    """Full where two phases coexist, and dashed where the susceptibility only peaks."""
    figure = Figure(figsize=(6.5, 4.8), layout="constrained")
    axes, (second, lines) = figure.subplots(), branches(line)
    for number, (label, points) in enumerate(lines.items()):
        colour = f"C{number % 10}" if len(lines) > 1 else BLUE
        heights = [point.at[second] for point in points]
        for two_phases, words, dashes, face in (
            (True, "two phases", "-", colour),
            (False, "a peak", "--", "white"),
        ):
            own = [point.coupling if point.two_phases == two_phases else None for point in points]
            means, errors = np.transpose([(x.mean, x.error) if x else (np.nan, np.nan) for x in own])
            if any(own):
                words = ", ".join(filter(None, [words, label]))
                axes.errorbar(
                    means,
                    heights,
                    xerr=errors,
                    color=colour,
                    marker="o",
                    ms=4,
                    mfc=face,
                    ls=dashes,
                    label=words,
                )
    for number, end in enumerate(end_points(line)):
        x, y = end.coupling, end.at[second]
        axes.errorbar(
            x.mean, y.mean, y.error, x.error, fmt="*", ms=9, color=ORANGE, label="end point" * (not number)
        )
    axes.set(xlabel=along, ylabel=second)
    if 0 < len(axes.get_legend_handles_labels()[1]) <= MOST_IN_LEGEND:
        axes.legend(fontsize=8)
    return as_svg(figure)


@styled
def extrapolation_figure(result: Extrapolation) -> str:
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes, xs = figure.subplots(), [point.x.mean for point in result.points]
    places = np.linspace(min(0.0, *xs), max(0.0, *xs), BAND_STEPS)
    curve = [result.at(x) for x in places]
    means, errors = np.transpose([(each.mean, each.error) for each in curve])
    axes.fill_between(places, means - errors, means + errors, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(places, means, color=BLUE, linewidth=1)
    widths = [point.x.error for point in result.points]
    draw_estimates(axes, xs, [point.y for point in result.points], xerr=widths, color="k", ms=4, linestyle="")
    axes.errorbar(0, result.limit.mean, result.limit.error, fmt="D", color=ORANGE, ms=5, capsize=3)
    axes.set(xlabel=result.against, ylabel=result.of, title=result.headlines()[0])
    return as_svg(figure)
