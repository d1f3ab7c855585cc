"""Runs a case with many seeds, and judges its errors by the pulls (estimate - truth)/error."""

import json
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import repeat
from math import hypot
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

LARGEST_MEAN = 0.5
SPREADS = (0.7, 1.35)
# So that warning always cannot pass.
LARGEST_WARNED_SHARE = 0.25
# The median error of a run with --until, over its target.
SHARES_OF_TARGET = (0.75, 1.0)
# A case without exact values takes its truths from runs that are so many times longer, with other seeds.
LONGER, LONG_SEEDS = 40, (1001, 1002)
LONG_RUNS = Path(__file__).with_name("long_runs.json")


@dataclass(frozen=True)
class Case:
    """`trial(seed, longer, folder)` gives an estimate, or None, for each key of `kinds`, and `exact()` their
    true values, or `published` has them with errors. Otherwise they come from long runs, of this trial or of
    the one in `truths_of`. A `quick` case is part of `.ci/run`. `targets` are those that --until was given.
    """

    title: str
    trial: Callable
    kinds: dict[str, str]
    exact: Callable | None = None
    published: dict[str, tuple[float, float]] | None = None
    truths_of: Callable | None = None
    seeds: int = 40
    quick: bool = False
    targets: dict[str, float] = field(default_factory=dict)

    @property
    def name(self):
        return self.trial.__name__

    @property
    def source(self):
        return "exact" if self.exact else "published" if self.published else "long"

    def truths(self):
        """Each with its error."""
        if self.published:
            return self.published
        if self.exact:
            return {name: (value, 0.0) for name, value in self.exact().items()}
        stored = json.loads(LONG_RUNS.read_text("utf-8"))[(self.truths_of or self.trial).__name__]
        return {name: stored[name] for name in self.kinds}


class Row(NamedTuple):
    """`warned` counts the estimates that have a warning or are withheld. The others give the `pulls`."""

    pulls: list[float]
    warned: int

    @property
    def mean(self):
        return float(np.mean(self.pulls))

    @property
    def spread(self):
        return float(np.std(self.pulls, ddof=1))

    def fault(self):
        if self.warned > LARGEST_WARNED_SHARE * (self.warned + len(self.pulls)):
            return f"{self.warned} warn"
        if not abs(self.mean) <= LARGEST_MEAN:
            return f"the mean pull is {self.mean:.2f}"
        return "" if SPREADS[0] <= self.spread <= SPREADS[1] else f"the spread is {self.spread:.2f}"


def _one_trial(trial, seed, longer):
    with tempfile.TemporaryDirectory() as folder:
        found = trial(seed, longer, Path(folder) / "out")
    return {name: x and (x.mean, x.error, bool(x.warning)) for name, x in found.items()}


def trials(case, seeds=None, longer=1, processes=1):
    """For each seed, each estimate's mean, its error and whether it warns; or None."""
    arguments = repeat(case.trial), seeds or range(1, case.seeds + 1), repeat(longer)
    if processes == 1:
        return list(map(_one_trial, *arguments))
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        return list(pool.map(_one_trial, *arguments))


def rows_of(found, truths):
    rows = {}
    for name, (truth, truth_error) in truths.items():
        trusted = [each[name] for each in found if each[name] and not each[name][2]]
        pulls = [(mean - truth) / hypot(error, truth_error) for mean, error, _ in trusted]
        rows[name] = Row(pulls, len(found) - len(pulls))
    return rows


def shares_of_targets(case, found):
    return {
        x: float(np.median([each[x][1] for each in found if each[x]])) / y for x, y in case.targets.items()
    }


def store_long_runs(case, processes):
    found, truths = trials(case, LONG_SEEDS, LONGER, processes), {}
    for name in case.kinds:
        means, errors, _ = np.transpose([each[name] for each in found])
        truths[name] = [float(f"{means.mean():.7g}"), float(f"{hypot(*errors) / len(found):.2g}")]
    stored = json.loads(LONG_RUNS.read_text("utf-8")) if LONG_RUNS.exists() else {}
    LONG_RUNS.write_text(
        json.dumps(stored | {case.name: truths}, indent=1, ensure_ascii=False) + "\n", "utf-8"
    )
