"""The figure of a reweighted scan."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hsgen.analysis.transitions import QUANTITIES, Curves
from hsgen.presentation.plots import BLUE, MOST_IN_LEGEND, as_svg, styled
from hsgen.results.reweighting import Reweighting
from hsgen.results.scan import ScanPoint
from hsgen.results.wording import settings_line


def _draw_curves(row: list[Axes], curves: Curves, colour: str, label: str) -> None:
    arrays = curves.arrays()
    for axes, quantity in zip(row, QUANTITIES, strict=True):
        value, error = arrays[quantity], arrays[f"{quantity}_error"]
        axes.fill_between(
            curves.coupling, value - error, value + error, color=colour, alpha=0.25, linewidth=0
        )
        axes.plot(curves.coupling, value, color=colour, linewidth=1, label=label)
    if peak := curves.peak:
        position, height = peak.coupling, peak.height
        row[1].errorbar(position.mean, height.mean, xerr=position.error, color="k", fmt="D", ms=4, capsize=2)


def _draw_points(row: list[Axes], points: list[ScanPoint], along: str, name: str, colour: str) -> None:
    positions = [point.couplings[along] for point in points]
    means = [point.observables[name] for point in points]
    for axes, found in zip(row, (means, [point.susceptibilities[name] for point in points]), strict=False):
        values, errors = [each.mean for each in found], [each.error for each in found]
        axes.errorbar(positions, values, errors, color=colour, fmt="o", ms=3, linewidth=0.8)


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
    for top, bottom, title in zip(
        grid[0], grid[-1], ("mean", "susceptibility", "Binder cumulant"), strict=True
    ):
        top.set_title(title)
        bottom.set(xlabel=result.along)
        bottom.locator_params(axis="x", nbins=5)
    if 1 < len(result.slices) <= MOST_IN_LEGEND:
        grid[0][0].legend(fontsize=8)
    return as_svg(figure)
