"""Splits F = G + R: G is linearised and proposes a move, and R is accepted or rejected."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import symbol
from hsgen.generator.algebra.expression import Expression, U, total
from hsgen.generator.scheme.reduction import without_names
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.engine import LARGE_N
from hsgen.generator.search.ensemble import LoopSample, Terms
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.search.terms import is_double_trace_term, powers_of

SLOPE, FIT = "slope", "fit"
# A positive parameter that the fit wants negative gets this much of that size instead.
NEGLIGIBLE = 1e-6


def linearised_part(
    action: SignedAction, N: int | None, degree: int, keep_double_traces: bool, bend: float | None = None
) -> SignedAction:
    """The non-linear part of G, for `derive`, `explore` and `run` alike.

    It is the action's own terms up to this degree. If there are none, it is a fitted monomial with the sign
    of `bend`, which by default is that of F's curvature at U = 1.
    """
    if (own := action.nonlinear_up_to(degree, N, keep_double_traces)) or degree == 1:
        return own
    bend = _bend_at_identity(action, N, degree) if bend is None else bend
    fit = symbol(FIT) * (int(bend > 0) - int(bend < 0))
    return replace(own, polynomial=(fitted_monomial(degree) * fit).folded()) if fit else own


def _bend_at_identity(action: SignedAction, N: int | None, degree: int) -> int:
    """The sign of F's curvature, with every coupling of size 1; 0 if F has no term above this degree."""
    degrees = [action.degree_of(representation, N) for representation, sign in action.characters if sign]
    if max([*degrees, action.polynomial.degree]) <= degree:
        return 0
    whole, names = action.stated(N)
    known = dict.fromkeys(names, 1.0) | {"N": N or LARGE_N}
    curvature = sum(
        value.evaluate(known) * known["N"] ** len(term.scalars) * term.degree * (term.degree - 1)
        for term, value in whole.terms.items()
        if not is_double_trace_term(term)
    )
    return -1 if curvature < 0 else 1


def fitted_monomial(degree: int) -> Expression:
    """G's non-linear term if the action has none of this degree. (Re Tr U)² needs just one real scalar."""
    return U.tr().real() ** 2 if degree == 2 else U.tr() ** degree


def as_split(scheme: Scheme, action: SignedAction) -> Scheme:
    """The scheme's exponent, and a free multiple of Re Tr U, become G of the whole action."""
    exponent, names = action.stated(scheme.N)
    linearised = scheme.exponent + U.tr() * symbol(SLOPE)
    return replace(
        scheme,
        exponent=exponent,
        linearised=linearised,
        remainder=(exponent - linearised).folded(),
        positive=tuple(dict.fromkeys(names + scheme.positive)),
        real=(*scheme.real, SLOPE),
        min_N=scheme.min_N if scheme.N else max(scheme.min_N, action.least_N),
    )


def for_either_sign(scheme: Scheme, couplings: Mapping[str, float]) -> tuple[Scheme, dict[str, float]]:
    """Declares the couplings that G lacks to be real, so that one kernel serves both their signs.

    `couplings` have their signs. Returns the values that the new scheme takes for them.
    """
    assert scheme.remainder is not None
    signed = {name: value for name, value in couplings.items() if name not in scheme.target.symbols}
    flipped = {name: -symbol(name) for name, value in signed.items() if value < 0}
    scheme = replace(
        scheme,
        exponent=scheme.exponent.substitute(flipped),
        remainder=scheme.remainder.substitute(flipped),
        positive=tuple(name for name in scheme.positive if name not in signed),
        real=(*signed, *scheme.real),
    )
    return scheme, {name: abs(value) for name, value in couplings.items()} | signed


def with_slope(scheme: Scheme) -> Scheme:
    """A plain split in which `slope` is real, multiplies Re Tr U in G, and does nothing else."""
    assert scheme.remainder is not None
    term = U.tr() * symbol(SLOPE)
    elsewhere = (scheme.target - term).symbols.union(
        scheme.exponent.symbols,
        *(x.value.symbols for x in scheme.definitions),
        *(x.weight.symbols | x.shift.symbols for x in scheme.auxiliaries),
    )
    if SLOPE in scheme.real and SLOPE not in elsewhere:
        return scheme
    scheme = without_names(scheme, [SLOPE])
    assert scheme.remainder is not None
    return replace(
        scheme,
        linearised=scheme.target + term,
        remainder=scheme.remainder - term,
        real=(*scheme.real, SLOPE),
        factors=(),
    )


def least_misfit(scheme: Scheme, couplings: Mapping[str, float], ensemble: LoopSample) -> dict[str, float]:
    """The values of G's other parameters that give R the least variance over the ensemble."""
    assert scheme.remainder is not None
    remainder = scheme.written_out(scheme.remainder)
    free = [name for name in scheme.parameters if name in remainder.symbols and name not in couplings]
    ones = dict.fromkeys(free, 1)
    known = {"N": ensemble.N, **couplings}
    try:
        at_ones = remainder.substitute(ones)
        steps = [at_ones - remainder.substitute(ones | {name: 2}) for name in free]
    except ZeroDivisionError:
        raise InputError(
            "the remainder must be linear in G's parameters, so that they can be fitted"
        ) from None
    columns = {name: numeric_terms(step, known) for name, step in zip(free, steps, strict=True)}
    wanted = numeric_terms(total([at_ones, *steps]), known)
    values = dict(zip(free, ensemble.fit(wanted, list(columns.values())), strict=True))
    pinned = {x: NEGLIGIBLE * (-values[x] or 1) for x in free if x in scheme.positive and not values[x] > 0}
    return least_misfit(scheme, {**couplings, **pinned}, ensemble) | pinned if pinned else values


def misfit(scheme: Scheme, values: Mapping[str, float], ensemble: LoopSample) -> float:
    """The variance of R over the ensemble."""
    if scheme.remainder is None:
        return 0.0
    return float(np.var(ensemble.values(numeric_terms(scheme.remainder, scheme.resolve(ensemble.N, values)))))


def numeric_terms(polynomial: Expression, known: Mapping[str, Any]) -> Terms:
    return {powers_of(term) or (): value.evaluate(known) for term, value in polynomial.terms.items()}
