"""Which of some trials is the cheapest, as far as their errors tell."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, isfinite, log
from statistics import NormalDist

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN
from hsgen.analysis.estimates import rounded_up
from hsgen.workflow.exploration.trials import Trial

# The chance that luck alone rules out the sampler that is in fact the cheapest.
RISK = 0.025


@dataclass(frozen=True)
class Verdict:
    """`leaders` are trusted and beat all the others: one is the winner, and several tie.

    There are none while some untrusted chains, the `doubtful` ones, could be the cheapest.
    `updates` is about the length at which to try again, or None if longer chains would not help.
    """

    leaders: tuple[Trial, ...] = ()
    doubtful: tuple[Trial, ...] = ()
    updates: int | None = None

    @property
    def winner(self) -> Trial | None:
        return self.leaders[0] if len(self.leaders) == 1 else None

    @property
    def tied(self) -> tuple[Trial, ...]:
        return () if self.winner else self.leaders


def verdict_of(trials: Sequence[Trial]) -> Verdict:
    # A chain in which the observable never moves is no rival, although its τ_int reads ½.
    rivals = sorted((x for x in trials if not x.is_frozen), key=lambda x: x.rank)
    if not rivals:
        return Verdict()
    best, *others = rivals
    # The least of many noisy costs is a lucky one, so the margin grows with their number (Bonferroni).
    sigmas = NormalDist().inv_cdf(1 - RISK / max(len(others), 1))
    left = (best, *(x for x in others if not _beats(best, x, sigmas)))
    if doubtful := tuple(x for x in left if not x.is_trusted):
        return Verdict((), doubtful, rounded_up(max(map(_updates_to_trust, doubtful))) or None)
    return Verdict(left, (), _updates_to_part(best, left[1], sigmas) if len(left) > 1 else None)


def _beats(best: Trial, rival: Trial, sigmas: float) -> bool:
    """Ratios are compared, since a τ_int that is too small by chance has too small an error as well."""
    cost, error = rival.cost, rival.cost_error / rival.cost
    if rival.drifts or not isfinite(cost):
        # A drift inflates τ_int, so all that is known is that it is at least ½.
        cost, error = rival.seconds_per_update / 2, rival.timing_noise
    return log(cost / best.cost) > sigmas * hypot(error, best.cost_error / best.cost)


def _updates_to_trust(trial: Trial) -> float:
    """Short chains underestimate τ_int. Length cures no other doubt than shortness and drift."""
    if not (trial.is_short or trial.drifts):
        return 0.0
    tau_int = trial.estimate.tau_int + 2 * trial.estimate.tau_int_error
    return max(SHORTEST_CHAIN * tau_int, 2 * trial.updates)


def _updates_to_part(best: Trial, second: Trial, sigmas: float) -> int | None:
    """Until the gap is significant, if it is real, or else until the timings are the larger error."""
    of_tau = sum((x.estimate.tau_int_error / x.estimate.tau_int) ** 2 for x in (best, second))
    of_time = best.timing_noise**2 + second.timing_noise**2
    factor = of_tau / max((log(second.cost / best.cost) / sigmas) ** 2 - of_time, of_time)
    return rounded_up(max(factor, 2) * best.updates) if factor > 1 else None
