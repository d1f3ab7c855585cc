"""Runs a kernel over a program, on threads, with halos kept up to date."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from hsgen.runtime import dense
from hsgen.runtime.access import REMAINDERS
from hsgen.runtime.blas import limit_blas, one_blas_thread
from hsgen.runtime.cache import load_module
from hsgen.runtime.compiler import compiled, compiled_address
from hsgen.runtime.encoding import FREE, TESTED
from hsgen.runtime.fields import refresh
from hsgen.runtime.kernels.context import Call
from hsgen.runtime.layout import Layout
from hsgen.runtime.program import Program
from hsgen.runtime.vector.format import using
from hsgen.support.templating import render

SIGNATURE = f"void({'int64, ' * len(Call._fields)}float64)"
# References times N³, for each thread: below this, waking a thread costs more than it saves.
WORTH_A_THREAD = 100_000
NO_PARAMETERS = np.zeros(1)


class Counter(NamedTuple):
    """The part of the random counter that a whole sweep shares."""

    key: int = 0
    update: int = 0
    purpose: int = 0


def remainder_address(layout: Layout, source: str) -> int:
    """What a `Test` calls for the remainder of this generated kernel."""
    module = load_module(source)
    has_letters = hasattr(module, "LETTERS")
    if not layout.storage.vector:
        REMAINDERS[id(module.remainder)] = (
            module.remainder if has_letters else lambda a, b, _, work, c: module.remainder(a, b, work, c)
        )
        return id(module.remainder)
    entry = render("remainder.py.j2", storage=layout.storage, module=module.__name__, has_letters=has_letters)
    with using(layout.storage.format):
        return compiled_address(entry, "run", "void(int64, int64, int64, int64, int64, int64)")


class Kernel:
    """One module of `hsgen.runtime.kernels`, with scratch space.

    `source` is generated code that it calls; or, if it has no name, the whole kernel.
    """

    def __init__(
        self, layout: Layout, name: str, threads: int, work: int = 0, source: str = "", tests: int = 0
    ) -> None:
        self.layout, self.threads = layout, threads
        storage = layout.storage
        module = load_module(source).__name__ if source else ""
        arguments = ", ".join(Call._fields)
        self._source = render("entry.py.j2", kernel=name, storage=storage, module=module, arguments=arguments)
        work_count, scalar_count = FREE + work, TESTED + 2 * tests
        self._scratch = [storage.scratch(work_count, scalar_count) for _ in range(threads)]
        self._barrier = np.zeros(16, np.int64)
        self._pool: tuple[int, ThreadPoolExecutor] | None = None
        # Asking NumPy for an address takes a microsecond, which small lattices would notice.
        lane_table = layout.lane_table.ctypes.data
        self._memory = [
            (work.ctypes.data, work_count, scalars.ctypes.data, scalar_count, lane_table)
            for work, scalars in self._scratch
        ]
        self._barrier_address = self._barrier.ctypes.data
        self._entry: Callable[..., None] | None = None

    def compile(self) -> Callable[..., None]:
        storage = self.layout.storage
        if self._entry is None and storage.vector:
            with using(storage.format):
                self._entry = compiled(self._source, "run", SIGNATURE)
        elif self._entry is None:
            dense.compile_routines(storage.format)
            self._entry = using(storage.format)(load_module(self._source).run)
        return self._entry

    def run(
        self,
        program: Program,
        mode: int = 0,
        parameters: np.ndarray = NO_PARAMETERS,
        counter: Counter = Counter(),  # noqa: B008
        amplitude: float = 1.0,
        after_group: Callable[[int], None] | None = None,
    ) -> None:
        storage, count = self.layout.storage, len(program.groups)
        threads = max(1, min(self.threads, program.references * storage.N**3 // WORTH_A_THREAD))
        at_once = storage.vector and self.layout.world.size == 1 and after_group is None
        shared = (parameters.ctypes.data, mode, *counter)
        start, width = program.descriptors.ctypes.data, program.descriptors.shape[1]
        if at_once:
            self._launch((start, width, count), shared, threads, amplitude)
            for field in program.written:
                field.mark_written()
            return
        with nullcontext() if storage.vector else one_blas_thread():
            for number, group in enumerate(program.groups):
                refresh(program.halos[number])
                busy = max(1, min(threads, len(program.tables[number])))
                self._launch((start + 8 * width * number, width, 1), shared, busy, amplitude)
                for field in group.targets:
                    field.mark_written(group.colour)
                if after_group:
                    after_group(number)

    def _workers(self) -> ThreadPoolExecutor:
        """A forked process inherits a pool but not its threads, so each process makes its own."""
        if self._pool is None or self._pool[0] != os.getpid():
            prepare = None if self.layout.storage.vector else limit_blas
            self._pool = os.getpid(), ThreadPoolExecutor(self.threads - 1, "hsgen", prepare)
        return self._pool[1]

    def _launch(
        self, groups: tuple[int, ...], shared: tuple[int, ...], threads: int, amplitude: float
    ) -> None:
        entry, barrier = self.compile(), self._barrier_address
        if threads == 1:
            entry(*groups, *self._memory[0], *shared, 0, 1, barrier, amplitude)
            return
        self._barrier[0] = 0
        calls = [(*groups, *self._memory[k], *shared, k, threads, barrier, amplitude) for k in range(threads)]
        workers, others = self._workers(), []
        try:
            others += [workers.submit(entry, *call) for call in calls[1:]]
            entry(*calls[0])
        except BaseException:
            self._barrier[0] = 2**62  # An interrupt must not leave the others waiting for this thread.
            raise
        finally:
            for other in others:
                other.result()
