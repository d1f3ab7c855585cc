"""Writes the report of a run or a scan: one self-contained page, and its plots as files."""

import re
import tomllib
from base64 import b64encode
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsgen import __version__
from hsgen.io.directory import check_unused
from hsgen.io.files import make_folder, write_text
from hsgen.io.scanfile import Scan, is_scan, read_scan_record
from hsgen.presentation import tables
from hsgen.presentation.plots import observable_figure, polyakov_figure
from hsgen.results.run import RunResult, load
from hsgen.results.scan import scan_plot, summarise, write_summary
from hsgen.settings.options import Location
from hsgen.templating import render


@dataclass(frozen=True)
class _Plot:
    name: str
    svg: str

    @property
    def slug(self) -> str:
        return re.sub(r"[^A-Za-z0-9]+", "_", self.name.replace(";", "_bar")).strip("_")

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + b64encode(self.svg.encode()).decode()


def report(directory: Location, out: Location | None = None) -> Path:
    """Write report.html, in the directory itself or in the new folder `out`, and return its path.

    A run in progress is reported up to its last checkpoint.
    """
    path, folder = Path(directory), Path(out or directory)
    if folder.resolve() != path.resolve():
        check_unused(folder)
    template, values = _scan_page(path, folder) if is_scan(path) else _run_page(path, folder)
    page = folder / "report.html"
    write_text(page, render(template, name=path.resolve().name, version=__version__, **values))
    return page


def _parameters(table: dict[str, Any]) -> list[tuple[str, str]]:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{key} = {entry}" for key, entry in value.items())
        return ", ".join(map(str, value)) if isinstance(value, list) else str(value)

    alphas = [
        f"{text(terms)} in direction {direction}" for direction, terms in table.get("alpha", {}).items()
    ]
    table = {key: "; ".join(alphas) if key == "alpha" else value for key, value in table.items()}
    serves = {"flow_step": "flow_time", "cooling_group": "cooling", "save_format": "save_every"}
    unused = [key for key, option in serves.items() if not table.get(option)]
    return [
        (key.replace("_", "-"), text(value))
        for key, value in table.items()
        if (value or key in ("seed", "thermalise", "updates", "overrelax")) and key not in unused
    ]


def _run_plots(result: RunResult) -> tuple[list[_Plot], _Plot | None]:
    updates, settings = result.measured_at, result.settings
    history = {name: series for name, series in result.history.items() if np.isfinite(series).all()}
    plots = [
        _Plot(
            name, observable_figure(name, updates, series, result.observables[name], settings.measure_every)
        )
        for name, series in history.items()
        # What symmetry fixes, such as Im Tr Ω in SU(2), has only rounding to show.
        if len(series) == 1 or np.abs(series).max() > 1e-13
    ]
    if not {"polyakov_re", "polyakov_im"} <= history.keys():
        return plots, None
    plane = polyakov_figure(settings.theory.N, updates, history["polyakov_re"], history["polyakov_im"])
    return plots, _Plot("polyakov_plane", plane)


def _run_page(path: Path, folder: Path) -> tuple[str, dict[str, Any]]:
    result = load(path)
    plots, plane = _run_plots(result)
    make_folder(folder / "plots")
    for plot in filter(None, [*plots, plane]):
        write_text(folder / "plots" / f"{plot.slug}.svg", plot.svg)
    theory = result.settings.theory
    return "report_run.html.j2", {
        "title": tables.theory_title(theory),
        "couplings": tables.couplings_line(theory),
        "algorithm": tables.algorithm_line(result),
        "chain": tables.chain_line(result),
        "result": result,
        "table": tables.run_table(result),
        "parameters": _parameters(result.settings.to_table()),
        "loops": [
            loop | {"name": tables.loop_name(loop["role"]), "scheme": tomllib.loads(loop["scheme_text"])}
            for loop in result.plan["loops"]
        ],
        "plots": {plot.name: plot for plot in plots},
        "plane": plane,
    }


def _scan_page(path: Path, folder: Path) -> tuple[str, dict[str, Any]]:
    scan = Scan.from_record(path, read_scan_record(path))
    result = summarise(scan)
    make_folder(folder)
    write_summary(result, folder)
    return "report_scan.html.j2", {
        "title": f"Scan of {tables.theory_title(scan.runs(0)[0].theory)}",
        "scan": scan,
        "result": result,
        "table": tables.scan_table(result),
        "parameters": _parameters(scan.table),
        "plot": _Plot("scan", scan_plot(result)) if result.names else None,
    }
