"""Writes the report of a run or a scan."""

from pathlib import Path

from hsgen.presentation.pages import write_run_page, write_scan_page
from hsgen.workflow.io.directory import check_unused
from hsgen.workflow.io.scanfile import Scan, is_scan
from hsgen.workflow.results.run import load_run, parse_discard
from hsgen.workflow.settings.options import Location


def report(directory: Location, out: Location | None = None, *, discard: int | str | None = None) -> Path:
    """Write report.html, in the directory itself or in the new folder `out`, and return its path.

    A run in progress is reported up to its last checkpoint. `discard` is as in `load`.
    """
    path, folder, cut = Path(directory), Path(out or directory), parse_discard(discard)
    if folder.resolve() != path.resolve():
        check_unused(folder)
    if is_scan(path):
        return write_scan_page(Scan.open(path), cut, folder)
    return write_run_page(load_run(path, cut), folder)
