"""A chain that its user steps, and whose links are an array."""

import signal
from dataclasses import replace
from typing import Unpack

import numpy as np

from hsgen.analysis.summary import wells_warning
from hsgen.presentation.progress import shown
from hsgen.support.text import for_printing, parse_int
from hsgen.workflow.io.links import Links
from hsgen.workflow.io.stages import Stage
from hsgen.workflow.jobs.driver import Driver, ProgressCallback
from hsgen.workflow.jobs.failures import failing_together
from hsgen.workflow.jobs.launchers import Communicator, joined, require_same
from hsgen.workflow.jobs.opening import with_range
from hsgen.workflow.jobs.scalar_arrays import gather_scalars
from hsgen.workflow.jobs.starts import split_start
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.jobs.streaming import gather_links
from hsgen.workflow.results import wording
from hsgen.workflow.settings.declaration import declared, with_keywords
from hsgen.workflow.settings.doubts import announce, request_doubts
from hsgen.workflow.settings.options import (
    MAX_UPDATES,
    GoalOptions,
    JobOptions,
    Location,
    ResumeOptions,
    RunOptions,
)
from hsgen.workflow.settings.run import parse_settings
from hsgen.workflow.settings.runfile import gather_options

_UNUSED = [
    option for option in declared(GoalOptions, JobOptions, ResumeOptions).values() if option.name != "threads"
]
_NEED_A_HISTORY = ("scales", "spectrum", "correlate", "potential")


class Chain:
    """The Markov chain of `run`, one update at a time. Under MPI every method is collective."""

    @with_keywords(RunOptions)
    @failing_together()
    def __init__(
        self,
        file: Location | None = None,
        *,
        progress: ProgressCallback | bool | None = None,
        communicator: Communicator = None,
        **options: Unpack[RunOptions],
    ) -> None:
        """Takes the options of `run`, but stores nothing, and thermalises only if asked to or tempered.

        All tuning is over when this returns, so every `update` samples the theory exactly.
        """
        world = joined(communicator, "Chain", {"file": file, **options})
        table, arrays = split_start(gather_options(file, options, world), world)
        if unused := ", ".join(option.key for option in _UNUSED if table.pop(option.name, None) is not None):
            announce([f"a Chain is stepped by hand and stores nothing: it ignores {unused}"], world)
        self.settings = parse_settings(table)
        if not (self.settings.tempering or "thermalise" in table):
            self.settings = replace(self.settings, thermalise=0)
        announce(request_doubts(self.settings.request, self.settings.theory), world)
        if fits := ", ".join(f"--{name}" for name in _NEED_A_HISTORY if getattr(self.settings.request, name)):
            notice = (
                f"a Chain keeps no history, so it gives no scales, masses or potential for {fits}: use run"
            )
            announce([notice], world)
        self._world, self._progress = world, progress
        with shown(progress, "updates", world.is_root):
            self.settings = self.settings.with_choices(
                with_range(Stage(0), self.settings, world, Stop(), arrays).choices
            )
            unmeasured = replace(self.settings, measure_every=MAX_UPDATES + 1)
            self._driver = Driver.at_start(unmeasured, world, arrays=arrays)
        self._advance(0)
        plan = self._driver.sampler.plan
        announce([wells_warning(plan.algorithm, plan.hidden_weight)], world)

    def update(self, count: int = 1) -> None:
        """Make `count` updates. Ctrl-C takes effect between two of them, so the chain stays sound."""
        with failing_together(self._world):
            require_same(self._world, {"the number of updates": count})
            more = parse_int(count, "the number of updates", 0, MAX_UPDATES - self.updates)
            self._advance(self.updates + more)

    def _advance(self, target: int) -> None:
        stop, before = Stop(), self._driver.progress.updates
        with shown(self._progress, "updates", self._world.is_root) as show, stop.catching_signals():
            show_new = show and (lambda done, total: show(done - before, total - before))
            status = self._driver.advance(target, stop, show_new)
        if (reason := stop.reason() or status) in signal.Signals.__members__:
            signal.raise_signal(signal.Signals[reason])

    @property
    def updates(self) -> int:
        """How many have been made since thermalisation."""
        return self._driver.progress.updates - self.settings.thermalise

    @property
    def links(self) -> Links:
        """A copy of all links, indexed [t, z, y, x, direction, row, column], on every rank."""
        with failing_together(self._world):
            links = gather_links(self._driver.sampler.field, everywhere=True)
        assert links is not None
        return links

    @property
    def scalars(self) -> dict[str, np.ndarray]:
        """A copy of each scalar field by its name, indexed [t, z, y, x, row, column], on every rank."""
        with failing_together(self._world):
            return gather_scalars(self._driver.sampler.field, everywhere=True)

    def measure(self) -> dict[str, float]:
        """The present values of the observables that `run` would measure."""
        with failing_together(self._world):
            measured = self._driver.measure()
        return {name: value for name, value in measured.items() if not name.startswith("_")}

    @for_printing
    def __repr__(self) -> str:
        theory = self.settings.theory
        title = f"{wording.theory_title(theory)}: {wording.couplings_line(theory)}"
        return f"<Chain: {title}; {self.updates} updates>"
