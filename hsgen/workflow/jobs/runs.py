"""Starts and continues one run. Run directories are imported late: a run without one needs no HDF5."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsgen import __version__
from hsgen.simulator.observables.observable import Quantity
from hsgen.simulator.planning.plan import Plan
from hsgen.workflow.io.history import Progress
from hsgen.workflow.io.stages import Stage, choices_in, ending_at, length
from hsgen.workflow.jobs.driver import Driver, measured_names
from hsgen.workflow.jobs.observing import check_resumed
from hsgen.workflow.jobs.opening import opened
from hsgen.workflow.jobs.stages import Job, StagedRun, following
from hsgen.workflow.jobs.starts import StartArrays, keep_start
from hsgen.workflow.jobs.streaming import kept_on_root
from hsgen.workflow.results.run import RunResult, analyse, end_of
from hsgen.workflow.settings.declaration import declared
from hsgen.workflow.settings.doubts import announce
from hsgen.workflow.settings.goal import Target
from hsgen.workflow.settings.options import MAX_UPDATES, ResumeOptions
from hsgen.workflow.settings.run import Settings, with_targets

ASKED_FOR_MORE = "a resume asked for more"


def check_own_targets(settings: Settings, job: Job, arrays: StartArrays | None) -> None:
    """Those that name what a Python function returns, which takes a call of it."""
    targets, declared = settings.goal.targets if settings.goal else (), settings.observables
    if any(x.name in declared and declared[x.name].quantity is Quantity.FUNCTION for x in targets):
        plain = replace(settings, tempering=None)
        settings.checked(targets, measured_names(plain, job.observe, job.world, arrays))


def start_run(settings: Settings, job: Job, arrays: StartArrays | None = None) -> RunResult:
    out, world = settings.out, job.world
    if out:
        from hsgen.workflow.io.directory import RunDirectory, check_unused, claimed

        world.on_root(lambda: check_unused(out))
    check_own_targets(settings, job, arrays)
    # The directory is made last, so that refused input leaves nothing behind.
    stage, driver = opened(Stage(settings.updates), settings, world, job.stop, arrays)
    driver.observe(job.observe)
    with ExitStack() as held:
        if out:
            with job.stop.catching_signals():
                world.on_root(lambda: held.enter_context(claimed(out)))
                table, plan = settings.to_table(), driver.plan.to_json()
                driver.directory = kept_on_root(world, lambda: RunDirectory.create(out, table, plan, [stage]))
                world.on_root(lambda: keep_start(out, arrays))
        run = StagedRun(settings, [stage], driver, job, arrays)
        del driver
        return run.finish()


def _lengthened(stages: list[Stage], done: int, more: int | None, at_least: int) -> list[Stage]:
    """Of a run without targets."""
    if more is None:
        return ending_at(stages, max(length(stages), at_least), "the scan was lengthened")
    return ending_at(ending_at(stages, done), min(done + more, MAX_UPDATES), ASKED_FOR_MORE)


def _limit(stored: Settings, done: int, more: int | None) -> int | None:
    """Of a run with targets. One that a run has reached is lifted, since the resume would else do nothing."""
    if more is not None:
        return min(done + more, MAX_UPDATES)
    limit = stored.goal.limit if stored.goal else None
    return limit if limit and done < limit else None


def continue_run(
    path: Path,
    job: Job,
    changes: Mapping[str, Any],
    *,
    more: int | None = None,
    targets: Sequence[Target] = (),
    planned: Settings | None = None,
) -> RunResult:
    """`changes` holds the fields of `Settings` that differ from the record, for this call alone.

    A stage of `more` updates begins where the chain stands; for a run with targets they are the most.
    `targets` are added to the run's own. A larger job gives its `planned` length or goal instead.
    """
    from hsgen.workflow.io.directory import RunDirectory, locked

    world = job.world
    with ExitStack() as held:
        # Opening comes first so that no lock file is left in a folder that is not a run.
        kept_on_root(world, lambda: RunDirectory.open(path))
        world.on_root(lambda: held.enter_context(locked(path)))
        directory = RunDirectory(path, world.on_root(lambda: RunDirectory.open(path).record))
        newest, state = kept_on_root(world, directory.recover) or (None, Progress())
        # The measurements stay on the root rank.
        shared = world.on_root(
            lambda: (newest and str(newest), state.updates, state.seconds, state.chain, state.history.names)
        )
        checkpoint, state.updates, state.seconds, state.chain, columns = shared
        given, record, stages = replace(directory.given, **changes), directory.record, directory.stages
        done = max(state.updates - directory.settings.thermalise, 0)
        if planned and planned.goal:
            given = with_targets(given, planned.goal.targets, planned.goal.limit, columns)
        elif targets or given.goal:
            stages = stages if given.goal else ending_at(stages, done)
            given = with_targets(given, targets, _limit(given, done, more), columns)
        else:
            stages = _lengthened(stages, done, more, planned.updates if planned else 0)
        settings, stage = given.with_choices(choices_in(stages)), None

        if state.updates >= settings.thermalise + end_of(given, stages):
            result = analyse(settings, record["plan"], state, "complete", world, stages=stages)
            stage = following(result, job)
            if given.goal and more and not targets and not (stage and (stage.updates or stage.choices)):
                stage = Stage(more, ASKED_FOR_MORE)
            if not stage:
                if given.goal:
                    world.on_root(lambda: directory.store(stages, given.goal))
                return result
        check_resumed(settings.observed, job.observe, path)
        if record["hsgen"] != __version__:
            announce([f"{path} was begun by hsgen {record['hsgen']}; this is {__version__}"], world)
        plan = Plan.from_json(record["plan"])
        if checkpoint:
            driver = Driver.at_checkpoint(settings, world, plan, Path(checkpoint), state)
        else:
            announce([f"{path} has no checkpoint yet; starting from the beginning"], world)
            driver = Driver.at_start(settings, world, plan, second_start=True)
        driver.directory = directory
        driver.observe(job.observe)
        run = StagedRun(given, stages, driver, job)
        del driver
        return run.finish(stage)


def start_or_continue(settings: Settings, job: Job) -> RunResult:
    """For the runs of a larger job, whose directories exist if an earlier call has reached them."""
    from hsgen.workflow.io.directory import is_run

    out = settings.out
    if not (out and job.world.on_root(lambda: is_run(out))):
        return start_run(settings, job)
    changes = {name: getattr(settings, name) for name in declared(ResumeOptions)}
    return continue_run(out, job, changes, planned=settings)
