"""Which sums of a run's stored observables give the action, and the observables, of another theory.

Each of them is a linear form in the lattice means of products of traces of loops. So the question is a
linear system, which has an exact solution or none.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.generator.groups.invariants import Powers
from hsgen.generator.theory.field_words import FieldMonomial
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.paths import Path
from hsgen.simulator.observables.observable import Observable

# The coefficient of the mean of Re Π Tr U^n/N, by the loop and the powers n.
# For a term with scalars the key is the path and the monomial.
Form = dict[tuple[Path | None, Powers | FieldMonomial], float]

_CONSTANT: Form = {(None, ()): 1.0}
_EXACT = 1e-10


@cache
def _normal_form(powers: Powers, N: int) -> dict[Powers, float]:
    """The identities of SU(N) let one product of traces be written in several ways."""
    return LoopAction(monomials=((powers, 1.0),)).terms(N)


def _form(observable: Observable, N: int) -> Form:
    form: Form = defaultdict(float)
    for path, polynomial, coefficient in observable.means:
        for written, factor in polynomial:
            for powers, value in _normal_form(written, N).items():
                scale = coefficient * factor.real * float(N) ** len(powers)
                form[path if powers else None, powers] += scale * value
    for path, monomial, coefficient in observable.field_means:
        form[path if monomial else None, monomial] += coefficient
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
