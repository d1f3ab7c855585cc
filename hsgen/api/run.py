"""Starts and resumes runs."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Unpack

from hsgen.errors import InputError
from hsgen.presentation.progress import shown, telling
from hsgen.workflow.jobs.driver import ProgressCallback
from hsgen.workflow.jobs.failures import failing_together
from hsgen.workflow.jobs.launchers import Communicator, joined
from hsgen.workflow.jobs.observing import Functions, observed_names, split_functions
from hsgen.workflow.jobs.runs import continue_run, start_run
from hsgen.workflow.jobs.stages import Job
from hsgen.workflow.jobs.starts import split_start
from hsgen.workflow.jobs.stopping import Stop, holding_signals
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.settings.declaration import with_keywords
from hsgen.workflow.settings.doubts import voice_doubts
from hsgen.workflow.settings.goal import parse_targets
from hsgen.workflow.settings.options import OPTIONS, Location, ResumeOptions, RunOptions, Texts
from hsgen.workflow.settings.run import parse_changes, parse_settings
from hsgen.workflow.settings.runfile import gather_options


@with_keywords(RunOptions)
@failing_together()
@holding_signals()
def run(
    file: Location | None = None,
    *,
    progress: ProgressCallback | bool | None = None,
    advise: Callable[[str], None] | None = None,
    communicator: Communicator = None,
    **options: Unpack[RunOptions],
) -> RunResult:
    """Run the chain that a run file and the options describe; the options override the file.

    `observe` may also map names to functions of the links, which are measured like any other observable.
    A function with a second argument is given the scalars there, by name.
    `progress` is called with the updates done and wanted, in place of a bar; False shows none.
    A signal or the wall-time limit ends the chain early, as `status` in the result says.
    Under MPI the ranks of `communicator`, by default all, share one chain and must give the same input.
    `advise` is accepted and never called.
    """
    world = joined(communicator, "run", {"file": file, **options})
    flags, observe = split_functions(options)
    table, arrays = split_start(gather_options(file, flags, world), world)
    settings = parse_settings(table | {"observe": list(observed_names(observe))})
    if settings.out is None and (settings.save_every or settings.checkpoint_every):
        raise InputError("save-every and checkpoint-every need a run directory: give one with --out")
    with shown(progress, "updates", world.is_root) as show:
        return start_run(
            settings, Job(Stop.after(settings.wall_time), world, show, observe, tell=telling(show)), arrays
        )


@with_keywords(ResumeOptions)
@failing_together()
@holding_signals()
def resume(
    directory: Location,
    updates: int | str | None = None,
    *,
    until: Texts | Mapping[str, float | str] = None,
    observe: Functions | None = None,
    progress: ProgressCallback | bool | None = None,
    communicator: Communicator = None,
    **options: Unpack[ResumeOptions],
) -> RunResult:
    """Continue the very same chain for `updates` more updates, or to the end that was asked for.

    The result covers the whole chain. The options hold for this call; the run's own are their defaults.
    A run that was begun with `observe` needs the same functions again.
    `until` adds targets, or replaces those of the same rows. A run with targets goes on until it has reached
    them, and `updates` is then the most that it adds.
    """
    from hsgen.workflow.io.directory import RunDirectory

    given = {"directory": directory, "updates": updates, "until": until, "observe": observe, **options}
    world = joined(communicator, "resume", given)
    path = Path(directory)
    _, observe = split_functions({"observe": observe})
    voice_doubts(options, world)
    more = None if updates is None else OPTIONS["updates"].read(updates)
    changes = parse_changes(ResumeOptions, options)
    limit = changes.get("wall_time") or world.on_root(lambda: RunDirectory.open(path).settings.wall_time)
    with shown(progress, "updates", world.is_root) as show:
        job = Job(Stop.after(limit), world, show, observe, tell=telling(show))
        return continue_run(path, job, changes, more=more, targets=parse_targets(until))
