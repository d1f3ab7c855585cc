"""Takes one run through its stages. Run directories are imported late: a run without one needs no HDF5."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from hsgen import __version__
from hsgen.simulator.planning.plan import Plan
from hsgen.support.parallel import SINGLE, World
from hsgen.workflow.io.history import Progress, Stage, ending_at, length
from hsgen.workflow.jobs.driver import Driver, ProgressCallback
from hsgen.workflow.jobs.observing import Functions, check_resumed
from hsgen.workflow.jobs.starts import StartArrays, keep_start
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.jobs.streaming import kept_on_root
from hsgen.workflow.results.run import RunResult, analyse
from hsgen.workflow.settings.declaration import declared
from hsgen.workflow.settings.doubts import announce
from hsgen.workflow.settings.options import MAX_UPDATES, ResumeOptions
from hsgen.workflow.settings.run import Settings

# Gives the stage that follows a finished one, or None to end the run. It must depend on the result alone,
# and not on the time that it took, or else a seed would no longer give one chain.
Policy = Callable[[RunResult], Stage | None]


class Job(NamedTuple):
    """What a call brings to its runs, and no directory stores."""

    stop: Stop
    world: World = SINGLE
    show: ProgressCallback | None = None
    observe: Functions | None = None
    policy: Policy = lambda result: None


def _next_stage(result: RunResult, job: Job) -> Stage | None:
    """The root rank decides, since it alone has the history."""
    if result.status != "complete":
        return None
    fields = job.world.on_root(lambda: (stage := job.policy(result)) and asdict(stage))
    assert not fields or fields["updates"] > 0, "after an empty stage a policy would give the same for ever"
    return fields and Stage(**fields)


def _run_stages(driver: Driver, stages: list[Stage], job: Job) -> RunResult:
    """Finishes these, and all that the policy adds. A stage is stored before it begins."""
    settings, plan, status = driver.settings, driver.plan.to_json(), ""
    while True:
        with job.stop.catching_signals():
            if settings.out:
                job.world.on_root(lambda: driver.directory.store_stages(stages))
            # The stage before may have been too short for the driver to look at signals and the clock.
            reason = status and max(job.world.gather(job.stop.reason()))
            status = reason or driver.advance(length(stages), job.stop, job.show)
        result = analyse(settings, plan, driver.progress, status, job.world, stages=stages)
        if not (stage := _next_stage(result, job)):
            return result
        stages.append(stage)


def start_run(settings: Settings, job: Job, arrays: StartArrays | None = None) -> RunResult:
    out, world = settings.out, job.world
    if out:
        from hsgen.workflow.io.directory import RunDirectory, check_unused, claimed

        world.on_root(lambda: check_unused(out))
    # The directory is made last, so that refused input leaves nothing behind.
    driver = Driver.at_start(settings, world, arrays=arrays, second_start=True)
    driver.observe(job.observe)
    with ExitStack() as held:
        if out:
            with job.stop.catching_signals():
                world.on_root(lambda: held.enter_context(claimed(out)))
                plan = driver.plan.to_json()
                driver.directory = kept_on_root(world, lambda: RunDirectory.create(out, settings, plan))
                world.on_root(lambda: keep_start(out, arrays))
        return _run_stages(driver, [Stage(settings.updates)], job)


def continue_run(
    path: Path, job: Job, changes: Mapping[str, Any], *, more: int | None = None, at_least: int = 0
) -> RunResult:
    """`changes` holds the fields of `Settings` that differ from the record, for this call alone.

    A stage of `more` updates begins where the chain stands. One that leads to `at_least` follows the others.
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
        shared = world.on_root(lambda: (newest and str(newest), state.updates, state.seconds, state.chain))
        checkpoint, state.updates, state.seconds, state.chain = shared
        settings, record = replace(directory.settings, **changes), directory.record
        if more is None:
            stages = ending_at(directory.stages, max(settings.updates, at_least), "the scan was lengthened")
        else:
            done = max(state.updates - settings.thermalise, 0)
            finished = ending_at(directory.stages, done)
            stages = ending_at(finished, min(done + more, MAX_UPDATES), "a resume asked for more")

        if state.updates >= settings.thermalise + length(stages):
            result = analyse(settings, record["plan"], state, "complete", world, stages=stages)
            if not (stage := _next_stage(result, job)):
                return result
            stages.append(stage)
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
        return _run_stages(driver, stages, job)


def start_or_continue(settings: Settings, job: Job) -> RunResult:
    """For the runs of a larger job, whose directories exist if an earlier call has reached them."""
    from hsgen.workflow.io.directory import is_run

    out = settings.out
    if not (out and job.world.on_root(lambda: is_run(out))):
        return start_run(settings, job)
    changes = {name: getattr(settings, name) for name in declared(ResumeOptions)}
    return continue_run(out, job, changes, at_least=settings.updates)
