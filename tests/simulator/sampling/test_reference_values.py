"""Every algorithm against independent simulations. Each chain is then spoiled, and must disagree."""

import pytest

from hsgen.analysis.gamma import estimate
from hsgen.generator.paper.rows import paper_rows
from hsgen.runtime import layout
from tests.helpers.chains import ALLOWED_PULL, CASES, chain, sample, spoil, theory, theory_of, worst_pull

SAMPLERS = {
    "default": {},
    "overheat": {"algorithm": "overheat"},
    "heatbath": {"algorithm": "heatbath", "overrelax": 1, "auxiliaries": "held"},
    "paper": {"scheme": "paper"},
    "metropolis": {"algorithm": "metropolis", "overrelax": 1},
    "overheat-metropolis": {"algorithm": "overheat-metropolis"},
    "overrelaxation": {"algorithm": "overrelaxation"},
    "full-group": {"algorithm": "heatbath", "overrelax": 1, "auxiliaries": "redrawn", "group": "full"},
}
# The paper has no scheme of degree 4, and a linear action has no auxiliary to drive overrelaxation.
IMPOSSIBLE = {("su4-degree-4", "paper"), ("su3-wilson", "overrelaxation")}
QUICK_WITH_EVERY_SAMPLER = ("su3-two-reduced", "su4-twisted", "su4-deformed-nt2")


def runs():
    for name, case in CASES.items():
        for sampler in SAMPLERS:
            if case["kind"] == "bulk":
                quick = sampler in ("default", "overheat", "paper", "metropolis")
            else:
                quick = sampler in ("default", "overheat") or name in QUICK_WITH_EVERY_SAMPLER
            if (name, sampler) not in IMPOSSIBLE:
                yield pytest.param(name, sampler, marks=[] if quick else [pytest.mark.long])


def check(name, sampler, updates):
    case = CASES[name]
    running = chain(theory_of(case), **SAMPLERS[sampler])
    assert worst_pull(sample(running, updates), case["expect"]) < ALLOWED_PULL
    assert worst_pull(sample(spoil(running), updates // 2, 30), case["expect"]) > ALLOWED_PULL


@pytest.mark.parametrize(("name", "sampler"), list(runs()))
def test_small_lattice(name, sampler):
    updates = 600 if sampler in ("paper", "full-group") else 1500
    check(name, sampler, 3 * updates if theory_of(CASES[name]).volume == 1 else updates)


@pytest.mark.parametrize("sampler", ["default", pytest.param("metropolis", marks=pytest.mark.slow)])
def test_blas_path(monkeypatch, sampler):
    monkeypatch.setattr(layout, "LARGEST_VECTOR_N", 0)
    check("su4-twisted", sampler, 700)


@pytest.mark.long
@pytest.mark.parametrize("sampler", ["default", "heatbath", "metropolis"])
@pytest.mark.parametrize("name", CASES)
def test_small_lattice_at_the_precision_of_the_reference(name, sampler):
    check(name, sampler, 50_000)


@pytest.mark.parametrize("name", ["su3-adjoint-negative", "su4-deformed-nt2"])
def test_a_wrong_sign_is_seen(name):
    case = CASES[name]
    beta = {key: value if key == "F" else -value for key, value in case["beta"].items()}
    wrong = theory_of(case | {"beta": beta, "alpha": [-value for value in case["alpha"]]})
    assert worst_pull(sample(chain(wrong), 1500), case["expect"]) > ALLOWED_PULL


@pytest.mark.parametrize(
    ("name", "broken"),
    [("su5-deformed-deconfined", True), ("su5-deformed-confined", False), ("su5-deformed-nt3", None)],
)
def test_double_trace_rows_of_the_paper(name, broken):
    row = paper_rows()[name]
    running = chain(theory(row.N, row.lattice, row.beta, row.alpha), "cold")
    # A hot start needs thousands of updates to lose its defects. A cold one melts within hundreds.
    history = sample(running, 400, 1000 if row.lattice.endswith("x1") else 400)
    assert worst_pull(history, row.paper) < ALLOWED_PULL
    if broken is not None:
        order = history["polyakov_abs[3]"].mean()
        assert order > 0.3 if broken else order < 0.05
    assert worst_pull(sample(spoil(running), 100, 30), row.paper) > ALLOWED_PULL


@pytest.mark.parametrize(("N", "algorithm"), [(9, "auto"), (16, "heatbath"), (36, "overrelaxation")])
def test_twisted_model_at_weak_coupling(N, algorithm):
    """Equipartition among 3(N² - 1) modes gives 1 - plaquette = (N² - 1)/(4β), up to terms in 1/β²."""
    beta = 1000.0 * N * N
    running = chain(theory(N, "1x1x1x1", {"F": beta}, twist=1), "twist-eater", algorithm=algorithm)
    expected = {"chi[F]": (1 - (N * N - 1) / (4 * beta), (N * N / beta) ** 2 / 4)}
    history = sample(running, 400, 60)
    assert worst_pull(history, expected) < ALLOWED_PULL
    assert max(history[f"polyakov_abs[{mu}]"].mean() for mu in range(4)) < 0.05
    assert worst_pull(sample(spoil(running), 100, 30), expected) > ALLOWED_PULL


def test_metropolis_finds_a_way_where_no_wilson_action_fits():
    running = chain(theory(2, "4x4x4", {"F": 160.0, "A": -60.0}), algorithm="metropolis")
    sample(running, 50)
    assert running.acceptance > 0.2


def test_deformations_in_two_directions_with_a_mixed_reduced_action_match_metropolis():
    model = theory(3, "1x4x2", {"F": 3.0, "A": -1.0}, {0: [0.5], 2: [-1.0, 2.0]}, gamma=["2:F=1.5"])
    reference = sample(chain(model, algorithm="metropolis", seed=2), 8000)
    names = ("action", "polyakov0_abs2[1]", "polyakov_abs2[1]", "polyakov_abs2[2]", "polyakov_chi[F]")
    expected = {name: (estimate(reference[name]).mean, estimate(reference[name]).error) for name in names}
    running = chain(model)
    assert worst_pull(sample(running, 8000), expected) < ALLOWED_PULL
    assert worst_pull(sample(spoil(running), 4000), expected) > ALLOWED_PULL
