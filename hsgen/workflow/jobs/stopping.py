"""Decides when a chain must stop early: on a signal, at the wall-time limit, or when a scan says so.

The command line imports this before all else, so it must import nothing heavy.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from math import inf

# What batch systems send. Slurm's --signal is often set to USR1, which Windows lacks.
BATCH_SIGNALS = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGUSR1") if hasattr(signal, name))
SIGNALS = (signal.SIGINT, *BATCH_SIGNALS)
# A launcher may pass on a signal that the terminal has already delivered.
_REPEAT_SECONDS = 1.0

# The signals that came while no chain was listening, with the time of their arrival.
_held: dict[int, float] = {}


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _handling(numbers: Iterable[int], handler: Callable[[int], None]) -> Iterator[None]:
    """Python lets only the main thread handle signals."""
    process = os.getpid()
    previous = {number: signal.getsignal(number) or signal.SIG_DFL for number in numbers if _in_main_thread()}

    def receive(number: int, _frame: object) -> None:
        if os.getpid() == process:
            return handler(number)
        # A forked child, such as a worker of a user's pool, has no chain to stop and must stay killable.
        signal.signal(number, previous[number])
        signal.raise_signal(number)

    for number in previous:
        signal.signal(number, receive)
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def _hold(number: int) -> None:
    waited = time.monotonic() - _held.setdefault(number, time.monotonic())
    if number == signal.SIGTERM and waited > _REPEAT_SECONDS:
        del _held[number]
        raise SystemExit(128 + number)


@contextmanager
def holding_signals(pass_on: bool = True) -> Iterator[None]:
    """Keep a batch system's signal through start-up, until there is a chain that can stop in order.

    A second SIGTERM ends the wait. With `pass_on`, a signal that no chain took is the caller's in the end.
    """
    try:
        with _handling(BATCH_SIGNALS, _hold):
            yield
    finally:
        for number in _take_held():
            if pass_on:
                signal.raise_signal(number)


def _take_held() -> list[int]:
    numbers = list(_held) if _in_main_thread() else []
    for number in numbers:
        del _held[number]
    return numbers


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

    def _receive(self, number: int) -> None:
        if number == signal.SIGINT and time.monotonic() - self._signalled_at > _REPEAT_SECONDS:
            raise KeyboardInterrupt
        if not self._signal:
            self._signal, self._signalled_at = signal.Signals(number).name, time.monotonic()

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Turn signals, held ones too, into a reason to stop. A second Ctrl-C interrupts at once."""
        with _handling(SIGNALS, self._receive):
            for number in _take_held():
                self._receive(number)
            yield
