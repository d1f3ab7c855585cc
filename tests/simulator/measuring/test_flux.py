"""Trapped magnetic flux, on fields that are built with and without it."""

import numpy as np
import pytest

import hsgen
from hsgen.analysis.flux import flux_warning, quanta
from hsgen.simulator.measuring.flux import magnetic_flux, probes
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.vacua import centre_symmetric_lines
from tests.helpers.chains import links_of, set_links, theory
from tests.helpers.production import dagger, random_special_unitary


def with_flux(model, m, plane=(0, 1)):
    """The centre-symmetric vacuum with m[a] quanta in colour a, in a random gauge."""
    field, lattice, (mu, nu) = GaugeField(model), model.lattice, plane
    field.set_seams(centre_symmetric_lines(model))
    x, angles = np.indices(lattice), np.zeros((*lattice, len(lattice)))
    angles[..., nu] = 2 * np.pi * x[mu] / (lattice[mu] * lattice[nu])
    angles[..., mu] = -2 * np.pi * x[nu] / lattice[nu] * (x[mu] == lattice[mu] - 1)
    links = np.exp(1j * angles[..., None] * m)[..., None] * links_of(field)
    gauge = random_special_unitary(lattice, model.N, seed=3)
    ends = np.stack([np.roll(gauge, -1, rho) for rho in range(len(lattice))], axis=-3)
    set_links(field, gauge[..., None, :, :] @ links @ dagger(ends))
    return field


def array_of(field):
    links = field.get_sites(0, field.theory.volume)
    return links.reshape(*field.theory.lattice[::-1], *links.shape[1:])


@pytest.mark.parametrize(
    ("lattice", "direction", "plane", "m"),
    [
        ("8x6x4x1", 3, (0, 1), (1, -1)),
        ("8x6x4x1", 3, (0, 1), (0, 0)),
        ("3x6x4x8", 0, (1, 3), (1, 1, -2)),
        ("8x8x2", 2, (0, 1), (0, 1, 0, -1)),
        ("8x8x2", 2, (0, 1), (1, -1, 1, -1)),
    ],
)
def test_the_quanta_of_a_built_field(lattice, direction, plane, m):
    field = with_flux(theory(len(m), lattice, {"F": 1.0}, {direction: [1.0]}), m, plane)
    assert quanta(magnetic_flux(field)) == pytest.approx(np.dot(m, m) / 2, rel=0.03, abs=1e-12)


def test_only_planes_that_can_trap_flux_are_looked_at():
    assert probes(theory(2, "8x8x8x2", {"F": 1.0})) == []
    assert probes(theory(2, "1x1x1x1", {"F": 1.0}, [1.0])) == []
    assert probes(theory(2, "8x1x8x2", {"F": 1.0}, [1.0])) == [(3, (0, 2))]
    assert probes(theory(2, "4x4x4x1", {"F": 1.0}, [1.0], tensor=[1, 0, 0, 0, 0, 0])) == [
        (3, (0, 2)),
        (3, (1, 2)),
    ]


@pytest.mark.parametrize("deformation", [{"alpha": [2.0]}, {"term": "t: -2*tr(U)*tr(dag(U))"}])
def test_a_run_warns_of_its_flux_and_so_does_its_directory(tmp_path, deformation):
    options = {"N": 2, "lattice": "6x6x4x1", "beta": 8, "thermalise": 10, "threads": 1, **deformation}
    start = array_of(with_flux(theory(2, "6x6x4x1", {"F": 1.0}), (1, -1)))
    first = hsgen.run(**options, updates=12, start=start, out=tmp_path / "run")
    for result in (first, hsgen.resume(tmp_path / "run", 20, threads=1), hsgen.load(tmp_path / "run")):
        (warning,) = [text for text in result.warnings if "flux" in text]
        assert f"still there at update {10 if result is first else 30}" in warning
    assert "flux" not in str(hsgen.run(**options, updates=30, start="centre-symmetric").warnings)


def test_flux_that_comes_and_goes_is_not_trapped():
    def warning(*fluxes, discard=0):
        return flux_warning(list(zip((1, 10, 30, 100, 300), fluxes, strict=False)), discard)

    one, other, none = [0.9, 0.1], [0.1, -0.9], [0.1, 0.0]
    assert warning() == warning(none) == warning(one, other, one, none) == warning(one, one, other) == ""
    assert "update 1." in warning(one)
    assert "still there at update 100" in warning(one, one, one, other)
    assert "--discard 100" in warning(one, one, one, none, none)
    assert warning(one, one, one, none, discard=100) == ""


@pytest.mark.long
@pytest.mark.parametrize(
    ("lattice", "alpha"),
    [("10x10x10x1", [0.2, 0.05]), ("10x10x10x1", [0.6, 0.1]), ("10x10x10x3", [2.8, 0.2])],
)
def test_the_papers_rows_have_flux_only_if_they_start_with_it(lattice, alpha):
    options = {"N": 5, "lattice": lattice, "beta": 25, "alpha": alpha, "thermalise": 100, "threads": 1}
    assert "flux" not in str(hsgen.run(**options, updates=300, start="centre-symmetric").warnings)
    start = array_of(with_flux(theory(5, lattice, {"F": 1.0}), (1, 0, -1, 0, 0)))
    # At the weakest deformation the centre symmetry breaks, and the flux decays with it.
    assert ("flux" in str(hsgen.run(**options, updates=30, start=start).warnings)) == (alpha[0] > 0.2)
