"""Which sums of a run's stored observables give the action, and the observables, of another theory.

Each of them is a linear form in the lattice means of products of traces of loops. So the question is a
linear system, which has an exact solution or none.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import qr

from hsgen.analysis.autocorrelation import Series
from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.polynomial import Traces, real_part
from hsgen.simulator.observables.observable import Observable

# The coefficient of each mean of a product of traces: by its path, its traces and whether it is anchored.
Key = tuple[Path | None, Traces, bool]
Form = dict[Key, float]

_CONSTANT: Key = (None, (), False)
_EXACT = 1e-10


def _form(observable: Observable, N: int) -> Form:
    """Each trace of a loop is divided by N, so that all coefficients are of one size."""
    form: Form = defaultdict(float)
    for path, polynomial, coefficient, anchored in observable.means:
        for traces, value in real_part(polynomial):
            key = (path, traces, anchored) if traces else _CONSTANT
            form[key] += coefficient * value.real * (1.0 if anchored else float(N) ** len(traces))
    return dict(form)


def observable_forms(observables: Iterable[Observable], N: int) -> dict[str, Form]:
    """Of those that an action can be made of, which holds no flowed loop and no imaginary part of one."""
    return {
        observable.name: _form(observable, N)
        for observable in observables
        if observable.flow_time is None
        and not any(factor.imag for mean in observable.means for _, factor in mean.polynomial)
    }


class Span:
    """The fewest forms of which, with a constant, some given ones are sums. A key stands alone if it can."""

    def __init__(self, forms: Sequence[Form]) -> None:
        self._keys = list(dict.fromkeys(key for form in forms for key in form if key != _CONSTANT))
        matrix = np.array([[form.get(key, 0.0) for key in self._keys] for form in forms])
        triangle, order = qr(matrix, mode="r", pivoting=True) if matrix.size else (matrix, np.empty(0, int))
        sizes = np.abs(triangle.diagonal())
        rank = int(np.sum(sizes > _EXACT * sizes.max(initial=0.0)))
        self._leading = [self._keys[k] for k in order[:rank]]
        rows = np.linalg.solve(triangle[:rank, :rank], triangle[:rank])
        self.basis = [
            {self._keys[k]: x for k, x in zip(order, row, strict=True) if abs(x) > _EXACT} for row in rows
        ]

    def factors(self, form: Form) -> Series:
        """The constant, and then those of the `basis`."""
        return np.array([form.get(key, 0.0) for key in (_CONSTANT, *self._leading)])


class Determined:
    """All that a history determines, given the forms of some of its observables."""

    def __init__(self, forms: dict[str, Form], history: dict[str, Series]) -> None:
        names = [name for name, form in forms.items() if name in history and any(form.values())]
        known = [{_CONSTANT: 1.0}, *(forms[name] for name in names)]
        self._keys = dict.fromkeys(key for form in known for key in form)
        matrix = np.array([[form.get(key, 0.0) for form in known] for key in self._keys])
        self._sizes = np.abs(matrix).max(axis=0)
        self._basis = matrix / self._sizes
        self._inverse = np.linalg.pinv(self._basis, _EXACT)
        self._columns = [np.asarray(history[name]) for name in names]

    def evaluate(self, form: Form) -> Series | None:
        """The form on each measurement, if it is determined."""
        target = np.array([form.get(key, 0.0) for key in self._keys])
        solution = self._inverse @ target
        outside = [value for key, value in form.items() if key not in self._keys]
        if np.abs([*outside, *(self._basis @ solution - target)]).max() > _EXACT * max(
            map(abs, form.values())
        ):
            return None
        constant, *factors = solution / self._sizes
        return constant + sum(map(np.multiply, factors, self._columns))
