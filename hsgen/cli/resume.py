"""`hsgen resume`."""

from pathlib import Path
from typing import Annotated

import hsgen
from hsgen.cli.flags import Directory, Processes, RanksPerRun, Text, WallTime
from hsgen.cli.options import Json, Threads, flag
from hsgen.cli.output import progress_bar
from hsgen.cli.results import show_run, show_scan
from hsgen.errors import InputError
from hsgen.parallel import launch_world


def command(
    directory: Directory,
    updates: Annotated[
        Text, flag("--updates", "COUNT", "Further updates. Default: those still missing.")
    ] = None,
    threads: Threads = None,
    wall_time: WallTime = None,
    processes: Processes = None,
    ranks_per_run: RanksPerRun = None,
    as_json: Json = False,
) -> None:
    """Continue a run or a scan from its last checkpoint."""
    from hsgen.io.scanfile import is_scan

    if launch_world().on_root(lambda: is_scan(Path(directory))):
        with progress_bar("updates") as progress:
            scan = hsgen.resume_scan(
                directory,
                updates,
                threads=threads,
                processes=processes,
                ranks_per_run=ranks_per_run,
                wall_time=wall_time,
                progress=progress,
            )
        show_scan(scan, as_json)
    elif processes or ranks_per_run:
        raise InputError(f"--processes and --ranks-per-run are for scans, and {directory} is not one")
    else:
        with progress_bar("updates") as progress:
            run = hsgen.resume(directory, updates, threads=threads, wall_time=wall_time, progress=progress)
        show_run(run, as_json)
