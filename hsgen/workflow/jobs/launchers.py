"""Finds the MPI ranks that share a call, and checks that they were all asked the same."""

import hashlib
import logging
import os
import re
import stat
import sys
from collections.abc import Collection, Iterator, Mapping, Set
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from numbers import Number
from typing import Any, NamedTuple

from hsgen.errors import InputError
from hsgen.support.parallel import SINGLE, World
from hsgen.workflow.jobs.failures import guard
from hsgen.workflow.settings.options import OPTIONS

# An intracommunicator of mpi4py, which is optional.
Communicator = Any


class Launcher(NamedTuple):
    """The variables in which a launcher announces a task's rank, and perhaps the number of tasks."""

    rank: str
    sizes: tuple[str, ...] = ()


MPI_LAUNCHERS = (
    Launcher("OMPI_COMM_WORLD_RANK", ("OMPI_COMM_WORLD_SIZE",)),
    Launcher("MV2_COMM_WORLD_RANK", ("MV2_COMM_WORLD_SIZE",)),
    Launcher("PMI_ID"),
    Launcher("PMI_RANK", ("PMI_SIZE",)),
    Launcher("PMIX_RANK", ("OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")),
    Launcher("PALS_RANKID"),
    Launcher("ALPS_APP_PE"),
)
# Without PMI, srun starts tasks that MPI knows nothing of, and some libraries abort when asked.
SRUN = Launcher("SLURM_PROCID", ("SLURM_STEP_NUM_TASKS",))
# These do not affect a chain, so ranks may differ in them.
_LOCAL_OPTIONS = ("threads", "wall_time")

log = logging.getLogger("hsgen")
_is_apart = ContextVar("apart", default=False)


def _announced(*variables: str) -> int | None:
    values = (os.environ.get(variable, "") for variable in variables)
    return next((int(value) for value in values if value.isdecimal()), None)


def _is_inherited(launcher: Launcher) -> bool:
    """Whether a launcher's variables are there without its connection, for lack of which MPI may abort."""
    if launcher.rank == "PMIX_RANK":
        return "PMIX_NAMESPACE" not in os.environ
    if launcher.rank != "PMI_RANK" or (descriptor := _announced("PMI_FD")) is None:
        return False
    try:
        return not stat.S_ISSOCK(os.fstat(descriptor).st_mode)
    except (OSError, OverflowError):
        return True


def _may_have_peers(launcher: Launcher) -> bool:
    rank = _announced(launcher.rank)
    return rank is not None and (rank > 0 or _announced(*launcher.sizes) != 1)


def launched_rank() -> int:
    """This process's rank according to its launcher, known even without mpi4py."""
    return _announced(*(launcher.rank for launcher in (*MPI_LAUNCHERS, SRUN))) or 0


def launch_world() -> World:
    """All the ranks that MPI knows of, or else this process alone."""
    started = [x for x in MPI_LAUNCHERS if _may_have_peers(x) and not _is_inherited(x)]
    mpi = sys.modules.get("mpi4py.MPI")
    if not started and not (mpi and mpi.Is_initialized() and not mpi.Is_finalized()):
        return SINGLE
    ranks = max((_announced(*launcher.sizes) or 1 for launcher in started), default=1)
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if ranks == 1:
            return SINGLE
        raise InputError(
            f"hsgen was started as one of {ranks} MPI ranks, but mpi4py cannot be loaded ({error}). "
            "Install hsgen's 'mpi' extra, or start it without mpiexec."
        ) from None
    if MPI.COMM_WORLD.Get_size() == 1 < ranks:
        names = " and ".join(launcher.rank for launcher in started)
        raise InputError(
            f"the launcher started {ranks} ranks, but mpi4py sees 1: the two belong to different MPI "
            f"libraries. For a chain of its own in each task, unset {names}"
        )
    return _world_of(MPI.COMM_WORLD)


