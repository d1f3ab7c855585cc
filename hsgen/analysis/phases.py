"""Two phases in one observable: whether they are there, the passages between them, and their weights.

Chains that each stay in one phase say nothing about the weights of the phases, even if their histograms
overlap. Only passages do.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.transitions import Stretch

# With fewer passages than this, the error of a phase's weight is itself uncertain by about half.
FEWEST_PASSAGES = 20
# The distance of the two sides of a distribution, over their width. It is 2.7 for a Gaussian and 3.5 for a
# flat one, so beyond this there is a dip between them.
TWO_PEAKS = 3.8
# Two phases differ by so many of their widths in the sum that the coupling multiplies. Two humps of an
# observable that do not, such as those of a zero mode, are no transition.
LEAST_LATENT = 1.5
# And by so many errors, or a few long excursions may have made the difference.
LATENT_SIGMAS = 5.0
BINS = 60
CUT_ROUNDS = 3


class Sides(NamedTuple):
    """A distribution that is cut in two: the medians below and above the `cut`, and their `separation`."""

    low: float
    cut: float
    high: float
    separation: float


class Transition(NamedTuple):
    """The coupling of equal weight, and the `histogram` of the `observable` that parts the phases there.

    A jump is the mean in the phase of the higher coupling, less that in the other.
    """

    coupling: Estimate
    jumps: dict[str, Estimate]
    observable: str
    passages: int
    edges: Series
    histogram: Series


def sides_of(values: Series, weights: Series) -> Sides | None:
    """At the cut that leaves the least variance within the sides (Otsu's). None if there is no spread."""
    order = np.argsort(values)
    x, w = values[order] - weights @ values, weights[order]
    below, moment = np.cumsum(w)[:-1], np.cumsum(w * x)[:-1]
    # A side with hardly any weight is a tail, and no phase.
    allowed = np.flatnonzero((below > 0.02) & (below < 0.98))
    if not len(allowed):
        return None
    between = moment[allowed] ** 2 / (below[allowed] * (1 - below[allowed]))
    k, within = int(allowed[between.argmax()]), w @ x**2 - between.max()
    distance = -moment[k] / (below[k] * (1 - below[k]))
    low, high = values[order][np.searchsorted(below, [below[k] / 2, (1 + below[k]) / 2])]
    separation = distance / np.sqrt(within) if within > 0 else np.inf
    return Sides(float(low), float(values[order][k : k + 2].mean()), float(high), float(separation))


def passages(chains: Iterable[Series], sides: Sides) -> int:
    """Only those that are made both ways count. A chain that falls into one phase shows no equilibrium."""
    count = 0
    for series in chains:
        steps = np.diff((series >= sides.high)[(series <= sides.low) | (series >= sides.high)].astype(int))
        count += 2 * int(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)))
    return count


def _distance(values: Series, weights: Series, is_second: np.ndarray) -> float:
    """Between the means of two groups, over the width within them."""
    first, second = (np.average(values[side], weights=weights[side]) for side in (~is_second, is_second))
    width = np.sqrt(weights @ (values - np.where(is_second, second, first)) ** 2)
    return float(abs(second - first) / width) if width else np.inf


def _equal_weight(stretch: Stretch, above: Series, near: float) -> tuple[float, float] | None:
    """The coupling at which the measurements `above` of each cell weigh a half, and the slope there."""
    grid = stretch.grid

    def excess(at: float) -> float:
        return float(stretch.joined.weights(at) @ above) - 0.5

    signs = np.sign(list(map(excess, grid)))
    if not len(crossings := np.flatnonzero(signs[:-1] != signs[1:])):
        return None
    k = int(crossings[abs(grid[crossings] - near).argmin()])
    coupling = brentq(excess, grid[k], grid[k + 1], xtol=1e-6 * (grid[k + 1] - grid[k]))
    step = 1e-3 * (grid[k + 1] - grid[k])
    return coupling, (excess(coupling + step) - excess(coupling - step)) / (2 * step)


def transition_in(stretch: Stretch, name: str, near: float, sides: Sides, count: int) -> Transition | None:
    """None if the two sides have equal weight nowhere in the stretch, or are not two phases there."""
    joined, observables = stretch.joined, stretch.theories.observables
    values, cells = observables[name].at(near), joined.cells
    for _ in range(CUT_ROUNDS):
        is_above = values > sides.cut
        if not (balance := _equal_weight(stretch, cells.sums(is_above), near)):
            return None
        coupling, slope = balance
        sample, sample_weights = stretch.sample(values, coupling)
        sides = sides_of(sample, sample_weights) or sides
    if sides.separation < TWO_PEAKS:
        return None
    is_later, step = is_above == (slope > 0), 1e-3 * np.diff(stretch.grid).min()
    change = cells.exponent(coupling + step) - cells.exponent(coupling - step)
    sampled_change, sampled_later = (
        change[stretch.sample(cells.of, coupling)[0]],
        stretch.sample(is_later, coupling)[0],
    )
    if _distance(sampled_change, sample_weights, sampled_later) < LEAST_LATENT:
        return None
    weights = joined.weights(coupling)[cells.of]
    shift = joined.estimate(coupling, weights * (0.5 - is_later) / abs(slope))
    # The weights become those within each phase, and negative in the earlier one.
    weights *= np.where(is_later, 1 / (weights @ is_later), -1 / (weights @ ~is_later))

    def jump(series: Series) -> Estimate:
        later, earlier = weights @ (series * is_later), -(weights @ (series * ~is_later))
        series -= np.where(is_later, later, earlier)
        series *= weights
        return joined.estimate(later - earlier, series)

    if abs((latent := jump(change[cells.of])).mean) < LATENT_SIGMAS * latent.error:
        return None
    seen = sample[sample_weights > 1e-6 * sample_weights.max()]
    histogram, edges = np.histogram(
        sample, BINS, (seen.min(), seen.max()), weights=sample_weights, density=True
    )
    jumps = {each: jump(observable.at(coupling)) for each, observable in observables.items()}
    return Transition(shift, jumps, name, count, edges, histogram)
