"""Decides when a chain must stop early: on a signal, at the wall-time limit, or when a scan says so."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

# Slurm's --signal is often set to USR1. Windows has no such signal.
SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, name))
# A launcher may pass on a Ctrl-C that the terminal has already delivered.
_REPEAT_SECONDS = 1.0


class Stop:
    def __init__(self, deadline: float = inf, cancelled: Callable[[], bool] = lambda: False) -> None:
        self.deadline = deadline
        self.cancelled = cancelled
        self._signal = ""
        self._signalled_at = inf

    @classmethod
    def after(cls, seconds: float | None) -> "Stop":
        return cls(time.time() + (seconds or inf))

    def reason(self, reserve: float = 0.0) -> str:
        """Why to stop now, leaving `reserve` seconds before the deadline; empty to go on."""
        if self._signal:
            return self._signal
        if time.time() + reserve >= self.deadline:
            return "wall-time"
        return "cancelled" if self.cancelled() else ""

    def _receive(self, number: int, _frame: object) -> None:
        if number == signal.SIGINT and time.monotonic() - self._signalled_at > _REPEAT_SECONDS:
            raise KeyboardInterrupt
        if not self._signal:
            self._signal, self._signalled_at = signal.Signals(number).name, time.monotonic()

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Turn signals into a reason to stop. A second Ctrl-C interrupts at once."""
        numbers = SIGNALS if threading.current_thread() is threading.main_thread() else ()
        previous = {number: signal.signal(number, self._receive) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
