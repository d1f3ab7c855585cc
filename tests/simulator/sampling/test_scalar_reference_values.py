"""Scalars and frozen links, against an independent simulation and against free fields."""

import json
from pathlib import Path

import numpy as np
import pytest

import hsgen
from hsgen.simulator.sampling.sampled import SampledFamily
from hsgen.simulator.sampling.scalar_sweeps import ScalarSweep
from tests.helpers.chains import ALLOWED_PULL, worst_pull
from tests.helpers.production import ROOT
from tests.helpers.scalar_terms import free_propagator

CASES = {
    x.pop("name"): x for x in json.loads((Path(__file__).parents[2] / "helpers/scalars.json").read_text())
}
slow = pytest.mark.slow


def pull(name, updates=3000, **sampler):
    options = dict(CASES[name])
    expected = options.pop("expect")
    return worst_pull(hsgen.run(**options, updates=updates, check_start=False, **sampler).history, expected)


@pytest.mark.parametrize(
    "sampler",
    [
        {},
        pytest.param({"algorithm": "heatbath"}, marks=slow),
        pytest.param({"algorithm": "metropolis"}, marks=slow),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name, sampler):
    assert pull(name, **sampler) < ALLOWED_PULL


@slow
@pytest.mark.parametrize("name", ["su2-doublet-and-triplet", "su3-adjoint-cubic"])
def test_single_precision(name):
    assert pull(name, precision="single") < ALLOWED_PULL


@pytest.mark.parametrize("name", ["su2-georgi-glashow-broken", "su3-adjoint-cubic"])
def test_a_wrong_weight_of_the_hopping_auxiliary_is_noticed(name, monkeypatch):
    right = SampledFamily.draw

    def spoilt(self, program, counter, amplitude):
        right(self, program, counter, 2.0 if self.loop.has_scalars else amplitude)

    monkeypatch.setattr(SampledFamily, "draw", spoilt)
    assert pull(name, algorithm="heatbath") > ALLOWED_PULL


@pytest.fixture
def too_wide_proposals(monkeypatch):
    right = ScalarSweep.retune

    def spoilt(self, plan):
        right(self, plan)
        self.parameters[-2] *= 1.06

    monkeypatch.setattr(ScalarSweep, "retune", spoilt)


@pytest.mark.parametrize("name", ["su2-georgi-glashow-symmetric", "su3-two-flavours"])
def test_a_wrong_weight_of_the_scalars_is_noticed(name, too_wide_proposals):
    assert pull(name) > ALLOWED_PULL


def free_pull(N, kind, lattice=(4, 6, 3), **options):
    """Each complex component has the free propagator, and an adjoint field has (N² - 1)/2 of those."""
    conjugate, back = ("H", "*dag(U)") if kind == "adjoint" else ("dag(H)", "")
    components = (N * N - 1) / 2 if kind == "adjoint" else N * int(kind.partition(":")[2])
    exact = components * free_propagator(lattice, 2.8, 0.9)
    paths = {"x": (1, 0, 0), "yy": (0, 2, 0), "xt": (1, 0, 1)}
    observe = {f"at_{word}": f"{word}: tr({conjugate}*U*H'{back})" for word in paths}
    result = hsgen.run(
        N=N,
        lattice=lattice,
        freeze="x,y,t",
        scalar={"H": kind},
        term=[f"link: 0.9*tr({conjugate}*U*H'{back})", f"site: -2.8*tr({conjugate}*H)"],
        observe=observe | {"square": f"site: tr({conjugate}*H)"},
        updates=3000,
        **options,
    )
    expected = {f"at_{word}": (exact[x], 0.0) for word, x in paths.items()} | {
        "square": (exact[0, 0, 0], 0.0)
    }
    return worst_pull(result.history, expected)


@pytest.mark.parametrize(
    ("N", "kind"),
    [
        (2, "adjoint"),
        (2, "fundamental:3"),
        (3, "fundamental:4"),
        pytest.param(4, "adjoint", marks=slow),
        pytest.param(33, "fundamental:2", marks=pytest.mark.long),
    ],
)
def test_free_fields_have_their_exact_propagator(N, kind):
    assert free_pull(N, kind) < ALLOWED_PULL


def test_a_wrong_free_field_is_noticed(too_wide_proposals):
    assert free_pull(2, "adjoint") > ALLOWED_PULL


def test_a_random_walk_has_the_same_propagator():
    assert free_pull(2, "adjoint", algorithm="metropolis") < ALLOWED_PULL
    assert np.isclose(free_propagator((1, 1), 3.0, 0.5)[0, 0], 0.5)


@pytest.mark.long
def test_the_twisted_reduced_chiral_model_has_the_energy_of_the_large_lattice():
    """The ordinary model's corrections are of order 1/N², so two values of N give its limit.

    One twisted site acts as N×N sites, and the zero mode shifts the energy by 1/sites, so the lattices match.
    """

    def energy(**options):
        run = hsgen.run(ROOT / "examples/twisted-principal-chiral.toml", coupling={"b": 0.4}, **options)
        return run.observables["energy"]

    ordinary = {"lattice": "48x48x1", "twist_tensor": "0,0,0", "start": "cold", "updates": 600}
    small, large = (energy(N=N, stream=N, **ordinary) for N in (8, 16))
    limit, reduced = large + (large - small) / 3, energy(updates=4000)
    print(small, large, limit, reduced)
    assert (
        abs(limit.mean - reduced.mean)
        < ALLOWED_PULL * np.hypot(limit.error, reduced.error)
        < (small - limit).mean / 2
    )
