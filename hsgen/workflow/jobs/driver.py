"""The run loop: updates a sampler, measures it, and writes its checkpoints and configurations."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, cast

from hsgen.errors import HsgenError
from hsgen.simulator.measuring.flux import FluxWatch
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.planning.plan import Plan, make_plan, rescheduled
from hsgen.simulator.sampling.chain import MarkovChain
from hsgen.simulator.sampling.site_array import SiteArray
from hsgen.support.parallel import World
from hsgen.workflow.io.configuration import write_links
from hsgen.workflow.io.files import resume_command
from hsgen.workflow.io.history import Progress
from hsgen.workflow.io.migration import upgraded_state
from hsgen.workflow.jobs.observing import Functions, refuse_taken, with_observed
from hsgen.workflow.jobs.samplers import make_sampler, sampler_choices
from hsgen.workflow.jobs.scalar_arrays import gather_scalars, save_scalars_beside
from hsgen.workflow.jobs.second_start import SecondStart, wants_second_start
from hsgen.workflow.jobs.starts import StartArrays, checked_start
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.jobs.streaming import drain, fill, gather_links, kept_on_root, mean_plaquette
from hsgen.workflow.settings.run import Settings

if TYPE_CHECKING:
    from hsgen.workflow.io.directory import RunDirectory

# Called with the updates done and the updates wanted, thermalisation included.
ProgressCallback = Callable[[int, int], None]

# How often the loop looks at signals, clocks and the progress bar.
LOOK_SECONDS = 0.1
# Automatic checkpoints come after a quarter of the time run so far, within these bounds,
# and take no more than this share of the time.
CHECKPOINT_SECONDS = (2.0, 600.0)
CHECKPOINT_SHARE = 0.02


class Driver:
    """Steps one sampler. Every method is collective; `directory` and the measurements live on the root rank.

    `plan` is the one with which the chain began.
    """

    # Only a run with `out` has one.
    directory = cast("RunDirectory", None)

    def __init__(self, settings: Settings, plan: Plan, world: World) -> None:
        self.settings, self.plan, self.world = settings, plan, world
        self.functions: Functions = {}
        self.sampler = make_sampler(settings, plan, world)
        self.observer = Observer(self.sampler.field, settings.request, settings.slope_theories())
        self.flux = FluxWatch(self.sampler.field)
        self.sampler.compile()
        self.progress = Progress()
        self.second: SecondStart | None = None
        self._checkpointed: int | None = None
        self._checkpoint_seconds = 0.0

    @classmethod
    def at_start(
        cls,
        settings: Settings,
        world: World,
        plan: Plan | None = None,
        arrays: StartArrays | None = None,
        second_start: bool = False,
    ) -> "Driver":
        """`arrays` are those of a start from arrays, unless a directory has them.

        With `second_start`, `advance` first thermalises from the opposite start, if the settings allow.
        """
        load = checked_start(settings, arrays, world)
        driver = cls(settings, plan or make_plan(settings.theory, sampler_choices(settings), world), world)
        if load:
            load(driver.sampler.field)
            driver.sampler.field.reunitarise()
        else:
            driver.sampler.start(settings.start)
        if second_start and wants_second_start(settings):
            driver.second = SecondStart(settings, driver.sampler)
        else:
            driver.sampler.prepare(settings.thermalise)
        return driver

    @classmethod
    def at_checkpoint(
        cls, settings: Settings, world: World, plan: Plan, path: Path, progress: Progress
    ) -> "Driver":
        from hsgen.workflow.io.checkpoint import read_array

        driver = cls(settings, plan, world)
        if "second_start" in progress.chain:
            driver.second = SecondStart(settings, driver.sampler, progress.chain["second_start"])
        fill(SiteArray(driver.sampler.field.links), world, partial(read_array, path))
        driver.sampler.restore(upgraded_state(progress.chain, settings.theory, driver.sampler.plan))
        for name, array in driver.sampler.arrays().items():
            fill(array, world, partial(read_array, path, name))
        driver.flux.looks = progress.chain.get("flux", [])
        if driver.observer.topology:
            driver.observer.topology.restore(progress.chain)
        driver.progress = progress
        driver._checkpointed = driver._all_updates
        return driver

    @property
    def _all_updates(self) -> int:
        """Those of the second start included."""
        return self.progress.updates + (self.second.updates if self.second else 0)

    def observe(self, functions: Functions | None) -> None:
        self.functions = {name: (functions or {})[name] for name in self.settings.observed}
        scales = ("t0", "w0") if self.settings.request.scales else ()
        refuse_taken(self.functions, (*self.observer.names, *scales))

    def follow(self, settings: Settings) -> None:
        """Goes on with the interval and the overrelaxations that a later stage has chosen."""
        self.settings, sampler = settings, self.sampler
        if settings.goal and settings.sampler.overrelax not in (None, sampler.plan.overrelax):
            assert isinstance(sampler, MarkovChain)
            sampler.adopt(rescheduled(settings.theory, sampler.plan, settings.sampler))

    def measure(self) -> dict[str, float]:
        field = self.sampler.field
        measured = self.observer.measure() | self.sampler.working_columns(self.observer.measure_loops)
        if not self.functions:
            return measured
        links, scalars, earlier = gather_links(field), gather_scalars(field), self.progress.history.names
        return with_observed(measured, self.functions, links, scalars, earlier, self.world)

    def advance(self, updates: int, stop: Stop, show: ProgressCallback | None) -> str:
        """Run until `updates` follow thermalisation. Returns "complete", or the reason for stopping."""
        try:
            self._checkpoint()
            status = self._loop(self.settings.thermalise + updates, stop, show)
            self._checkpoint()
            self.progress.chain = self._state()
        except HsgenError as error:
            if self._checkpointed is None:
                raise
            advice = f"The last checkpoint stands: {resume_command(self.settings.out)} continues from it."
            raise type(error)(f"{error}. {advice}") from None
        return status

    def _step(self) -> None:
        """One update, and what is due after it."""
        settings, progress = self.settings, self.progress
        if self.second and self.second.is_running:
            self.second.update(self.observer.measure_loops)
        else:
            before = perf_counter()
            self.sampler.update(tune=progress.updates < settings.thermalise)
            progress.seconds += perf_counter() - before
            progress.updates += 1
        number = progress.updates - settings.thermalise
        if number > 0 and number % settings.measure_every == 0:
            measured = self.measure()
            if self.world.is_root:
                progress.history.append(number, measured)
        self.flux.after_update(number)
        if number > 0 and settings.save_every and number % settings.save_every == 0:
            self._save_configuration(number)
        # Counted from the end of thermalisation, and backwards through both starts.
        count = number - (self.second.length - self.second.updates if self.second else 0)
        if settings.checkpoint_every and count % settings.checkpoint_every == 0:
            self._checkpoint()

    def _loop(self, target: int, stop: Stop, show: ProgressCallback | None) -> str:
        progress, world = self.progress, self.world
        began = looked = checkpointed = perf_counter()
        while progress.updates < target:
            self._step()
            now = perf_counter()
            if progress.updates < target and world.any(now - looked >= LOOK_SECONDS):
                # Time must be left for the next stretch of updates and for a checkpoint, with a margin.
                reason = stop.reason(reserve=2 * (now - looked + self._checkpoint_seconds))
                if world.any(bool(reason)):
                    return max(world.gather(reason))
                if world.any(self._checkpoint_is_due(now - checkpointed, now - began)):
                    self._checkpoint()
                    checkpointed = perf_counter()
                if show:
                    # While thermalising, the two starts count half each.
                    show(max(progress.updates, min(self._all_updates // 2, self.settings.thermalise)), target)
                looked = perf_counter()
        if show:
            show(target, target)
        return "complete"

    def _checkpoint_is_due(self, since_last: float, since_start: float) -> bool:
        shortest, longest = CHECKPOINT_SECONDS
        interval = max(min(since_start / 4, longest), shortest, self._checkpoint_seconds / CHECKPOINT_SHARE)
        return not self.settings.checkpoint_every and since_last >= interval

    def _state(self) -> dict[str, Any]:
        flow = self.observer.topology.state() if self.observer.topology else {}
        flux = {"flux": self.flux.looks} if self.flux.looks else {}
        second = {"second_start": self.second.record} if self.second else {}
        return self.sampler.state() | flow | flux | second

    def _checkpoint(self) -> None:
        if self.settings.out is None or self._checkpointed == self._all_updates:
            return
        before = perf_counter()
        self.progress.chain = self._state()
        # Those of the second start all take the name of update 1, so that the one before them stays.
        number = self.progress.updates or min(self._all_updates, 1)
        others = self.sampler.arrays()
        shapes = {name: array.shape for name, array in others.items()}
        drain(
            [SiteArray(self.sampler.field.links), *others.values()],
            self.world,
            lambda chunks: self.directory.write_checkpoint(number, self.progress, chunks, shapes),
        )
        self._checkpointed, self._checkpoint_seconds = self._all_updates, perf_counter() - before

    def _save_configuration(self, number: int) -> None:
        format, precision = self.settings.save_format, self.settings.sampler.precision
        field = self.sampler.field
        plaquette = mean_plaquette(field)
        path = kept_on_root(self.world, lambda: self.directory.configuration_path(number, format))
        # The scalars go first, so that no links are ever found without them.
        save_scalars_beside(path, field)
        drain(
            [SiteArray(field.links)],
            self.world,
            lambda chunks: write_links(path, format, field.theory, chunks, plaquette, number, precision),
        )


def measured_names(
    settings: Settings, functions: Functions | None, world: World, arrays: StartArrays | None = None
) -> list[str]:
    """Only a measurement tells, since the columns of a function follow from what it returns."""
    driver = Driver.at_start(settings, world, arrays=arrays)
    driver.observe(functions)
    if functions:
        # A run never calls them on its start, where they may be singular.
        driver.sampler.update()
    return world.gather(list(settings.observables.shown(driver.measure())))[0]
