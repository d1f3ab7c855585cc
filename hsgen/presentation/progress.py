"""Shows how far long work has come: as a bar in a terminal or a notebook, and as lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import timedelta
from html import escape
from math import inf
from threading import Lock, Timer

Show = Callable[[int, int], None]
Draw = Callable[[str, int, int], None]

# A log file gets a line of progress this often.
LOG_SECONDS = 60.0
# Work called from Python shows nothing unless it takes this long.
DELAY_SECONDS = 2.0
REDRAW_SECONDS = 0.25
PREPARING = "preparing"


@dataclass
class Bar:
    """A `Show` whose label can say what the work is waiting for. With `is_told`, decisions are printed."""

    label: str
    draw: Draw
    is_told: bool = False
    waiting_for: str = ""

    def __call__(self, done: int, total: int) -> None:
        self.draw(f"{self.label} ({self.waiting_for})" if self.waiting_for else self.label, done, total)

    def tell(self, waiting_for: str, decision: str) -> None:
        self.waiting_for = waiting_for
        if self.is_told:
            print(f"decided: {decision}", file=sys.stderr, flush=True)


def telling(show: Show | None) -> Callable[[str, str], None]:
    """A caller's own function is told only the numbers."""
    return show.tell if isinstance(show, Bar) else lambda waiting_for, decision: None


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
def _terminal_bar() -> Iterator[Draw]:
    from rich import markup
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
        yield lambda label, done, total: bar.update(
            task, description=markup.escape(label), completed=done, total=total
        )


@contextmanager
def _notebook_bar() -> Iterator[Draw]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import display

    handle = display({"text/plain": PREPARING}, raw=True, display_id=True)
    first: tuple[float, int] | None = None
    drawn = -inf

    def show(label: str, done: int, total: int) -> None:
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
def _log_lines() -> Iterator[Draw]:
    last = time.monotonic()

    def show(label: str, done: int, total: int) -> None:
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


@contextmanager
def progress_bar(label: str) -> Iterator[Show]:
    """For a command: a function of (done, total) that draws a bar, or writes a line a minute to a log."""
    with _terminal_bar() if _in_terminal() else _log_lines() as draw:
        yield Bar(label, draw, is_told=True)


@contextmanager
def shown(progress: Show | bool | None, label: str, is_root: bool = True) -> Iterator[Show | None]:
    """For a public function: the caller's `progress`, none if that is False, or a bar if someone watches."""
    bar = _notebook_bar if _in_notebook() else _terminal_bar if _in_terminal() else None
    if callable(progress) or progress is False or not (bar and is_root):
        yield progress if callable(progress) else None
        return
    began, lock = time.monotonic(), Lock()
    draws: list[Draw] = []
    with ExitStack() as held:

        def appear() -> None:
            with lock:
                if not draws:
                    draws.append(held.enter_context(bar()))

        def show(label: str, done: int, total: int) -> None:
            waiting.cancel()
            if done < total and time.monotonic() - began >= DELAY_SECONDS:
                appear()
            for draw in draws:
                draw(label, done, total)

        with _after(DELAY_SECONDS, appear) as waiting:
            yield Bar(label, show)
