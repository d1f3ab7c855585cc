"""The operators of the spectrum against plain NumPy, and under gauge transformations and rotations."""

from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.simulator.measuring.operators import SliceOperators
from hsgen.simulator.measuring.smoothing import SMEARING
from hsgen.simulator.observables.channels import channels_of, is_isotropic
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.vacua import twist_eaters
from tests.helpers.chains import links_of, set_links, theory
from tests.helpers.production import dagger, random_special_unitary
from tests.simulator.measuring.test_flow import algebra_part, expm
from tests.simulator.measuring.test_smoothing import field_with, rough_links

OWN = ("adj=plaquette: 3*chi[A] + 1",)


def operators_of(field, correlate=OWN, spectrum=True):
    """For each channel, [operator][component][slice]."""
    channels = channels_of(field.theory, spectrum, correlate)
    found = SliceOperators(field, channels).measure()
    return {
        x.name: np.array([[found[name] for name in names] for names in x.columns()]).reshape(x.shape)
        for x in channels
    }


def walk(links, stride, *steps):
    """The product along a path from each site. A step is a direction and its sense."""
    product, offset = np.eye(links[0].shape[-1]), np.zeros(len(links), int)
    for mu, sense in steps:
        offset[mu] -= stride * (sense < 0)
        link = np.roll(links[mu], -offset, range(len(links)))
        product = product @ (link if sense > 0 else dagger(link))
        offset[mu] += stride * (sense > 0)
    return product


def loop(links, stride, mu, nu, length=1, sense=1):
    return walk(links, stride, *[(mu, 1)] * length, (nu, sense), *[(mu, -1)] * length, (nu, -sense))


def smeared(links, stride):
    count = len(links)
    for size in SMEARING:
        loops = [
            sum(loop(links, stride, mu, nu, 1, sense) for nu in range(count) if nu != mu for sense in (1, -1))
            for mu in range(count)
        ]
        links = [expm(-size / count * algebra_part(x)) @ u for x, u in zip(loops, links, strict=True)]
    return links


def plain_operators(all_links):
    count, N, shape = all_links.shape[-3] - 1, all_links.shape[-1], all_links.shape[:-4]
    links, stride, levels = [all_links[..., mu, :, :] for mu in range(count)], 1, {}
    found = {"0++": [], "2++": [], "torelon": [], "adj": []}

    def mean(values):
        return values.mean(axis=tuple(range(count)))

    def adjoint():
        traces = [np.linalg.trace(loop(links, stride, *plane)) for plane in combinations(range(count), 2)]
        return [3 * np.mean([mean(abs(x) ** 2 - 1) for x in traces], axis=0) / (N * N - 1)]

    found["adj"].append(adjoint())
    while stride <= min(shape) // 2:
        links = levels[stride] = smeared(links, stride)
        for length in (1, 2):
            along = np.zeros((count, all_links.shape[count]))
            for mu, nu in permutations(range(count), 2):
                along[mu] += mean(np.linalg.trace(loop(links, stride, mu, nu, length)).real) / N / (count - 1)
            found["0++"].append([along.mean(axis=0)])
            tensor = [(along[0] - along[1]) / 2**0.5, (along[0] + along[1] - 2 * along[-1]) / 6**0.5]
            if count == 3 or length == 2:
                found["2++"].append(tensor[: count - 1])
        found["adj"].append(adjoint())
        found["torelon"].append([])
        for mu in (mu for mu in range(count) if shape[mu] == min(shape)):
            line, position = np.eye(N), 0
            while position < shape[mu]:
                step = max(x for x in levels if position + x <= shape[mu])
                line, position = line @ np.roll(levels[step][mu], -position, mu), position + step
            value = mean(np.linalg.trace(line)) / N
            found["torelon"][-1] += [value.real] if N == 2 else [value.real, value.imag]
        links, stride = [walk(links, stride, (mu, 1), (mu, 1)) for mu in range(count)], 2 * stride
    return {name: np.array(values) for name, values in found.items()}


@pytest.mark.parametrize(
    ("N", "lattice"),
    [(2, (8, 8, 8)), (2, (11, 12, 4)), (3, (4, 4, 4, 4)), (3, (6, 4, 5, 5)), (3, (10, 10, 6))],
)
def test_against_numpy(N, lattice):
    links = rough_links(N, lattice, size=0.4)
    found, expected = operators_of(field_with(links)), plain_operators(links)
    # The constant of an operator is dropped, since it has no part in a connected correlator.
    expected["adj"] += found["adj"][0, 0, 0] - expected["adj"][0, 0, 0]
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=0, atol=1e-10, err_msg=name)


@pytest.mark.parametrize(("lattice", "tensor"), [((6, 6, 4), None), ((4, 6, 4, 4), [1, 0, 0, 0, 0, 0])])
def test_gauge_invariance(lattice, tensor):
    links, gauge = rough_links(3, lattice), random_special_unitary(lattice, 3, seed=7)
    ends = np.stack([np.roll(gauge, -1, mu) for mu in range(len(lattice))], axis=-3)
    before = operators_of(field_with(links, tensor=tensor))
    after = operators_of(field_with(gauge[..., None, :, :] @ links @ dagger(ends), tensor=tensor))
    for name, values in before.items():
        assert values.std() > 1e-3
        np.testing.assert_allclose(after[name], values, rtol=0, atol=1e-9)


