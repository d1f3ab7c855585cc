import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen.errors import InputError, ProofError
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.paper.catalogue import scheme_files
from hsgen.generator.scheme.file import dumps, loads
from hsgen.generator.search.ensemble import loop_ensemble
from hsgen.generator.search.selection import non_dominated, tuned_at, tuned_candidates
from hsgen.generator.search.tuning import tune
from tests.helpers.search import action, derived, drawn, linear_part, loops_of, nonlinearity, true_exponent

SYMMETRIC = action({"F": 16.665, "(3)": 2.4892})
HAND_WRITTEN = """
format = 1
positive = ["b"]
exponent = "-b*tr(U)*tr(dag(U))"
[[auxiliary]]
name = "Q"
weight = "b*N"
shift = "U - tr(U)/N"
"""
# Both are proved, and both lose a coupling to rounding.
CANCELLING = 'format = 1\npositive = ["b"]\nexponent = "(b - 1e20)*tr(U)"'
OFFSET = """
format = 1
positive = ["b"]
exponent = "b*tr(U)*tr(dag(U))"
auxiliary = [{ name = "z", weight = "b", shift = "tr(U) + 1e20" }]
"""


def direct_stiffness(tuned, loop_action, N, line=False, values=None):
    """The mean of Re Tr(f†U)/N with full matrices, and its error."""
    rng, scheme = np.random.default_rng(5), tuned.scheme
    eigenvalues = np.tile(loop_ensemble(loop_action, N, 4, line).eigenvalues(512), (4, 1))
    known = scheme.resolve(N, values or tuned.values) | loops_of(
        scheme, eigenvalues[..., None] * np.eye(N), rng
    )
    samples = linear_part(scheme, drawn(scheme, known, rng, len(eigenvalues))) / N
    return samples.mean(), samples.std() / np.sqrt(len(samples))


def test_the_symmetric_cubic_of_su5_is_less_stiff_than_the_published_scheme():
    best = tuned_candidates(SYMMETRIC, 5, 4)
    (paper,) = tuned_candidates(SYMMETRIC, 5, 4, "paper")
    assert max(tuned.stiffness for tuned in best) <= 7.1
    assert best[0].gaussians <= 102 and paper.gaussians == 250
    assert paper.stiffness == pytest.approx(9.8, abs=0.2)  # measured on a 4⁴ lattice


def test_the_estimate_agrees_with_a_three_matrix_scheme_measured_on_the_lattice():
    """h1 = U(U + t) + y(2U + t)† and h2 = U†Q1 + x(U + t) have stiffness 7.0 on 4⁴ at x = 7, y = 1.6."""
    (scheme,) = derived([(parse_representation("(3)"), 1)])
    assert str(scheme.auxiliaries[1].shift) == "U + tr(U) + x1*dag(U)*Q1/x2"
    x1 = 2.4892 / 210 / (2 * 1.6)
    by_hand = tune(scheme, {"beta_3": 2.4892, "x1": x1, "x2": 7 * x1}, loop_ensemble(SYMMETRIC, 5, 4))
    assert by_hand.stiffness == pytest.approx(7.0, abs=0.2)
    assert tuned_at(scheme, SYMMETRIC, 5, 4).stiffness < by_hand.stiffness


@pytest.mark.parametrize(
    ("loop_action", "N", "options"),
    [
        (SYMMETRIC, 5, {}),
        (action({"F": 10.665, "(2)": 3.556}), 4, {}),
        (action({"F": 40, "(2,1)": -5}), 9, {}),
        (action({"F": 40, "(1,1,1)": 5}), 7, {"choice": "paper"}),
        (action({"F": 6, "A": -2}), 3, {"pieces": 2}),
        (action({}, (0.3, -0.1, 0.2)), 7, {"line": True}),
    ],
)
def test_stiffness_is_the_mean_of_the_linear_exponent(loop_action, N, options):
    tuned = tuned_candidates(loop_action, N, 4, **options)[0]
    mean, error = direct_stiffness(tuned, loop_action, N, "line" in options)
    allowed = 4 * error + 0.03 * mean
    assert abs(tuned.stiffness - mean) < allowed < tuned.stiffness - tuned.bare_stiffness


def test_moving_a_tuned_scale_raises_the_stiffness():
    (scheme,) = derived([(parse_representation("(3)"), 1)])
    tuned = tuned_at(scheme, SYMMETRIC, 5, 4)
    least, _ = direct_stiffness(tuned, SYMMETRIC, 5)
    for name in ("x1", "x2"):
        for factor in (0.5, 2):
            moved = tuned.values | {name: factor * tuned.values[name]}
            assert direct_stiffness(tuned, SYMMETRIC, 5, values=moved)[0] > least


