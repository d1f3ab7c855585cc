"""One writer for each folder, where the file system has locks and where it has none."""

import errno
import fcntl
import os
import re
import sys
import time

import pytest

import hsgen
from hsgen.workflow.io import lock
from tests.helpers.production import MIXED, assert_same_chain, started

HOLDER = """
import sys, time, pathlib
from hsgen.workflow.io import lock
lock.HEARTBEAT_SECONDS, lock.LEASE_SECONDS = map(float, sys.argv[2:])
with lock.locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    time.sleep(600)
"""


@pytest.fixture
def no_flock(monkeypatch, request):
    def unsupported(*_):
        raise OSError(getattr(request, "param", errno.ENOSYS), "no locks here")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.05)


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524], indirect=True)
def test_a_run_goes_ahead_without_locks_and_refuses_a_second_writer(tmp_path, no_flock):
    (tmp_path / lock.LOCK).touch()
    hsgen.run(**MIXED, updates=2, out=tmp_path)
    with lock.locked(tmp_path), pytest.raises(hsgen.InputError, match="in use"):
        hsgen.resume(tmp_path, 1)
    assert_same_chain(hsgen.resume(tmp_path, 1, threads=1))
    assert not (tmp_path / lock.LEASE).exists()


def test_a_writer_with_locks_keeps_out_one_without_until_it_is_killed(tmp_path, no_flock):
    with started(sys.executable, "-c", HOLDER, tmp_path, 0.05, lock.LEASE_SECONDS) as holder:
        assert holder.stdout.readline() == "\n"
        with pytest.raises(hsgen.InputError, match="in use"), lock.locked(tmp_path):
            pass
    left = (tmp_path / lock.LEASE).read_bytes()
    with lock.locked(tmp_path):
        assert (tmp_path / lock.LEASE).read_bytes() != left


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows the state of a process in /proc")
def test_a_killed_writer_that_nobody_waited_for_causes_no_wait(tmp_path, monkeypatch):
    with started(sys.executable, "-c", HOLDER, tmp_path, 1, lock.LEASE_SECONDS) as holder:
        assert holder.stdout.readline() == "\n"
        holder.kill()
        os.waitid(os.P_PID, holder.pid, os.WEXITED | os.WNOWAIT)
        monkeypatch.setattr(time, "sleep", lambda _: pytest.fail("there is nothing to wait for"))
        with lock.locked(tmp_path):
            assert f"{os.getpid()}" in (tmp_path / lock.LEASE).read_text()


def test_the_lease_of_a_dead_writer_on_another_node_runs_out(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    path = tmp_path / lock.LEASE
    with lock.locked(tmp_path):
        text = path.read_text()
    foreign, changes = re.subn(re.escape(os.uname().nodename), "another-node", text)
    assert changes
    path.write_text(foreign)
    # That node's clock may be far behind, so an old date proves nothing.
    os.utime(path, (0, 0))
    began = time.monotonic()
    with lock.locked(tmp_path):
        assert "another-node" not in path.read_text()
    assert time.monotonic() - began >= lock.LEASE_SECONDS


def test_a_writer_that_lost_its_lease_writes_no_more(tmp_path):
    def take_over(_done, _target):
        (tmp_path / lock.LEASE).unlink()
        (tmp_path / lock.LEASE).write_text("a successor")

    with pytest.raises(hsgen.HsgenError, match="took it over"):
        hsgen.run(**MIXED, updates=2, out=tmp_path, progress=take_over)
    assert hsgen.load(tmp_path).updates == 0
    assert (tmp_path / lock.LEASE).read_text() == "a successor"