def rotated(links, mu, nu):
    """By a right angle, which takes the direction mu into nu, and nu into -mu."""
    turned = np.flip(np.swapaxes(links, mu, nu), mu).copy()
    along_mu, along_nu = turned[..., mu, :, :].copy(), turned[..., nu, :, :].copy()
    turned[..., nu, :, :], turned[..., mu, :, :] = along_mu, dagger(np.roll(along_nu, -1, mu))
    return turned


@pytest.mark.parametrize(
    ("lattice", "plane", "tensor"),
    [
        ((8, 8, 4), (0, 1), [[-1]]),
        ((4, 4, 4, 4), (0, 1), [[-1, 0], [0, 1]]),
        ((4, 4, 4, 4), (1, 2), [[1 / 2, 3**0.5 / 2], [3**0.5 / 2, -1 / 2]]),
    ],
)
def test_each_channel_has_its_spin(lattice, plane, tensor):
    links = rough_links(3, lattice, size=0.4)
    before, after = (operators_of(field_with(x)) for x in (links, rotated(links, *plane)))
    assert before["2++"].std() > 1e-4
    np.testing.assert_allclose(after["0++"], before["0++"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(after["2++"], np.array(tensor) @ before["2++"], rtol=0, atol=1e-10)
    np.testing.assert_allclose(
        *((x["torelon"] ** 2).sum(axis=1) for x in (after, before)), rtol=0, atol=1e-10
    )


def test_every_blocked_loop_is_one_in_a_twisted_vacuum():
    field = GaugeField(theory(3, "8x8x4", {"F": 1.0}, tensor=[1, 0, 0]))
    field.set_seams(twist_eaters(field.theory))
    found = operators_of(field)
    np.testing.assert_allclose(found["0++"], 1, rtol=0, atol=1e-12)
    assert found["torelon"].size == 0


def test_threads_and_an_open_boundary_change_nothing_on_a_slice():
    links = rough_links(3, (8, 8, 16))
    field = GaugeField(theory(3, "8x8x16", {"F": 1.0}, boundary="open"), threads=2)
    set_links(field, links)
    found = operators_of(field)
    for name, values in operators_of(field_with(links)).items():
        np.testing.assert_array_equal(found[name], values[..., 4:12])
    np.testing.assert_array_equal(links_of(field), links)


def test_a_line_of_ones_own_is_the_torelons():
    found = operators_of(
        field_with(rough_links(2, (6, 8, 4))), ("line=xxxxxx: chi[F]", "bent=xxxyxxxY: tr(U)")
    )
    np.testing.assert_allclose(found["line"][1:], found["torelon"], rtol=0, atol=1e-14)
    assert found["bent"].shape == (2, 1, 4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, True),
        ({"action": "iwasaki", "theta": 1}, True),
        ({"alpha": [0.3]}, True),
        ({"anisotropy": 2}, False),
        ({"term": "xtXT: 0.1*chi[A]"}, False),
    ],
)
def test_which_actions_have_one_spacing(options, expected):
    assert is_isotropic(theory(2, "4x4x4x6", {"F": 2.0}, **options)) == expected


@pytest.mark.parametrize(
    ("options", "expected"), [({"anisotropy": 2}, True), ({"term": "xtXT: chi[A]"}, False)]
)
def test_which_actions_have_one_spatial_spacing(options, expected):
    assert is_isotropic(theory(2, "4x4x6", {"F": 2.0}, **options), in_space=True) == expected


@pytest.mark.parametrize(
    ("lattice", "spectrum", "correlate", "cause"),
    [
        ("8x8", True, (), "three or four dimensions"),
        ("8x8x2", True, (), "at least 4 slices"),
        ("8x8x8", False, ("plaquette: chi[F]",), "NAME=PATH: POLYNOMIAL"),
        ("8x8x8", False, ("a=xtXT: chi[F]",), "within one slice"),
        ("8x8x8", False, ("a=plaquette: 2",), "constant"),
        ("8x8x8", False, ("torelon=plaquette: chi[F]",), "is taken"),
        ("8x8x8", False, ("a=plaquette: chi[F]", "a=plaquette: chi[A]"), "is taken"),
        ("8x8x8", False, tuple(f"a{k}=plaquette: chi[F]" for k in range(101)), "limit is 100"),
    ],
)
def test_bad_channels(lattice, spectrum, correlate, cause):
    with pytest.raises(InputError, match=cause):
        channels_of(theory(2, lattice, {"F": 1.0}), spectrum, correlate)


@given(
    st.lists(st.sampled_from([*"a=: ,[]()^*0+xyXYt", "plaquette", "tr(U)", "chi[A]", "m=xyXY:"]), max_size=8)
)
def test_any_text_is_an_operator_or_is_refused(parts):
    try:
        (channel,) = channels_of(theory(2, "4x4x4", {"F": 1.0}), False, ("".join(parts),))
    except InputError:
        return
    assert all(
        step.direction < 2 for x in channel.operators for mean in x.observables[0].means for step in mean.path
    )
