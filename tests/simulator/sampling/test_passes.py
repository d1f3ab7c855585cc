"""The order of work that suits the cache leaves the chain as it is."""

import numpy as np
import pytest

from hsgen.runtime import engine
from hsgen.simulator.sampling import ordering
from hsgen.workflow.settings.values import parse_theory
from tests.helpers.chains import chain, links_of

MODELS = {
    "even": {"lattice": "8x4x12x4"},
    "odd": {"lattice": "9x10x5"},
    "rectangles": {"lattice": "12x8x10", "action": "iwasaki"},
    "deformed": {"lattice": "12x12x2", "alpha": [0.5]},
}


def links_after_updates(monkeypatch, name, cache_bytes, threads):
    monkeypatch.setattr(engine, "WORTH_A_THREAD", 1)
    monkeypatch.setattr(ordering, "CORE_CACHE_BYTES", cache_bytes)
    running = chain(parse_theory(N=3, beta={"F": 4.0}, **MODELS[name]), threads=threads)
    assert any(group.bounds is not None for group in running.updates.links.groups) == (cache_bytes == 0)
    for _ in range(3):
        running.update()
    return links_of(running.field)


@pytest.mark.parametrize("name", MODELS)
def test_interleaved_colours_give_the_same_chain(monkeypatch, name):
    expected = links_after_updates(monkeypatch, name, 2**60, 1)
    for threads in (1, 3):
        np.testing.assert_array_equal(links_after_updates(monkeypatch, name, 0, threads), expected)


def test_that_check_sees_a_link_that_does_not_wait(monkeypatch):
    expected = links_after_updates(monkeypatch, "even", 2**60, 1)
    monkeypatch.setattr(ordering, "_turns", lambda layout, cells, *_: np.arange(cells.shape[1]))
    assert np.abs(links_after_updates(monkeypatch, "even", 0, 1) - expected).max() > 0.1
