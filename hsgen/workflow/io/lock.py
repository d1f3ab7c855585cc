"""Admits one writer to a folder, on any file system.

The operating system's lock answers at once, but shared file systems may lack it or keep it to one node.
So the writer also holds a lease: a file that it touches again and again.
"""

import logging
import os
import platform
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hsgen.errors import HsgenError, InputError

LOCK, LEASE = ".lock", ".writer"
HEARTBEAT_SECONDS = 1.0
# A writer that gives no sign for this long counts as dead. All writers must agree on it.
LEASE_SECONDS = 30.0

log = logging.getLogger("hsgen")
# What the lease of each folder that this process holds said when it was taken.
_leases: dict[Path, bytes] = {}


def is_lock_file(path: Path) -> bool:
    return path.name in (LOCK, LEASE) or path.name.startswith(f"{LEASE}.")


def _last_sign(lease: Path) -> int | None:
    # Opening a file makes NFS fetch its date afresh.
    with suppress(OSError), open(lease, "rb") as file:
        return os.fstat(file.fileno()).st_mtime_ns
    return None


def _is_zombie(host: str, pid: int) -> bool:
    """A killed process that nobody has waited for, as is common in containers, looks alive to filelock."""
    with suppress(OSError):
        state = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[:1]
        return host.partition("?")[0] == platform.node() and state == [b"Z"]
    return False


def _take_lease(folder: Path, held: ExitStack, has_lock: bool) -> bool:
    """Waits until the last writer has shown itself alive or dead. No clocks of two nodes are compared."""
    from filelock import SoftFileLease, Timeout

    path = folder / LEASE
    lease = SoftFileLease(path, lease_duration=LEASE_SECONDS, heartbeat_interval=HEARTBEAT_SECONDS)
    if has_lock and (owner := lease.owner) and _is_zombie(owner.hostname, owner.pid):
        lease.force_break()
    first_sign, began, announced = _last_sign(path), time.monotonic(), False
    while (waited := time.monotonic() - began) < 2 * LEASE_SECONDS:
        with suppress(Timeout):
            held.enter_context(lease.acquire(timeout=HEARTBEAT_SECONDS / 4))
            return True
        if _last_sign(path) not in (first_sign, None):
            break
        if waited > 3 * HEARTBEAT_SECONDS and not announced:
            announced = True
            log.warning("the last writer of %s seems dead; waiting %.0f s to be sure", folder, LEASE_SECONDS)
    return False


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer."""
    from filelock import FileLock, Timeout

    in_use = InputError(f"{folder} is in use: another process is writing to it")
    with ExitStack() as held:
        lock = FileLock(folder / LOCK, timeout=0, fallback_to_soft=False)
        try:
            held.enter_context(lock)
        except Timeout:
            raise in_use from None
        except (OSError, NotImplementedError):
            pass  # This file system has no locks.
        try:
            if not _take_lease(folder, held, lock.is_locked):
                raise in_use
            _leases[folder] = (folder / LEASE).read_bytes()
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None
        held.callback(_leases.pop, folder, None)
        yield


def confirm_lock(folder: Path) -> None:
    """A writer that was suspended for longer than its lease must not write beside its successor."""
    if folder in _leases:
        with suppress(FileNotFoundError):
            if (folder / LEASE).read_bytes() == _leases[folder]:
                return
        raise HsgenError(f"{folder} was moved, or another process took it over while this one stood still")
