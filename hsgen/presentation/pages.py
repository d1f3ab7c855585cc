"""The report of a run or a scan: one self-contained page, and its plots as files."""

import re
import tomllib
from base64 import b64encode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsgen import __version__
from hsgen.errors import InputError
from hsgen.presentation.plots import observable_figure, polyakov_figure
from hsgen.presentation.scan_files import file_stem, write_curves, write_summary
from hsgen.presentation.sections import (
    Section,
    charge_sections,
    flow_sections,
    mass_sections,
    profile_sections,
    range_sections,
    tempering_sections,
)
from hsgen.presentation.transition_figures import chains_figure, two_peaks_figure
from hsgen.support.templating import render
from hsgen.workflow.io.files import make_folder, write_text
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.results.checks import noise_of
from hsgen.workflow.results.phases import PLAQUETTE
from hsgen.workflow.results.reweighting import Reweighting, reweight_scan, varied_couplings
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.scan import each_point, summarise
from hsgen.workflow.results.wording import couplings_line, settings_line, theory_title

# Each gives the sections that a run has of one kind. They follow the table in this order.
SECTIONS: list[Callable[[RunResult], Iterable[Section]]] = [
    tempering_sections,
    range_sections,
    mass_sections,
    flow_sections,
    profile_sections,
    charge_sections,
]

_LONGEST_SLUG = 80
_MOST_TITLES = 3
# An option that means something only beside another.
_SERVES = {
    "flow_step": ("flow_time", "scales"),
    "flow_action": ("flow_time", "scales"),
    "flow_tolerance": ("flow_time", "scales"),
    "scales_reference": ("scales",),
    "cooling_group": ("cooling",),
    "save_format": ("save_every",),
}


@dataclass(frozen=True)
class _Plot:
    slug: str
    svg: str

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + b64encode(self.svg.encode()).decode()


class _Plots:
    """Writes plots into a folder, under names that differ even where letter case does not count."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._taken: set[str] = set()
        make_folder(folder)

    def add(self, name: str, svg: str) -> _Plot:
        slug = re.sub(r"[^A-Za-z0-9]+", "_", name.replace(";", "_bar")).strip("_")[:_LONGEST_SLUG] or "plot"
        if slug.lower() in self._taken:
            slug += f"-{len(self._taken)}"
        self._taken.add(slug.lower())
        write_text(self._folder / f"{slug}.svg", svg)
        return _Plot(slug, svg)


def _parameters(table: dict[str, Any]) -> list[tuple[str, str]]:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{key} = {entry}" for key, entry in value.items())
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

    alphas = [
        f"{text(terms)} in direction {direction}" for direction, terms in table.get("alpha", {}).items()
    ]
    table = {key: "; ".join(alphas) if key == "alpha" else value for key, value in table.items()}
    unused = [key for key, options in _SERVES.items() if not any(map(table.get, options))]
    return [
        (key.replace("_", "-"), text(value))
        for key, value in table.items()
        if (value or key in ("seed", "thermalise", "updates", "overrelax")) and key not in unused
    ]


def _write_page(folder: Path, template: str, source: Path, **values: Any) -> Path:
    page = folder / "report.html"
    write_text(page, render(template, name=source.resolve().name, version=__version__, **values))
    return page


def write_run_page(result: RunResult, folder: Path) -> Path:
    settings, updates, plots = result.settings, result.measured_at, _Plots(folder / "plots")
    theory, spacing = settings.theory, settings.measure_every
    history = {
        name: series for name, series in result.history.items() if len(series) and np.isfinite(series).all()
    }
    plane = None
    if {"polyakov_re", "polyakov_im"} <= history.keys():
        figure = polyakov_figure(theory.N, updates, history["polyakov_re"], history["polyakov_im"])
        plane = plots.add("polyakov_plane", figure)
    histories = {
        name: plots.add(name, observable_figure(name, updates, series, result.observables[name], spacing))
        for name, series in history.items()
        # What symmetry fixes has only rounding to show.
        if len(series) == 1
        or np.abs(series).max() > 10 * noise_of(settings.observables.describe(name), series)
    }
    return _write_page(
        folder,
        "report_run.html.j2",
        settings.out or folder,
        title=theory_title(theory),
        couplings=couplings_line(theory),
        result=result,
        table=result.table(),
        parameters=_parameters(settings.to_table()),
        loops=[loop | {"scheme": tomllib.loads(loop["scheme_text"])} for loop in result.plan["loops"]],
        plots=histories,
        plane=plane,
        sections=[(x, plots.add(x.name, x.svg)) for sections in SECTIONS for x in sections(result)],
    )


def _chains_plot(scan: Scan, loaded: list[list[RunResult]], joined: Reweighting | None) -> _Plot | None:
    """Of the observable that tells any phases apart."""
    name = PLAQUETTE
    for phases in (part.phases for part in joined.slices) if joined else ():
        name = (
            phases.unmixed.name
            if phases.unmixed
            else phases.transition.observable
            if phases.transition
            else name
        )
    labelled = [
        (settings_line(point), run)
        for point, runs in zip(scan.points, loaded, strict=True)
        for run in runs
        if len(run.history.get(name, ())) > 1 and np.isfinite(run.history[name]).all()
    ]
    return _Plot("chains", chains_figure(labelled, name)) if labelled else None


def write_scan_page(scan: Scan, discard: int, folder: Path) -> Path:
    loaded, joined, refusal = list(each_point(scan, discard)), None, ""
    if varied_couplings(scan):
        try:
            joined = reweight_scan(scan, None, discard, loaded)
        except InputError as error:
            refusal = str(error)
    result = joined.scan if joined else summarise(scan, discard, loaded)
    make_folder(folder)
    plot = write_summary(result, folder)
    titles = dict.fromkeys(theory_title(scan.runs(index)[0].theory) for index in range(len(scan.points)))
    return _write_page(
        folder,
        "report_scan.html.j2",
        scan.path,
        title=f"Scan of {', '.join(titles) if len(titles) <= _MOST_TITLES else 'several groups or lattices'}",
        couplings=couplings_line(scan.runs(0)[0].theory),
        scan=scan,
        result=result,
        stem=file_stem("scan", discard),
        table=result.table(),
        parameters=_parameters(scan.table),
        plot=plot and _Plot("scan", plot),
        reweighting=joined,
        refusal=refusal,
        chains=_chains_plot(scan, loaded, joined),
        two_peaks=joined
        and joined.transition
        and _Plot("phases", two_peaks_figure(joined.transition, joined.along)),
        curves=joined and _Plot("reweight", write_curves(joined, folder)),
    )
