"""The figures of a scan and of the chains at its points, and those of a reweighted scan or range."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from hsgen.analysis.phases import Transition
from hsgen.analysis.transitions import QUANTITIES, Curves
from hsgen.presentation import plots
from hsgen.presentation.plots import BLUE, ORANGE, as_svg, styled
from hsgen.workflow.results.reweighting import Reweighting
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.scan import UNKNOWN, ScanPoint, ScanResult
from hsgen.workflow.results.wording import setting, settings_line

MOST_CHAINS = 60
COLUMNS = 3


def _draw_curves(row: list[Axes], curves: Curves, colour: str, label: str) -> None:
    arrays = curves.arrays()
    for axes, quantity in zip(row, QUANTITIES, strict=True):
        value, error = arrays[quantity], arrays[f"{quantity}_error"]
        low, high = value - error, value + error
        axes.fill_between(curves.coupling, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(curves.coupling, value, color=colour, linewidth=1, label=label)
    if peak := curves.peak:
        position, height = peak.coupling, peak.height
        row[1].errorbar(position.mean, height.mean, xerr=position.error, color="k", fmt="D", ms=4, capsize=2)


def _draw_points(row: list[Axes], points: list[ScanPoint], along: str, name: str, colour: str) -> None:
    positions = [point.couplings[along] for point in points]
    means = [point.observables[name] for point in points]
    for axes, found in zip(row, (means, [point.susceptibilities[name] for point in points]), strict=False):
        plots.draw_estimates(axes, positions, found, color=colour, linestyle="", ms=3, linewidth=0.8)


@styled
def scan_figure(result: ScanResult) -> str:
    """A row of mean and susceptibility for each observable; points with the same label form a curve."""
    first, last = result.points[0].couplings, result.points[-1].couplings
    # A coupling makes a better axis than N or the lattice.
    axis, *others = sorted(first, key=lambda name: not isinstance(first[name], float)) or ["point"]
    apart = [] if result.line else others
    curves: dict[str, list[ScanPoint]] = {}
    for point in result.points:
        curves.setdefault(settings_line({name: point.couplings[name] for name in apart}), []).append(point)
    figure = Figure(figsize=(10, 0.5 + 2.3 * len(result.leading)), layout="constrained")
    grid = figure.subplots(len(result.leading), 2, sharex=True, squeeze=False)
    for label, points in curves.items():
        if not isinstance(first.get(axis), str):
            points.sort(key=lambda point: point.couplings.get(axis, 0.0))
        x = [point.couplings.get(axis, 0.0) for point in points]
        for row, name in zip(grid, result.leading, strict=True):
            means = [point.observables.get(name, UNKNOWN) for point in points]
            spreads = [point.susceptibilities.get(name, UNKNOWN) for point in points]
            for axes, y, own in zip(row, (means, spreads), (BLUE, ORANGE), strict=True):
                colour = None if len(curves) > 1 else own
                plots.draw_estimates(axes, x, y, color=colour, ms=3.5, linewidth=0.9, capsize=2, label=label)
                axes.set(ylabel=name)
    if result.line and others:
        ends = (f"{name} from {setting(first[name])} to {setting(last[name])}" for name in others)
        axis += f"  (with {', '.join(ends)})"
    plots.label_columns(grid, ("mean", "susceptibility"), axis, len(curves))
    return as_svg(figure)


@styled
def two_peaks_figure(transition: Transition, along: str) -> str:
    figure = Figure(figsize=(10.5, 2.8), layout="constrained")
    for axes, scale in zip(figure.subplots(1, 2), ("linear", "log"), strict=True):
        axes.stairs(transition.histogram, transition.edges, fill=True, color=BLUE, alpha=0.55)
        axes.set(xlabel=transition.observable, ylabel="probability density", yscale=scale)
        axes.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    figure.suptitle(f"At {along} = {transition.coupling}")
    return as_svg(figure)


@styled
def chains_figure(labelled: list[tuple[str, RunResult]], name: str) -> str:
    """Each chain's history and histogram on one scale, and where its second start ended."""
    shown = labelled[:: -(-len(labelled) // MOST_CHAINS)]
    rows = -(-len(shown) // COLUMNS)
    figure = Figure(figsize=(10.5, 0.3 + 1.5 * rows))
    grid = figure.subplots(rows, 2 * COLUMNS, sharey=True, width_ratios=[4, 1] * COLUMNS).reshape(-1, 2)
    margin = 0.3 / figure.get_figheight()
    figure.subplots_adjust(0.07, margin, 0.99, 1 - margin, 0.1, 0.6)
    for (history, histogram), (label, run) in zip(grid, shown, strict=False):
        series = run.history[name]
        plots.draw_history(history, run.measured_at, series)
        if other := (run.parts["starts"].details or {}).get("history", {}).get(name):
            history.axhline(float(np.mean(other)), color=ORANGE, linewidth=1, linestyle="--")
        history.set_title(label, fontsize=9)
        history.locator_params(nbins=3)
        plots.draw_histogram(histogram, series, 30)
        histogram.set_axis_off()
    for axes in grid[len(shown) :].ravel():
        axes.set_axis_off()
    for history, _ in grid[::COLUMNS]:
        history.set(ylabel=name)
    return as_svg(figure)


@styled
def reweighting_figure(result: Reweighting) -> str:
    """A row for each observable, and a colour for each slice."""
    names = [name for name in result.scan.leading if any(name in part.curves for part in result.slices)]
    figure = Figure(figsize=(10.5, 0.5 + 2.4 * max(len(names), 1)), layout="constrained")
    grid = figure.subplots(max(len(names), 1), len(QUANTITIES), sharex=True, squeeze=False)
    for row, name in zip(grid, names, strict=False):
        row[0].set(ylabel=name)
        for index, part in enumerate(result.slices):
            if name in part.curves:
                colour = f"C{index % 10}" if len(result.slices) > 1 else BLUE
                _draw_curves(row, part.curves[name], colour, settings_line(part.fixed))
                _draw_points(row, [result.scan.points[i] for i in part.points], result.along, name, colour)
    plots.label_columns(grid, ("mean", "susceptibility", "Binder cumulant"), result.along, len(result.slices))
    for bottom in grid[-1]:
        bottom.locator_params(axis="x", nbins=5)
    return as_svg(figure)
