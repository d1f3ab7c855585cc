"""Ranges of a term on single sites, whose walkers are guided colour by colour, against exact values."""

from dataclasses import replace
from math import prod

import numpy as np
import pytest

import hsgen
from hsgen.analysis.gamma import estimate
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import (
    WALKER_CONJUGATE,
    WALKER_COUNTS,
    WALKER_LOG_WEIGHT,
    WALKER_PREFIX,
)
from hsgen.simulator.tempering.colour_guide import ColourGuide
from hsgen.simulator.tempering.flat_weight import FlatWeight
from hsgen.simulator.tempering.walkers import Walkers
from tests.helpers.chains import ALLOWED_PULL, worst_pull
from tests.helpers.production import HSGEN, MPIEXEC, finished
from tests.simulator.sampling.test_scalar_reference_values import CASES
from tests.simulator.tempering.test_restarts import same_history

slow = pytest.mark.slow
LOW, STATED, HIGH = 2.8, 3.0, 3.6
HOPPING = {"adjoint": "link: tr(X*U*X'*dag(U))", "fundamental": "link: tr(dag(X)*U*X')"}
QUICK = {"threads": 1, "thermalise": 500, "check_start": False}


def free_field(N=2, kind="adjoint", lattice="2x4", **more):
    return QUICK | {
        "N": N,
        "lattice": lattice,
        "freeze": "all",
        "scalar": {"X": kind},
        "term": [HOPPING[kind.partition(":")[0]], "site: -m*tr(dag(X)*X)"],
        "coupling": {"m": STATED},
        "observe": {"square": "site: tr(dag(X)*X)"},
        "temper": f"m={LOW}:{HIGH}",
        **more,
    }


def exact_square(options, mass):
    """Each real component is a Gaussian on the lattice."""
    N, (kind, _, flavours) = options["N"], options["scalar"]["X"].partition(":")
    components = N**2 - 1 if kind == "adjoint" else 2 * N * int(flavours or 1)
    shape = tuple(map(int, options["lattice"].split("x")))
    sites = np.arange(prod(shape)).reshape(shape)
    on_site, across = np.ones(shape), np.ones(shape)
    if options.get("boundary") == "open":
        on_site[:, [0, -1]], across[:, -1] = 0.5, 0.0
    form = np.diag(mass * on_site.ravel())
    for axis, weights in enumerate((on_site, across)):
        np.add.at(form, (sites, np.roll(sites, -1, axis)), -weights)
    return components * np.average(np.diag(np.linalg.inv(form + form.T)), weights=on_site.ravel())


def reweighted(result, name, shift):
    columns, count = result.columns, result.tempering["rungs"]
    exponents = shift * columns[WALKER_CONJUGATE] - columns[WALKER_LOG_WEIGHT]
    weights = columns[WALKER_COUNTS] * np.exp(exponents - exponents.max())
    above, below = (
        estimate(x.reshape(-1, count).sum(axis=1)) for x in (weights * columns[WALKER_PREFIX + name], weights)
    )
    return above / below


def worst_of_free_field(options):
    """The pull at the stated mass, or of the walkers at an end of the range."""
    result = hsgen.run(**options, updates=2400)
    assert result.tempering["round_trips"] > 20
    pulls = [worst_pull(result.history, {"square": (exact_square(options, STATED), 0.0)})]
    for mass in (LOW, HIGH):
        found = reweighted(result, "square", mass - STATED)
        pulls.append(abs(found.mean - exact_square(options, mass)) / found.error)
    return max(pulls)


@pytest.fixture
def bent_weight(monkeypatch):
    """Any W must give the right values. A learnt one is so smooth that hardly a move is rejected."""

    def bend(self, done):
        self.weight.correction = 1.5 * np.sin(np.linspace(0, 2 * np.pi, len(self.weight.correction)))

    monkeypatch.setattr(Walkers, "_flatten", bend)


@pytest.fixture
def guided_updates(monkeypatch):
    calls, begin = [], ColourGuide.begin
    monkeypatch.setattr(ColourGuide, "begin", lambda *arguments: calls.append(begin(*arguments)))
    return calls


@pytest.mark.parametrize(
    "case",
    [
        {},
        pytest.param({"lattice": "3x5", "boundary": "open"}, marks=slow),
        pytest.param({"lattice": "4x6", "rungs": 3}, marks=slow),
        pytest.param({"N": 3, "kind": "fundamental:4"}, marks=slow),
        pytest.param({"N": 3, "algorithm": "metropolis"}, marks=slow),
        pytest.param({"precision": "single", "rungs": 12}, marks=slow),
    ],
    ids=str,
)
def test_a_free_field_has_its_exact_size_over_the_range(case, bent_weight, guided_updates):
    assert worst_of_free_field(free_field(**case)) < ALLOWED_PULL
    assert guided_updates


