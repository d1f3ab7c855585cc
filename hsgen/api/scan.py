"""Starts and resumes scans: many runs that differ in their couplings or their random streams."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from hsgen.presentation.progress import shown
from hsgen.presentation.scan_files import write_summary
from hsgen.support.parallel import World
from hsgen.workflow.io.directory import check_unused, claimed, locked
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.io.study import Study
from hsgen.workflow.jobs.driver import ProgressCallback
from hsgen.workflow.jobs.failures import failing_together
from hsgen.workflow.jobs.launchers import Communicator, joined
from hsgen.workflow.jobs.observing import Functions, observed_names, split_functions
from hsgen.workflow.jobs.scans import Execution, resumed_table
from hsgen.workflow.jobs.starts import keep_start, split_start
from hsgen.workflow.jobs.stopping import holding_signals
from hsgen.workflow.results.scan import ScanResult, summarise
from hsgen.workflow.results.scan_point import ScanPoint
from hsgen.workflow.results.sharing import from_root
from hsgen.workflow.settings.declaration import declared, with_keywords
from hsgen.workflow.settings.doubts import voice_doubts
from hsgen.workflow.settings.goal import parse_targets
from hsgen.workflow.settings.options import OPTIONS, Location, ResumeScanOptions, ScanOptions, Texts
from hsgen.workflow.settings.run import parse_changes
from hsgen.workflow.settings.runfile import gather_options


@with_keywords(ScanOptions)
@failing_together()
@holding_signals()
def scan(
    file: Location | None = None,
    *,
    progress: ProgressCallback | bool | None = None,
    communicator: Communicator = None,
    **options: Unpack[ScanOptions],
) -> ScanResult:
    """Run every point and replica in a directory of its own under `out`, and tabulate them.

    Workers import the calling script, so call this under `if __name__ == "__main__"`. With functions in
    `observe` there are no workers: the runs take turns in this process, or on its MPI ranks.
    """
    world = joined(communicator, "scan", {"file": file, **options})
    flags, observe = split_functions(options)
    table, arrays = split_start(gather_options(file, flags, world), world)
    planned = Scan.from_options(table | {"observe": list(observed_names(observe))})
    resumable = {name: table.get(name) for name in declared(ResumeScanOptions)}
    execution = Execution(planned, parse_changes(ResumeScanOptions, resumable), world, observe)
    world.on_root(lambda: check_unused(planned.path))
    execution.rehearse(execution.runs, arrays)
    with ExitStack() as held, shown(progress, "updates", world.is_root) as show:
        world.on_root(lambda: held.enter_context(claimed(planned.path)))
        world.on_root(lambda: keep_start(planned.path, arrays))
        return _tabulated(planned, execution.finish(show), world)


@with_keywords(ResumeScanOptions)
@failing_together()
@holding_signals()
def resume_scan(
    directory: Location,
    updates: int | str | None = None,
    *,
    until: Texts | Mapping[str, float | str] = None,
    vary: Texts | Mapping[str, str | Sequence[float]] = None,
    observe: Functions | None = None,
    progress: ProgressCallback | bool | None = None,
    communicator: Communicator = None,
    **options: Unpack[ResumeScanOptions],
) -> ScanResult:
    """Finish every run of a scan, after lengthening each by `updates`. The options hold for this call.

    `until` adds targets, as in `resume`. With targets, `updates` is the most by which the longest run grows.
    `vary` adds points, which are run like the others. On a grid, what it does not name takes all its values.
    """
    given = {
        "directory": directory,
        "updates": updates,
        "until": until,
        "vary": vary,
        "observe": observe,
        **options,
    }
    world = joined(communicator, "resume_scan", given)
    path = Path(directory)
    _, observe = split_functions({"observe": observe})
    voice_doubts(options, world)
    more = None if updates is None else OPTIONS["updates"].read(updates)
    targets, changes = parse_targets(until), parse_changes(ResumeScanOptions, options)
    with ExitStack() as held, shown(progress, "updates", world.is_root) as show:
        Scan.open(path, world)
        world.on_root(lambda: held.enter_context(locked(path)))
        stored = Scan.open(path, world)
        longer = replace(stored, table=world.on_root(lambda: resumed_table(stored, more, targets)))
        execution = Execution(grown := longer.grown(vary), changes, world, observe)
        execution.rehearse(execution.runs[len(stored.points) * stored.replicas :])
        return _tabulated(grown, execution.finish(show), world)


def _tabulated(finished: Scan, status: str, world: World) -> ScanResult:
    """The root rank writes the summary, and every rank gets its result."""

    def tabulate() -> dict[str, Any]:
        result = replace(summarise(Study.of(finished)), status=status)
        write_summary(result, finished.path)
        return vars(result) | {"points": [point.field_values() for point in result.points]}

    found = from_root(world, tabulate)
    return ScanResult(**found | {"points": [ScanPoint(**point) for point in found["points"]]})
