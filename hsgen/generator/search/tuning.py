"""Sets a scheme's free scales and constants to the values of least stiffness."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import exp, log, sqrt
from typing import Any

import numpy as np
from scipy.optimize import minimize

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import Coefficient, symbol
from hsgen.generator.scheme.reduction import cuts, in_pieces
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.bounds import SIGN_MARGIN, magnitude
from hsgen.generator.search.ensemble import LOOPS, LoopSample
from hsgen.generator.search.splits import misfit
from hsgen.generator.search.stiffness import Excess, Probe

DIGITS = 6
# Eigenvalues in the sample that is tuned on, and in the one that gives the reported stiffness.
TUNING_SAMPLE, REPORTING_SAMPLE = 160, 2560
ITERATIONS = 40
DIFFERENCE = 1e-5
LARGEST_SCALE = 1e120
# A scale that must exceed several bounds follows this norm of them while the others are tuned.
SOFT_MAXIMUM = 48
CLEARANCE = 1.0001
UNUSABLE = 1e4
# A scale stays within this logarithm of the size of its factor.
REACH = 5.0


@dataclass(frozen=True)
class Tuned:
    """A scheme with a value for every parameter.

    `stiffness` is the mean of Re Tr(f†U)/N, summed over the pieces of the loop.
    `bare_stiffness` is the same curvature without auxiliaries; it is 0 only for a constant action.
    `misfit` is the variance of a split's remainder R over one loop's distribution.
    """

    scheme: Scheme
    values: dict[str, float]
    stiffness: float
    bare_stiffness: float
    gaussians: int
    misfit: float = 0.0


def tune(
    scheme: Scheme,
    couplings: Mapping[str, float],
    ensemble: LoopSample,
    guess: Mapping[str, float] | None = None,
) -> Tuned:
    """Every parameter that `couplings` lacks is free. The result meets the scheme's assumptions.

    The scheme has one or two pieces; `tune_cuts` goes on from there.
    """
    space = _FreeParameters(scheme, couplings, ensemble.N)
    with np.errstate(all="ignore"):
        point = _least_stiff(space, _excess(scheme, ensemble, TUNING_SAMPLE), guess or {})
        known = space.values(point[None], final=True)
        excess = float(_excess(scheme, ensemble, REPORTING_SAMPLE)(known, 1)[0])
    for definition in scheme.definitions:
        if definition.assumed and not known[definition.name] > 0:
            raise InputError(
                f"the scheme assumes that {definition.name} = {definition.value} is positive, "
                f"but at these couplings it is {float(known[definition.name]):.6g}"
            )
    if not np.isfinite(excess):
        raise InputError("the scheme's weights and shifts are not finite at these couplings")
    bare = ensemble.bare_stiffness * scheme.pieces
    gaussians = round(scheme.gaussians.evaluate({"N": ensemble.N}))
    values = {name: float(known[name]) for name in scheme.parameters}
    variance = rounded(misfit(scheme, values, ensemble))
    return Tuned(scheme, values, rounded(bare + excess), rounded(bare), gaussians, variance)


def tune_cuts(halved: Tuned, plain: Scheme, pieces: int, N: int) -> Tuned:
    """The plain scheme in three or more pieces. `halved` is the same in two, whose scale is the size of f."""
    size = halved.values[halved.scheme.positive[-1]]
    scales, stiffness = cut_scales(halved.stiffness / 2 - size, size, N, pieces)
    scheme = in_pieces(plain, pieces)
    # Parameters keep their order, even where a piece has taken a name.
    values = dict(zip(scheme.real, (halved.values[name] for name in halved.scheme.real), strict=True))
    positive = [*(halved.values[name] for name in halved.scheme.positive[:-1]), *map(rounded, scales)]
    values = dict(zip(scheme.positive, positive, strict=True)) | values
    bare = rounded(halved.bare_stiffness * pieces / 2)
    gaussians = round(scheme.gaussians.evaluate({"N": N}))
    return Tuned(scheme, values, rounded(stiffness), bare, gaussians, halved.misfit)


class _FreeParameters:
    """Coordinates for the optimiser: the logarithms of scales, and constants in units of N.

    A scale that is assumed to exceed some bounds is no coordinate: it is kept just above the largest.
    """

    def __init__(self, scheme: Scheme, couplings: Mapping[str, float], N: int) -> None:
        self.scheme, self.N = scheme, N
        self.fixed = {name: np.float64(value) for name, value in couplings.items()}
        free = [name for name in scheme.positive if name not in couplings]
        self.bounds: dict[str, list[Coefficient]] = {}
        for definition in scheme.definitions:
            last = [name for name in free if name in definition.value.symbols][-1:]
            if definition.assumed and last and last[0] not in (symbol(last[0]) - definition.value).symbols:
                self.bounds.setdefault(last[0], []).append(symbol(last[0]) - definition.value)
        self.scales = [name for name in free if name not in self.bounds]
        self.constants = [name for name in scheme.real if name not in couplings]

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        scales = [np.log(values.get(name, 1.0)) for name in self.scales]
        return np.array(scales + [values.get(name, 0.0) / self.N for name in self.constants])

    def values(self, points: np.ndarray, final: bool = False) -> dict[str, Any]:
        """All that the scheme names, at each point; if `final`, at the only point and rounded."""
        scales, constants = np.split(points.T, [len(self.scales)])
        numbers = [*np.exp(scales), *constants * self.N]
        known: dict[str, Any] = dict(zip(self.scales + self.constants, numbers, strict=True))
        if final:
            known = {name: np.float64(rounded(value[0])) for name, value in known.items()}
        known |= {"N": self.N, **self.fixed}
        waiting = dict(self.bounds)
        for definition in self.scheme.definitions:
            for name in [name for name in waiting if name in definition.value.symbols]:
                ready = [bound for bound in waiting.pop(name) if bound.symbols <= known.keys()]
                known[name] = _just_above(ready, known, final)
            known[definition.name] = np.real(definition.value.evaluate(known))
        return known


def _just_above(bounds: list[Coefficient], known: Mapping[str, Any], final: bool) -> Any:
    sizes = [np.maximum(np.real(bound.evaluate(known)), 0) for bound in bounds]
    top = reduce(np.maximum, sizes, np.float64(1 / LARGEST_SCALE))
    if final:
        rounding = SIGN_MARGIN * sum(magnitude(bound, known) for bound in bounds)
        return np.float64(rounded(top * CLEARANCE + rounding))
    return top * (CLEARANCE + sum((size / top) ** SOFT_MAXIMUM for size in sizes)) ** (1 / SOFT_MAXIMUM)


def _least_stiff(space: _FreeParameters, excess: Excess, guess: Mapping[str, float]) -> np.ndarray:
    def cost(points: np.ndarray) -> np.ndarray:
        known = space.values(points)
        result = np.log(excess(known, len(points)))
        for definition in space.scheme.definitions:
            if definition.assumed:
                result = np.where(known[definition.name] > 0, result, UNUSABLE)
        return np.where(np.isfinite(result), result, UNUSABLE)

    start = space.point(guess)
    if not len(start):
        return start
    # Couplings span a hundred decades, so the scales are first moved together: all, or the weights only.
    new = [name for name in space.scales if name not in guess]
    weights = [name for name in new if any(symbol(name) == x.weight for x in space.scheme.auxiliaries)]
    direction = np.array([name in (weights or new) for name in space.scales + space.constants], float)
    for stride in (32.0, 8.0, 2.0):
        steps = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4][: 9 if stride > 8 else 5])
        trials = start + stride * steps[:, None] * direction
        start = trials[np.argmin(cost(trials))]
    limit = np.log(LARGEST_SCALE)
    options = {"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS, "ftol": 1e-4, "gtol": 2e-3}
    # Lifted so that the optimiser's relative tolerance is one on the stiffness itself.
    offset = cost(start[None])[0]

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        point = np.clip(point, -limit, limit)
        costs = cost(np.vstack([point, point + DIFFERENCE * np.eye(len(point))]))
        return costs[0] - offset, np.clip((costs[1:] - costs[0]) / DIFFERENCE, -UNUSABLE, UNUSABLE)

    return np.clip(minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x, -limit, limit)


def _excess(scheme: Scheme, ensemble: LoopSample, eigenvalues: int) -> Excess:
    loops = min(LOOPS, max(2, eigenvalues // ensemble.N))
    return Excess(scheme, _probe(ensemble, loops, scheme.pieces))


_probe = lru_cache(maxsize=4)(Probe)


def rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def cut_scales(mean: float, size: float, N: int, pieces: int) -> tuple[list[float], float]:
    """The scales in the order of the cuts, and the stiffness that they give: the sum of m over the pieces.

    A factor g of a word W is taken to be m·W plus noise. Then m, the mean of Re Tr(g†W)/N, and the size
    sqrt<|g|²/N> give those of both its parts.
    """
    best = minimize(
        lambda point: log(_followed(mean, size, N, pieces, point)[1]),
        np.zeros(pieces - 1),
        method="L-BFGS-B",
        bounds=[(-REACH, REACH)] * (pieces - 1),
        options={"gtol": 1e-4, "maxiter": 40},
    )
    return _followed(mean, size, N, pieces, best.x)


def _followed(mean: float, size: float, N: int, pieces: int, point: np.ndarray) -> tuple[list[float], float]:
    """`point` holds the logarithm of each scale over the size of its factor."""
    moments, scales = {(0, pieces): (max(0.0, min(mean, size)), size)}, []
    for (start, middle, stop), logarithm in zip(cuts(0, pieces), point, strict=True):
        m, g = moments.pop((start, stop))
        ratio = exp(logarithm)
        scales.append(x := g * ratio)
        noise = max(g * g - m * m, 0.0)
        aligned = (m / g) ** 2
        # Q = g†·left + x·right† + noise is the right factor's conjugate, and gQ/x the left factor.
        shared = x * x + 2 * N * x
        left = g * g + noise * (1 + aligned) + 2 * x * m * (2 - aligned) + shared
        moments[start, middle] = m + g / ratio, sqrt(left) / ratio
        moments[middle, stop] = m + x, sqrt(g * g + 2 * x * m + shared)
    return scales, sum(m for m, _ in moments.values())
