"""The MPI ranks that share a job, or a single process that behaves like them."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hsgen.errors import HsgenError, InputError

if TYPE_CHECKING:
    import numpy as np


class World:
    """Every method but `abort` is collective. Values travel as JSON or as raw arrays."""

    def __init__(self, communicator: Any = None) -> None:
        self.communicator = communicator
        self.rank: int = communicator.Get_rank() if communicator else 0
        self.size: int = communicator.Get_size() if communicator else 1
        self._errors: Any = communicator.Dup() if communicator else None

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def gather(self, value: Any) -> list[Any]:
        if self.size == 1:
            return [value]
        import numpy as np

        text = np.frombuffer(json.dumps(value).encode(), np.uint8)
        return [json.loads(part.tobytes()) for part in self.all_to_all([text] * self.size)]

    def all_to_all(self, outgoing: list[np.ndarray]) -> list[np.ndarray]:
        """Sends outgoing[r] to rank r. The arrays share a type and may differ in their first extent."""
        if self.size == 1:
            return outgoing
        import numpy as np

        counts = np.empty(self.size, np.int64)
        self.communicator.Alltoall(np.array([len(part) for part in outgoing], np.int64), counts)
        incoming = [np.empty((count, *outgoing[0].shape[1:]), outgoing[0].dtype) for count in counts]
        self.swap(list(enumerate(map(np.ascontiguousarray, outgoing))), list(enumerate(incoming)))
        return incoming

    def swap(self, sends: list[tuple[int, np.ndarray]], receives: list[tuple[int, np.ndarray]]) -> None:
        from mpi4py import MPI

        requests = [self.communicator.Irecv(array, peer) for peer, array in receives if array.size]
        requests += [self.communicator.Isend(array, peer) for peer, array in sends if array.size]
        MPI.Request.Waitall(requests)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """Added in the order of the ranks, so that every rank gets the same bits."""
        if self.size == 1:
            return values
        import numpy as np

        parts = np.empty((self.size, *values.shape), values.dtype)
        self.communicator.Allgather(np.ascontiguousarray(values), parts)
        return parts.sum(axis=0)

    def any(self, flag: bool) -> bool:
        if self.size == 1:
            return bool(flag)
        import numpy as np

        return bool(self.sum(np.array([int(flag)]))[0])

    def on_root(self, task: Callable[[], Any]) -> Any:
        """Runs `task` on the root alone; every rank gets its result, or its error."""
        if self.size == 1:
            return task()
        outcome: dict[str, Any] = {}
        if self.is_root:
            try:
                outcome = {"result": task()}
            except (HsgenError, OSError) as error:
                outcome = {"error": str(error), "input": isinstance(error, InputError)}
        outcome = self.gather(outcome)[0]
        if "error" in outcome:
            raise (InputError if outcome["input"] else HsgenError)(outcome["error"])
        return outcome["result"]

    def split(self, colour: int) -> World:
        return self if self.size == 1 else World(self.communicator.Split(colour, self.rank))

    def free(self) -> None:
        if self.communicator:
            self.communicator.Free()
            self._errors.Free()

    def all_arrive(self, seconds: float) -> bool:
        """Whether every rank gets here in time: it tells an error on all ranks from an error on one."""
        if self._errors is None:
            return True
        arrival, deadline = self._errors.Ibarrier(), time.monotonic() + seconds
        while not arrival.Test():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True

    def abort(self, status: int) -> None:
        if self.communicator:
            from mpi4py import MPI

            MPI.COMM_WORLD.Abort(status)
        raise SystemExit(status)


SINGLE = World()
