"""Shares the runs of a scan among local processes or MPI ranks."""

import logging
import multiprocessing
import traceback
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

from hsgen.errors import HsgenError, InputError
from hsgen.support.parallel import World
from hsgen.workflow.jobs.driver import LOOK_SECONDS
from hsgen.workflow.jobs.observing import Functions, called
from hsgen.workflow.jobs.opening import Interrupted
from hsgen.workflow.jobs.runs import start_or_continue
from hsgen.workflow.jobs.stages import Job
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.settings.run import Settings


class _Outcome(NamedTuple):
    """A worker's status, and the message and exit status of its error if it had one."""

    status: str
    message: str = ""
    exit_status: int = 1


def _length(runs: Sequence[Settings]) -> int:
    return sum(run.thermalise + run.updates for run in runs)


def _work(runs: Sequence[Settings], job: Job) -> _Outcome:
    """Start or continue each run in turn."""
    finished, total = 0, _length(runs)

    def show_all(share: int, done: int, target: int) -> None:
        """A run with targets has no length beforehand, so its `share` of the total fills by its forecast."""
        if job.show:
            job.show(finished + share * done // max(target, 1), total)

    for run in runs:
        if reason := max(job.world.gather(job.stop.reason())):
            return _Outcome(reason)
        assert run.out is not None
        try:
            status = start_or_continue(run, job._replace(show=partial(show_all, _length([run])))).status
        except Interrupted as interruption:
            return _Outcome(interruption.reason)
        except (HsgenError, OSError) as error:
            return _Outcome("failed", f"{run.out.name}: {error}", getattr(error, "exit_status", 1))
        if status != "complete":
            return _Outcome(status)
        finished += _length([run])
        show_all(0, 0, total)
    return _Outcome("complete")


def _verdict(outcomes: Sequence[_Outcome]) -> str:
    """Raise the first error, or else name what stopped the scan."""
    for _, message, exit_status in outcomes:
        if message:
            raise (InputError if exit_status == InputError.exit_status else HsgenError)(message)
    causes = [status for status, _, _ in outcomes if status not in ("complete", "cancelled")]
    return causes[0] if causes else min(status for status, _, _ in outcomes)


def _child(runs: list[Settings], deadline: float, cancel: Any, done: Any, pipe: Connection) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    logging.basicConfig(format="notice: %(message)s")
    # A killed scan must not leave workers that hold its directories.
    stop = Stop(deadline, lambda: cancel.value or not parent.is_alive())
    with suppress(KeyboardInterrupt, BrokenPipeError), stop.catching_signals():
        pipe.send(_work(runs, Job(stop, show=lambda count, _: setattr(done, "value", count))))


def run_in_processes(runs: list[Settings], processes: int, job: Job) -> str:
    if processes == 1:
        return _verdict([_work(runs, job)])
    stop, context = job.stop, multiprocessing.get_context("spawn")
    # Raw values have no lock that a killed process could leave held.
    cancel, counters = context.RawValue("b"), [context.RawValue("q") for _ in range(processes)]
    workers: dict[Any, Any] = {}
    outcomes: list[_Outcome] = []
    try:
        for index, counter in enumerate(counters):
            receiver, sender = context.Pipe(duplex=False)
            arguments = (runs[index::processes], stop.deadline, cancel, counter, sender)
            worker = context.Process(target=_child, args=arguments)
            worker.start()
            workers[receiver] = worker
            sender.close()
        while workers:
            for ready in wait(list(workers), LOOK_SECONDS):
                outcomes.append(_collect(ready, workers.pop(ready), stop))
            if stop.reason() or any(status != "complete" for status, _, _ in outcomes):
                cancel.value = True
            if job.show:
                job.show(sum(counter.value for counter in counters), _length(runs))
    finally:
        cancel.value = True
    verdict = _verdict(outcomes)
    return stop.reason() or verdict if verdict == "cancelled" else verdict


def _collect(pipe: Any, worker: Any, stop: Stop) -> _Outcome:
    with pipe, suppress(EOFError):
        outcome = pipe.recv()
        worker.join()
        return outcome
    worker.join()
    if stop.reason():
        return _Outcome("cancelled")
    message = f"a worker process died with status {worker.exitcode}; `hsgen resume` continues the scan"
    return _Outcome("failed", message)


def _reporting(observe: Functions) -> Functions:
    """The functions, with failures that end a scan in order and leave no other team waiting."""

    def call(name: str, links: Any, scalars: Any) -> Any:
        try:
            return called(observe[name], links, scalars)
        except Exception:
            raise HsgenError(f"observe: {name!r} failed\n{traceback.format_exc().rstrip()}") from None

    return {name: partial(call, name) for name in observe}


def run_on_ranks(runs: list[Settings], folder: Path, team: World, job: Job) -> str:
    """Each team of ranks takes its share. Teams do not talk while they work, so a file tells them to stop."""
    world, marker = job.world, folder / ".stop"
    world.on_root(lambda: marker.unlink(missing_ok=True))
    job.stop.cancelled = marker.exists
    share = runs[world.rank // team.size :: world.size // team.size]
    outcome = _work(share, job._replace(world=team, observe=job.observe and _reporting(job.observe)))
    if outcome.status != "complete":
        with suppress(OSError):
            marker.touch()
    outcomes = world.gather(outcome)
    world.on_root(lambda: marker.unlink(missing_ok=True))
    return _verdict(outcomes)
