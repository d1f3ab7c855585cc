"""Starts and resumes runs. What handles run directories is imported late: a run without one needs no HDF5."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from hsgen import __version__
from hsgen.errors import InputError
from hsgen.io.history import Progress
from hsgen.jobs.driver import Driver, ProgressCallback
from hsgen.jobs.stopping import Stop
from hsgen.jobs.streaming import kept_on_root
from hsgen.model.theory import Theory
from hsgen.parallel import World, launch_world
from hsgen.results.run import RunResult, analyse
from hsgen.settings.options import Location, RunOptions
from hsgen.settings.run import MAX_UPDATES, Settings, parse_settings, parse_threads, parse_wall_time
from hsgen.settings.runfile import gather_options
from hsgen.simulation.cost import stiffness_share
from hsgen.simulation.plan import Plan
from hsgen.text import parse_int

# Where the action's own share of the links' stiffness is below this, Metropolis tends to win.
METROPOLIS_SHARE = 0.7

log = logging.getLogger("hsgen")


def run(
    file: Location | None = None,
    *,
    progress: ProgressCallback | None = None,
    advise: Callable[[str], None] | None = None,
    **options: Unpack[RunOptions],
) -> RunResult:
    """Run the chain that a run file and the options describe; the options override the file.

    A signal or the wall-time limit ends the chain early, as `status` in the result says.
    `advise` is called with a sentence, before the first update, if another algorithm is probably faster.
    """
    world = launch_world()
    settings = parse_settings(gather_options(file, options, world))
    if settings.out is None and (settings.save_every or settings.checkpoint_every):
        raise InputError("save-every and checkpoint-every need a run directory: give one with --out")
    return start_run(settings, Stop.after(settings.wall_time), world, progress, advise)


def metropolis_is_promising(theory: Theory, plan: Plan) -> bool:
    # On a reduced lattice Metropolis has to take random steps.
    competes = plan.algorithm != "cooling" and min(theory.lattice) > 1
    has_auxiliaries = any(loop.gaussians for loop in plan.loops)
    return competes and has_auxiliaries and stiffness_share(theory, plan) < METROPOLIS_SHARE


def start_run(
    settings: Settings,
    stop: Stop,
    world: World,
    progress: ProgressCallback | None,
    advise: Callable[[str], None] | None = None,
) -> RunResult:
    out = settings.out
    if out:
        from hsgen.io.directory import RunDirectory, check_unused, claimed

        world.on_root(lambda: check_unused(out))
    # The directory is made last, so that refused input leaves nothing behind.
    driver = Driver.at_start(settings, world)
    if advise and world.is_root and metropolis_is_promising(settings.theory, driver.plan):
        advise(
            "--algorithm overheat-metropolis is probably faster for this action "
            "(see `hsgen explore --measure`)"
        )
    plan = driver.plan.to_json()
    with stop.catching_signals(), ExitStack() as held:
        if out:
            world.on_root(lambda: held.enter_context(claimed(out)))
            driver.directory = kept_on_root(world, lambda: RunDirectory.create(out, settings, plan))
        status = driver.advance(settings.updates, stop, progress)
    return analyse(settings, plan, driver.progress, status, world)


def resume(
    directory: Location,
    updates: int | str | None = None,
    *,
    threads: int | str | None = None,
    wall_time: float | str | None = None,
    progress: ProgressCallback | None = None,
) -> RunResult:
    """Continue the very same chain for `updates` more updates, or to the end that was asked for.

    The result covers the whole chain. The run's own wall-time limit holds unless another is given.
    """
    from hsgen.io.directory import RunDirectory

    world, path = launch_world(), Path(directory)
    more = None if updates is None else parse_int(updates, "updates", 0, MAX_UPDATES)
    limit = parse_wall_time(wall_time) or world.on_root(lambda: RunDirectory.open(path).settings.wall_time)
    return continue_run(path, Stop.after(limit), world, progress, parse_threads(threads), more=more)


def continue_run(
    path: Path,
    stop: Stop,
    world: World,
    progress: ProgressCallback | None,
    threads: int | None,
    *,
    more: int | None = None,
    at_least: int = 0,
) -> RunResult:
    from hsgen.io.directory import RunDirectory, locked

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
        settings = replace(RunDirectory(path, record).settings, threads=threads)
        done = max(state.updates - settings.thermalise, 0)
        target = max(settings.updates, at_least) if more is None else min(done + more, MAX_UPDATES)
        settings = replace(settings, updates=max(settings.updates, target))

        status = "complete"
        if state.updates < settings.thermalise + target:
            if record["hsgen"] != __version__ and world.is_root:
                log.warning("%s was begun by hsgen %s; this is %s", path, record["hsgen"], __version__)
            plan = Plan.from_json(record["plan"])
            if checkpoint:
                driver = Driver.at_checkpoint(settings, world, plan, Path(checkpoint), state)
            else:
                if world.is_root:
                    log.warning("%s has no checkpoint yet; starting from the beginning", path)
                driver = Driver.at_start(settings, world, plan)
            driver.directory = directory
            with stop.catching_signals():
                world.on_root(lambda: directory.extend_to(target))
                status = driver.advance(target, stop, progress)
            state = driver.progress
    return analyse(settings, record["plan"], state, status, world)
