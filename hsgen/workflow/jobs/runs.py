"""Starts and continues one run. Run directories are imported late: a run without one needs no HDF5."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsgen import __version__
from hsgen.simulator.planning.plan import Plan
from hsgen.support.parallel import World
from hsgen.workflow.io.history import Progress
from hsgen.workflow.jobs.driver import Driver, ProgressCallback
from hsgen.workflow.jobs.observing import Functions, check_resumed
from hsgen.workflow.jobs.second_start import wants_second_start
from hsgen.workflow.jobs.starts import StartArrays, keep_start
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.jobs.streaming import kept_on_root
from hsgen.workflow.results.run import RunResult, analyse
from hsgen.workflow.settings.options import MAX_UPDATES
from hsgen.workflow.settings.run import Settings

log = logging.getLogger("hsgen")


def start_run(
    settings: Settings,
    stop: Stop,
    world: World,
    progress: ProgressCallback | None,
    arrays: StartArrays | None = None,
    observe: Functions | None = None,
) -> RunResult:
    out = settings.out
    if out:
        from hsgen.workflow.io.directory import RunDirectory, check_unused, claimed

        world.on_root(lambda: check_unused(out))
    # The directory is made last, so that refused input leaves nothing behind.
    driver = Driver.at_start(settings, world, arrays=arrays, second_start=wants_second_start(settings))
    driver.observe(observe)
    plan = driver.plan.to_json()
    with stop.catching_signals(), ExitStack() as held:
        if out:
            world.on_root(lambda: held.enter_context(claimed(out)))
            driver.directory = kept_on_root(world, lambda: RunDirectory.create(out, settings, plan))
            world.on_root(lambda: keep_start(out, arrays))
        status = driver.advance(settings.updates, stop, progress)
    return analyse(settings, plan, driver.progress, status, world)


def continue_run(
    path: Path,
    stop: Stop,
    world: World,
    progress: ProgressCallback | None,
    changes: Mapping[str, Any],
    *,
    more: int | None = None,
    at_least: int = 0,
    observe: Functions | None = None,
) -> RunResult:
    """`changes` holds the fields of `Settings` that differ from the record, for this stretch alone."""
    from hsgen.workflow.io.directory import RunDirectory, locked

    with ExitStack() as held:
        # Opening comes first so that no lock file is left in a folder that is not a run.
        kept_on_root(world, lambda: RunDirectory.open(path))
        world.on_root(lambda: held.enter_context(locked(path)))
        directory = kept_on_root(world, lambda: RunDirectory.open(path))
        recovered = kept_on_root(world, lambda: directory.recover())
        record = world.on_root(lambda: directory.record)
        checkpoint, *position = world.on_root(
            lambda: (
                recovered[0] and str(recovered[0]),
                recovered[1].updates,
                recovered[1].seconds,
                recovered[1].chain,
            )
        )
        state = recovered[1] if world.is_root else Progress(*position)
        settings = replace(RunDirectory(path, record).settings, **changes)
        done = max(state.updates - settings.thermalise, 0)
        target = max(settings.updates, at_least) if more is None else min(done + more, MAX_UPDATES)
        settings = replace(settings, updates=max(settings.updates, target))

        status = "complete"
        if state.updates < settings.thermalise + target:
            check_resumed(settings.observed, observe, path)
            if record["hsgen"] != __version__ and world.is_root:
                log.warning("%s was begun by hsgen %s; this is %s", path, record["hsgen"], __version__)
            plan = Plan.from_json(record["plan"])
            if checkpoint:
                driver = Driver.at_checkpoint(settings, world, plan, Path(checkpoint), state)
            else:
                if world.is_root:
                    log.warning("%s has no checkpoint yet; starting from the beginning", path)
                driver = Driver.at_start(settings, world, plan, second_start=wants_second_start(settings))
            driver.directory = directory
            driver.observe(observe)
            with stop.catching_signals():
                world.on_root(lambda: directory.extend_to(target))
                status = driver.advance(target, stop, progress)
            state = driver.progress
    return analyse(settings, record["plan"], state, status, world)
