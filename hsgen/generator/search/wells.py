"""Estimates the probability of single loops that a chain misses: in another maximum of exp(F), or a tail.

A proposal exp(c·Re Tr U) that is fitted where a chain lives can be accepted nearly always, and yet
hardly ever lead to a loop with a large remainder, or away from one. And no local update
gets over a high barrier. A chain shows no sign of either.
"""

from functools import lru_cache
from math import log

import numpy as np
from scipy.special import softmax

from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.search.ensemble import LOOPS, SWEEPS, EigenvalueChains, Terms, modelled
from hsgen.generator.theory.loop_action import LoopAction

# A loop is hidden if proposals reach it this many times too rarely.
TOO_RARELY = 1000
# Its remainder must also be this many standard deviations above the usual one.
DEVIATIONS = 10
SWEEPS_OF_A_LEVEL = 3
MAX_LEVELS = 60
# A default run too rarely crosses a barrier that is this high in the exponent, seen from the deeper well.
BARRIER = 5.0
# Seen from the other well it must be this high. A shallower well is left at once, like any tail.
LEAST_DEPTH = 1.5
BINS = 32
# For more colours, annealing without repulsion takes too many levels.
MOST_UNREPELLED = 6


def hidden_weight(action: LoopAction, group: GaugeGroup | int) -> float:
    """The probability under exp(F) of the loops that proposals fitted near U = 1 would hardly ever reach."""
    (exponents, traces), annealed = _samples(action, as_group(group))
    slope = np.cov(exponents, traces)[0, 1] / traces.var(ddof=1)
    usual = exponents - slope * traces
    exponents, traces, weights = annealed
    excess = exponents - slope * traces - usual.mean()
    return float(weights[excess > log(TOO_RARELY) + DEVIATIONS * usual.std()].sum())


def walled_weight(action: LoopAction, group: GaugeGroup | int) -> float:
    """The probability under exp(F) of the loops that a barrier in Re Tr U parts from a cold start.

    The Haar measure hides a well in which eigenvalues meet, as at the centre of the group, from an annealing
    that starts with that measure. So a second one starts without it.
    """
    group = as_group(group)
    (_, cold), annealed = _samples(action, group)
    unrepelled = [_annealed(*modelled(action, group), with_haar=False)] if group.N <= MOST_UNREPELLED else []
    return max(_behind_walls(cold, traces, weights) for _, traces, weights in (annealed, *unrepelled))


def _behind_walls(cold: np.ndarray, traces: np.ndarray, weights: np.ndarray) -> float:
    edges = np.linspace(traces.min(), traces.max(), BINS + 1)[1:-1]
    bins, start = np.searchsorted(edges, traces), int(np.searchsorted(edges, np.median(cold)))
    density, filled = np.bincount(bins, weights, BINS), np.unique(bins)
    # An empty bin shows only that it holds less than one of the samples beside it.
    floor = np.interp(np.arange(BINS), filled, [weights[bins == k].min() for k in filled])
    walled = 0.0
    for outwards in (np.arange(start, BINS), np.arange(start, -1, -1)):
        profile = np.maximum(density, floor)[outwards]
        peaks = np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1]
        lower, higher = np.sort(peaks, axis=0)
        is_wall = (profile < higher * np.exp(-BARRIER)) & (profile < lower * np.exp(-LEAST_DEPTH))
        if len(walls := np.flatnonzero(is_wall)):
            walled += density[outwards[walls[0] :]].sum()
    return float(walled)


@lru_cache(maxsize=4)
def _samples(
    action: LoopAction, group: GaugeGroup
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    terms, model = modelled(action, group)
    return _nearest_well(terms, model), _annealed(terms, model)


def _state(chains: EigenvalueChains) -> np.ndarray:
    """F and Re Tr U of each."""
    return np.array([chains.exponent, chains.z.real.sum(axis=0)])


def _nearest_well(terms: Terms, group: GaugeGroup) -> np.ndarray:
    chains = EigenvalueChains(terms, group, 0.05)
    chains.step = 0.05
    for _ in range(SWEEPS * group.N):
        chains.move(1.0)
    state = _state(chains)
    # A few may have strayed into other wells.
    return state[:, state[1] >= np.quantile(state[1], 0.1)]


def _annealed(
    terms: Terms, group: GaugeGroup, with_haar: bool = True
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """F, Re Tr U and the probability of loops from exp(κF), as κ rises from 0 to 1.

    Unless it starts `with_haar`, the logarithm of that measure is a part of F. The levels count as one
    mixture, so the hot ones measure wells too light for the last to visit.
    """
    chains = EigenvalueChains(terms, group, np.pi)

    def state_after(sweeps: int, kappa: float) -> np.ndarray:
        for _ in range(sweeps * group.N):
            chains.move(kappa, 1.0 if with_haar else kappa)
        state = _state(chains)
        state[0] += 0.0 if with_haar else chains.log_haar
        return state

    kappas, log_sums, states = [0.0], [0.0], [state_after(SWEEPS, 0.0)]
    while kappas[-1] < 1 and len(kappas) < MAX_LEVELS:
        rise = min(1 - kappas[-1], 1 / (states[-1][0].std() or 1))
        logs = rise * states[-1][0]
        total = np.logaddexp.reduce(logs)
        chains.keep(chains.rng.choice(LOOPS, LOOPS, p=softmax(logs)))
        kappas.append(kappas[-1] + rise)
        log_sums.append(log_sums[-1] + total - log(LOOPS))
        states.append(state_after(SWEEPS_OF_A_LEVEL, kappas[-1]))
    exponents, traces = np.concatenate(states, axis=1)
    if kappas[-1] < 1:
        # At a coupling too weak to be reached, the last level would pass for a well.
        return exponents, traces, np.zeros_like(exponents)
    logs = exponents - np.logaddexp.reduce(np.outer(exponents, kappas) - log_sums, axis=1)
    return exponents, traces, softmax(logs)
