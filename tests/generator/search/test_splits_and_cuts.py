from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen import derive
from hsgen.errors import InputError
from hsgen.generator.codegen.kernel import kernel_source, product_count
from hsgen.generator.groups.group import as_group
from hsgen.generator.scheme.file import dumps, loads
from hsgen.generator.scheme.proof import verify
from hsgen.generator.search import ensemble
from hsgen.generator.search.ensemble import loop_ensemble
from hsgen.generator.search.selection import tuned_at, tuned_candidates
from hsgen.generator.search.splits import misfit
from hsgen.generator.theory.terms import parse_action
from tests.helpers.search import drawn, linear_part, loops_of, nonlinearity, true_exponent

LINE = "2*chi[(3)] - tr(U)*tr(dag(U)) - 0.5*tr(U^2)*tr(dag(U)^2)"
HAND_WRITTEN = """
format = 2
positive = ["b", "c", "slope"]
exponent = "b*tr(U)*tr(dag(U)) + c*tr(U^3)"
linearised = "(b + slope)*tr(U)*tr(dag(U))"
auxiliary = [{ name = "P1", weight = "b + slope", shift = "tr(U)" }]
"""


def best(text, N, **options):
    return tuned_candidates(parse_action(text, N), N, 4, **options)[0]


@settings(max_examples=14)
@given(
    st.sampled_from(
        ["0", "5*chi[F] + 1", "6*chi[F] - chi[(5)]", "chi[A] + chi[(2,2)]", LINE, "-3*(1 - chi[F])^2"]
    ),
    st.sampled_from([3, 4]),
    st.sampled_from([(1, False), (1, True), (2, False), (3, False)]),
    st.sampled_from([1, 2, 3, 4]),
    st.floats(-9, 9),
)
def test_a_split_is_exact_at_any_slope_and_serves_as_a_file(text, N, split, pieces, slope):
    loop_action = parse_action(text, N)
    tuned = best(text, N, split=split[0], keep_double_traces=split[1], pieces=pieces)
    scheme = tuned.scheme
    assert scheme.pieces == pieces and len(scheme.cut_scales) == pieces - 1 and "slope" in scheme.real
    assert split[1] or scheme.target.degree <= split[0]
    values = tuned.values | dict.fromkeys(scheme.cut_scales, 1.5) | {"slope": slope}
    assert nonlinearity(scheme, values, loop_action, N) < 1e-10
    again = tuned_at(loads(dumps(scheme)), loop_action, N, 4, pieces=pieces)
    assert again.misfit == pytest.approx(tuned.misfit, rel=1e-3, abs=1e-12)
    assert again.values["slope"] == pytest.approx(tuned.values["slope"], rel=1e-6, abs=1e-9)


def test_a_split_keeps_its_own_terms_or_else_fits_one():
    assert str(best("6*chi[F] + chi[A] + chi[(5)]", 3, split=1).scheme.target) == "slope*tr(U)"
    kept = best("6*chi[F] + chi[A] + chi[(5)]", 3, split=2)
    assert kept.scheme.target.symbols == {"N", "beta_A", "slope"} and kept.gaussians == 2
    assert best(LINE, 4, split=1, keep_double_traces=True).scheme.target.symbols == {
        "alpha_1",
        "alpha_2",
        "slope",
    }
    straight, bent = (best("6*chi[F] + 2*chi[(5)]", 3, split=degree) for degree in (1, 2))
    assert bent.values["fit"] > 0 and bent.gaussians == 1 and bent.misfit < straight.misfit


def test_slope_and_misfit_are_those_of_least_squares():
    loop_action = parse_action("6*chi[F] - 2*chi[(4)]", 3)
    eigenvalues = np.exp(1j * loop_ensemble(loop_action, 3, 4).angles)
    x, y = eigenvalues.sum(axis=1).real, true_exponent(loop_action, eigenvalues)
    slope = np.polyfit(x, y, 1)[0]
    (tuned,) = tuned_candidates(loop_action, 3, 4, split=1)
    assert (tuned.values["slope"], tuned.misfit) == pytest.approx((slope, np.var(y - slope * x)), rel=1e-5)
    bent, parabola = tuned_candidates(loop_action, 3, 4, split=2)[0], np.polyfit(x, y, 2)
    assert (-bent.values["fit"], bent.values["slope"]) == pytest.approx(tuple(parabola[:2]), rel=1e-5)
    assert best("6*chi[F] + chi[A]", 3).misfit == 0
    linear = best("6*chi[F]", 3, split=1)
    assert (linear.values["slope"], linear.misfit) == pytest.approx((2, 0), abs=1e-12)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("0.7*N^2*chi[F] + 0.1*N^2*chi[F]^3", False),
        ("0.7*N^2*chi[F] + 0.05*N*tr(U^2)", False),
        ("-tr(U)*tr(dag(U))", True),
    ],
)
def test_the_misfit_of_a_large_group_follows_from_a_smaller_one(monkeypatch, text, line):
    """SU(12) is sampled in full, and through SU(6)."""
    loop_action = parse_action(text, 12)
    (tuned,) = tuned_candidates(loop_action, 12, 4, split=1, line=line)
    monkeypatch.setattr(ensemble, "MAX_COLOURS", 6)
    smaller = ensemble._ensemble.__wrapped__(loop_action, as_group(12), 4, line)
    assert misfit(tuned.scheme, tuned.values, smaller) == pytest.approx(tuned.misfit, rel=0.4)
    repeated = true_exponent(replace(loop_action, characters=()), smaller.eigenvalues(512))
    assert np.var(repeated) > 3 * tuned.misfit, "repeating the eigenvalues would not do"


