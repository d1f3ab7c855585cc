"""`Estimate`: a mean with its error, which takes part in arithmetic and NumPy's functions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from math import ceil, floor, isfinite, log10
from numbers import Real
from typing import Any

import numpy as np

from hsgen.analysis.autocorrelation import Uncertainty
from hsgen.analysis.fluctuations import Fluctuations, Opaque, superpose, total_uncertainty
from hsgen.support.text import Message, for_printing


def with_error(value: float, error: float) -> str:
    """A number with two digits of its error in brackets, like 0.65615(40)."""
    if not isfinite(value):
        return "-"
    if not isfinite(error) or error <= 1e-14 * abs(value):
        return f"{value + 0.0:.12g}"
    decimals = 1 - floor(log10(float(f"{error:.1e}")))
    exponent = floor(log10(max(abs(value), error)))
    if decimals < 0 or exponent < -6:
        return f"{with_error(value / 10.0**exponent, error / 10.0**exponent)}e{exponent}"
    digits = f"{error:.1f}" if decimals == 1 else f"{error * 10**decimals:.0f}"
    return f"{value:.{decimals}f}({digits})"


def rounded_up(count: float, digits: int = 2) -> int:
    """For advice on how many updates to take."""
    unit = 10 ** max(len(str(ceil(count))) - digits, 0)
    return ceil(count / unit) * unit


def _operator(function: np.ufunc, reflected: bool = False) -> Callable[["Estimate", Any], "Estimate"]:
    def method(self: "Estimate", other: Any) -> "Estimate":
        return self.__array_ufunc__(function, "__call__", *((other, self) if reflected else (self, other)))

    return method


class _Remembering:
    # A slot keeps the series out of an estimate's fields and out of `vars`, which programs write as JSON.
    __slots__ = ("_fluctuations",)
    _fluctuations: Fluctuations


@dataclass(frozen=True, repr=False)
class Estimate(_Remembering):
    """A mean with its error. `warning` is empty unless there is a reason not to trust them.

    Arithmetic and NumPy's functions give new estimates, to first order in the errors. Estimates of one
    chain combine with their correlation and autocorrelation, and those of different chains as
    independent. So does one that was made from its fields alone.
    """

    mean: float
    error: float
    tau_int: float
    tau_int_error: float
    window: int
    warning: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "warning", Message(self.warning))
        opaque = Opaque(Uncertainty(self.error, self.tau_int, self.tau_int_error, self.window))
        remembering(self, {opaque: np.ones(1)})

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (astuple(self), self._fluctuations)

    def __str__(self) -> str:
        return with_error(self.mean, self.error)

    @for_printing
    def __repr__(self) -> str:
        warning = f", warning={self.warning!r}" if self.warning else ""
        return f"Estimate({self}, tau_int={self.tau_int:.3g}{warning})"

    @for_printing
    def __format__(self, spec: str) -> str:
        """A number's format, like .3f, gives "mean ± error"; any other aligns the usual text."""
        if spec.endswith(tuple("eEfFgG%")):
            return f"{self.mean:{spec}} ± {self.error:{spec}}"
        return format(str(self), spec)

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or function.nout != 1:
            return NotImplemented
        inputs = tuple(each.item() if isinstance(each, np.generic) else each for each in inputs)
        if all(isinstance(each, Estimate | Real) for each in inputs):
            return _apply(function, *inputs)
        if not any(isinstance(each, np.ndarray | list | tuple) for each in inputs):
            return NotImplemented
        each_entry = np.frompyfunc(lambda *entries: _apply(function, *entries), len(inputs), 1)
        return each_entry(*(np.asarray(each, dtype=object) for each in inputs))

    __add__, __radd__ = _operator(np.add), _operator(np.add, reflected=True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, reflected=True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, reflected=True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, reflected=True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, reflected=True)

    def __neg__(self) -> "Estimate":
        return -1 * self

    def __pos__(self) -> "Estimate":
        return self

    def __abs__(self) -> "Estimate":
        return -self if self.mean < 0 else self


