"""The flow and cooling in other dimensions, at the longest steps, and between open ends."""

from itertools import combinations

import numpy as np
import pytest

import hsgen
from hsgen.simulator.measuring.topology import Topology
from hsgen.simulator.observables import request as limits
from hsgen.simulator.observables.declared import profile_column
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.field import GaugeField
from tests.helpers.chains import links_of, set_links, theory
from tests.helpers.production import dagger, random_special_unitary
from tests.simulator.measuring.test_flow import MILC_SAMPLE, algebra_part, expm, flowed, wilson_force
from tests.simulator.measuring.test_observables import rectangle


def field_with(links, **options):
    lattice = "x".join(map(str, links.shape[:-3]))
    field = GaugeField(theory(links.shape[-1], lattice, {"F": 1.0}, **options))
    set_links(field, links)
    return field


def rough_links(N, lattice, size=None, seed=0):
    links = random_special_unitary((*lattice, len(lattice)), N, seed=seed)
    return expm(size * algebra_part(links)) if size else links


def clover(links, mu, nu):
    def carried_forwards(loops, rho):
        link = links[..., rho, :, :]
        return np.roll(dagger(link) @ loops @ link, 1, rho)

    first = rectangle(links, mu, nu)
    second, fourth = carried_forwards(first, mu), carried_forwards(first, nu)
    corner = np.roll(links[..., mu, :, :], 1, mu)
    third = dagger(corner) @ np.roll(fourth, 1, mu) @ corner
    return algebra_part(first + second + third + fourth) / 4


def energy_density(links):
    planes = combinations(range(links.shape[-3]), 2)
    return sum((np.abs(clover(links, *plane)) ** 2).sum(axis=(-1, -2)) for plane in planes)


def charge_density(links):
    pairs = (((0, 1), (2, 3)), ((0, 2), (3, 1)), ((0, 3), (1, 2)))
    return -sum(np.linalg.trace(clover(links, *a) @ clover(links, *b)).real for a, b in pairs) / (
        4 * np.pi**2
    )


@pytest.mark.parametrize("lattice", [(6, 4), (4, 3, 4), (2, 3, 2, 2, 4)])
def test_the_flow_and_its_energy_in_any_dimension(lattice):
    links = rough_links(2, lattice)
    found = Topology(field_with(links), Request(flow_time=0.05, flow_step=0.05)).measure()
    z0 = 0.05 * wilson_force(links)
    z1 = 0.05 * wilson_force(links := expm(z0 / 4) @ links)
    z2 = 0.05 * wilson_force(links := expm(8 / 9 * z1 - 17 / 36 * z0) @ links)
    links = expm(3 / 4 * z2 - 8 / 9 * z1 + 17 / 36 * z0) @ links
    assert found == pytest.approx({"energy": energy_density(links).mean()}, rel=1e-12)


def test_a_run_in_three_dimensions_has_an_energy_and_scales_but_no_charge():
    options = {"N": 2, "lattice": "8x8x8", "beta": 3, "thermalise": 10, "updates": 4, "threads": 1}
    cooled, flowed_ = hsgen.run(**options, cooling=3), hsgen.run(**options, scales=True, flow_time=0.1)
    assert 0 < cooled.observables["energy"].mean < flowed_.observables["energy"].mean
    assert 0.2 < flowed_.scales["t0"].mean < 4
    assert not {"charge", "topology"} & {*cooled.observables, *cooled.to_json()}


@pytest.mark.parametrize(
    ("action", "lattice"),
    [("symanzik", (4, 4, 4, 4)), ("symanzik", (4, 2, 2, 2, 2)), ("wilson", (4, 2, 2, 2, 2, 2, 2))],
)
def test_no_step_is_so_long_that_the_shortest_waves_grow(action, lattice, monkeypatch):
    def end(**step):
        field = field_with(rough_links(2, lattice, size=0.05))
        flowed(field, 3.0, flow_action=action, **step)
        return links_of(field)

    exact = end(flow_step=0.02)
    for step in ({"flow_step": 0.1}, {}):
        assert np.abs(end(**step) - exact).max() < 1e-3
    monkeypatch.setattr(limits, "STABLE_STEP_TIMES_EIGENVALUE", 10.0)
    assert np.abs(end(flow_step=0.1) - exact).max() > 1e-2


