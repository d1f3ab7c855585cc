import io
import sys
from types import SimpleNamespace

import pytest

from hsgen.presentation import progress
from hsgen.presentation.progress import shown
from tests.helpers.production import wait_for


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def at_once(monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(progress, "REDRAW_SECONDS", 1e-3)


def work(callback=None, is_root=True):
    with shown(callback, "updates", is_root) as show:
        for done in (3, 7) if show else ():
            show(done, 10)


def test_a_terminal_gets_a_bar_only_for_long_work(monkeypatch, request):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    work()
    request.getfixturevalue("at_once")
    calls = []
    work(False), work(is_root=False), work(lambda *position: calls.append(position))
    assert (terminal.getvalue(), calls) == ("", [(3, 10), (7, 10)])
    work()
    assert "7/10" in terminal.getvalue()


def test_a_log_gets_none(at_once, capsys):
    work()
    assert capsys.readouterr() == ("", "")


def test_a_notebook_gets_one_that_is_cleared(at_once, monkeypatch):
    pytest.importorskip("IPython")
    drawn = []
    handle = SimpleNamespace(update=lambda content, raw: drawn.append(content["text/html"]))
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr("IPython.display.display", lambda *_, **__: handle)
    work()
    assert (drawn[0], drawn[-1]) == ('<progress value="3" max="10"></progress> updates: 3 of 10', "")


def test_a_long_set_up_shows_that_it_is_preparing(at_once, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with shown(None, "updates"):
        wait_for(lambda: "preparing" in terminal.getvalue())
    assert "updates" not in terminal.getvalue()
