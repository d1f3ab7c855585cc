"""A checkpoint's cost against the length of the chain."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from timing import Result, best_times

from hsgen.workflow.io.directory import RunDirectory
from hsgen.workflow.io.history import History, Progress
from hsgen.workflow.io.stages import Stage

NAMES = ("chi[F]", "action", "polyakov_re", "polyakov_im", "polyakov_abs2[1]")
NEW_MEASUREMENTS = 100


def _checkpointing(folder: Path, length: int) -> Callable[[], None]:
    """Adds some measurements to a chain of this length, and checkpoints it."""
    folder.mkdir()
    run = RunDirectory.create(folder, {"N": 3, "lattice": "4x4x4x4", "beta": 5.7}, {}, [Stage(1000)])
    progress = Progress(length, history=History(NAMES, np.ones((length, 1 + len(NAMES)))))
    links = np.zeros((4**4, 4, 3, 3), complex)

    def task() -> None:
        for _ in range(NEW_MEASUREMENTS):
            progress.updates += 1
            progress.history.append(progress.updates, dict.fromkeys(NAMES, 0.5))
        run.write_checkpoint(progress.updates, progress, [links], {})

    task()
    return task


def checkpoints() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        tracemalloc.start()
        tasks = {length: _checkpointing(Path(scratch, str(length)), length) for length in (10**3, 10**7)}
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        short, long = best_times(tasks, 20).values()
    detail = f"{1e3 * long:.1f} ms, with {held / 2**20:.1f} MiB held in memory"
    yield Result("a checkpoint of SU(3) 4⁴: after 10⁷ / 10³ measurements", detail, long / short)


if __name__ == "__main__":
    print(*checkpoints(), sep="\n")
