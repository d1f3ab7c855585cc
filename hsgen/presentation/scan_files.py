"""The tables and plots of a scan, a reweighting and an extrapolation, as files."""

from pathlib import Path
from typing import TYPE_CHECKING

from hsgen.workflow.io.export import write_csv
from hsgen.workflow.io.files import make_folder, write_text
from hsgen.workflow.results.scan import UNKNOWN, ScanResult

if TYPE_CHECKING:
    from hsgen.workflow.results.extrapolation import Extrapolation
    from hsgen.workflow.results.reweighting import Reweighting


def file_stem(name: str, discard: int) -> str:
    """What is made from cut chains replaces nothing that was made from whole ones."""
    return f"{name}-discard{discard}" if discard else name


def write_summary(result: ScanResult, folder: Path) -> str:
    """Write scan.csv, with a row for each point, and scan.svg. Returns the plot, if anything was measured."""
    suffixes = ("", " error", " tau_int", " susceptibility", " susceptibility error")
    names, stem = result.names, file_stem("scan", result.discard)
    columns = [name + end for name in names for end in suffixes]
    header = ["point", *result.varied_headings, "measurements", *columns]
    rows = []
    for index, point in enumerate(result.points):
        row = [index, *point.couplings.values(), point.measurements]
        for name in names:
            mean, spread = point.observables.get(name, UNKNOWN), point.susceptibilities.get(name, UNKNOWN)
            row += [mean.mean, mean.error, mean.tau_int, spread.mean, spread.error]
        rows.append(row)
    write_csv(folder / f"{stem}.csv", header, rows)
    if not names:
        return ""
    from hsgen.presentation.transition_figures import scan_figure

    plot = scan_figure(result)
    write_text(folder / f"{stem}.svg", plot)
    return plot


def write_curves(result: "Reweighting", folder: Path) -> dict[str, str]:
    """Write reweight.csv, with a row for each observable and coupling, and the figures.

    Returns those by the ends of their files' names.
    """
    from hsgen.presentation.limit_figures import plane_figure, volume_figure
    from hsgen.presentation.transition_figures import reweighting_figure, two_peaks_figure

    stem, figures = file_stem("reweight", result.scan.discard), {"": reweighting_figure(result)}
    if result.transition:
        figures["-phases"] = two_peaks_figure(result.transition, result.along)
    if limits := result.leading_limits():
        figures["-volume"] = volume_figure(limits, result.along)
    if result.line:
        figures["-plane"] = plane_figure(result.line, result.along)
    rows = [
        [*part.fixed.values(), name, *row]
        for part in result.slices
        for name, curves in part.curves.items()
        for row in zip(*(array.tolist() for array in curves.arrays().values()), strict=True)
    ]
    columns = [name + end for name in ("mean", "susceptibility", "binder") for end in ("", " error")]
    make_folder(folder)
    write_csv(folder / f"{stem}.csv", [*result.slices[0].fixed, "observable", result.along, *columns], rows)
    for end, svg in figures.items():
        write_text(folder / f"{stem}{end}.svg", svg)
    return figures


def write_extrapolation(result: "Extrapolation", folder: Path) -> str:
    """Write extrapolate.csv, with a row for each point, and extrapolate.svg. Returns the figure."""
    from hsgen.presentation.limit_figures import extrapolation_figure

    stem, figure = file_stem("extrapolate", result.discard), extrapolation_figure(result)
    header = ["from", *result.points[0].couplings, "x", "x error", "y", "y error"]
    rows = [[label, *at.values(), x.mean, x.error, y.mean, y.error] for label, at, x, y in result.points]
    make_folder(folder)
    write_csv(folder / f"{stem}.csv", header, rows)
    write_text(folder / f"{stem}.svg", figure)
    return figure
