"""Ends all MPI ranks when only some of them fail, since the others would wait for those for ever."""

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from hsgen.errors import HsgenError
from hsgen.support.parallel import SINGLE, World

# How long a failed rank waits to learn whether the others have failed with it.
PATIENCE_SECONDS = 5.0

# The ranks that share the innermost guarded call.
_guarded: ContextVar[list[World]] = ContextVar("guarded")


def describe(error: BaseException) -> tuple[str, int]:
    """What to print for an error, and the exit status."""
    if isinstance(error, HsgenError | OSError):
        return f"error: {error}", getattr(error, "exit_status", 1)
    if isinstance(error, MemoryError):
        return "error: out of memory", 1
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", 130
    if isinstance(error, SystemExit):
        return f"exited with {error.code!r}", error.code if isinstance(error.code, int) and error.code else 1
    return "".join(traceback.format_exception(error)).rstrip(), 1


def abort_unless_shared(world: World, error: BaseException) -> None:
    """Returns if every rank has failed, and can go on from there."""
    if world.size == 1 or world.all_arrive(PATIENCE_SECONDS):
        return
    message, status = describe(error)
    # If several ranks have failed, the lowest speaks first.
    time.sleep(PATIENCE_SECONDS * world.rank / world.size)
    # The command line silences sys.stderr on all ranks but the first.
    print(f"rank {world.rank}: {message}", file=sys.__stderr__, flush=True)
    # An abort can overtake output that the launcher has yet to pass on.
    time.sleep(0.2)
    world.abort(status)


@contextmanager
def failing_together(world: World = SINGLE) -> Iterator[None]:
    """Guards a call that ranks share. As a decorator, it learns of them when the call has `joined` them."""
    worlds = [world]
    token = _guarded.set(worlds)
    try:
        yield
    except BaseException as error:
        abort_unless_shared(worlds[-1], error)
        raise
    finally:
        _guarded.reset(token)


def guard(world: World) -> None:
    """From now on, an error in the present call, or one that ends the script, ends all of these ranks."""
    _guarded.get([]).append(world)
    if world.size > 1:
        _abort_if_the_script_fails()


@cache
def _abort_if_the_script_fails() -> None:
    """Otherwise the rank would wait in MPI_Finalize while the others wait for it in their next call."""
    from mpi4py.run import set_abort_status

    previous = sys.excepthook

    def hook(*details: Any) -> None:
        previous(*details)
        set_abort_status(1)

    sys.excepthook = hook