def test_the_ensemble_of_a_two_dimensional_lattice_is_exact():
    loop_action = action({"F": 4.0, "(2)": -2.0})
    grid = np.stack(np.meshgrid(np.arange(60) + 0.31, np.arange(60) + 0.77), -1).reshape(-1, 2) * np.pi / 30
    z = np.exp(1j * np.column_stack([grid, -grid.sum(axis=1)]))
    haar = np.abs((z - np.roll(z, 1, axis=1)).prod(axis=1)) ** 2
    traces = np.cos(loop_ensemble(loop_action, 3, 2).angles).sum(axis=1)
    pulls = [
        (
            traces.mean()
            - np.average(z.sum(axis=1).real, weights=haar * np.exp(k * true_exponent(loop_action, z)))
        )
        / (traces.std() / np.sqrt(len(traces)))
        for k in (1, 2)
    ]
    assert abs(pulls[0]) < 4 < abs(pulls[1])


@pytest.mark.parametrize(
    ("N", "couplings", "plaquette"),
    [(4, {"F": 10.665, "(2)": 3.556}, 0.7439), (5, {"F": 16.665, "(1,1,1)": 0.7112}, 0.5719)],
)
def test_the_ensemble_is_near_the_published_plaquettes(N, couplings, plaquette):
    assert np.cos(loop_ensemble(action(couplings), N, 4).angles).mean() == pytest.approx(plaquette, abs=0.02)


def test_linear_and_constant_actions_have_no_auxiliary():
    (wilson,) = tuned_candidates(action({"F": 6.0, "(2)": 0.0}), 3, 4)
    assert wilson.gaussians == 0 and wilson.stiffness == wilson.bare_stiffness > 0
    assert wilson.values == {"beta_F": 6.0}
    (constant,) = tuned_candidates(action({"(1,1,1)": 2.0}), 3, 4)
    assert constant.gaussians == 0 and constant.stiffness == pytest.approx(0, abs=1e-12)


def test_the_reduced_wilson_scale_is_that_of_fabricius_and_haan():
    (tuned,) = tuned_candidates(action({"F": 60000.0}), 289, 4, pieces=2)
    assert tuned.values["x_R"] == pytest.approx(60000 / 289, rel=0.02)


sizes = st.sampled_from([1e-50, 1e-7, 0.3, 1.0, 6.0, 1e9, 1e50]).flatmap(lambda x: st.sampled_from([x, -x]))


@settings(max_examples=25)
@given(
    st.dictionaries(st.sampled_from(["F", "A", "(2)", "(1,1)", "(3)", "(2,1)"]), sizes, max_size=4),
    st.lists(sizes, max_size=2),
    st.integers(2, 7),
    st.booleans(),
)
def test_tuned_values_meet_the_assumptions_and_linearise_the_action(couplings, alpha, N, reduced):
    loop_action = action(couplings, tuple(alpha))
    for tuned in tuned_candidates(loop_action, N, 4, line=bool(alpha), pieces=1 + (reduced and not alpha)):
        assert tuned.values.keys() == set(tuned.scheme.parameters)
        assert all(tuned.values[name] > 0 for name in tuned.scheme.positive)
        assert nonlinearity(tuned.scheme, tuned.values, loop_action, N) < 1e-10


@pytest.mark.parametrize(
    ("N", "couplings"),
    [
        (3, {"A": 1.0, "(2,1)": -1.0}),  # the same representation
        (4, {"(2)": 10.0, "(1,1)": 6.0}),  # no Tr U²
        (6, {"(3)": 56.0, "(1,1,1)": 20.0}),  # no Tr U · Tr U², and complex roots
        (6, {"(3)": 56.0, "(2,1)": 70.0, "(1,1,1)": -60.0}),  # no (Tr U)³
        (6, {"(3)": 56.0, "(2,1)": 140.0, "(1,1,1)": 20.0}),  # only (Tr U)³: a double root
    ],
)
def test_cancelling_couplings(N, couplings):
    loop_action = action(couplings)
    for tuned in tuned_candidates(loop_action, N, 4):
        assert nonlinearity(tuned.scheme, tuned.values, loop_action, N) < 1e-10


@pytest.mark.parametrize("beta", [1e-50, 1e-6, 1e50])
def test_tuning_follows_the_coupling_over_all_decades(beta):
    tuned = tuned_candidates(action({"F": max(beta, 30), "(3)": beta}), 7, 4)[0]
    assert tuned.stiffness < {1e-50: 1.0001, 1e-6: 1.1, 1e50: 3}[beta] * tuned.bare_stiffness


def test_a_scan_keeps_its_scheme_and_a_repeat_its_values():
    first, again, other = (
        tuned_candidates(action({"F": 16.0, "(2,1)": x}), 5, 4)[0] for x in (2.8, 2.8, 2.5)
    )
    assert first == again and first.values != other.values
    assert dumps(first.scheme) == dumps(other.scheme)


