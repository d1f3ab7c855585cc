"""Starts and continues a scan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hsgen.errors import InputError
from hsgen.support.machine import available_cores, default_threads, side_by_side
from hsgen.support.parallel import World
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.jobs.driver import Driver, ProgressCallback
from hsgen.workflow.jobs.observing import Functions, check_resumed
from hsgen.workflow.jobs.runs import check_own_targets
from hsgen.workflow.jobs.stages import Job
from hsgen.workflow.jobs.starts import StartArrays
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.jobs.workers import run_in_processes, run_on_ranks
from hsgen.workflow.results.run import end_of
from hsgen.workflow.results.scan_point import read_stored
from hsgen.workflow.settings.doubts import announce, request_doubts
from hsgen.workflow.settings.goal import Target
from hsgen.workflow.settings.options import MAX_UPDATES
from hsgen.workflow.settings.run import Settings, with_targets


def resumed_table(scan: Scan, more: int | None, targets: Sequence[Target]) -> dict[str, Any]:
    """The options of all runs, after a resume that gives these. A limit that has ended the scan is lifted."""
    runs = [run for point in range(len(scan.points)) for run in scan.runs(point)]
    if not (targets or runs[0].goal):
        return scan.table | {"updates": runs[0].updates + (more or 0)}
    lengths, is_over, columns = [0], True, set[str]()
    for stored in map(read_stored, (run.out for run in runs)):
        if stored:
            directory, progress = stored
            lengths.append(progress.updates - directory.settings.thermalise)
            columns.update(progress.history.names)
        is_over = is_over and bool(stored and lengths[-1] >= end_of(stored[0].given, stored[0].stages))
    limit = runs[0].goal.limit if runs[0].goal and not is_over else None
    if more is not None:
        limit = min(max(lengths) + more, MAX_UPDATES)
    first, *_ = [with_targets(run, targets, limit, sorted(columns)).to_table() for run in runs]
    table = {key: value for key, value in scan.table.items() if key != "updates"}
    return table | {key: first[key] for key in ("until", "updates") if key in first}


class Execution:
    """How a scan is shared out this time. `changes` holds resumable options: none affects the chains."""

    def __init__(
        self, planned: Scan, changes: Mapping[str, Any], world: World, observe: Functions | None
    ) -> None:
        self.scan = planned
        check_resumed(planned.table.get("observe", ()), observe, planned.path, "resume_scan")
        if observe:
            if changes.get("processes", 1) > 1:
                raise InputError(
                    "functions do not travel to other processes: with observe, use MPI or threads"
                )
            changes = {"threads": default_threads(world), "processes": 1, **changes}
        changes = {"threads": 1, **changes}
        processes = changes.pop("processes", max(available_cores() // changes["threads"], 1))
        team_size = changes.pop("ranks_per_run", 1)
        points = range(len(planned.points))
        self.runs = [replace(run, **changes) for point in points for run in planned.runs(point)]
        self.job = Job(Stop.after(self.runs[0].wall_time), world, observe=observe)
        self.processes = min(processes, len(self.runs))
        if (ranks := world.size) % team_size:
            raise InputError(f"ranks-per-run is {team_size}, which does not divide the {ranks} MPI rank(s)")
        self.team = world.split(world.rank // team_size) if world.size > 1 else world

    def rehearse(self, runs: Sequence[Settings], arrays: StartArrays | None = None) -> None:
        """Tries each N and lattice of new runs before they are stored, and so compiles for all workers."""
        for run in runs:
            run.request.check_measurable(run.theory)
            run.checked(run.goal.targets if run.goal else ())
        with side_by_side(self.job.world, self.processes if self.job.world.size == 1 else 1):
            for run in {(run.theory.N, run.theory.lattice): run for run in reversed(runs)}.values():
                driver = Driver.at_start(run, self.team, arrays=arrays)
                driver.measure()
                driver.observe(self.job.observe)
                check_own_targets(run, self.job._replace(world=self.team), arrays)
        doubts = (text for run in runs for text in request_doubts(run.request, run.theory))
        announce(dict.fromkeys(doubts), self.job.world)

    def finish(self, progress: ProgressCallback | None) -> str:
        """Returns "complete", or the reason for stopping."""
        job = self.job._replace(show=progress)
        with job.stop.catching_signals():
            job.world.on_root(self.scan.write)
            if job.world.size > 1:
                return run_on_ranks(self.runs, self.scan.path, self.team, job)
            return run_in_processes(self.runs, self.processes, job)