def _lone_task_notice() -> str:
    """What to say if the environment shows other tasks, of which MPI knows nothing."""
    signs = [x for x in MPI_LAUNCHERS if _may_have_peers(x) or (_announced(*x.sizes[:1]) or 1) > 1]
    # A batch script has a rank of 0 and no step.
    if _announced(SRUN.rank) or (_announced(*SRUN.sizes) or 1) > 1:
        signs.append(SRUN)
    names = [name for x in signs for name in (x.rank, *x.sizes) if name in os.environ]
    shown = ", ".join(f"{name}={os.environ[name]}" for name in dict.fromkeys(names))
    return shown and (
        f"this looks like one of several tasks ({shown}), but MPI does not join them, so each task runs a "
        "chain of its own. That is right for a task farm; with equal seeds and streams the chains are the "
        "same. To share one lattice, use mpi4py and its own mpiexec, or srun --mpi=pmix"
    )


@cache
def _attribute_key() -> int:
    from mpi4py import MPI

    return MPI.Comm.Create_keyval(delete_fn=lambda _communicator, _key, world: world.free())


def _world_of(communicator: Communicator) -> World:
    """Messages travel on a duplicate, apart from the user's. It lives as long as the original."""
    mpi = sys.modules.get("mpi4py.MPI")
    if not (mpi and isinstance(communicator, mpi.Intracomm) and communicator):
        raise InputError(
            f"communicator must be an intracommunicator of mpi4py that holds this rank, like MPI.COMM_SELF, "
            f"not {communicator!r:.60}"
        )
    if communicator.Get_size() == 1:
        return SINGLE
    if communicator.Get_attr(_attribute_key()) is None:
        communicator.Set_attr(_attribute_key(), World(communicator.Dup()))
    return communicator.Get_attr(_attribute_key())


def _outline(value: Any) -> str:
    """Text that is the same for the same input. Functions cannot be compared, so they all look alike."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(sorted(f"{key}: {_outline(value[key])}" for key in value)) + "}"
    if getattr(value, "ndim", 0) > 1:
        return f"an array with the digest {hashlib.sha256(value.__array__().tobytes()).hexdigest()[:12]}"
    if isinstance(value, Collection) and not isinstance(value, str) and getattr(value, "shape", None) != ():
        return "[" + ", ".join((sorted if isinstance(value, Set) else list)(map(_outline, value))) + "]"
    if isinstance(value, str | Number | os.PathLike) or hasattr(value, "dtype"):
        return str(value)
    return "a function" if callable(value) else re.sub(r" at 0x\w+", "", repr(value))


def _located(key: str, value: Any) -> Any:
    """One relative path is two files if the ranks work in different folders."""
    if key == "file" and isinstance(value, list | tuple):
        return [_located(key, entry) for entry in value]
    if isinstance(value, str | os.PathLike):
        with suppress(InputError):
            if key in ("file", "directory", "out"):
                return os.path.abspath(value)
            if key in OPTIONS and OPTIONS[key].kind.names_input:
                return OPTIONS[key].read(value)
    return value


def require_same(world: World, given: Mapping[str, Any]) -> None:
    if world.size == 1:
        return
    first, *others = world.gather({key: _outline(value) for key, value in given.items() if value is not None})
    for rank, other in enumerate(others, 1):
        for key in first | other:
            if first.get(key) != other.get(key):
                raise InputError(
                    f"the MPI ranks share one job, but {key} differs between them: rank 0 has "
                    f"{first.get(key)!s:.200}, and rank {rank} has {other.get(key)!s:.200}. "
                    "To run them apart, use `hsgen scan`, or communicator=MPI.COMM_SELF in Python"
                )


@contextmanager
def apart() -> Iterator[None]:
    """For a user's code that only one rank runs: what it asks of hsgen must not wait for the others."""
    token = _is_apart.set(True)
    try:
        yield
    finally:
        _is_apart.reset(token)


def joined(communicator: Communicator, function: str, given: Mapping[str, Any]) -> World:
    """The ranks that share this call of a public function, once they are known to agree on its input."""
    if communicator is None and _is_apart.get():
        return SINGLE
    world = launch_world() if communicator is None else _world_of(communicator)
    guard(world)
    if communicator is None and world.size == 1 and (notice := _lone_task_notice()):
        log.warning("%s", notice)
    shared = {key: _located(key, value) for key, value in given.items() if key not in _LOCAL_OPTIONS}
    require_same(world, {"the function": function, **shared})
    return world
