"""Takes a run through its stages, and through those that its policy adds."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import NamedTuple

from hsgen.errors import InputError
from hsgen.support.parallel import SINGLE, World
from hsgen.workflow.io.stages import Stage, choices_in, length, present_chain
from hsgen.workflow.jobs.driver import Driver, ProgressCallback
from hsgen.workflow.jobs.observing import Functions
from hsgen.workflow.jobs.opening import Interrupted, opened
from hsgen.workflow.jobs.starts import StartArrays, checked_start
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.jobs.streaming import kept_on_root
from hsgen.workflow.results.run import RunResult, analyse, end_of
from hsgen.workflow.settings.run import Settings
from hsgen.workflow.steering.policy import next_stage

# Gives the stage that follows a finished one, or None to end the run. It must depend on the result alone,
# and not on the time that it took, or else a seed would no longer give one chain.
Policy = Callable[[RunResult], Stage | None]


class Job(NamedTuple):
    """What a call brings to its runs, and no directory stores.

    `tell` is called as a stage begins, with what the run is waiting for and the decision behind the stage.
    """

    stop: Stop
    world: World = SINGLE
    show: ProgressCallback | None = None
    observe: Functions | None = None
    policy: Policy = next_stage
    tell: Callable[[str, str], None] = lambda label, decision: None


def following(result: RunResult, job: Job) -> Stage | None:
    """The root rank decides, since it alone has the history."""
    if result.status != "complete":
        return None
    fields = job.world.on_root(lambda: (stage := job.policy(result)) and stage.to_json())
    return fields and Stage(**fields)


@dataclass
class StagedRun:
    """`given` are the settings without what the `stages` have chosen. `arrays` are those of the start."""

    given: Settings
    stages: list[Stage]
    driver: Driver
    job: Job
    arrays: StartArrays | None = None

    def _settings(self, stages: list[Stage]) -> Settings:
        return self.given.with_choices(choices_in(stages))

    def _result(self, status: str) -> RunResult:
        driver, settings = self.driver, self._settings(self.stages)
        return analyse(
            settings, driver.plan.to_json(), driver.progress, status, self.job.world, stages=self.stages
        )

    def _tell(self, stage: Stage) -> ProgressCallback | None:
        """Returns what shows its progress, towards the forecast if there is one."""
        show, limit = self.job.show, self.given.goal and self.given.goal.limit
        pending = {} if stage.afresh else {cause: x or 0 for cause, x in stage.pending.items()}
        cause = max(pending, key=pending.__getitem__, default="")
        if stage.choices or stage.pending or (self.given.goal and not self.driver.progress.updates):
            self.job.tell(cause, stage.reason)
        if not (show and cause):
            return show
        forecast = self.driver.settings.thermalise + min(pending[cause], limit or pending[cause])
        return lambda done, total: show(done, max(total, forecast))

    def _advance(self) -> str:
        """A chain that has lost a checkpoint may stand in an earlier stage than the last."""
        driver, stages = self.driver, self.stages
        for count in range(len(stages) - len(present_chain(stages)) + 1, len(stages) + 1):
            end = end_of(self.given, stages[:count])
            if count < len(stages) and driver.progress.updates >= driver.settings.thermalise + length(
                stages[:count]
            ):
                continue
            driver.follow(self._settings(stages[:count]))
            status = driver.advance(end, self.job.stop, self._tell(stages[count - 1]))
            if status != "complete" or end < length(stages[:count]):
                break
        return status

    def _begin_again(self, stage: Stage) -> None:
        """A remedy that cannot be begun leaves the chain as it is, and its reason among the stages."""
        job, directory = self.job, self.driver.directory
        is_new_tempering = stage.choices.get("temper") != choices_in(self.stages).get("temper")
        # A start that has gone missing is no fault of the remedy.
        checked_start(self.given, self.arrays, job.world)
        if not is_new_tempering:
            # This cannot fail, so there need not be memory for two chains.
            del self.driver
        try:
            first, driver = opened(stage, self.given, job.world, job.stop, self.arrays)
        except InputError as error:
            if not is_new_tempering:
                raise
            temper = stage.choices["temper"]
            reason = f"--temper {temper} is not taken: {str(error).partition('. ')[0]}"
            self.stages.append(replace(stage, reason=reason, choices={}, afresh=False, failed=temper))
            return
        self.driver, self.stages = driver, [*self.stages, first]
        driver.observe(job.observe)
        if self.given.out:
            plan = driver.plan.to_json()
            driver.directory = kept_on_root(job.world, lambda: directory.begin_again(plan, self.stages))

    def finish(self, stage: Stage | None = None) -> RunResult:
        """Its stages, then this one, and all that the policy adds. A stage is stored before it begins."""
        job, status = self.job, ""
        # A run with targets spends much of its time between stages, where a signal must not be lost.
        with job.stop.catching_signals() if self.given.goal else nullcontext():
            while True:
                try:
                    if stage and stage.afresh:
                        self._begin_again(stage)
                    elif stage:
                        self.stages.append(stage)
                except Interrupted as interruption:
                    return self._result(interruption.reason)
                with job.stop.catching_signals():
                    if self.given.out:
                        job.world.on_root(lambda: self.driver.directory.store(self.stages, self.given.goal))
                    # The stage before may have been too short for a look at signals and the clock.
                    reason = status and max(job.world.gather(job.stop.reason()))
                    status = reason or self._advance()
                result = self._result(status)
                if not (stage := following(result, job)):
                    return result
