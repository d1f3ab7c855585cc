"""The figures of reports and scans, as SVG text."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from hsgen.analysis.autocorrelation import Series, autocorrelation
from hsgen.analysis.estimates import Estimate
from hsgen.generator.groups.group import GaugeGroup

BLUE, ORANGE, GREY = "#2563a8", "#d9731a", "#8a919c"
# Longer series are drawn as block means inside their range, so that a figure's size is bounded.
MOST_POINTS = 1000
MOST_SCATTERED = 20_000
MOST_IN_LEGEND = 12

styled = rc_context(
    {
        "font.size": 9.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.formatter.limits": (-4, 6),
        "legend.frameon": False,
        "svg.hashsalt": "hsgen",
        # Labels hold users' text, in which a dollar sign is no formula.
        "text.parse_math": False,
    }
)


class Section(NamedTuple):
    """`name` is that of the figure's file, `note` says how to read it, and `svg` is the figure."""

    name: str
    title: str
    note: str
    svg: str


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()


def draw_estimates(axes: Axes, positions: ArrayLike, estimates: Sequence[Estimate], **style: Any) -> None:
    axes.errorbar(positions, [x.mean for x in estimates], [x.error for x in estimates], marker="o", **style)


def draw_histogram(axes: Axes, series: Series, bins: int) -> None:
    """On its side, to stand beside the history. A series that is constant but for rounding has none."""
    if np.ptp(series) > 1e-12 * np.abs(series).max():
        axes.stairs(*np.histogram(series, bins), orientation="horizontal", fill=True, color=BLUE, alpha=0.55)


def label_columns(grid: np.ndarray, titles: Sequence[str], along: str, curves: int) -> None:
    """Titles at the top, the shared axis at the bottom, and a legend if that many curves leave room."""
    for top, bottom, title in zip(grid[0], grid[-1], titles, strict=True):
        top.set_title(title)
        bottom.set(xlabel=along)
    if 1 < curves <= MOST_IN_LEGEND:
        grid[0][0].legend(fontsize=8)


def draw_history(axes: Axes, updates: NDArray[np.int64], series: Series) -> None:
    if len(series) <= MOST_POINTS:
        axes.plot(updates, series, color=BLUE, linewidth=0.7, marker="." if len(series) < 50 else "")
        return
    starts = np.linspace(0, len(series), MOST_POINTS // 2, endpoint=False).astype(int)
    low, high = np.minimum.reduceat(series, starts), np.maximum.reduceat(series, starts)
    means = np.add.reduceat(series, starts) / np.diff(starts, append=len(series))
    axes.fill_between(updates[starts], low, high, color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(updates[starts], means, color=BLUE, linewidth=0.7)


def _draw_autocorrelation(axes: Axes, series: Series, spacing: int, window: int) -> None:
    rho = autocorrelation(series)[: max(2 * window // spacing, 10) + 1]
    lags = np.arange(0, len(rho), len(rho) // MOST_POINTS + 1)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.plot(lags * spacing, rho[lags], color=BLUE, linewidth=1, marker="." if len(lags) < 50 else "")
    axes.axvline(window, color=ORANGE, linewidth=1, linestyle="--")
    axes.set(xlabel="lag in updates", ylabel="autocorrelation ρ")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


@styled
def observable_figure(
    name: str, updates: NDArray[np.int64], series: Series, estimate: Estimate, spacing: int
) -> str:
    """History and histogram around the mean, and the autocorrelation with its summation window."""
    figure = Figure(figsize=(10.5, 2.3))
    # A fixed layout lines the figures of a page up with each other.
    history = figure.add_axes((0.085, 0.2, 0.5, 0.71))
    histogram = figure.add_axes((0.595, 0.2, 0.12, 0.71), sharey=history)
    draw_history(history, updates, series)
    history.set(xlabel="update", ylabel=name)
    history.margins(x=0)
    draw_histogram(histogram, series, int(np.clip(np.sqrt(len(series)), 5, 60)))
    histogram.set(xlabel="count")
    histogram.xaxis.set_major_locator(MaxNLocator(2, integer=True, prune="lower"))
    histogram.tick_params(labelleft=False)
    histogram.yaxis.get_offset_text().set_visible(False)
    for axes in (history, histogram):
        axes.axhline(estimate.mean, color=ORANGE, linewidth=1)
    _draw_autocorrelation(figure.add_axes((0.79, 0.2, 0.195, 0.71)), series, spacing, estimate.window)
    return as_svg(figure)


@styled
def polyakov_figure(group: GaugeGroup, updates: NDArray[np.int64], real: Series, imaginary: Series) -> str:
    """Tr Ω/N in the complex plane: within the values that the group allows, and close up."""
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    whole, close = figure.subplots(1, 2)
    N, angle = group.N, np.linspace(0, 2 * np.pi, 721)
    boundary = np.exp(1j * angle)
    if group.kind.has_real_traces:
        # The least trace of G2 is -2, and an odd SO(N) always has an eigenvalue 1.
        boundary = np.array([-2 if group.keeps_cross_product else 2 * (N % 2) - N, N]) / N
    elif group.has_unit_determinant:
        boundary = ((N - 1) * boundary + np.exp(-1j * (N - 1) * angle)) / N
    centre = np.exp(2j * np.pi * np.linspace(0, 1, group.centre_order, endpoint=False))
    whole.plot(boundary.real, boundary.imag, color=GREY, linewidth=0.8)
    whole.plot(centre.real, centre.imag, "o", color=ORANGE, markersize=4 if N < 30 else 1)
    shown = slice(None, None, len(real) // MOST_SCATTERED + 1)
    reach = 1.15 * max(np.abs(real).max(), np.abs(imaginary).max(), 1e-6)
    for axes, limit in ((whole, 1.1), (close, reach)):
        axes.axhline(0, color=GREY, linewidth=0.4, zorder=0)
        axes.axvline(0, color=GREY, linewidth=0.4, zorder=0)
        points = axes.scatter(
            real[shown], imaginary[shown], s=6, c=updates[shown], linewidths=0, rasterized=True
        )
        span = (-limit, limit)
        axes.set(xlim=span, ylim=span, xlabel="Re Tr Ω / N", ylabel="Im Tr Ω / N", aspect=1)
        axes.locator_params(nbins=5)
    figure.colorbar(points, ax=close, label="update", shrink=0.85)
    return as_svg(figure)
