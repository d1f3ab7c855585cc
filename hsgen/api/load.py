"""Opens a stored run or scan."""

from pathlib import Path

from hsgen.workflow.io.scanfile import Scan, is_scan
from hsgen.workflow.io.study import Study
from hsgen.workflow.results.run import RunResult, load_run, parse_discard
from hsgen.workflow.results.scan import ScanResult, summarise
from hsgen.workflow.settings.options import Location


def load(directory: Location, *, discard: int | str | None = None) -> RunResult | ScanResult:
    """The results of a run or a scan up to the last checkpoint. It may still be in progress.

    `discard` leaves out the measurements of the first so many updates after thermalisation.
    """
    path, cut = Path(directory), parse_discard(discard)
    if is_scan(path):
        return summarise(Study.of(Scan.open(path)), cut)
    return load_run(path, cut)
