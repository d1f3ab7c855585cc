"""A ladder's replicas take turns on the first rung, each with a charge that may be frozen."""

import numpy as np
import pytest

from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.gamma import estimate
from hsgen.workflow.results.checks import estimates_of
from hsgen.workflow.results.parts import RunData
from hsgen.workflow.results.topology import topology_part
from hsgen.workflow.settings.run import parse_settings

SETTINGS = parse_settings({"N": 3, "lattice": "4^4", "beta": 6, "cooling": 5, "temper": "defect"})
COUNT, REPLICAS = 6000, 16


def ladder(seed, lifetime):
    """Each replica draws a new charge after `lifetime` measurements. ⟨Q²⟩ is 2/3."""
    generator, updates = np.random.default_rng(seed), np.arange(COUNT)
    charges, replica = generator.integers(-1, 2, (REPLICAS, COUNT)), generator.integers(REPLICAS, size=COUNT)
    columns = {"charge": 0.9 * charges[replica, updates // lifetime]}
    sampling = Sampling("", range(COUNT)).of_replicas(replica)
    estimates = estimates_of(columns, SETTINGS.observables, sampling)
    return topology_part(RunData(SETTINGS, columns, sampling, estimates, {}, {}, 0)), columns["charge"] / 0.9


def test_replicas_that_only_take_turns_make_no_changes():
    part, charge = ladder(1, COUNT)
    assert np.count_nonzero(np.diff(charge)) > 1000
    assert part.record["topology"] == {"changes": 0, "q2": None, "susceptibility": None, "b2": None}


def test_the_error_knows_how_long_a_replica_keeps_its_charge():
    found = [ladder(seed, 600) for seed in range(40)]

    def spread(estimates):
        return np.sqrt(np.mean([((x.mean - 2 / 3) / x.error) ** 2 for x in estimates]))

    assert 0.7 < spread(part.record["topology"]["q2"] for part, _ in found) < 1.3
    assert spread(estimate(charge**2) for _, charge in found) > 1.5


def test_noise_on_a_frozen_charge_is_flagged_and_the_same_noise_on_a_moving_one_is_not():
    generator, sampling = np.random.default_rng(1), Sampling("", range(COUNT))
    noise = generator.normal(0, 0.19, COUNT)

    def flagged(charge):
        columns = {"charge": charge + noise}
        estimates = estimates_of(columns, SETTINGS.observables, sampling)
        part = topology_part(RunData(SETTINGS, columns, sampling, estimates, {}, {}, 0))
        assert part.record["topology"]["changes"] > 20
        return any("too rough" in doubt.text for doubt in part.doubts)

    assert flagged(0.0) and not flagged(generator.integers(-1, 2, COUNT))


def test_the_error_of_a_line_knows_how_long_a_replica_keeps_its_sector():
    generator, sampling = np.random.default_rng(2), Sampling("", range(COUNT))
    sectors, replica = generator.integers(3, size=(REPLICAS, 3)), generator.integers(REPLICAS, size=COUNT)
    line = np.sin(2 * np.pi / 3 * sectors[replica, np.arange(COUNT) // 2000])
    found = estimates_of({"polyakov_im": line}, SETTINGS.observables, sampling.of_replicas(replica))
    assert found["polyakov_im"].error == pytest.approx(np.sqrt(0.5 / sectors.size), rel=0.4)
    assert estimate(line).error < 0.3 * found["polyakov_im"].error
