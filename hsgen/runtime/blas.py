"""Keeps BLAS on one thread while a chain uses it: a threaded BLAS may round differently."""

import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _BlasLimit:
    """The limit holds for the whole process, so the first Python thread sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: Counter[int] = Counter()
        self._limit: Any = None

    def count(self, change: int) -> None:
        with self._lock:
            self._holders[threading.get_ident()] += change
            if self._holders.total() and not self._limit:
                self._limit = _controller().limit(limits=1, user_api="blas")
            elif self._limit and not self._holders.total():
                self._limit.restore_original_limits()
                self._limit = None
                self._holders.clear()

    def forget_other_threads(self) -> None:
        """They do not exist in a forked process, where they would hold the lock or the limit for ever."""
        own = threading.get_ident()
        self._lock, self._holders = threading.Lock(), Counter({own: self._holders[own]})
        self.count(0)


_LIMIT = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_LIMIT.forget_other_threads)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    _LIMIT.count(1)
    try:
        yield
    finally:
        _LIMIT.count(-1)
