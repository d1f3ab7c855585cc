"""The limits of batch systems and containers, on made-up control groups."""

import os
import sys

import pytest

import hsgen
from hsgen.support import machine
from hsgen.support.parallel import SINGLE, World

MIB = 2**20
STEP = "slurm/job 7/step_0"
# The process's groups, the mount's root, kind and options, and the files below the mount.
SYSTEMS = {
    "version 2": (
        f"0::/{STEP}/task_0",
        "/", "cgroup2 cgroup2 rw",
        {"slurm/job 7/memory.max": 8 * MIB, f"{STEP}/memory.max": 9 * MIB, f"{STEP}/task_0/memory.max": "max",
         "slurm/job 8/memory.max": 1, "slurm/cpu.max": "350000 100000", f"{STEP}/cpu.max": "max 100000"},
    ),
    "version 1": (
        f"5:cpuset:/other\n4:cpu,cpuacct,memory:/{STEP}\n0::/other",
        "/", "cgroup cgroup rw,cpu,cpuacct,memory",
        {"memory.limit_in_bytes": 2**63 - 4096, "slurm/job 7/memory.limit_in_bytes": 8 * MIB,
         "other/memory.limit_in_bytes": 1, "cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000,
         f"{STEP}/cpu.cfs_quota_us": 150000, f"{STEP}/cpu.cfs_period_us": 50000},
    ),
    "container with a part mounted": (
        "0::/docker/abc/inner",
        "/docker/abc", "cgroup2 cgroup2 rw",
        {"cpu.max": "300000 100000", "inner/memory.max": 8 * MIB},
    ),
    "container with a namespace": (
        "0::/", "/", "cgroup2 cgroup2 rw", {"cpu.max": "300000 100000", "memory.max": 8 * MIB},
    ),
}  # fmt: skip


@pytest.fixture(params=SYSTEMS)
def limited(request, tmp_path, monkeypatch):
    groups, root, kind, files = SYSTEMS[request.param]
    for name, value in files.items():
        path = tmp_path / "control groups" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{value}\n")
    (tmp_path / "cgroup").write_text(f"{groups}\n")
    (tmp_path / "mountinfo").write_text(
        f"23 1 8:1 / / rw - ext4 /dev/sda rw\n"
        f"33 23 0:30 {root} {tmp_path}/control\\040groups rw,relatime shared:9 - {kind}\n"
    )
    monkeypatch.setattr(machine, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)


def test_nested_limits_are_found(limited):
    assert machine.default_threads(SINGLE) == 3
    assert machine.memory_share(SINGLE).size == 8 * MIB
    with pytest.raises(hsgen.InputError, match=r"job or container has only 0\.00781 GiB"):
        hsgen.run(N=3, lattice="16x16x16x16", beta=6.0, updates=1)


@pytest.mark.parametrize("limited", ["version 2"], indirect=True)
def test_ranks_share_the_limits_of_their_own_node(limited, monkeypatch):
    def gather(limits):
        elsewhere = [(name, f"elsewhere {key}", size) for name, key, size in limits]
        return [limits] * 4 + [elsewhere] * 2

    world = World()
    monkeypatch.setattr(world, "gather", gather)
    assert machine.memory_share(world)[:2] == (2 * MIB, 4)
    with machine.side_by_side(world, 2):
        assert machine.memory_share(SINGLE)[:2] == (MIB, 8)
    assert machine.memory_share(SINGLE).size == 8 * MIB


def test_other_systems_need_nothing_of_linux(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "PROCESS", tmp_path)
    monkeypatch.setitem(sys.modules, "resource", None)
    for name in ("sched_getaffinity", "sysconf"):
        monkeypatch.delattr(os, name, raising=False)
    assert machine.available_cores() == os.cpu_count()
    assert machine.memory_share(SINGLE).size == sys.maxsize


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ("", 64),
        ("SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE=1", 1),
        ("SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE=32 SLURM_CPUS_PER_TASK=4", 4),
        ("SLURM_JOB_ID=7 SLURM_CPUS_ON_NODE=12 SLURM_STEP_TASKS_PER_NODE=4(x2),3", 3),
        ("SLURM_CPUS_PER_TASK=128", 64),
        ("SLURM_CPUS_PER_TASK=many", 64),
        ("PBS_JOBID=7.server NCPUS=5", 5),
        ("NCPUS=5", 64),
    ],
)
def test_a_batch_job_takes_only_its_own_cores(tmp_path, monkeypatch, variables, cores):
    monkeypatch.setattr(machine, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "environ", dict(pair.split("=") for pair in variables.split()))
    assert machine.default_threads(SINGLE) == cores
