"""Runs a command so that any failure, on one MPI rank or on all, ends in one message and an exit status."""

import logging
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import NoReturn

from hsgen.cli.output import print_notice
from hsgen.errors import HsgenError, InputError
from hsgen.jobs.launchers import launch_world, launched_rank, require_same
from hsgen.parallel import World

# How long a failed rank waits to learn whether the others have failed with it.
PATIENCE_SECONDS = 5.0


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_notice(record.getMessage())


@contextmanager
def _printing(world: World) -> Iterator[None]:
    """Only the root rank prints."""
    log, notices = logging.getLogger("hsgen"), _Notices(logging.WARNING)
    log.addHandler(notices)
    try:
        if world.is_root:
            yield
            sys.stdout.flush()
        else:
            with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
                yield
    finally:
        log.removeHandler(notices)


def _fail(world: World, message: str, status: int) -> NoReturn:
    together = world.size == 1 or world.all_arrive(PATIENCE_SECONDS)
    if not together:
        # The other ranks wait for this one and must be aborted. If several failed, the lowest speaks first.
        time.sleep(PATIENCE_SECONDS * world.rank / world.size)
        print(f"rank {world.rank}: {message}", file=sys.stderr, flush=True)
        # An abort can overtake output that the launcher has yet to pass on.
        time.sleep(0.2)
        world.abort(status)
    if world.is_root:
        print(message, file=sys.stderr, flush=True)
    raise SystemExit(status)


def _world(words: list[str], parallel: bool) -> World:
    if not words or {"-h", "--help", "--version"} & set(words):
        return World.single()
    try:
        world = launch_world()
    except InputError:
        if parallel:
            raise
        return World.single()
    if not parallel:
        require_same(world, {"the command line": words})
    return world


def launch(command: Callable[[], object], words: list[str], parallel: bool) -> None:
    """A command that is not `parallel` is left to the root rank."""
    for stream in (sys.stdout, sys.stderr):
        # Greek letters must not end a run whose log is in a legacy encoding.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        world = _world(words, parallel)
    except InputError as error:
        if launched_rank() == 0:
            print(f"error: {error}", file=sys.stderr)
        else:
            # A launcher ends all ranks when one exits, perhaps before the first has spoken.
            time.sleep(1.0)
        raise SystemExit(error.exit_status) from None
    if not parallel:
        if not world.is_root:
            return
        world = World.single()
    try:
        with _printing(world):
            command()
    except SystemExit as ended:
        # Ctrl-C may have reached only some ranks, and the others would wait for them for ever.
        if ended.code and not world.all_arrive(PATIENCE_SECONDS):
            world.abort(ended.code if isinstance(ended.code, int) else 1)
        raise
    except HsgenError as error:
        _fail(world, f"error: {error}", error.exit_status)
    except MemoryError:
        _fail(world, "error: out of memory", 1)
    except OSError as error:
        _fail(world, f"error: {error}", 1)
    except Exception:
        if world.size == 1:
            raise
        _fail(world, traceback.format_exc(), 1)
