"""Keeps BLAS on one thread while a chain uses it: a threaded BLAS may round differently.

By library and version, a limit holds for the process or for one thread, and perhaps only the thread that set
it can lift it. All of them come out right if limits are nested. So Python threads may compute side by
side, but they lift their limits in the opposite order to that in which they set them.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def limit_blas() -> Any:
    """Sets the limit. A thread that works only for a holder of `one_blas_thread` need never lift it."""
    return _controller().limit(limits=1, user_api="blas")


class _Holders:
    """The threads that have set a limit, in order, and those of them that wait to lift it."""

    def __init__(self) -> None:
        self.turn = threading.Condition()
        self.inside: list[int] = []
        self.leaving: set[int] = set()

    def forget_other_threads(self) -> None:
        """They do not exist in a forked process, which would wait for them for ever."""
        self.turn, self.leaving = threading.Condition(), set()
        self.inside = [thread for thread in self.inside if thread == threading.get_ident()]


_holders = _Holders()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_holders.forget_other_threads)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    thread = threading.get_ident()
    if thread in _holders.inside:
        yield
        return
    limit = ExitStack()
    with _holders.turn:
        _holders.turn.wait_for(lambda: not _holders.leaving)
        limit.enter_context(limit_blas())
        _holders.inside.append(thread)
    try:
        yield
    finally:
        with _holders.turn:
            try:
                _holders.leaving.add(thread)
                _holders.turn.wait_for(lambda: _holders.inside[-1] == thread)
            finally:
                limit.close()
                _holders.inside.remove(thread)
                _holders.leaving.discard(thread)
                _holders.turn.notify_all()