@pytest.mark.parametrize("pieces", [1, 2])
def test_a_saved_candidate_tunes_again_for_plain_and_reduced_plaquettes(pieces):
    saved = tuned_candidates(SYMMETRIC, 5, 4, pieces=pieces)[0]
    for wanted in (1, 2):
        (tuned,) = tuned_candidates(SYMMETRIC, 5, 4, "file", scheme_text=dumps(saved.scheme), pieces=wanted)
        assert tuned.scheme.pieces == wanted
        assert nonlinearity(tuned.scheme, tuned.values, SYMMETRIC, 5) < 1e-10
        assert wanted != pieces or tuned.stiffness == pytest.approx(saved.stiffness, rel=0.02)


def test_a_hand_written_scheme_gets_its_coupling_and_a_linear_term():
    loop_action = action({"F": 6.0, "A": -2.0})
    (tuned,) = tuned_candidates(loop_action, 3, 4, "file", scheme_text=HAND_WRITTEN)
    assert tuned.values == pytest.approx({"b": 0.25, "linear": 2.0})
    assert nonlinearity(tuned.scheme, tuned.values, loop_action, 3) < 1e-10


def test_a_parameter_may_have_the_name_of_a_half_of_the_reduced_plaquette():
    loop_action = action({"F": 6.0, "A": -2.0})
    text = HAND_WRITTEN.replace("b*N", "B").replace("b", "A").replace("[[", 'define = { B = "A*N" }\n[[')
    tuned = tuned_at(loads(text), loop_action, 3, 4, pieces=2)
    assert nonlinearity(tuned.scheme, tuned.values, loop_action, 3) < 1e-10


def test_a_scheme_serves_an_equivalent_representation():
    loop_action = action({"(2,1)": -2.0})
    tuned = tuned_at(loads(HAND_WRITTEN, "scheme"), loop_action, 3, 4)
    assert nonlinearity(tuned.scheme, tuned.values, loop_action, 3) < 1e-10


def test_every_scheme_of_the_catalogue_fits_its_representation():
    fitted = 0
    for name, path in scheme_files().items():
        rows, _, rest = name.partition("-")
        if rows.isdigit() and rest.startswith(("plus", "minus")) and "misprint" not in name:
            loop_action = action({"F": 9.0, ",".join(rows): 2.0 if rest.startswith("plus") else -2.0})
            tuned = tuned_at(loads(path.read_text(encoding="utf-8"), name), loop_action, 5, 4)
            assert nonlinearity(tuned.scheme, tuned.values, loop_action, 5) < 1e-10, name
            fitted += 1
    assert fitted >= 10


@pytest.mark.parametrize(
    ("text", "couplings", "error", "message"),
    [
        (HAND_WRITTEN, {"A": 2.0}, InputError, "another action"),
        (HAND_WRITTEN, {"F": 2.0}, InputError, "another action"),
        (HAND_WRITTEN, {"A": -2.0, "(2)": 1e-30}, InputError, "another action"),
        (HAND_WRITTEN.replace("format = 1", "format = 1\nmin_N = 5"), {"A": -2.0}, InputError, "N ≥ 5"),
        (HAND_WRITTEN.replace("b*", "b^2*"), {"A": -2.0}, InputError, "linear in its couplings"),
        (OFFSET, {"F": 6.0, "A": 2.0}, InputError, "double precision"),
        (CANCELLING, {"F": 6.0}, InputError, "double precision"),
        (HAND_WRITTEN.replace("b*N", "2*b*N"), {"A": -2.0}, ProofError, "not proved"),
    ],
)
def test_a_scheme_that_does_not_fit_is_refused(text, couplings, error, message):
    with pytest.raises(error, match=message):
        tuned_candidates(action(couplings), 4, 4, "file", scheme_text=text)


def test_a_scheme_is_refused_where_its_assumption_fails():
    cubics = [(parse_representation(name), 1) for name in ("(3)", "(1,1,1)")]
    outcomes = []
    for scheme in derived(cubics)[:2]:
        try:
            outcomes.append(tuned_at(scheme, action({"(3)": 56.0, "(1,1,1)": 20.0}), 6, 4).gaussians)
        except InputError as refusal:
            outcomes.append("assumes" in str(refusal))
    assert sorted(outcomes) == [True, 216]


def test_non_dominated_keeps_only_real_gains():
    costs = [(1, 5.0), (1, 4.95), (2, 4.9), (2, 3.0), (3, 3.5), (0, 9.0), (2, 2.0)]
    assert non_dominated(costs, lambda cost: cost, slack=1.03) == [(1, 5.0), (0, 9.0), (2, 2.0)]
