"""Least squares on estimates. The parameters are estimates too, and remember the chains of the points."""

from collections.abc import Iterable, Iterator, Sequence
from math import hypot, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import qr
from scipy.optimize import least_squares
from scipy.special import chdtrc, softmax

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate, derived


class Fit(NamedTuple):
    """`freedom` is the number of points less that of the parameters."""

    parameters: list[Estimate]
    chi2: float
    freedom: int

    @property
    def p_value(self) -> float | None:
        return float(chdtrc(self.freedom, self.chi2)) if self.freedom else None


class FitChoice(NamedTuple):
    """What one choice of fit gives, and its Akaike criterion: the lower, the better the choice."""

    value: Estimate
    criterion: float


def _gains(design: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """[parameter][point]: how each point moves each parameter."""
    sizes = np.abs(design / errors[:, None]).max(axis=0)
    return np.linalg.pinv(design / errors[:, None] / sizes) / errors / sizes[:, None]


def candidates(columns: Sequence[Series], values: Sequence[Estimate]) -> Iterator[FitChoice]:
    """The factor of the first column, in linear fits that leave out more and more of the first points.

    A point that is left out costs as much as a parameter (W. Jay and E. Neil, arXiv:2008.01069).
    """
    design, (means, errors) = np.transpose(columns), np.array([(x.mean, x.error) for x in values]).T
    for cut in range(len(values) - len(columns) + 1):
        gains = _gains(design[cut:], errors[cut:])
        fitted = gains @ means[cut:]
        chi2 = np.sum(((means - design @ fitted) / errors)[cut:] ** 2)
        value = derived(fitted[0], zip(gains[0], values[cut:], strict=True))
        yield FitChoice(value, chi2 + 2 * (len(columns) + cut))


def averaged(choices: Iterable[FitChoice]) -> Estimate:
    """With Akaike's weights. The error is that of the average, and how far the choices lie from it."""
    values, criteria = zip(*choices, strict=True)
    weights, means = softmax(-np.array(criteria) / 2), np.array([x.mean for x in values])
    mean = derived(weights @ means, zip(weights, values, strict=True))
    return mean + Estimate(0.0, sqrt(weights @ (means - mean.mean) ** 2), mean.tau_int, 0.0, 0)


def correlation(x: Estimate, y: Estimate) -> float:
    if not (x.error and y.error):
        return 0.0
    together, apart = (derived(0.0, [(1 / x.error, x), (sign / y.error, y)]).error ** 2 for sign in (1, -1))
    return (together - apart) / (together + apart)


def polynomial_fit(x: Sequence[Estimate], y: Sequence[Estimate], degree: int) -> Fit:
    """With errors on both axes. The parameters are the factors of 1, x, x² and so on.

    A point's distance from the curve has the error of y - slope·x, in which their correlation counts. For a
    straight line that is the orthogonal distance regression, exactly.
    """
    (xs, dx), (ys, dy) = (np.array([(each.mean, each.error) for each in axis]).T for axis in (x, y))
    rho = np.array(list(map(correlation, x, y)))

    def slopes_and_errors(factors: Series) -> tuple[Any, Series]:
        slopes = polynomial.polyval(xs, polynomial.polyder(factors))
        errors = np.hypot(dy - rho * slopes * dx, np.sqrt(1 - rho**2) * slopes * dx)
        # If y is a function of x, what is left is the curvature across the error.
        return slopes, np.fmax(errors, 1e-6 * np.hypot(dy, dx * np.ptp(ys) / (np.ptp(xs) or 1.0)))

    def distances(factors: Series) -> Series:
        return (ys - polynomial.polyval(xs, factors)) / slopes_and_errors(factors)[1]

    design = polynomial.polyvander(xs, degree)
    start = _gains(design, np.asarray(np.where(dy > 0, dy, dx))) @ ys
    # In these coordinates χ² is round, whatever the units of x and y.
    errors = slopes_and_errors(start)[1]
    steps = qr((_gains(design, errors) * errors).T, mode="economic")[1].T
    solution = least_squares(lambda u: distances(start + steps @ u), np.zeros(degree + 1))
    factors = start + steps @ solution.x
    slopes, errors = slopes_and_errors(factors)
    on_curve = xs + distances(factors) / errors * dx * (slopes * dx - rho * dy)
    parameters = [
        derived(value, [*zip(gains, y, strict=True), *zip(-gains * slopes, x, strict=True)])
        for value, gains in zip(factors, _gains(polynomial.polyvander(on_curve, degree), errors), strict=True)
    ]
    return Fit(parameters, hypot(*distances(factors)) ** 2, len(x) - degree - 1)
