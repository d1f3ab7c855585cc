"""Values for the parameters that a user of a kernel leaves out. They depend on N and the couplings alone."""

from collections.abc import Mapping
from math import isfinite

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.invariants import collected, upright
from hsgen.generator.scheme.reduction import in_pieces, without_cuts
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.ensemble import loop_ensemble
from hsgen.generator.search.sizes import tune_at_sizes
from hsgen.generator.search.splits import least_misfit, numeric_terms
from hsgen.generator.search.tuning import tune, tune_cuts
from hsgen.generator.theory.loop_action import LoopAction

DIMENSION = 4


def default_values(scheme: Scheme, N: int, given: Mapping[str, float]) -> dict[str, float]:
    """Every parameter. Those not given are tuned for plaquettes whose whole action is the scheme's F."""
    _check(scheme, N, given)
    if scheme.letters:
        return tune_at_sizes(scheme, N, given).values
    ensemble = loop_ensemble(_action(scheme, N, given), GaugeGroup(scheme.family, N), DIMENSION)
    known = {**given, **(least_misfit(scheme, given, ensemble) if scheme.is_split else {})}
    if scheme.pieces <= 2:
        return tune(scheme, known, ensemble).values
    plain = without_cuts(scheme)
    halved = tune(in_pieces(plain, 2), {x: known[x] for x in plain.parameters if x in known}, ensemble)
    tuned = tune_cuts(halved, plain, scheme.pieces, N)
    # Cuts that were written by hand may have other names, and fewer scales.
    scales = dict(zip(scheme.cut_scales, map(tuned.values.get, tuned.scheme.cut_scales), strict=False))
    values = tuned.values | scales | known
    return {name: values.get(name) or float(name in scheme.positive) for name in scheme.parameters}


def _check(scheme: Scheme, N: int, given: Mapping[str, float]) -> None:
    if not scheme.covers(N):
        where = f"N >= {scheme.min_N}" if scheme.N is None else f"N == {scheme.N}"
        raise InputError(f"the scheme is proved only for {where}, not for N = {N}")
    if missing := [name for name in scheme.couplings if name not in given]:
        raise InputError(f"{missing[0]} is a coupling of the action, so it needs a value")
    for name, value in given.items():
        if not isfinite(value) or (name in scheme.positive and value <= 0):
            condition = f"{name} > 0" if name in scheme.positive else f"a finite {name}"
            raise InputError(f"the scheme is proved only for {condition}, but that is {value}")


def _action(scheme: Scheme, N: int, couplings: Mapping[str, float]) -> LoopAction:
    terms = numeric_terms(scheme.written_out(scheme.exponent), {"N": N, **couplings})
    monomials = collected((upright(powers), complex(x).real) for powers, x in terms.items() if powers)
    return LoopAction(monomials=tuple(sorted(monomials.items())))