@pytest.mark.parametrize(
    ("method", "wrong"),
    [
        ("_gain", lambda self, step: np.zeros(len(step))),
        pytest.param("_estimate", lambda self, colour: self.x, marks=slow),
    ],
    ids=["no test", "a slope that sees the moving sites"],
)
def test_a_wrong_step_is_noticed(method, wrong, bent_weight, monkeypatch):
    monkeypatch.setattr(ColourGuide, method, wrong)
    assert worst_of_free_field(free_field()) > ALLOWED_PULL


@slow
@pytest.mark.parametrize("term", ["tr(dag(H)*Phi*H)", "tr(dag(H)*H)^2"])
def test_walkers_with_two_fields_and_moving_links_give_the_reference_values(term, guided_updates):
    options = dict(CASES["su2-doublet-and-triplet"])
    expected = options.pop("expect")
    options |= {"term": [*options["term"], f"site: -c*{term}"], "coupling": {"c": 0.3}}
    result = hsgen.run(**options | QUICK, temper="c=-0.1:0.4", updates=6000)
    assert guided_updates
    for name in ("chi[F]", "phi2", "h2", "mixed"):
        found, (mean, error) = reweighted(result, name, -0.3), expected[name]
        assert abs(found.mean - mean) < ALLOWED_PULL * np.hypot(found.error, error) < 0.2


@pytest.mark.parametrize(
    "more",
    [
        {"lattice": "1x1"},
        {"term": ["site: -m*tr(X^2)"]},
        pytest.param({"term": ["link: m/6*tr(X*U*X'*dag(U))", "site: -m*tr(X^2)"]}, marks=slow),
    ],
    ids=["one site", "one colour", "hopping"],
)
def test_other_ranges_test_whole_updates(more, guided_updates):
    assert hsgen.run(**free_field() | more, updates=8).tempering["acceptances"][0] > 0
    assert not guided_updates


def test_a_plan_without_the_key_is_not_guided(tmp_path, monkeypatch, guided_updates):
    with monkeypatch.context() as patch:
        to_json = Plan.to_json
        patch.setattr(Plan, "to_json", lambda plan: {k: x for k, x in to_json(plan).items() if k != "guided"})
        hsgen.run(**free_field(), updates=4, out=tmp_path / "run")
    hsgen.resume(tmp_path / "run", 4)
    assert not guided_updates


def test_the_table_is_the_weight():
    random = np.random.default_rng(1)
    weight = FlatWeight.first_guess(-3.0, 7.0, 1.0, [-0.5, 0.7])
    weight = replace(weight, sums=random.normal(size=5), correction=random.normal(size=21))
    x = random.uniform(-20, 20, 1000)
    assert weight.tabulated()(x) == pytest.approx(weight(x), abs=1e-12)


GAUGED = {
    "N": 2,
    "lattice": "4x4x4",
    "beta": 4,
    "scalar": ["Phi=adjoint"],
    "term": ["link: 2*tr(Phi*U*Phi'*dag(U))", "site: -m*tr(Phi^2) - 0.5*tr(Phi^2)^2"],
    "coupling": ["m=5"],
    "temper": "m=3.5:5.6",
    "thermalise": 500,
}


def test_stops_and_threads_change_nothing(tmp_path, monkeypatch):
    whole = hsgen.run(**GAUGED, updates=30, threads=1)
    hsgen.run(**GAUGED, updates=11, threads=1, out=tmp_path / "run")
    monkeypatch.setattr("hsgen.runtime.engine.WORTH_A_THREAD", 1)
    same_history(whole, hsgen.resume(tmp_path / "run", 19, threads=2))


@slow
@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
@pytest.mark.parametrize("rungs", [3, 16], ids=["ranks share each replica", "ranks share out the replicas"])
def test_ranks_change_nothing(rungs, tmp_path):
    options = GAUGED | {"updates": 30, "rungs": rungs, "threads": 1}
    flags = [x for key, value in options.items() for each in np.atleast_1d(value) for x in (f"--{key}", each)]
    status, _, errors = finished(MPIEXEC, "-n", 2, *HSGEN, "run", *flags, "--out", tmp_path / "two")
    assert status == 0, errors
    same_history(hsgen.run(**options), hsgen.load(tmp_path / "two"), 1e-11)
