"""How much of the machine a job may use: its cores and memory, under a batch system or in a container."""

import os
import platform
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hsgen.support.parallel import World

PROCESS = Path("/proc/self")
# For Slurm, PBS, LSF and Grid Engine: the variable that shows a job, and the one that counts its cores.
BATCH_CORES = {
    "SLURM_JOB_ID": "SLURM_CPUS_ON_NODE",
    "PBS_JOBID": "NCPUS",
    "LSB_JOBID": "LSB_DJOB_NUMPROC",
    "JOB_ID": "NSLOTS",
}


class MemoryShare(NamedTuple):
    """The bytes for each of the processes that share the tightest limit."""

    size: int
    processes: int
    limit: str

    def __str__(self) -> str:
        each = f" for each of the {self.processes} processes that share it" * (self.processes > 1)
        return f"{self.limit} has only {self.size / 2**30:.3g} GiB{each}"


_settled_share: ContextVar[MemoryShare | None] = ContextVar("share", default=None)


def _words(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(errors="replace").split()
    return []


def _unescaped(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), text)


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's groups of versions 1 and 2, and all above them: a limit on any of them holds."""
    try:
        groups, mounts = (os.fsdecode((PROCESS / name).read_bytes()) for name in ("cgroup", "mountinfo"))
    except OSError:
        return
    hierarchies = re.findall(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", mounts, re.MULTILINE)
    for controllers, group in re.findall(r"^\d+:([^:\n]*):(.*)$", groups, re.MULTILINE):
        for root, mount, kind, options in hierarchies:
            in_version_1 = controller in controllers.split(",") and controller in options.split(",")
            if in_version_1 if kind == "cgroup" else not controllers:
                # A container may have only a part of the hierarchy mounted.
                path, top = PurePosixPath(group), _unescaped(root)
                steps = path.relative_to(top).parts if path.is_relative_to(top) else ()
                for depth in range(len(steps) + 1 if ".." not in steps else 1):
                    yield Path(_unescaped(mount), *steps[:depth])


def _allotted_cores() -> list[int]:
    """What batch systems say that this task has. They need not enforce it."""
    names = [name for job, name in BATCH_CORES.items() if job in os.environ]
    given = {name: os.environ.get(name, "") for name in ("SLURM_CPUS_PER_TASK", *names)}
    counts = {name: int(value) for name, value in given.items() if value.isdecimal() and int(value)}
    # Under srun, tasks share the node's cores. Their numbers on the nodes are written like "4(x2),3".
    tasks = re.findall(r"(?:^|,)([1-9]\d*)", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    if tasks and "SLURM_CPUS_ON_NODE" in counts and "SLURM_CPUS_PER_TASK" not in counts:
        counts["SLURM_CPUS_ON_NODE"] //= max(map(int, tasks))
    return [max(count, 1) for count in counts.values()]


def available_cores() -> int:
    """Those that this process may run on, that its batch job has, and that its CPU quota keeps busy."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    counts += _allotted_cores()
    for group in _control_groups("cpu"):
        words = [_words(group / name) for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
        match [word for part in words for word in part]:
            case [quota, period] if quota.isdecimal() and period.isdecimal() and int(period):
                # Rounded down, since threads wait for each other by spinning.
                counts.append(max(int(quota) // int(period), 1))
    return min(counts)


def default_threads(world: World) -> int:
    return available_cores() if world.size == 1 else 1


def _memory_limits() -> list[tuple[str, str, int]]:
    """Each limit's name for users, a key that is equal for all processes under it, and its bytes."""
    node, limits = platform.node(), []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(("this machine", node, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")))
    for group in _control_groups("memory"):
        for word in _words(group / "memory.max") + _words(group / "memory.limit_in_bytes"):
            if word.isdecimal():
                limits.append(("the job or container", f"{node} {group.stat().st_ino}", int(word)))
    with suppress(ImportError):
        import resource

        if (size := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(("the address space (ulimit -v)", "", size))
    return [limit for limit in limits if limit[2] > 0]


def memory_share(world: World, processes: int = 1) -> MemoryShare:
    """The least that any rank can count on, if each starts so many processes. Collective."""
    if settled := _settled_share.get():
        return settled
    ranks = world.gather(_memory_limits())
    ranks_under = Counter(key for limits in ranks for key in {key for _, key, _ in limits})
    shares = [MemoryShare(sys.maxsize, 1, "the address space")]
    for name, key, size in (limit for limits in ranks for limit in limits):
        sharing = ranks_under[key] * processes if key else 1
        shares.append(MemoryShare(size // sharing, sharing, name))
    return min(shares)


@contextmanager
def side_by_side(world: World, processes: int) -> Iterator[None]:
    """Meanwhile a chain's memory is judged as if every rank of `world` ran so many chains. Collective."""
    token = _settled_share.set(memory_share(world, processes))
    try:
        yield
    finally:
        _settled_share.reset(token)
