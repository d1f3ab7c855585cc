"""First-order transitions: no peak without passages, and the right coupling with them."""

import numpy as np
import pytest

import hsgen
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.phases import TWO_PEAKS, Sides, passages, sides_of, transition_in
from hsgen.analysis.transitions import reweighted
from tests.helpers.production import call_json
from tests.helpers.series import theories_of

BULK = {"N": 3, "lattice": "4x4x4x4", "beta": {"A": 3.5}, "thermalise": 100, "updates": 120, "threads": 1}


class Coexisting:
    """X is ±10 plus unit noise at the coupling 0, with odds of 1 to 3. Its weight is exp(coupling·X)."""

    couplings = (-0.2, 0.1)
    equal_weight = -np.log(3) / 20

    def __init__(self, seed, count=4000):
        generator = np.random.default_rng(seed)
        parts = [
            np.where(generator.random(count) < 1 / (1 + np.exp(-20 * c) / 3), 10, -10)
            + generator.normal(c, 1, count)
            for c in self.couplings
        ]
        self.x, self.chains = (
            np.concatenate(parts),
            [[Sampling(f"{seed}{c}", range(count))] for c in self.couplings],
        )

    def stretch(self, observable):
        (found,) = reweighted(theories_of(self.couplings, self.chains, self.x, {"x": observable}, 1))[2]
        return found


def test_the_coupling_of_equal_weight_and_the_jump_have_honest_errors():
    pulls = []
    for seed in range(25):
        model = Coexisting(seed)
        stretch = model.stretch(model.x)
        found = transition_in(stretch, "x", 0.0, sides_of(*stretch.sample(model.x, 0.0)), 99)
        coupling, jump = found.coupling, found.jumps["x"]
        pulls.append(
            [(coupling.mean - Coexisting.equal_weight) / coupling.error, (jump.mean - 20) / jump.error]
        )
    assert abs(np.mean(pulls, axis=0)).max() < 0.7
    assert np.std(pulls, axis=0) == pytest.approx(1, abs=0.4)


def test_only_a_dip_makes_two_peaks():
    generator, weights = np.random.default_rng(1), np.full(4000, 1 / 4000)
    for single in (generator.normal(size=4000), generator.random(4000), generator.exponential(size=4000)):
        assert sides_of(single, weights).separation < TWO_PEAKS
    assert (
        sides_of(generator.normal(size=4000) + 5 * (generator.random(4000) < 0.4), weights).separation
        > TWO_PEAKS
    )
    assert sides_of(np.ones(1), np.ones(1)) is None


def test_chains_that_only_fall_make_no_passages():
    sides, falling = Sides(0, 0.5, 1, 9), np.array([1, 1, 0.6, 0.4, 0.6, 0, 0])
    assert passages([falling] * 30 + [falling[::-1]] * 30, sides) == 0
    assert passages([np.tile(falling, 3)], sides) == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("vary", "has_both_ends"),
    [({"F": "2.0:3.2:0.3", "start": "cold,hot"}, True), ({"F": "2.6:2.64:0.01"}, False)],
    ids=["both starts", "close points"],
)
def test_a_hysteresis_gives_a_bracket_and_no_peak(tmp_path, capsys, vary, has_both_ends):
    """The transition lies at 2.619(4)."""
    hsgen.scan(**BULK, vary=vary, out=tmp_path / "scan")
    for discard in (0, 60):
        found = call_json(capsys, "reweight", tmp_path / "scan", "--discard", discard)
        low, high = found["bracket"]
        assert not any(found["peaks"].values()) and "transition" not in found
        assert low < 2.619 < high if has_both_ends else low is high is None
        assert "--temper" in found["warnings"][0]
    page = hsgen.report(tmp_path / "scan").read_text()
    assert "two phases" in page and "The history and the histogram of each chain" in page


@pytest.mark.long
@pytest.mark.parametrize("start", ["cold", "hot"])
@pytest.mark.parametrize(
    ("options", "coupling", "jump"),
    [
        (
            {"N": 3, "lattice": "4^4", "beta": {"F": 2.6, "A": 3.5}, "temper": "F=2.4:2.8"},
            (2.619, 0.004),
            0.34,
        ),
        ({"N": 4, "lattice": "6^3x2", "beta": 9.75, "temper": "F=9.68:9.84"}, (9.758, 0.003), 0.071),
        ({"N": 3, "lattice": "4^4", "beta": {"F": 2.7, "A": 3.5}, "temper": "F"}, (2.619, 0.004), 0.34),
        ({"N": 4, "lattice": "6^3x2", "beta": 9.7, "temper": "F"}, (9.758, 0.003), 0.071),
    ],
)
def test_a_tempered_range_finds_the_transition(tmp_path, start, options, coupling, jump):
    hsgen.run(**options, start=start, out=tmp_path / "run")
    found = hsgen.reweight(tmp_path / "run").transition
    assert abs(found.coupling.mean - coupling[0]) < 3 * np.hypot(found.coupling.error, coupling[1])
    assert found.jumps["chi[F]"].mean == pytest.approx(jump, rel=0.05)


def test_a_run_at_one_coupling_is_refused(tmp_path):
    hsgen.run(N=2, lattice="4x4", beta=2, updates=5, out=tmp_path / "run")
    with pytest.raises(hsgen.InputError, match="a run at one coupling"):
        hsgen.reweight(tmp_path / "run")


def test_two_humps_without_a_latent_heat_are_no_transition():
    class Humps(Coexisting):
        def __init__(self):
            super().__init__(1)
            self.x = np.concatenate(
                [np.random.default_rng(k).normal(c, 1, 4000) for k, c in enumerate(self.couplings)]
            )
            self.humps = np.where(np.random.default_rng(5).normal(self.x, 3) > 0, 5.0, -5.0) + self.x[::-1]

    model = Humps()
    stretch = model.stretch(model.humps)
    sides = sides_of(*stretch.sample(model.humps, 0.0))
    assert sides.separation > TWO_PEAKS and transition_in(stretch, "x", 0.0, sides, 99) is None
