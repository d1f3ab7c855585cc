"""A trial is a stretch of a chain under one schedule, judged by τ_int times the cost of an update.

A run with targets models that cost, and `explore` times it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from hsgen.analysis.autocorrelation import Series, too_short
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.gamma import estimate_at
from hsgen.workflow.results.checks import drifting_names, noise_of
from hsgen.workflow.settings.run import Settings


class Judged(ABC):
    """It has made so many `updates`, in which a row got its `estimate`, and perhaps `drifts`."""

    estimate: Estimate
    drifts: bool
    updates: int

    @property
    @abstractmethod
    def update_cost(self) -> float: ...

    @property
    def cost(self) -> float:
        """τ_int times the cost of an update; an independent configuration takes twice that."""
        return self.estimate.tau_int * self.update_cost

    @property
    def is_short(self) -> bool:
        return too_short(self.updates) in self.estimate.warning

    @property
    def is_frozen(self) -> bool:
        return self.estimate.window == 0 and isfinite(self.cost)

    @property
    def is_trusted(self) -> bool:
        """A short or unthermalised chain has a wrong τ_int, and a frozen one has none."""
        return not (self.estimate.warning or self.drifts) and self.estimate.window > 0

    @property
    def doubt(self) -> str:
        """In a word or two, why it is not trusted."""
        doubts = {"frozen": self.is_frozen, "drifts": self.drifts, "too short": self.is_short}
        return next((word for word, holds in doubts.items() if holds), "" if self.is_trusted else "doubtful")

    @property
    def rank(self) -> tuple[bool, float]:
        """The cheapest come first, and those that cannot be trusted last."""
        return not self.is_trusted, self.cost if isfinite(self.cost) and not self.is_frozen else inf


class Figures(NamedTuple):
    """The fields of `Judged`."""

    estimate: Estimate
    drifts: bool
    updates: int


def figures_of(
    settings: Settings, row: str, series: Series, sampling: Sampling, stretches: Sequence[range]
) -> Figures:
    """Of the measurements of a row that were made after the updates in these stretches."""
    at, interval = np.array(sampling.updates), sampling.updates.step
    kept = series[np.any([(at >= stretch.start) & (at < stretch.stop) for stretch in stretches], axis=0)]
    own = Sampling(sampling.chain, range(interval, interval * (len(kept) + 1), interval))
    found = estimate_at(kept, own, noise_of(settings.observables.describe(row), kept))
    drifts = bool(drifting_names({row: kept}, settings.observables, settings.theory))
    return Figures(found, drifts, interval * len(kept))
