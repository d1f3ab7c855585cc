"""Matches a given scheme to an action: finds its couplings, and checks that the exponents agree."""

from dataclasses import replace

from hsgen.algebra.coefficient import Coefficient, number, symbol
from hsgen.algebra.expression import Expression, U
from hsgen.algebra.special_unitary import reduce
from hsgen.algebra.words import Term
from hsgen.errors import InputError
from hsgen.model.action import coupling_values, signs_of
from hsgen.model.theory import LoopAction
from hsgen.scheme.proof import prove
from hsgen.scheme.reduction import unused_name, with_reduced_step, without_half_names
from hsgen.scheme.scheme import Scheme
from hsgen.search.bounds import magnitude
from hsgen.search.identities import stated_exponent
from hsgen.search.terms import pure_term

# Two coefficients agree if they differ by less than this part of the terms that they are summed from.
TOLERANCE = 1e-12
LINEAR = pure_term((1,)), "real"

Equations = dict[tuple[Term, str], Coefficient]


def fitted(scheme: Scheme, action: LoopAction, N: int) -> tuple[Scheme, dict[str, float]]:
    """The proved scheme for this action, and the values of the parameters in its exponent.

    A linear term is added if the scheme lacks it, and the reduced step is added or removed as needed.
    """
    prove(scheme)
    if not scheme.covers(N):
        where = f"N ≥ {scheme.min_N}" if scheme.N is None else f"N = {scheme.N}"
        raise InputError(f"the scheme is proved for {where}, but N is {N}")
    if action.reduced:
        scheme = without_half_names(scheme)
    values, linear = _couplings(scheme, action, N)
    if scheme.reduced and (linear or not action.reduced):
        scheme = _without_reduced_step(scheme)
    if linear:
        name = unused_name("linear", scheme)
        completed = scheme.exponent + U.tr() * symbol(name)
        scheme = replace(scheme, exponent=completed, real=(*scheme.real, name), factors=())
        values[name] = linear
    if action.reduced and not scheme.reduced:
        scheme = with_reduced_step(scheme)
    prove(scheme)
    return scheme, values


def _couplings(scheme: Scheme, action: LoopAction, N: int) -> tuple[dict[str, float], float]:
    """The values of the parameters in the exponent, and the coefficient of the Tr U that it lacks."""
    sizes, mine, wanted = (
        coupling_values(action),
        _written_out(scheme),
        stated_exponent(*signs_of(action), N)[0],
    )
    if mine.folded() == wanted.folded():
        return sizes, 0.0
    given, target = _equations(mine, N), _equations(wanted, N)
    names = [name for name in scheme.parameters if name in mine.symbols]
    # Equivalent representations leave the fit open; hsgen's own names say what is meant.
    values = {name: sizes.get(name, 1.0) for name in names}
    if missing := _differences(given, values, target, sizes):
        values = _solved(scheme, names, given, target, sizes)
        missing = _differences(given, values, target, sizes)
    if wrong := missing.keys() - {LINEAR}:
        raise InputError(
            f"the scheme is for another action: no couplings of the signs that it is proved for make "
            f"its exponent, Re[{scheme.exponent}], agree in the term {Expression({min(wrong)[0]: number(1)})}"
        )
    return values, missing.get(LINEAR, 0.0)


def _written_out(scheme: Scheme) -> Expression:
    value = scheme.exponent
    for definition in reversed(scheme.definitions):
        value = value.substitute({definition.name: definition.value})
    return value


def _equations(value: Expression, N: int) -> Equations:
    """The coefficients of independent real functions on SU(N)."""
    terms = reduce(value.real(), N).folded().terms
    parts = {"real": Coefficient.real, "imaginary": Coefficient.imag}
    return {
        (term, name): part(x)
        for term, x in terms.items()
        for name, part in parts.items()
        if term.degree and part(x)
    }


def _differences(
    given: Equations, values: dict[str, float], target: Equations, sizes: dict[str, float]
) -> dict[tuple[Term, str], float]:
    differences = {}
    for key in given | target:
        mine, theirs = given.get(key, number(0)), target.get(key, number(0))
        difference = theirs.evaluate(sizes) - mine.evaluate(values)
        if not abs(difference) <= TOLERANCE * (magnitude(mine, values) + magnitude(theirs, sizes)):
            differences[key] = float(difference)
    return differences


def _solved(
    scheme: Scheme, names: list[str], given: Equations, target: Equations, sizes: dict[str, float]
) -> dict[str, float]:
    """Eliminates from the highest degree down; a parameter that nothing fixes is 1."""
    zero = dict.fromkeys(names, 0)
    rows = []
    for key in sorted(given, key=lambda key: (-key[0].degree, key)):
        try:
            constant = given[key].substitute(zero)
            slopes = [given[key].substitute(zero | {name: 1}) - constant for name in names]
        except ZeroDivisionError:
            constant, slopes = number(0), [number(0)] * len(names)
        if given[key] != sum((x * symbol(name) for x, name in zip(slopes, names, strict=True)), constant):
            raise InputError(
                "the scheme's exponent must be linear in its couplings, so that they can be fitted"
            )
        rows.append((slopes, target.get(key, number(0)) - constant))
    values = {}
    pivots: list[tuple[int, list[Coefficient], Coefficient]] = []
    for slopes, right in rows:
        for at, other, other_right in pivots:
            ratio = slopes[at] / other[at]
            slopes, right = (
                [x - ratio * y for x, y in zip(slopes, other, strict=True)],
                right - ratio * other_right,
            )
        pivots += [(at, slopes, right) for at, x in enumerate(slopes) if x][:1]
    exact = dict.fromkeys(range(len(names)), number(1))
    for at, slopes, right in reversed(pivots):
        exact[at] = (right - sum(x * exact[i] for i, x in enumerate(slopes) if i != at)) / slopes[at]
    for at, name in enumerate(names):
        value = float(exact[at].evaluate(sizes))
        values[name] = value if value > 0 or name in scheme.real else 1.0
    return values


def _without_reduced_step(scheme: Scheme) -> Scheme:
    def holds_half(index: int) -> bool:
        return any(name in scheme.loops for name, _ in scheme.auxiliaries[index].shift.variables)

    if [i for i in range(len(scheme.auxiliaries)) if holds_half(i)] != [len(scheme.auxiliaries) - 1]:
        raise InputError(
            "this reduced scheme cannot be adapted to a plain plaquette or to another linear term: "
            "only its last auxiliary may hold A and B"
        )
    kept = scheme.auxiliaries[:-1]
    used = scheme.exponent.symbols.union(
        *(x.weight.symbols | x.shift.symbols for x in kept), *(x.value.symbols for x in scheme.definitions)
    )
    positive = tuple(name for name in scheme.positive if name in used)
    return replace(scheme, auxiliaries=kept, positive=positive, reduced=False, factors=(), requirements=())
