"""Starts and resumes scans: many runs that differ in their couplings or their random streams."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from hsgen.errors import InputError
from hsgen.io.directory import check_unused, claimed, locked
from hsgen.io.scanfile import Scan, read_scan_record
from hsgen.jobs.driver import Driver, ProgressCallback, available_cores
from hsgen.jobs.stopping import Stop
from hsgen.jobs.workers import run_in_processes, run_on_ranks
from hsgen.parallel import World, launch_world
from hsgen.results.scan import ScanResult, summarise, write_summary
from hsgen.settings.options import Location, ScanOptions
from hsgen.settings.run import MAX_THREADS, MAX_UPDATES, Settings, given, parse_threads, parse_wall_time
from hsgen.settings.runfile import gather_options
from hsgen.text import parse_int


def scan(
    file: Location | None = None, *, progress: ProgressCallback | None = None, **options: Unpack[ScanOptions]
) -> ScanResult:
    """Run every point and replica in a directory of its own under `out`, and tabulate them.

    Workers import the calling script, so call this under `if __name__ == "__main__"`.
    """
    world = launch_world()
    table = gather_options(file, options, world)
    planned = Scan.from_options(table)
    execution = _Execution(planned, table, world)
    world.on_root(lambda: check_unused(planned.path))
    # This refuses what no run could do before a directory is made, and compiles once for all workers.
    Driver.at_start(execution.runs[0], execution.team).observer.measure()
    with ExitStack() as held:
        world.on_root(lambda: held.enter_context(claimed(planned.path)))
        return execution.finish(progress)


def resume_scan(
    directory: Location,
    updates: int | str | None = None,
    *,
    threads: int | str | None = None,
    processes: int | str | None = None,
    ranks_per_run: int | str | None = None,
    wall_time: float | str | None = None,
    progress: ProgressCallback | None = None,
) -> ScanResult:
    """Finish every run of a scan, after lengthening each by `updates`."""
    world, path = launch_world(), Path(directory)
    more = parse_int(updates or 0, "updates", 0, MAX_UPDATES)
    options = given(
        {"threads": threads, "processes": processes, "ranks_per_run": ranks_per_run, "wall_time": wall_time}
    )
    with ExitStack() as held:
        world.on_root(lambda: read_scan_record(path))
        world.on_root(lambda: held.enter_context(locked(path)))
        stored = Scan.from_record(path, world.on_root(lambda: read_scan_record(path)))
        longer = replace(stored, table=stored.table | {"updates": stored.runs(0)[0].updates + more})
        return _Execution(longer, options, world).finish(progress)


class _Execution:
    """How a scan is shared out this time; none of it affects the chains."""

    def __init__(self, planned: Scan, options: Mapping[str, Any], world: World) -> None:
        self.scan, self.world = planned, world
        threads = parse_threads(options.get("threads", 1)) or 1
        self.runs: list[Settings] = [
            replace(run, threads=threads)
            for point in range(len(planned.points))
            for run in planned.runs(point)
        ]
        self.stop = Stop.after(parse_wall_time(options.get("wall_time")) or self.runs[0].wall_time)
        processes = options.get("processes", max(available_cores() // threads, 1))
        self.processes = min(parse_int(processes, "processes", 1, MAX_THREADS), len(self.runs))
        team_size = parse_int(options.get("ranks_per_run", 1), "ranks-per-run", 1)
        if world.size % team_size:
            raise InputError(
                f"ranks-per-run is {team_size}, which does not divide the {world.size} MPI rank(s)"
            )
        self.team = world.split(world.rank // team_size) if world.size > 1 else world

    def finish(self, progress: ProgressCallback | None) -> ScanResult:
        show = progress or (lambda done, total: None)
        with self.stop.catching_signals():
            self.world.on_root(self.scan.write)
            if self.world.size > 1:
                status = run_on_ranks(self.runs, self.scan.path, self.world, self.team, self.stop, show)
            else:
                status = run_in_processes(self.runs, self.processes, self.stop, show)

        def tabulate() -> dict[str, Any]:
            result = replace(summarise(self.scan), status=status)
            write_summary(result, self.scan.path)
            return result.to_json()

        return ScanResult.from_json(self.world.on_root(tabulate))