@dataclass(frozen=True, repr=False)
class EstimateAt(Estimate):
    """That of a function of the distance, at `r`."""

    r: float = 0

    @staticmethod
    def of(found: Estimate, r: float) -> "EstimateAt":
        placed = EstimateAt(
            found.mean, found.error, found.tau_int, found.tau_int_error, found.window, found.warning, r
        )
        remembering(placed, found._fluctuations)
        return placed


def from_fields(fields: Iterable[Any]) -> Estimate:
    """Of either class."""
    values = tuple(fields)
    return (EstimateAt if len(values) > len(Estimate.__dataclass_fields__) else Estimate)(*values)


def remembering(found: Estimate, fluctuations: Fluctuations) -> Estimate:
    """Tie an estimate that has just been made to the series that it comes from."""
    object.__setattr__(found, "_fluctuations", fluctuations)
    return found


def fluctuations_of(found: Estimate) -> Fluctuations:
    return found._fluctuations


def warned(found: Estimate, warning: str) -> Estimate:
    """The same estimate with this warning in place of its own, unless that is empty."""
    return remembering(replace(found, warning=warning), found._fluctuations) if warning else found


def _restore(fields: tuple[Any, ...], fluctuations: Fluctuations) -> Estimate:
    return remembering(from_fields(fields), fluctuations)


def from_fluctuations(value: float, fluctuations: Fluctuations, warning: str = "") -> Estimate:
    found = total_uncertainty(fluctuations)
    return _restore((float(value), *found._replace(warning=warning or found.warning)), fluctuations)


def derived(value: float, gradient: Iterable[tuple[float, Estimate]]) -> Estimate:
    """The estimate of a function with this value, given its derivative by each of its arguments."""
    terms = list(gradient)
    fluctuations = superpose((slope, each._fluctuations) for slope, each in terms)
    warning = next((each.warning for _, each in terms if each.warning), "")
    return from_fluctuations(value, fluctuations, warning)


# Exact, so that sums of very different sizes keep their errors, and x - x has none.
_DERIVATIVES: dict[np.ufunc, tuple[Callable[..., float], ...]] = {
    np.add: (lambda x, y: 1.0, lambda x, y: 1.0),
    np.subtract: (lambda x, y: 1.0, lambda x, y: -1.0),
    np.multiply: (lambda x, y: y, lambda x, y: x),
    np.divide: (lambda x, y: 1 / y, lambda x, y: -x / y / y),
    np.power: (lambda x, y: y * x ** (y - 1) if y else 0.0, lambda x, y: x**y * np.log(x)),
    np.absolute: (lambda x: -1.0 if x < 0 else 1.0,),
}


def _derivative(function: np.ufunc, means: Sequence[np.float64], index: int, error: float) -> float:
    if function in _DERIVATIVES:
        return _DERIVATIVES[function][index](*means)
    # A function must be nearly linear across the error, so a step far inside it is accurate.
    step = np.fmax(1e-3 * error, 1e-8 * abs(means[index]))
    if not step:
        return 0.0
    low, high = means[index] - step, means[index] + step
    below, above = (function(*means[:index], end, *means[index + 1 :]) for end in (low, high))
    return (above - below) / (high - low)


def _apply(function: np.ufunc, *arguments: Any) -> Any:
    means = [np.float64(each.mean if isinstance(each, Estimate) else each) for each in arguments]
    value = function(*means)
    uncertain = [(index, each) for index, each in enumerate(arguments) if isinstance(each, Estimate)]
    if not uncertain or not isinstance(value, float):
        return value
    return derived(value, [(_derivative(function, means, i, each.error), each) for i, each in uncertain])


# On an array of objects, a function like np.log calls each entry's method of its own name.
for _function in vars(np).values():
    if isinstance(_function, np.ufunc) and {"d->d", "O->O"} <= set(_function.types):
        setattr(Estimate, _function.__name__, lambda self, function=_function: _apply(function, self))
