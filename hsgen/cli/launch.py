"""Runs a command so that any failure, on one MPI rank or on all, ends in one message and an exit status."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from hsgen.cli.output import print_notice
from hsgen.errors import HsgenError, InputError
from hsgen.support.parallel import SINGLE, World
from hsgen.support.text import PLAIN_WORDS
from hsgen.workflow.jobs.failures import abort_unless_shared, describe
from hsgen.workflow.jobs.launchers import launch_world, launched_rank, require_same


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


def _world(words: list[str], parallel: bool) -> World:
    if not words or {"-h", "--help", "--version"} & set(words):
        return SINGLE
    try:
        world = launch_world()
    except InputError:
        if parallel:
            raise
        return SINGLE
    if not parallel:
        require_same(world, {"the command line": words})
    return world


def launch(command: Callable[[], object], words: list[str], parallel: bool) -> None:
    """A command that is not `parallel` is left to the root rank."""
    for stream in (sys.stdout, sys.stderr):
        # Greek letters must not end a run whose log is in a legacy encoding.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=PLAIN_WORDS)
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
        world = SINGLE
    try:
        with _printing(world):
            command()
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and not error.code:
            raise
        # The error, or a Ctrl-C, may have reached only some ranks.
        abort_unless_shared(world, error)
        expected = isinstance(error, HsgenError | MemoryError | OSError)
        if isinstance(error, SystemExit) or (world.size == 1 and not expected):
            raise
        message, status = describe(error)
        if world.is_root:
            print(message, file=sys.stderr, flush=True)
        raise SystemExit(status) from None
