"""Which sums of a run's stored observables give the action, and the observables, of another theory.

Each of them is a linear form in the lattice means of products of traces of loops. So the question is a
linear system, which has an exact solution or none.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.polynomial import Traces, real_part
from hsgen.simulator.observables.observable import Observable

# The coefficient of each mean of a product of traces: by its path, its traces and whether it is anchored.
Form = dict[tuple[Path | None, Traces, bool], float]

_CONSTANT: Form = {(None, (), False): 1.0}
_EXACT = 1e-10


def _form(observable: Observable, N: int) -> Form:
    """Each trace of a loop is divided by N, so that all coefficients are of one size."""
    form: Form = defaultdict(float)
    for path, polynomial, coefficient, anchored in observable.means:
        for traces, value in real_part(polynomial):
            key = (path, traces, anchored) if traces else (None, (), False)
            form[key] += coefficient * value.real * (1.0 if anchored else float(N) ** len(traces))
    return dict(form)


def observable_forms(observables: Iterable[Observable], N: int) -> dict[str, Form]:
    """Of those that an action can be made of, which holds no imaginary part of a loop."""
    return {
        observable.name: _form(observable, N)
        for observable in observables
        if not any(factor.imag for mean in observable.means for _, factor in mean.polynomial)
    }


class Determined:
    """All that a history determines, given the forms of some of its observables."""

    def __init__(self, forms: dict[str, Form], history: dict[str, Series]) -> None:
        names = [name for name, form in forms.items() if name in history and any(form.values())]
        known = [_CONSTANT, *(forms[name] for name in names)]
        self._keys = dict.fromkeys(key for form in known for key in form)
        matrix = np.array([[form.get(key, 0.0) for form in known] for key in self._keys])
        sizes = np.abs(matrix).max(axis=0)
        self._basis = matrix / sizes
        self._inverse = np.linalg.pinv(self._basis, _EXACT)
        columns = [np.ones_like(history["action"]), *(history[name] for name in names)]
        self._columns = np.array(columns) / sizes[:, None]

    def evaluate(self, form: Form) -> Series:
        """The form on each measurement, or NaN if it is not determined."""
        target = np.array([form.get(key, 0.0) for key in self._keys])
        solution = self._inverse @ target
        outside = [value for key, value in form.items() if key not in self._keys]
        miss = np.abs([*outside, *(self._basis @ solution - target)]).max()
        exact = miss <= _EXACT * max(map(abs, form.values()), default=0.0)
        return solution @ self._columns if exact else np.full(self._columns.shape[1], np.nan)
