"""Matches a given scheme to an action: finds its couplings, and checks that the exponents agree."""

from dataclasses import replace

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import Coefficient, number, symbol
from hsgen.generator.algebra.expression import Expression, U
from hsgen.generator.algebra.words import TraceTerm
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.groups.relations import reduce
from hsgen.generator.scheme.other_groups import carried_over
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.reduction import in_pieces, unused_name, without_cuts, without_names
from hsgen.generator.scheme.scheme import Scheme, piece_names
from hsgen.generator.search.bounds import magnitude
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.search.splits import with_slope
from hsgen.generator.search.terms import pure_term
from hsgen.generator.theory.action import coupling_values, signed_couplings
from hsgen.generator.theory.loop_action import LoopAction

# Two coefficients agree if they differ by less than this part of the terms that they are summed from.
TOLERANCE = 1e-12
LINEAR = pure_term((1,)), "real"

Equations = dict[tuple[TraceTerm, str], Coefficient]


def fitted(
    scheme: Scheme, action: LoopAction, group: GaugeGroup | int, pieces: int = 1
) -> tuple[Scheme, dict[str, float]]:
    """The proved scheme for this action, and the values of the parameters in its exponent.

    A linear term is added if the scheme lacks it, and so is the slope of a split. Cuts are made or
    removed as needed; only a reduced scheme that fits as it stands keeps its own.
    """
    group = as_group(group)
    N = group.N
    prove(scheme)
    if scheme.letters:
        raise InputError("the scheme is for another action: it has letters, and this loop holds links alone")
    if not scheme.covers(N):
        where = f"N ≥ {scheme.min_N}" if scheme.N is None else f"N = {scheme.N}"
        raise InputError(f"the scheme is proved for {where}, but N is {N}")
    scheme = carried_over(scheme, group.family)
    if scheme.pieces > 1 and (pieces != scheme.pieces or pieces > 2 or scheme.is_split):
        scheme = without_cuts(scheme)
    if scheme.pieces < pieces:
        scheme = without_names(scheme, piece_names(pieces))
    if scheme.is_split:
        scheme = with_slope(scheme)
    values, linear = _couplings(scheme, action, group)
    if linear:
        scheme = without_cuts(scheme)
        name = unused_name("linear", scheme)
        term, rest = U.tr() * symbol(name), scheme.remainder
        scheme = replace(scheme, exponent=scheme.exponent + term, real=(*scheme.real, name), factors=())
        scheme = scheme if rest is None else replace(scheme, remainder=rest + term)
        values[name] = linear
    if scheme.pieces < pieces:
        scheme = in_pieces(scheme, pieces)
    prove(scheme)
    return scheme, values


def _couplings(scheme: Scheme, action: LoopAction, group: GaugeGroup) -> tuple[dict[str, float], float]:
    """The values of the parameters in the exponent, and the coefficient of the Tr U that it lacks."""
    sizes, mine = coupling_values(action), scheme.written_out(scheme.exponent)
    wanted, _ = SignedAction.of(action, group.family).stated(group.N)
    negative = {name: x for name, x in signed_couplings(action).items() if x < 0 and name in scheme.real}
    difference = mine.substitute({name: -symbol(name) for name in negative}) - wanted
    if not difference.folded().select(lambda term: term.degree):
        return sizes | negative, 0.0
    given, target = _equations(mine, group), _equations(wanted, group)
    names = [name for name in scheme.parameters if name in mine.symbols]
    # Equivalent representations leave the fit open; hsgen's own names say what is meant.
    values = {name: (sizes | negative).get(name, 1.0) for name in names}
    if missing := _differences(given, values, target, sizes):
        values = _solved(scheme, names, given, target, sizes)
        missing = _differences(given, values, target, sizes)
    if wrong := missing.keys() - {LINEAR}:
        raise InputError(
            f"the scheme is for another action: no couplings of the signs that it is proved for make "
            f"its exponent, Re[{scheme.exponent}], agree in the term {Expression({min(wrong)[0]: number(1)})}"
        )
    return values, missing.get(LINEAR, 0.0)


def _equations(value: Expression, group: GaugeGroup) -> Equations:
    """The coefficients of independent real functions on the group."""
    terms = reduce(value.real(), group).folded().terms
    parts = {"real": Coefficient.real, "imaginary": Coefficient.imag}
    return {
        (term, name): part(x)
        for term, x in terms.items()
        for name, part in parts.items()
        if term.degree and part(x)
    }


def _differences(
    given: Equations, values: dict[str, float], target: Equations, sizes: dict[str, float]
) -> dict[tuple[TraceTerm, str], float]:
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
            slopes = [x - ratio * y for x, y in zip(slopes, other, strict=True)]
            right -= ratio * other_right
        pivots += [(at, slopes, right) for at, x in enumerate(slopes) if x][:1]
    exact = dict.fromkeys(range(len(names)), number(1))
    for at, slopes, right in reversed(pivots):
        exact[at] = (right - sum(x * exact[i] for i, x in enumerate(slopes) if i != at)) / slopes[at]
    for at, name in enumerate(names):
        value = float(exact[at].evaluate(sizes))
        values[name] = value if value > 0 or name in scheme.real else 1.0
    return values
