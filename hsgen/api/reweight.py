"""Finds transitions in scans and tempered runs."""

from collections.abc import Iterable
from pathlib import Path

from hsgen.presentation.progress import Show, shown
from hsgen.presentation.scan_files import write_curves
from hsgen.workflow.io.directory import check_unused
from hsgen.workflow.io.study import open_study, paths_in
from hsgen.workflow.results.joining import reweight_study
from hsgen.workflow.results.reweighting import Reweighting
from hsgen.workflow.results.run import parse_discard
from hsgen.workflow.settings.options import Location, Texts
from hsgen.workflow.settings.values import as_list


def reweight(
    directory: Location | Iterable[Location],
    *more: Location,
    along: str | None = None,
    vary: Texts = None,
    discard: int | str | None = None,
    out: Location | None = None,
    progress: Show | bool | None = None,
) -> Reweighting:
    """Join runs and scans into curves, and find peaks, transitions, their line and their infinite volume.

    `along` names a coupling: by default one that is tempered, or else the first that is varied. `vary` names
    what else may differ between the directories. `discard` is as in `load`, and `progress` as in `run`.
    With `out`, a new folder or the one directory given, the curves and figures are written there.
    """
    paths, cut = paths_in(directory, *more), parse_discard(discard)
    study = open_study(paths, [*as_list(vary), *as_list(along)])
    if out:
        check_unused(Path(out), paths if len(paths) == 1 else ())
    with shown(progress, "steps") as show:
        result = reweight_study(study, along, cut, show=show)
    if out:
        write_curves(result, Path(out))
    return result
