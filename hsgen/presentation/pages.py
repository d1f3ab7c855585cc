"""The report of a run: one self-contained page, and its plots as files."""

import re
import tomllib
from base64 import b64encode
from pathlib import Path
from typing import Any

import numpy as np

from hsgen import __version__
from hsgen.presentation.plots import observable_figure, polyakov_figure
from hsgen.presentation.sections import sections_of
from hsgen.support.templating import render
from hsgen.workflow.io.files import make_folder, write_text
from hsgen.workflow.results.checks import noise_of
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.wording import couplings_line, theory_title

_LONGEST_SLUG = 80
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


def parameters_of(table: dict[str, Any]) -> list[tuple[str, str]]:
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


def write_page(folder: Path, template: str, sources: list[Path], **values: Any) -> Path:
    page, name = folder / "report.html", ", ".join(source.resolve().name for source in sources)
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
        plane = polyakov_figure(theory.group, updates, history["polyakov_re"], history["polyakov_im"])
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
    return write_page(
        folder,
        "report_run.html.j2",
        [settings.out or folder],
        table=result.table(),
        title=theory_title(theory),
        couplings=couplings_line(theory),
        result=result,
        parameters=parameters_of(settings.to_table()),
        loops=[loop | {"scheme": tomllib.loads(loop["scheme_text"])} for loop in result.plan["loops"]],
        plots=histories,
        slugs=dict(zip(histories, slugs, strict=False)),
        plane=plane,
        sections=sections,
    )
