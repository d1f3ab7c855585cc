"""The report of a run or a scan: one self-contained page, and its plots as files."""

import re
import tomllib
from base64 import b64encode
from pathlib import Path
from typing import Any

import numpy as np

from hsgen import __version__
from hsgen.errors import InputError
from hsgen.presentation.plots import observable_figure, polyakov_figure
from hsgen.presentation.scan_files import file_stem, write_curves, write_summary
from hsgen.presentation.sections import sections_of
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


def _embedded(svg: str) -> str:
    return "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()


def _write_plots(folder: Path, plots: list[tuple[str, str]]) -> list[str]:
    """Returns the stems of their files, which differ even where letter case does not count."""
    make_folder(folder)
    slugs: list[str] = []
    for name, svg in plots:
        slug = re.sub(r"[^A-Za-z0-9]+", "_", name.replace(";", "_bar")).strip("_")[:_LONGEST_SLUG] or "plot"
        slugs.append(f"{slug}-{len(slugs)}" if slug.lower() in map(str.lower, slugs) else slug)
        write_text(folder / f"{slugs[-1]}.svg", svg)
    return slugs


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
    page, name = folder / "report.html", source.resolve().name
    write_text(page, render(template, name=name, version=__version__, embedded=_embedded, **values))
    return page


def write_run_page(result: RunResult, folder: Path) -> Path:
    settings, updates = result.settings, result.measured_at
    theory, spacing = settings.theory, settings.measure_every
    history = {
        name: series for name, series in result.history.items() if len(series) and np.isfinite(series).all()
    }
    plane = ""
    if {"polyakov_re", "polyakov_im"} <= history.keys():
        plane = polyakov_figure(theory.N, updates, history["polyakov_re"], history["polyakov_im"])
    histories = {
        name: observable_figure(name, updates, series, result.observables[name], spacing)
        for name, series in history.items()
        # What symmetry fixes has only rounding to show.
        if len(series) == 1
        or np.abs(series).max() > 10 * noise_of(settings.observables.describe(name), series)
    }
    sections = sections_of(result)
    planes = [("polyakov_plane", plane)] if plane else []
    plots = [*planes, *histories.items(), *((x.name, x.svg) for x in sections)]
    slugs = _write_plots(folder / "plots", plots)[len(planes) :]
    return _write_page(
        folder,
        "report_run.html.j2",
        settings.out or folder,
        table=result.table(),
        title=theory_title(theory),
        couplings=couplings_line(theory),
        result=result,
        parameters=_parameters(settings.to_table()),
        loops=[loop | {"scheme": tomllib.loads(loop["scheme_text"])} for loop in result.plan["loops"]],
        plots=histories,
        slugs=dict(zip(histories, slugs, strict=False)),
        plane=plane,
        sections=sections,
    )


def _chains_plot(scan: Scan, loaded: list[list[RunResult]], joined: Reweighting | None) -> str:
    """Of the observable that tells any phases apart."""
    name = PLAQUETTE
    for phases in (part.phases for part in joined.slices) if joined else ():
        if phases.unmixed:
            name = phases.unmixed.name
        elif phases.transition:
            name = phases.transition.observable
    labelled = [
        (settings_line(point), run)
        for point, runs in zip(scan.points, loaded, strict=True)
        for run in runs
        if len(run.history.get(name, ())) > 1 and np.isfinite(run.history[name]).all()
    ]
    return chains_figure(labelled, name) if labelled else ""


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
        table=result.table(),
        title=f"Scan of {', '.join(titles) if len(titles) <= _MOST_TITLES else 'several groups or lattices'}",
        couplings=couplings_line(scan.runs(0)[0].theory),
        scan=scan,
        result=result,
        stem=file_stem("scan", discard),
        parameters=_parameters(scan.table),
        plot=plot,
        reweighting=joined,
        refusal=refusal,
        chains=_chains_plot(scan, loaded, joined),
        two_peaks=joined and joined.transition and two_peaks_figure(joined.transition, joined.along),
        curves=joined and write_curves(joined, folder),
    )
