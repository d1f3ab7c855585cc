"""Shows how far long work has come: as a bar in a terminal or a notebook, and as lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import timedelta
from html import escape
from math import inf
from threading import Lock, Timer

Show = Callable[[int, int], None]

# A log file gets a line of progress this often.
LOG_SECONDS = 60.0
# Work called from Python shows nothing unless it takes this long.
DELAY_SECONDS = 2.0
REDRAW_SECONDS = 0.25
PREPARING = "preparing"


@contextmanager
def _after(seconds: float, action: Callable[[], object]) -> Iterator[Timer]:
    """Deriving and compiling report nothing, so a timer speaks for them."""
    timer = Timer(seconds, action)
    timer.daemon = True
    timer.start()
    try:
        yield timer
    finally:
        timer.cancel()
        timer.join()


@contextmanager
def _terminal_bar(label: str) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # What a user's function prints must stay on standard output.
    with Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=1 / REDRAW_SECONDS,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(PREPARING, total=None)
        yield lambda done, total: bar.update(task, description=label, completed=done, total=total)


@contextmanager
def _notebook_bar(label: str) -> Iterator[Show]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import display

    handle = display({"text/plain": PREPARING}, raw=True, display_id=True)
    first: tuple[float, int] | None = None
    drawn = -inf

    def show(done: int, total: int) -> None:
        nonlocal first, drawn
        now = time.monotonic()
        began, before = first = first or (now, done)
        if now - drawn >= REDRAW_SECONDS:
            drawn, text = now, f"{label}: {done} of {total}"
            if done > before:
                text += f", {timedelta(seconds=round((now - began) * (total - done) / (done - before)))} left"
            bar = f'<progress value="{done}" max="{total}"></progress> {escape(text)}'
            handle.update({"text/plain": text, "text/html": bar}, raw=True)

    try:
        yield show
    finally:
        handle.update({"text/plain": "", "text/html": ""}, raw=True)


@contextmanager
def _log_lines(label: str) -> Iterator[Show]:
    last = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal last
        waiting.cancel()
        if time.monotonic() - last >= LOG_SECONDS:
            last = time.monotonic()
            print(f"{label}: {done} of {total}", file=sys.stderr, flush=True)

    with _after(LOG_SECONDS, lambda: print(PREPARING, file=sys.stderr, flush=True)) as waiting:
        yield show


def _in_terminal() -> bool:
    return bool(sys.stderr) and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def progress_bar(label: str) -> AbstractContextManager[Show]:
    """For a command: a function of (done, total) that draws a bar, or writes a line a minute to a log."""
    return _terminal_bar(label) if _in_terminal() else _log_lines(label)


@contextmanager
def shown(progress: Show | bool | None, label: str, is_root: bool = True) -> Iterator[Show | None]:
    """For a public function: the caller's `progress`, none if that is False, or a bar if someone watches."""
    bar = _notebook_bar if _in_notebook() else _terminal_bar if _in_terminal() else None
    if callable(progress) or progress is False or not (bar and is_root):
        yield progress if callable(progress) else None
        return
    began, lock = time.monotonic(), Lock()
    draws: list[Show] = []
    with ExitStack() as held:

        def appear() -> None:
            with lock:
                if not draws:
                    draws.append(held.enter_context(bar(label)))

        def show(done: int, total: int) -> None:
            waiting.cancel()
            if done < total and time.monotonic() - began >= DELAY_SECONDS:
                appear()
            for draw in draws:
                draw(done, total)

        with _after(DELAY_SECONDS, appear) as waiting:
            yield show
