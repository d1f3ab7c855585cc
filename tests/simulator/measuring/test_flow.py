"""The flow against plain NumPy and MILC, and its adaptive step against small fixed ones."""

from itertools import combinations, permutations

import numpy as np
import pytest

import hsgen
from hsgen.errors import HsgenError, InputError
from hsgen.simulator.measuring.flow import Flow
from hsgen.simulator.measuring.topology import Topology
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.field import GaugeField
from hsgen.workflow.settings.run import parse_request
from tests.helpers.chains import links_of, set_links, theory
from tests.helpers.production import ROOT, dagger, random_special_unitary
from tests.simulator.measuring.test_observables import rectangle

MILC_SAMPLE = ROOT.parent / "shared" / "configs" / "lat.sample.l4448"


def random_field(N, lattice, twist=0, threads=1):
    field = GaugeField(
        theory(N, lattice, {"F": 1.0}, tensor=[twist, 0, 2 * twist, twist, 0, -twist]), threads
    )
    set_links(field, random_special_unitary((*field.theory.lattice, 4), N, seed=0))
    return field


def algebra_part(matrices):
    part, N = (matrices - dagger(matrices)) / 2, matrices.shape[-1]
    return part - np.linalg.trace(part)[..., None, None] * np.eye(N) / N


def expm(z):
    values, vectors = np.linalg.eigh(1j * z)
    return (vectors * np.exp(-1j * values)[..., None, :]) @ dagger(vectors)


def wilson_force(links):
    out = np.zeros_like(links)
    for mu, nu in permutations(range(links.shape[-3]), 2):
        loop, side = rectangle(links, mu, nu), links[..., nu, :, :]
        out[..., mu, :, :] += loop + np.roll(dagger(side) @ dagger(loop) @ side, 1, nu)
    return -algebra_part(out)


def flowed(field, time, **request):
    flow = Flow(field, Request(flow_time=time, **request))
    flow.advance(time)
    return flow


@pytest.mark.parametrize(("N", "lattice"), [(2, "4x3x4x1"), (3, "4x4x2x4"), (4, "2x4x1x3"), (16, "1x1x2x1")])
def test_fixed_steps_are_lueschers_with_an_exact_exponential(N, lattice):
    field = random_field(N, lattice)
    links = links_of(field)
    for _ in range(3):
        z0 = 0.29 / 3 * wilson_force(links)
        links = expm(z0 / 4) @ links
        z1 = 0.29 / 3 * wilson_force(links)
        links = expm(8 / 9 * z1 - 17 / 36 * z0) @ links
        links = expm(3 / 4 * 0.29 / 3 * wilson_force(links) - 8 / 9 * z1 + 17 / 36 * z0) @ links
    assert flowed(field, 0.29, flow_step=0.1).steps == 3
    np.testing.assert_allclose(links_of(field), links, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("action", "c1"), [("wilson", 0), ("symanzik", -1 / 12)])
@pytest.mark.parametrize(
    ("N", "lattice", "twist"), [(2, "4x2x3x4", 1), (3, "4x1x2x4", 1), (16, "1x1x1x1", 3)]
)
def test_the_force_is_the_gradient_of_the_twisted_action(N, lattice, twist, action, c1):
    field = random_field(N, lattice, twist)
    links, small = links_of(field), 1e-6

    def exponent(links):
        return sum(
            weight * np.linalg.trace(rectangle(links, *plane, *sides, np.exp(2j * np.pi * n / N))).real.sum()
            for plane, n in zip(combinations(range(4), 2), field.theory.twist, strict=True)
            for sides, weight in (((1, 1), 1 - 8 * c1), ((1, 2), c1), ((2, 1), c1))
        )

    flowed(field, small, flow_action=action, flow_step=0.1)
    force = (links_of(field) - links) @ dagger(links) / small
    direction = algebra_part(random_special_unitary(links.shape[:-2], N, seed=5))
    slope = (exponent(expm(1e-4 * direction) @ links) - exponent(expm(-1e-4 * direction) @ links)) / 2e-4
    assert np.vdot(direction, force).real == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("action", ["wilson", "symanzik"])
