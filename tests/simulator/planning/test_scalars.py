"""Terms with scalars are searched, ranked, cut and tuned as loops are."""

from math import sqrt

import pytest

import hsgen
from hsgen.generator.scheme.file import loads
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.sampling.sampled import SampledFamily
from hsgen.workflow.settings.values import parse_theory
from tests.helpers.chains import ALLOWED_PULL, worst_pull

HOPPING = "tr(Phi*U*Phi'*dag(U))"
MASS = "site: -8*tr(Phi^2) - 0.3*tr(Phi^2)^2"


def plan_of(term, N=2, lattice="4x4x4", beta=6.0, **choices):
    theory = parse_theory(N, lattice, beta, scalar={"Phi": "adjoint"}, term=[term, MASS])
    return make_plan(theory, SamplerChoices(**choices))


def test_the_ranking_decides_whether_hopping_gets_an_auxiliary():
    (weak,), (strong,) = (plan_of(f"link: {x}*{HOPPING}", N=5, beta=30.0).paths for x in (0.05, 6))
    assert weak.split == 1 and not weak.gaussians
    assert strong.split is None and strong.gaussians == 50


@pytest.mark.parametrize(
    ("term", "pieces", "auxiliaries"),
    [(f"tt: {HOPPING}", 2, 2), ("plaquette: tr(Phi^2*U)", 2, 1), (f"tt: {HOPPING}^2", 1, 0)],
)
def test_a_run_cuts_a_path_as_derive_does(term, pieces, auxiliaries):
    (derived,) = hsgen.derive(term=term, scalar="Phi=adjoint", N=3, lattice="4x1").schemes
    (planned,) = plan_of(term, N=3, lattice="4x1").paths
    for scheme in (derived.scheme, loads(planned.scheme_text)):
        assert (scheme.pieces, len(scheme.auxiliaries)) == (pieces, auxiliaries)


def test_a_cut_path_with_scalars_is_not_said_to_be_fitted():
    (path,) = plan_of("plaquette: chi[F] + chi[A] - tr(Phi^2)", lattice="4x1").paths
    assert path.treatment == "its linear terms with 8 Gaussians, accepted on the rest"


def test_a_plan_with_scalars_is_stored_whole():
    plan = plan_of(f"tt: {HOPPING}", lattice="4x1")
    assert plan.to_json()["format"] == 4 and Plan.from_json(plan.to_json()) == plan


def test_a_file_serves_only_if_it_is_one_of_the_searchs(tmp_path):
    (path,) = plan_of(f"link: 2*{HOPPING}", algorithm="overheat-metropolis").paths
    file = tmp_path / "scheme.toml"
    file.write_text(path.scheme_text)
    assert plan_of(f"link: 2*{HOPPING}", scheme=str(file)).paths[0].scheme_text == path.scheme_text
    (whole,) = plan_of(f"link: 2*{HOPPING}", algorithm="heatbath").paths
    # It is still proved, but its auxiliary is no quaternion.
    file.write_text(whole.scheme_text.replace("a1*U", "I*a1*U"))
    with pytest.raises(hsgen.InputError, match="another action"):
        plan_of(f"link: 2*{HOPPING}", scheme=str(file))


def test_hopping_is_tuned_at_the_measured_sizes():
    """Phi is tied to a light K, so it grows far larger than a guess from Phi alone foresees."""
    terms = ["link: 0.3*tr(Phi*U*G'*dag(U))", "site: -5*tr((Phi - K)^2) - 0.3*tr(K^2) - 3*tr(G^2)"]
    options = {
        "N": 2,
        "lattice": "4x4x4",
        "beta": 6.0,
        "scalar": dict.fromkeys(("Phi", "G", "K"), "adjoint"),
        "term": terms,
    }
    observe = {"phi": "site: tr(Phi^2)", "g": "site: tr(G^2)"}
    run = hsgen.run(
        **options, algorithm="heatbath", thermalise=300, updates=50, observe=observe, check_start=False
    )
    guessed = make_plan(run.settings.theory, run.settings.sampler).paths[0].values["x1"]
    ratio = sqrt(run.observables["phi"].mean / run.observables["g"].mean)
    # Either field may be the one that the scale multiplies.
    misses = [
        min(abs(x / 0.3 / best - 1) for best in (ratio, 1 / ratio))
        for x in (run.plan["paths"][0]["values"]["x1"], guessed)
    ]
    assert misses[0] < 0.25 < misses[1]


# The rectangles fall into two or three pieces here, and share one scheme.
CUT = {
    "N": 3,
    "lattice": "2x1",
    "twist_tensor": [1],
    "beta": 1.0,
    "scalar": {"Phi": "adjoint", "H": "fundamental"},
    "term": [
        "rectangle: 0.6*tr(dag(H)*U*H) + 0.4*tr(Phi*U*Phi*dag(U))",
        "plaquette: 0.05*tr(dag(H)*U*H)^2",
        "site: -2*tr(Phi^2) - 0.3*tr(Phi^2)^2 - 2*tr(dag(H)*H) - 0.4*tr(dag(H)*H)^2",
    ],
    "updates": 8000,
    "check_start": False,
}


@pytest.mark.slow
def test_cuts_agree_with_random_steps(monkeypatch):
    stepped = hsgen.run(**CUT, algorithm="metropolis").observables
    expected = {name: (stepped[name].mean, stepped[name].error) for name in ("term[1]", "term[2]", "chi[F]")}
    cut = hsgen.run(**CUT)
    assert max(loads(x["scheme_text"]).pieces for x in cut.plan["paths"]) > 2
    assert worst_pull(cut.history, expected) < ALLOWED_PULL
    right = SampledFamily.draw

    def too_noisy(self, program, counter, amplitude):
        right(self, program, counter, 1.2 if self.loop.has_scalars else amplitude)

    monkeypatch.setattr(SampledFamily, "draw", too_noisy)
    assert worst_pull(hsgen.run(**CUT).history, expected) > ALLOWED_PULL
