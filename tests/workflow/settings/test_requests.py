"""Whatever is asked for is given, or the user is told why not."""

import numpy as np
import pytest

import hsgen
from hsgen.simulator.observables.request import Request
from hsgen.workflow.settings.doubts import request_doubts
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.production import random_links

STRIP = {"N": 2, "lattice": "6x4", "boundary": "open", "threads": 1}
UNMEASURABLE = [
    ({"polyakov_powers": 2}, "no Polyakov line winds across an open boundary"),
    ({"wilson_loop": "1x2,4x5"}, "--wilson-loop 4x5 cannot be measured: .* a side of at most 3"),
]


def doubts(**options):
    settings = parse_settings({"N": 2, "lattice": "8x8x4", "beta": 2} | options)
    return request_doubts(settings.request, settings.theory)


@pytest.mark.parametrize(("asked", "cause"), UNMEASURABLE)
def test_what_an_open_boundary_rules_out_is_refused(asked, cause, tmp_path):
    for begin in (
        lambda: hsgen.run(**STRIP, **asked, beta=2, out=tmp_path / "out"),
        lambda: hsgen.Chain(**STRIP, **asked, beta=2),
        lambda: hsgen.scan(**STRIP, **asked, beta=2, vary="lattice=6x8,6x4", out=tmp_path / "out"),
        lambda: hsgen.measure(random_links((6, 4), 2), **STRIP, **asked),
    ):
        with pytest.raises(hsgen.InputError, match=cause):
            begin()
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("asked", [asked for asked, _ in UNMEASURABLE])
def test_a_run_that_was_stored_with_such_a_request_goes_on(asked, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Request, "check_measurable", lambda *_: None)
        whole = hsgen.run(**STRIP, **asked, beta=2, updates=8)
        hsgen.run(**STRIP, **asked, beta=2, updates=3, out=tmp_path / "run")
    resumed = hsgen.resume(tmp_path / "run", 5, threads=1)
    np.testing.assert_equal(dict(resumed.history), dict(whole.history))
    assert sum("cannot be measured" in text for text in resumed.warnings) == 1


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"lattice": "8x8", "spatial_temporal": True}, "two dimensions have no spatial plane"),
        ({"boundary": "open", "wilson_loop": "3x3,2x4"}, "--wilson-loop 2x4 leaves out the loops"),
        (
            {"scalar": "P=adjoint", "term": ["site: -tr(P^2)", "site: c*tr(P^2)^2"], "coupling": "c=0"},
            "is zero has no row: term[2]",
        ),
    ],
)
def test_a_part_that_is_left_out_is_named(options, notice):
    assert [notice in text for text in doubts(**options)] == [True]


def test_a_chain_says_that_it_fits_nothing(caplog):
    hsgen.Chain(N=2, lattice="4x4x4", beta=2, spectrum=True, threads=1)
    assert "gives no scales, masses or potential for --spectrum" in caplog.text


@pytest.mark.parametrize("action", [{"anisotropy": 3}, {"term": "atAT: chi[F]"}])
def test_an_anisotropic_action_gives_wilson_loops_apart_unless_it_was_stored_without(action):
    table = {"N": 2, "lattice": "8x8x4", "beta": 2, "wilson_loop": "2x2", **action}
    new, stored = parse_settings(table), parse_settings(table, "run.json")
    assert set(new.observables) - set(stored.observables) == {"wilson_spatial[2x2]", "wilson_temporal[2x2]"}
    assert parse_settings(new.to_table(), "run.json") == new
    assert parse_settings(table | {"wilson_apart": False}) == stored
    assert request_doubts(new.request, new.theory) == []


@pytest.mark.parametrize(
    ("asked", "finding"),
    [
        ({"scales": True}, "the flow smooth all directions alike"),
        ({"flow_time": 1}, "the energy averages all planes"),
        ({"wilson_loop": "2x2", "wilson_apart": False}, "--wilson-apart gives each"),
        ({"rep": "A"}, "--spatial-temporal gives each"),
        ({"operators": ["all=plaquette: chi[A]", "one=atAT: chi[A]"]}, "paths in all:"),
    ],
)
def test_a_mean_over_unlike_planes_names_the_anisotropy(asked, finding):
    (notice,) = doubts(**asked, anisotropy=3)
    assert "the anisotropy 3" in notice and finding in notice
    assert doubts(**asked, anisotropy=1) == doubts(**asked) == []
