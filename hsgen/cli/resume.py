"""`hsgen resume`."""

from pathlib import Path
from typing import Annotated, Any

import hsgen
from hsgen.cli.flags import Directory, Json, Text, flag, with_flags
from hsgen.cli.output import show_run, show_scan
from hsgen.errors import InputError
from hsgen.presentation.progress import progress_bar
from hsgen.workflow.jobs.launchers import launch_world
from hsgen.workflow.settings.declaration import declared
from hsgen.workflow.settings.options import GoalOptions, ResumeScanOptions, WorkerOptions


def _decisions_of(directory: Path) -> list[str]:
    from hsgen.workflow.io.scanfile import open_scan_or_run

    has_targets = "until" in open_scan_or_run(directory).table
    return list(until["decisions"]) if has_targets and (until := hsgen.load(directory).until) else []


@with_flags(declared(GoalOptions, ResumeScanOptions))
def command(
    directory: Directory,
    updates: Annotated[
        Text,
        flag("--updates", "COUNT", "Further updates; with targets, the most. Default: those still missing."),
    ] = None,
    vary: Annotated[
        list[str] | None, flag("--vary", "NAME=VALUES", "Add these points to a scan, like F=1.85,1.87.")
    ] = None,
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Continue a run or a scan from its last checkpoint. The run's own options are the defaults."""
    from hsgen.workflow.io.scanfile import is_scan

    if launch_world().on_root(lambda: is_scan(Path(directory))):
        told = launch_world().on_root(lambda: _decisions_of(Path(directory)))
        with progress_bar("updates") as progress:
            scan = hsgen.resume_scan(directory, updates, vary=vary, progress=progress, **flags)
        show_scan(scan, as_json, told)
        return
    of_scans = {"vary": vary} | {x.key: flags.pop(name) for name, x in declared(WorkerOptions).items()}
    if given := [key for key, value in of_scans.items() if value]:
        raise InputError(f"--{given[0]} is for scans, and there is no scan in {directory}")
    with progress_bar("updates") as progress:
        run = hsgen.resume(directory, updates, progress=progress, **flags)
    show_run(run, as_json)
