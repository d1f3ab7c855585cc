"""Makes weights positive when the signs of their parts depend on couplings and scales."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from sympy import QQ

from hsgen.generator.algebra.coefficient import Coefficient, number
from hsgen.generator.algebra.polynomial import Monomial, Polynomial
from hsgen.generator.algebra.signs import Domain, Signs
from hsgen.generator.search.state import State

# A sum is trusted to have a sign if it is at least this fraction of the sum of its terms' sizes.
SIGN_MARGIN = 1e-9


def gaps_above(state: State, bounds: Sequence[Coefficient]) -> tuple[State, list[Coefficient]]:
    """λ - b for each bound b, positive or exactly zero, with λ ≥ 0 as small as can be arranged.

    λ is the largest bound if that is plain from the formulas, or from the couplings' values. Else it is
    an envelope of the bounds or, if the scheme is to be tuned, a free scale assumed to exceed them.
    """
    distinct = list(dict.fromkeys(bounds))
    envelope = _envelope(state, distinct)
    if envelope is not None and (envelope in distinct or state.couplings is None):
        gaps = [envelope - bound for bound in bounds]
        if all(_plain_sign(gap, state.domain) == 1 for gap in gaps if gap):
            return state, gaps
        if state.couplings is None:
            state, margin = state.with_scale("mu")
            return state, [gap + margin for gap in gaps]
    for top in distinct:
        if all(known_sign(state, top - bound) == 1 for bound in distinct if bound != top):
            break
    else:
        state, top = state.with_scale("nu")
    named = {}
    for letter, bound in zip("abcd", distinct, strict=False):
        named[bound] = gap = top - bound
        if gap and _plain_sign(gap, state.domain) != 1:
            state, named[bound] = state.with_positive(f"kappa_{letter}", gap, assumed=True)
    return state, [named[bound] for bound in bounds]


def known_sign(state: State, value: Coefficient) -> int:
    """1 or -1 if that is plain from the formula or clear from the couplings' values, else 0."""
    if sign := _plain_sign(value, state.domain):
        return sign
    if state.couplings is None or not value.symbols <= state.couplings.keys():
        return 0
    size = value.evaluate(state.couplings)
    return 0 if abs(size) <= SIGN_MARGIN * magnitude(value, state.couplings) else 1 if size > 0 else -1


def is_plainly_signed(state: State, value: Coefficient) -> bool:
    """Whether the verifier can prove the sign without an assumption."""
    return bool(_plain_sign(value, state.domain))


def magnitude(value: Coefficient, values: Mapping[str, Any]) -> Any:
    """The sum of the sizes of the terms, which sets the rounding error of the value."""
    parts = (Coefficient({key: x}, value.denominator) for key, x in value.numerator.items())
    return sum(abs(part.evaluate(values)) for part in parts)


def _plain_sign(value: Coefficient, domain: Domain) -> int:
    if not value.symbols <= domain.positive | {"N"} or value.imag():
        return 0
    parts = [_signs_in_n(tuple(part.items()), domain.min_N) for part in _by_monomial(value).values()]
    for sign in (1, -1):
        if {sign} in parts and not any(-sign in signs for signs in parts):
            return sign
    return 0


def _envelope(state: State, bounds: Sequence[Coefficient]) -> Coefficient | None:
    """The largest of zero and the bounds, monomial by monomial; None if a monomial has no sign."""
    if any(not bound.symbols <= state.known_positive | {"N"} for bound in bounds):
        return None
    top = number(0)
    for bound in bounds:
        excess: Polynomial = {}
        for monomial, part in _by_monomial(bound - top).items():
            signs = _signs_in_n(tuple(part.items()), state.scheme.min_N)
            kept = {key: x for key, x in part.items() if -1 not in signs or (1 in signs and x > 0)}
            excess |= (Coefficient(kept) * Coefficient({monomial: QQ.one})).numerator
        top += Coefficient(excess)
    return top


def _by_monomial(value: Coefficient) -> dict[Monomial, Polynomial]:
    """The polynomial in N that multiplies each monomial of the other symbols."""
    groups: dict[Monomial, Polynomial] = {}
    for monomial, x in value.numerator.items():
        others = tuple(item for item in monomial if item[0] != "N")
        groups.setdefault(others, {})[tuple(item for item in monomial if item[0] == "N")] = x
    return groups


@lru_cache(maxsize=4096)
def _signs_in_n(terms: tuple[tuple[Monomial, Any], ...], min_N: int) -> Signs:
    return Domain(min_N=min_N).signs(Coefficient(dict(terms)))