def test_one_kernel_serves_all_couplings_of_a_remainder():
    sources = {kernel_source(best(f"6*chi[F] + {x}*chi[(4)]", 3, split=1).scheme) for x in (1, -2)}
    assert len(sources) == 1


def test_a_derived_split_serves_a_run_with_a_linear_term():
    loop_action = parse_action("6*chi[F] + 2*chi[(5)]", 3)
    (item,) = derive("(5)", sign="+", split=2).schemes
    tuned = tuned_at(loads(item.toml()), loop_action, 3, 4)
    assert tuned.misfit == pytest.approx(best("6*chi[F] + 2*chi[(5)]", 3, split=2).misfit, rel=1e-4)
    assert nonlinearity(tuned.scheme, tuned.values, loop_action, 3) < 1e-10
    with pytest.raises(InputError, match="another action"):
        tuned_at(item.scheme, parse_action("6*chi[F] + 2*chi[(4)]", 3), 3, 4)


@pytest.mark.parametrize("pieces", [1, 2, 3])
def test_a_hand_written_split_gets_a_slope_of_its_own(pieces):
    loop_action = parse_action("6*chi[F] + chi[A] + 0.2*tr(U^3)", 4)
    tuned = tuned_at(loads(HAND_WRITTEN), loop_action, 4, 4, pieces=pieces)
    assert tuned.values["slope_"] > 0 and "slope" in tuned.scheme.real
    assert nonlinearity(tuned.scheme, tuned.values | {"slope": -3.0}, loop_action, 4) < 1e-10


def test_the_proof_sees_a_wrong_split_and_a_wrong_cut():
    (item,) = derive(term="rectangle: chi[A] + chi[(3)]", split=2, lattice="1x1").schemes
    text = item.toml()
    assert "format = 2" in text and verify(loads(text)).verified
    for right, wrong, failure in [
        (' - slope*tr(U)"', ' + slope*tr(U)"', "F - G - R leaves"),
        (' - slope*tr(U)"', ' - slope*tr(U) + 1"', "F - G - R leaves"),
        ("dag(P4)*dag(P3)", "dag(P3)*dag(P4)", "do not cancel"),
        ("pieces = 4", "pieces = 5", "do not cancel"),
        ('"C1*P3 + x_C3*dag(P4)"', '"P3*C1 + x_C3*dag(P4)"', "do not cancel"),
    ]:
        assert right in text
        assert failure in " ".join(verify(loads(text.replace(right, wrong))).failures)


def measured_stiffness(tuned, loop_action, N, values):
    rng, scheme = np.random.default_rng(5), tuned.scheme
    loops = loop_ensemble(loop_action, N, 4).eigenvalues(512)[..., None] * np.eye(N)
    known = scheme.resolve(N, values) | loops_of(scheme, loops, rng)
    return linear_part(scheme, drawn(scheme, known, rng, len(loops))).mean() / N


@pytest.mark.parametrize(
    ("text", "pieces"),
    [("-2*chi[F]", 4), ("60*chi[F]", 3), ("12*chi[F] + 2*chi[A]", 4), ("10*chi[F] + 3*chi[(2)]", 7)],
)
def test_the_scales_of_the_cuts_give_the_least_stiffness(text, pieces):
    loop_action, tuned = parse_action(text, 4), best(text, 4, pieces=pieces)
    least = measured_stiffness(tuned, loop_action, 4, tuned.values)
    assert tuned.stiffness == pytest.approx(least, rel=0.05)
    for name in tuned.scheme.cut_scales:
        for factor in (0.6, 1 / 0.6):
            moved = tuned.values | {name: factor * tuned.values[name]}
            assert measured_stiffness(tuned, loop_action, 4, moved) > least


@pytest.mark.parametrize("pieces", [3, 4, 5, 32])
def test_at_weak_coupling_the_cuts_reach_the_least_stiffness_that_any_can(pieces):
    """Quadratic terms D_i in each piece must outweigh f·(Σθ_i)², so ΣD_i is at least k²f."""
    tuned = best("3e9*chi[F]", 3, pieces=pieces)
    assert tuned.stiffness == pytest.approx(pieces**2 * 1e9, rel=0.01)
    assert tuned.gaussians == 18 * (pieces - 1) and product_count(tuned.scheme) <= 4 * pieces - 9


@pytest.mark.parametrize("choice", ["best", "paper"])
def test_two_pieces_are_the_reduced_scheme(choice):
    loop_action = parse_action("6*chi[F] - chi[A]", 3)
    reduced = tuned_candidates(loop_action, 3, 4, choice, pieces=2)
    assert reduced[0].scheme.loop_kind == "reduced"
    assert dumps(reduced[0].scheme).startswith("format = 1")
    cut = tuned_candidates(loop_action, 3, 4, choice, pieces=4)[0]
    assert nonlinearity(cut.scheme, cut.values, loop_action, 3) < 1e-10


@pytest.mark.parametrize("text", ["7*chi[F] - 3*(1 - chi[F])^2", "tr(U)^3/9 - 2*tr(U^2)*tr(dag(U))/N + 4"])
def test_a_whole_polynomial_is_linearised_and_its_derived_file_fits(text):
    loop_action = parse_action(text, 4)
    for tuned in (best(text, 4), tuned_at(derive(term=text).schemes[0].scheme, loop_action, 4, 4)):
        assert nonlinearity(tuned.scheme, tuned.values, loop_action, 4) < 1e-10
    with pytest.raises(InputError, match="paper has schemes for characters"):
        best(text, 4, choice="paper")
