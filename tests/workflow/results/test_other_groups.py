"""What can go wrong in U(N), SO(N), Sp(N) and G2 alone, and the warnings and refusals for it."""

import numpy as np
import pytest
from scipy.special import ive

import hsgen
from hsgen import InputError
from hsgen.workflow.settings.run import parse_settings
from tests.helpers import groups
from tests.helpers.chains import ALLOWED_PULL

QUIETLY = {"threads": 1, "progress": False}
slow = pytest.mark.slow


def torus_plaquette(name, beta, sites):
    """From the expansion in characters. In SO(3) the coefficient of spin j is I_j - I_(j+1), at 2β/3."""

    def logarithm(b):
        j = np.arange(60)
        if name == "U(1)":
            return (
                b
                + np.log(np.sum((ive(np.arange(-60, 61), b) / ive(0, b)) ** sites)) / sites
                + np.log(ive(0, b))
            )
        parts = (ive(j, 2 * b / 3) - ive(j + 1, 2 * b / 3)) / (2 * j + 1)
        return b + np.log(np.sum((parts / parts[0]) ** sites)) / sites + np.log(parts[0])

    return (logarithm(beta + 1e-4) - logarithm(beta - 1e-4)) / 2e-4


@slow
@pytest.mark.parametrize(("name", "side", "beta"), [("U(1)", 8, 10), ("SO(3)", 4, 20)])
def test_frozen_flux_is_warned_of_and_until_cures_it(name, side, beta):
    options = {"gauge_group": name, "lattice": (side, side), "beta": beta, **QUIETLY}
    exact = torus_plaquette(name, beta, side**2)
    frozen = hsgen.run(**options, updates=100_000).observables["chi[F]"]
    cured = hsgen.run(**options, until={"chi[F]": 8e-5})
    assert "may be frozen" in frozen.warning and cured.until["reached"]
    right, wrong = (abs(x.mean - exact) / x.error for x in (cured.observables["chi[F]"], frozen))
    assert right < ALLOWED_PULL < wrong


@pytest.mark.parametrize("topology", [False, True])
def test_flux_that_moves_is_not_warned_of(topology):
    options = {"gauge_group": "U(1)", "lattice": "8x8", "topology": topology, "updates": 3000, **QUIETLY}
    assert "frozen" in hsgen.run(**options, beta=10).observables["chi[F]"].warning
    assert not hsgen.run(**options, beta=2.5).warnings


@slow
def test_a_twist_may_give_the_charge_a_mean():
    options = {"lattice": "2x2", "beta": 12, "twist_tensor": "1", "topology": True, "updates": 150_000}
    result = hsgen.run(gauge_group="U(3)", **options, **QUIETLY)
    assert (
        result.topology["q2"] and result.observables["charge"].mean > 6 * result.observables["charge"].error
    )


@slow
@pytest.mark.parametrize("name", ["U(1)", "U(2)"])
def test_trapped_abelian_flux_is_found(name):
    N, (_, _, y, x) = groups.group_named(name).N, np.indices((4, 4, 6, 6))
    links = np.tile(np.eye(N, dtype=complex), (4, 4, 6, 6, 4, 1, 1))
    links[..., 1, 0, 0] = np.exp(2j * np.pi * x / 36)
    links[..., 0, 0, 0] = np.exp(-2j * np.pi * y * (x == 5) / 6)
    options = {"gauge_group": name, "lattice": "6x6x4x4", "beta": 2.5 * N * N, "updates": 100, **QUIETLY}
    for start, is_trapped in ((links, True), ("cold", False)):
        warnings = hsgen.run(**options, start=start, check_start=False).warnings
        assert any("trapped magnetic flux" in text for text in warnings) == is_trapped


@slow
@pytest.mark.parametrize("name", ["Sp(4)", "G2"])
def test_a_singular_staple_keeps_the_link_in_its_group(name):
    terms = ["site: -tr(dag(H)*H)", "link: 0.4*tr(dag(H)*U*H')"]
    options = {"lattice": "4x4", "scalar": {"H": "fundamental"}, "term": terms, "overrelax_in": "full"}
    chain = hsgen.Chain(gauge_group=name, **options, overrelax=3, **QUIETLY)
    chain.update(20)
    assert groups.distance(name, chain.links) < 1e-9


@slow
def test_a_small_box_is_noticed_without_a_centre():
    """A hot second start stays apart here, and its graver warning would take the row."""
    options = {"gauge_group": "SO(3)", "lattice": "6x6x12", "beta": 12, "check_start": False}
    result = hsgen.run(**options, spectrum=True, updates=20_000, **QUIETLY)
    assert "too small" in result.masses["0++"].warning


MIXING = "site: -tr(Phi^2) - tr(dag(H)*H) + {}*tr(dag(H)*Phi^2*H)"
BOTH = {"Phi": "adjoint", "H": "fundamental"}


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("SO(3)", {"scalar": BOTH, "term": MIXING.format(0.03)}, "not bounded below"),
        ("U(3)", {"scalar": {"Phi": "adjoint"}, "term": "site: -tr(Phi)^2"}, "not bounded in"),
        (
            "U(1)",
            {"scalar": {"Phi": "adjoint"}, "term": "link: -tr((Phi - U*Phi'*dag(U))^2)"},
            "not bounded in",
        ),
        ("U(1)", {"twist_tensor": "1,0,0"}, "all of those are 1"),
        ("G2", {"spectrum": True, "until": {"sqrt_sigma": "5%"}}, "G2 has no centre"),
    ],
    ids=str,
)
def test_refusals(name, options, cause):
    with pytest.raises(InputError, match=cause):
        hsgen.run(gauge_group=name, lattice="4^3", beta=1, **options)


@pytest.mark.parametrize("more", ["", " + 3*tr(dag(H)*Phi*H)"])
def test_bounded_actions_of_real_scalars_pass(more):
    settings = parse_settings(
        {"gauge_group": "SO(3)", "lattice": "4^3", "scalar": BOTH, "term": MIXING.format(-1) + more}
    )
    assert len(settings.theory.scalars) == 2


def test_a_scheme_is_not_tried_below_its_range():
    with pytest.raises(InputError, match="from N = 2"):
        hsgen.verify("paper:11-plus-2aux", gauge_group="U(1)")


@slow
def test_links_of_a_subgroup_get_a_notice(caplog):
    links = groups.random_elements("G2", (2, 2, 2, 2, 4))
    hsgen.measure(links, gauge_group="SO(7)", topology=True)
    assert "lie in" not in caplog.text
    hsgen.measure(links, topology=True)
    assert "measured in SU(7), but lie in G2" in caplog.text