def test_the_adaptive_step_follows_its_tolerance(action):
    def end(**request):
        field = random_field(2, "4x4x4x4")
        return flowed(field, 1.5, flow_action=action, **request), links_of(field)

    exact = end(flow_step=0.005)[1]
    (loose, rough), (tight, fine) = (end(flow_tolerance=tolerance) for tolerance in (1e-3, 1e-5))
    assert loose.time == tight.time == 1.5
    assert 3 < tight.steps / loose.steps < 5.5
    for flow, links in ((loose, rough), (tight, fine)):
        assert np.abs(links - exact).std() < flow.steps * flow.request.flow_tolerance
    assert np.abs(fine - exact).std() < np.abs(rough - exact).std() / 30


def test_a_rejected_step_leaves_no_trace():
    field = random_field(3, "4x4x2x4")
    before, flow = links_of(field), Flow(field, Request(flow_time=1, flow_tolerance=1e-7))
    assert not flow._attempt(0.1)
    np.testing.assert_allclose(links_of(field), before, rtol=0, atol=1e-14)


def test_a_field_at_rest_takes_the_longest_steps_and_a_broken_one_none():
    field = GaugeField(theory(2, "4x4x4x4", {"F": 1.0}))
    assert flowed(field, 3.0).steps < 24
    set_links(field, links_of(field) * np.nan)
    with pytest.raises(HsgenError, match="not finite"):
        flowed(field, 1.0)


def test_one_flow_serves_all_times_on_any_threads():
    field = random_field(3, "4x4x4x8")
    before, several = links_of(field), Request(earlier_flow_times=(1.0, 0.0), flow_time=0.5)
    topology = Topology(field, several)
    found = topology.measure()
    assert list(found) == [f"{x}{time}" for time in ("", "[0]", "[0.5]", "[1]") for x in ("energy", "charge")]
    assert (found["energy"], found["charge"]) == (found["energy[0.5]"], found["charge[0.5]"])
    for time in (0, 0.5, 1):
        alone = Topology(field, Request(flow_time=time, flow_step=0.01)).measure()
        assert found[f"energy[{time}]"] == pytest.approx(alone["energy"], rel=1e-4)
    assert topology.measure() == found == Topology(random_field(3, "4x4x4x8", threads=2), several).measure()
    np.testing.assert_array_equal(links_of(field), before)


@pytest.mark.skipif(not MILC_SAMPLE.is_file(), reason="the other codes' configurations are not here")
@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("wilson", {0: (2.088800931149, 0.095542870958), 0.5: (0.278242661290, 0.005695719210)}),
        ("wilson", {0.5: (0.278242661290, 0.005695719210), 1: (0.082409241521, 0.000479988874)}),
        ("symanzik", {0: (2.088800931149, 0.095542870958), 1: (0.069360960345, 0.000106462140)}),
    ],
)
def test_milcs_flow_of_its_sample(action, expected):
    """MILC reunitarises the file's single-precision links first, which moves the values by 5e-8."""
    found = hsgen.measure(
        MILC_SAMPLE, flow_time=list(expected), flow_action=action, flow_step=1 / 16, threads=1
    )
    for time, values in expected.items():
        pair = found.observables[f"energy[{time}]"], found.observables[f"charge[{time}]"]
        assert pair == pytest.approx(values, abs=2e-7)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"flow_time": 1, "earlier_flow_times": (np.nan,)}, "flow time"),
        ({"flow_time": 1e4, "flow_step": 0.01}, "100000 flow steps"),
        ({"earlier_flow_times": tuple(range(300))}, "limit is 200"),
        ({"flow_tolerance": 0}, "tolerance must be"),
        ({"flow_tolerance": 1e-6, "flow_step": 0.01}, "not both"),
        ({"scales": True, "cooling": 3}, "not both"),
        ({"scales_reference": -1}, "above 0"),
    ],
)
def test_bad_requests(request_, cause):
    with pytest.raises(InputError, match=cause):
        Request(**request_)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"flow_action": "iwasaki"}, "one of wilson, symanzik"),
        ({"cooling": -1}, "at least 0"),
        ({"cooling_group": "half"}, "one of subgroup, full"),
        ({"polyakov_powers": 33}, "at most 32"),
    ],
)
def test_bad_options_are_refused_as_they_are_read(options, cause):
    with pytest.raises(InputError, match=cause):
        parse_request(options)
