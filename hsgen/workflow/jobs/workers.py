"""Shares the runs of a scan among local processes or MPI ranks."""

import logging
import multiprocessing
import traceback
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from hsgen.errors import HsgenError, InputError
from hsgen.support.parallel import World
from hsgen.workflow.io.directory import RUN_RECORD
from hsgen.workflow.jobs.driver import LOOK_SECONDS, ProgressCallback
from hsgen.workflow.jobs.observing import Functions, called
from hsgen.workflow.jobs.runs import continue_run, start_run
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.settings.declaration import declared
from hsgen.workflow.settings.options import ResumeOptions
from hsgen.workflow.settings.run import Settings

# A worker's status, and the message and exit status of its error if it had one.
Outcome = tuple[str, str, int]


def _length(runs: Sequence[Settings]) -> int:
    return sum(run.thermalise + run.updates for run in runs)


def _work(
    runs: Sequence[Settings],
    stop: Stop,
    world: World,
    show: ProgressCallback,
    observe: Functions | None = None,
) -> Outcome:
    """Start or continue each run in turn."""
    finished, total = 0, _length(runs)

    def show_all(done: int, _target: int) -> None:
        show(finished + done, total)

    for run in runs:
        if reason := max(world.gather(stop.reason())):
            return reason, "", 0
        assert run.out is not None
        try:
            if world.on_root((run.out / RUN_RECORD).exists):
                changes = {name: getattr(run, name) for name in declared(ResumeOptions)}
                status = continue_run(
                    run.out, stop, world, show_all, changes, at_least=run.updates, observe=observe
                ).status
            else:
                status = start_run(run, stop, world, show_all, observe=observe).status
        except (HsgenError, OSError) as error:
            return "failed", f"{run.out.name}: {error}", getattr(error, "exit_status", 1)
        if status != "complete":
            return status, "", 0
        finished += _length([run])
        show(finished, total)
    return "complete", "", 0


def _verdict(outcomes: Sequence[Outcome]) -> str:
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
        pipe.send(_work(runs, stop, World.single(), lambda count, _: setattr(done, "value", count)))


def run_in_processes(
    runs: list[Settings], processes: int, stop: Stop, show: ProgressCallback, observe: Functions | None
) -> str:
    if processes == 1:
        return _verdict([_work(runs, stop, World.single(), show, observe)])
    context = multiprocessing.get_context("spawn")
    # Raw values have no lock that a killed process could leave held.
    cancel, counters = context.RawValue("b"), [context.RawValue("q") for _ in range(processes)]
    workers: dict[Any, Any] = {}
    outcomes: list[Outcome] = []
    try:
        for index, counter in enumerate(counters):
            receiver, sender = context.Pipe(duplex=False)
            worker = context.Process(
                target=_child, args=(runs[index::processes], stop.deadline, cancel, counter, sender)
            )
            worker.start()
            workers[receiver] = worker
            sender.close()
        while workers:
            for ready in wait(list(workers), LOOK_SECONDS):
                outcomes.append(_collect(ready, workers.pop(ready), stop))
            if stop.reason() or any(status != "complete" for status, _, _ in outcomes):
                cancel.value = True
            show(sum(counter.value for counter in counters), _length(runs))
    finally:
        cancel.value = True
    verdict = _verdict(outcomes)
    return stop.reason() or verdict if verdict == "cancelled" else verdict


def _collect(pipe: Any, worker: Any, stop: Stop) -> Outcome:
    with pipe, suppress(EOFError):
        outcome = pipe.recv()
        worker.join()
        return outcome
    worker.join()
    if stop.reason():
        return "cancelled", "", 0
    return (
        "failed",
        f"a worker process died with status {worker.exitcode}; `hsgen resume` continues the scan",
        1,
    )


def _reporting(observe: Functions) -> Functions:
    """The functions, with failures that end a scan in order and leave no other team waiting."""

    def call(name: str, links: Any, scalars: Any) -> Any:
        try:
            return called(observe[name], links, scalars)
        except Exception:
            raise HsgenError(f"observe: {name!r} failed\n{traceback.format_exc().rstrip()}") from None

    return {name: partial(call, name) for name in observe}


def run_on_ranks(
    runs: list[Settings],
    folder: Path,
    world: World,
    team: World,
    stop: Stop,
    show: ProgressCallback,
    observe: Functions | None,
) -> str:
    """Each team of ranks takes its share. Teams do not talk while they work, so a file tells them to stop."""
    marker = folder / ".stop"
    world.on_root(lambda: marker.unlink(missing_ok=True))
    stop.cancelled = marker.exists
    outcome = _work(
        runs[world.rank // team.size :: world.size // team.size],
        stop,
        team,
        show,
        observe and _reporting(observe),
    )
    if outcome[0] != "complete":
        with suppress(OSError):
            marker.touch()
    outcomes = world.gather(outcome)
    world.on_root(lambda: marker.unlink(missing_ok=True))
    return _verdict(outcomes)
