"""Chains of U(N), SO(N), Sp(N) and G2, against exact integrals, other simulations and each other."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ive

import hsgen
from hsgen import InputError
from hsgen.generator.groups.representation import parse_representation
from hsgen.runtime.kernels.acceptance import WEIGHTS
from hsgen.simulator.observables.request import Request
from tests.helpers import groups
from tests.helpers.chains import ALLOWED_PULL, chain, links_of, sample, spoil, theory, worst_pull
from tests.helpers.production import assert_same_chain

CASES = {
    x.pop("name"): x for x in json.loads((Path(__file__).parents[2] / "helpers/groups.json").read_text())
}
# Couplings by diagram and dimension.
PLANES = {
    "U(1)": {((1,), 1): 2.0, ((2,), 1): -0.6},
    "U(3)": {((1,), 3): 7.0, ((1, 1, 1), 1): 0.8, ((2,), 6): -2.0},
    "SO(2)": {((1,), 2): 1.5, ((3,), 2): 0.4},
    "SO(3)": {((1,), 3): 3.0, ((2,), 5): -1.0},
    "SO(4)": {((1,), 4): 5.0, ((1, 1), 6): 2.0},
    "SO(5)": {((1,), 5): 8.0, ((2,), 14): -3.0},
    "SO(6)": {((1,), 6): 12.0, ((2, 1), 64): 3.0},
    "Sp(2)": {((1,), 2): 2.0, ((2,), 3): 1.0},
    "Sp(4)": {((1,), 4): 6.0, ((1, 1), 5): 2.0},
    "Sp(6)": {((1,), 6): 14.0, ((2,), 21): -4.0},
    "G2": {((1,), 7): 12.0, ((1, 1), 14): 4.0},
}
QUICK = "U(1)", "Sp(4)"
slow = pytest.mark.slow
QUIETLY = {"threads": 1, "progress": False, "check_start": False}


def marked(names):
    return [pytest.param(x, marks=() if x in QUICK else slow) for x in names]


def plane_pull(name, change=lambda running: running, **sampler):
    names = {key: "F" if key[0] == (1,) else f"({','.join(map(str, key[0]))})" for key in PLANES[name]}
    model = theory(None, "16x16", {names[key]: x for key, x in PLANES[name].items()}, gauge_group=name)
    expected = {f"chi[{names[key]}]": (x, 0.0) for key, x in groups.plane_means(name, PLANES[name]).items()}
    return worst_pull(sample(change(chain(model, **sampler)), 1500, 100), expected)


@pytest.mark.parametrize("name", marked(PLANES))
def test_exact_means_in_two_dimensions(name):
    whole = {"algorithm": "heatbath"}
    assert plane_pull(name) < ALLOWED_PULL
    assert plane_pull(name, **whole) < ALLOWED_PULL < plane_pull(name, spoil, **whole)


@slow
@pytest.mark.parametrize(
    "sampler",
    [
        {"algorithm": "metropolis"},
        {"algorithm": "overheat-metropolis", "overrelax": 2},
        {"algorithm": "heatbath", "overrelax": 1, "group": "full"},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["U(1)", "U(3)", "SO(3)", "SO(5)", "Sp(4)", "G2"])
def test_the_other_samplers(name, sampler):
    assert plane_pull(name, **sampler) < ALLOWED_PULL


@pytest.mark.parametrize("beta", [0.3, 0.6, 1.2, 3, 40])
def test_phases_have_von_mises_weight_at_any_strength(beta):
    def pull(factor):
        running = chain(theory(None, "64x64", {"F": beta}, gauge_group="U(1)"), "cold")
        running.updates.parameters[WEIGHTS:] *= factor
        running.tuner = None
        history = sample(running, 1500, request=Request(representations=(parse_representation("(2)"),)))
        return worst_pull(
            history, {x: (ive(n, beta) / ive(0, beta), 0.0) for n, x in ((1, "chi[F]"), (2, "chi[(2)]"))}
        )

    assert pull(1) < ALLOWED_PULL < pull(1.03)


def reference_pull(name, **changed):
    options = CASES[name] | changed
    expected = options.pop("expect")
    return worst_pull(hsgen.run(**options, **QUIETLY, updates=6000).history, expected)


@slow
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name):
    plaquette, *others = CASES[name]["term"]
    assert reference_pull(name) < ALLOWED_PULL
    assert reference_pull(name, term=[plaquette.replace(": ", ": 1.1*"), *others]) > ALLOWED_PULL


@slow
@pytest.mark.parametrize(
    ("name", "other", "representation", "beta"),
    [
        ("SO(3)", "SU(2)", "A", 2.2),
        ("SO(5)", "Sp(4)", "(1,1)", 6.5),
        ("SO(6)", "SU(4)", "(1,1)", 9.5),
        ("Sp(2)", "SU(2)", "F", 3.0),
        ("SO(2)", "U(1)", "F", 1.3),
    ],
)
def test_isomorphic_groups_agree(name, other, representation, beta):
    def mean(group, character, coupling):
        run = hsgen.run(gauge_group=group, lattice="4^3", beta={character: coupling}, updates=6000, **QUIETLY)
        return run.observables[f"chi[{character}]"]

    theirs = mean(other, representation, beta)
    right, wrong = (mean(name, "F", x) for x in (beta, 1.03 * beta))
    pulls = [abs(x.mean - theirs.mean) / np.hypot(x.error, theirs.error) for x in (right, wrong)]
    assert pulls[0] < ALLOWED_PULL < pulls[1]


@slow
@pytest.mark.parametrize("name", ["U(1)", "U(3)", "SO(5)", "Sp(4)", "G2"])
def test_links_stay_in_the_group_over_a_long_run_in_single_precision(name):
    model = theory(None, "4x4x4", {"F": 2.0 * len(groups.algebra(name))}, gauge_group=name)
    running, worst = chain(model, precision="single"), 0.0
    for update in range(20_000):
        running.update()
        if update % 997 == 0:
            worst = max(worst, groups.distance(name, links_of(running.field)))
    assert worst < 2e-5
    assert plane_pull(name, precision="single") < ALLOWED_PULL


@slow
@pytest.mark.parametrize("name", ["U(33)", "SO(33)", "Sp(34)"])
def test_large_matrices_have_the_plaquette_of_gross_and_witten(name):
    """At large N it is 1 - dim(G)/2β in the weak phase, up to terms of order 1/N."""
    group = groups.group_named(name)
    running = chain(theory(None, "4x4", {"F": 10.0 * group.dimension}, gauge_group=name), "cold")
    # One of the 16 plaquettes follows from the others, and the torus adds soft directions.
    assert sample(running, 40, 40)["chi[F]"].mean() == pytest.approx(1 - 0.05 * 15.5 / 16, abs=0.002)
    assert groups.distance(name, links_of(running.field)) < 1e-11


@pytest.mark.parametrize("name", marked(["U(1)", "Sp(4)", "G2"]))
def test_threads_and_restarts_keep_the_chain(tmp_path, name):
    options = {
        "gauge_group": name,
        "N": None,
        "lattice": "8x8x8",
        "beta": {"F": 1.5, "(2)": 0.3},
        "start": "hot",
    }
    hsgen.run(**options, thermalise=10, updates=3, threads=2, out=tmp_path / "run")
    assert_same_chain(hsgen.resume(tmp_path / "run", 3), **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gauge_group": "G2", "twist_tensor": "1,0,0"}, "no centre"),
        ({"gauge_group": "Sp(4)", "twist_tensor": "1,0,0"}, "only twist is -1"),
        ({"gauge_group": "SO(7)", "beta": {"dynkin:0,0,1": 1}}, "spinor"),
        ({"gauge_group": "Sp(4)", "beta": {"(1,1,1)": 1}}, "at most 2"),
        ({"gauge_group": "SO(5)", "beta": {"(1;1)": 1, "(2;1)": 1}}, "anti-boxes"),
        ({"gauge_group": "U(1)", "beta": {"A": 1}}, "abelian"),
        ({"gauge_group": "Sp"}, "N"),
    ],
    ids=str,
)
def test_what_has_no_meaning_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        hsgen.run(**{"lattice": "4^3", "beta": 1} | options)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "lattice", "beta", "start", "updates", "mean", "error"),
    [
        ("Sp(4)", "20^3x4", 7.32, "hot", 3000, 0.566956, 4e-6),
        ("Sp(4)", "20^3x4", 7.35, "cold", 3000, 0.574994, 8e-6),
        ("Sp(4)", "8^4", 7.7, "cold", 3000, 0.6097, 2e-4),
        ("Sp(6)", "8^4", 16.1, "cold", 2000, 0.6065, 1e-4),
        ("SO(4)", "20x20x28", 11, "cold", 2000, 0.80135, 1e-5),
        ("SO(6)", "20x20x28", 28, "cold", 1500, 0.80677, 1e-5),
    ],
)
def test_published_plaquettes(name, lattice, beta, start, updates, mean, error):
    """docs/validation.md has the sources. The wrong value is that of a coupling less than 1 % larger."""
    options = {"gauge_group": name, "lattice": lattice, "beta": beta, "start": start, "precision": "single"}
    run = hsgen.run(**options, **QUIETLY, updates=updates, thermalise=updates // 3)
    print(name, lattice, beta, run.observables["chi[F]"], mean)
    right, wrong = (worst_pull(run.history, {"chi[F]": (x, error)}) for x in (mean, mean + 0.002))
    assert right < ALLOWED_PULL < wrong
