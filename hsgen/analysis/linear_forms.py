"""Which sums of a run's stored observables give the action, and the observables, of another theory.

Each of them is a linear form in the lattice means of products of traces of loops. So the question is a
linear system, which has an exact solution or none.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.model.field_observables import action_means, term_means
from hsgen.model.field_terms import FieldTerm
from hsgen.model.field_words import FieldMonomial
from hsgen.model.invariants import Powers
from hsgen.model.loop_action import LoopAction
from hsgen.model.loops import parse_loop
from hsgen.model.observable import FieldMean
from hsgen.model.paths import Path, from_legs, rectangle
from hsgen.model.representation import FUNDAMENTAL, Representation
from hsgen.model.theory import Theory

# The coefficient of the mean of Re Π Tr U^n/N, by the loop and the powers n.
# For a term with scalars the key is the path and the monomial.
Form = dict[tuple[Path | None, Powers | FieldMonomial], float]

_CONSTANT: Form = {(None, ()): 1.0}
_EXACT = 1e-10


def _form(parts: Iterable[tuple[Path, LoopAction, float]], N: int) -> Form:
    form: Form = defaultdict(float)
    terms: dict[LoopAction, dict[Powers, float]] = {}
    for path, action, weight in parts:
        if action not in terms:
            terms[action] = action.terms(N)
        for powers, value in terms[action].items():
            form[path if powers else None, powers] += weight * value * float(N) ** len(powers)
    return dict(form)


def _field_form(means: Iterable[FieldMean], form: Form | None = None) -> Form:
    form = defaultdict(float, form or {})
    for path, monomial, coefficient in means:
        form[path if monomial else None, monomial] += coefficient
    return dict(form)


def observable_forms(theory: Theory, representations: Iterable[Representation] = ()) -> dict[str, Form]:
    """Of the observables that an action can be made of. A run need not have measured them all."""

    def mean(paths: Collection[Path], action: LoopAction) -> Form:
        return _form(((path, action, 1 / len(paths)) for path in paths), theory.N)

    loops, last = theory.loops, theory.dimension - 1
    forms = {"action": _form(((path, loops[path], -1 / theory.starts(path)) for path in loops), theory.N)}
    forms["action"] = _field_form(action_means(theory), forms["action"])
    for index, term in enumerate(theory.written.terms, 1):
        if isinstance(term, FieldTerm):
            forms[f"term[{index}]"] = _field_form(term_means(theory, term))
        else:
            forms[f"term[{index}]"] = mean(term.loop.paths(theory.lattice), term.action)
    if theory.written.action is not None:
        forms["rectangle"] = mean(
            parse_loop("rectangle").paths(theory.lattice), LoopAction(((FUNDAMENTAL, 1.0),))
        )
    plaquettes = {
        "chi": [rectangle(plane) for plane in theory.planes],
        "chi_spatial": [rectangle(plane) for plane in theory.planes if last not in plane],
        "chi_temporal": [rectangle(plane) for plane in theory.planes if last in plane],
    }
    in_action = (each for action in loops.values() for each, _ in action.characters)
    characters = {each: LoopAction(((each, 1.0),)) for each in (FUNDAMENTAL, *representations, *in_action)}
    for name, paths in plaquettes.items():
        forms |= {f"{name}[{each}]": mean(paths, action) for each, action in characters.items()}
    for mu in theory.deformed_directions:
        name, line = "polyakov" if mu == last else f"polyakov{mu}", from_legs((mu, theory.lattice[mu]))
        own = loops.get(line, LoopAction())
        for n in range(1, max(len(own.double_traces), 1) + 1):
            forms[f"{name}_abs2[{n}]"] = mean([line], LoopAction(monomials=(((-n, n), 1.0),)))
        forms |= {f"{name}_chi[{each}]": mean([line], characters[each]) for each, _ in own.characters}
    return forms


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