@pytest.mark.skipif(not MILC_SAMPLE.is_file(), reason="the other codes' configurations are not here")
def test_the_longest_symanzik_step_gives_the_right_energy():
    found = hsgen.measure(MILC_SAMPLE, flow_action="symanzik", flow_time=6, flow_step=0.1, threads=1)
    assert found.observables["energy"] == pytest.approx(0.003876, rel=1e-3)


def test_a_shortened_step_is_said():
    options = {"N": 2, "lattice": "4x4x4x4", "beta": 2, "thermalise": 0, "updates": 1, "flow_time": 0.2}
    for step, is_said in ((0.1, True), (0.09, False)):
        result = hsgen.run(**options, flow_action="symanzik", flow_step=step, threads=1)
        assert ("steps of at most 0.09 are taken" in str(result.warnings)) == is_said


@pytest.mark.parametrize(
    ("N", "lattice", "twist"), [(2, (4, 4, 5), None), (3, (2, 4, 2, 4), [1, 0, 0, 2, 0, 0])]
)
def test_an_open_field_flows_as_if_its_mirror_image_lay_beyond_each_end(N, lattice, twist):
    links, last = rough_links(N, lattice), len(lattice) - 1
    doubled = np.concatenate([links, links[..., -2:0:-1, :, :, :]], axis=last)
    doubled[..., lattice[-1] - 1 :, last, :, :] = dagger(links[..., -2::-1, last, :, :])
    opened, mirrored = field_with(links, boundary="open", tensor=twist), field_with(doubled, tensor=twist)
    for field in (opened, mirrored):
        flowed(field, 0.3, flow_step=0.05)
    expected = links_of(mirrored)[..., : lattice[-1], :, :, :]
    expected[..., -1, last, :, :] = links[..., -1, last, :, :]
    np.testing.assert_allclose(links_of(opened), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "smoothing",
    [
        {"cooling": 3},
        {"cooling": 3, "cooling_group": "full"},
        {"flow_time": 0.3},
        {"flow_time": 0.3, "flow_action": "symanzik"},
    ],
)
def test_nothing_is_smoothed_across_an_open_boundary(smoothing):
    links, other = rough_links(3, (2, 4, 2, 6)), rough_links(3, (2, 4, 2, 6))
    other[..., -1, 3, :, :] = rough_links(3, (2, 4, 2, 6), seed=1)[..., -1, 3, :, :]

    def measured(links, **options):
        return Topology(field_with(links, **options), Request(**smoothing)).measure()

    assert measured(links, boundary="open") == pytest.approx(measured(other, boundary="open"), abs=1e-13)
    assert measured(links) != pytest.approx(measured(other), abs=1e-6)


@pytest.mark.parametrize("lattice", [(2, 2, 4, 16), (3, 2, 2, 9)])
def test_energy_and_charge_between_open_ends(lattice):
    links, slices = rough_links(2, lattice), lattice[-1]
    found = Topology(field_with(links, boundary="open"), Request(topology=True)).measure()
    profile, margin = energy_density(links).mean(axis=(0, 1, 2)), {16: 5, 9: 3}[slices]
    expected = {
        "energy": profile[margin:-margin].mean(),
        "charge": charge_density(links)[..., 1:-1].sum(),
        **{profile_column(0, x): profile[x] for x in range(1, slices - 1)},
    }
    assert found == pytest.approx(expected, abs=1e-12)


def test_a_run_shows_its_profile_and_says_when_the_ends_are_too_near(tmp_path):
    options = {"N": 2, "beta": 3, "boundary": "open", "thermalise": 20, "updates": 12, "threads": 1}
    result = hsgen.run(**options, lattice="8x8x24", scales=True, flow_time=0.3, out=tmp_path / "run")
    profile = result.to_json()["profile"]
    energies = profile["energy"][profile["flow_times"].index(0.3)]
    assert (profile["central_slices"], energies[0], len(energies)) == ([8, 15], None, 24)
    assert np.mean([x["mean"] for x in energies[8:16]]) == pytest.approx(result.observables["energy"].mean)
    assert result.scales["t0"]
    assert "open boundary reaches" not in str(result.warnings)
    assert "energy_profile.svg" in str(list(hsgen.report(tmp_path / "run").parent.rglob("*.svg")))
    short = hsgen.run(**options, lattice="8x8x6", flow_time=1)
    assert "open boundary reaches the slices 2 to 3" in short.observables["energy"].warning
    alone = hsgen.measure(np.moveaxis(rough_links(2, (4, 4, 6)), 2, 0), boundary="open", flow_time=1)
    assert alone.profile["energy"][0][2].mean > 0
    assert "open boundary reaches" in str(alone.warnings)
