"""Finds transitions in a scan."""

from pathlib import Path

from hsgen.errors import InputError
from hsgen.presentation.progress import Show, shown
from hsgen.presentation.scan_files import write_curves
from hsgen.workflow.io.directory import check_unused, is_run
from hsgen.workflow.io.scanfile import Scan, is_scan
from hsgen.workflow.results.reweighting import Reweighting, reweight_run, reweight_scan
from hsgen.workflow.results.run import load_run, parse_discard
from hsgen.workflow.settings.options import Location


def reweight(
    directory: Location,
    *,
    along: str | None = None,
    discard: int | str | None = None,
    out: Location | None = None,
    progress: Show | bool | None = None,
) -> Reweighting:
    """Join a scan's points, or a tempered range, into curves, and find peaks and first-order transitions.

    `along` names a varied coupling, by default the first. `discard` is as in `load`. With `out`, a new
    folder or the scan's own, the curves are written there as reweight.csv and reweight.svg.
    `progress` is as in `run`.
    """
    path, cut = Path(directory), parse_discard(discard)
    if not (is_scan(path) or is_run(path)):
        cause = "it has no scan.json" if path.exists() else "it does not exist"
        raise InputError(f"{path} is not the directory of a scan or of a run: {cause}")
    if out and Path(out).resolve() != path.resolve():
        check_unused(Path(out))
    with shown(progress, "points") as show:
        if is_scan(path):
            result = reweight_scan(Scan.open(path), along, cut, show=show)
        else:
            result = reweight_run(load_run(path, cut), along, cut)
    if out:
        write_curves(result, Path(out))
    return result
