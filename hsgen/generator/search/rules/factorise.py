"""Factorises a cubic: c0·Tr U³ + c1·t·Tr U² + c2·t³ = Tr[U(αU + βt)·(γU + δt)], with t = Tr U."""

from collections.abc import Iterator
from fractions import Fraction

from hsgen.generator.algebra.coefficient import Coefficient, I
from hsgen.generator.algebra.expression import U
from hsgen.generator.search.bounds import is_plainly_signed, known_sign
from hsgen.generator.search.rules.halve import cancel_product
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import pure_term

CUBICS = ((3,), (1, 2), (1, 1, 1))


def factorise(state: State) -> Iterator[State]:
    """One matrix for all three terms, with either root of the quadratic in the longer factor."""
    terms = [pure_term(powers) for powers in CUBICS]
    c0, c1, c2 = map(state.coefficient, CUBICS)
    if state.leading not in terms or sum(map(bool, (c0, c1, c2))) < 2:
        return
    rational = _rational_roots(c0, c1, c2)
    for alpha in rational:
        yield cancel_product(state, U * (U + U.tr() * alpha), U * c0 + U.tr() * (c1 - alpha * c0))
    # The coefficient to divide by, and the matrices that go with it and with the other end.
    pivots = [pivot for pivot in ((c2, U.tr(), U), (c0, U, U.tr())) if known_sign(state, pivot[0])]
    if rational or not pivots:
        return
    sizes = state.couplings
    lead, first, second = max(pivots, key=lambda pivot: abs(pivot[0].evaluate(sizes)) if sizes else 0)
    named, divisor = _as_monomial(state, lead)
    for case, root in _square_roots(named, c1, c0 * c2):
        if root.imag() and state.has_real_traces:
            continue
        for r in (root,) if root.imag() or not root else (root, -root):
            left = U * (first + second * ((c1 + r) / (2 * divisor)))
            yield cancel_product(case, left, first * divisor + second * ((c1 - r) / 2), cancels=terms)


def _rational_roots(c0: Coefficient, c1: Coefficient, c2: Coefficient) -> list[Fraction]:
    """The numbers α for which U + αt is a factor whatever the couplings are."""
    monomial = next(iter((c0 or c1).numerator))
    a, b, c = (
        Coefficient({(): x.numerator[monomial]} if monomial in x.numerator else {}) for x in (c0, c1, c2)
    )
    root = (b**2 - 4 * a * c).sqrt()
    trials = [(b + root) / (2 * a), (b - root) / (2 * a)] if a else [c / b]
    roots = (x.rational() for x in trials if not c0 * x**2 - c1 * x + c2)
    return list(dict.fromkeys(x for x in roots if x is not None))


def _as_monomial(state: State, value: Coefficient) -> tuple[State, Coefficient]:
    if len(value.numerator) == 1:
        return state, value
    sign = known_sign(state, value)
    state, name = state.with_positive("rho", sign * value, assumed=not is_plainly_signed(state, value))
    return state, sign * name


def _square_roots(
    state: State, middle: Coefficient, ends: Coefficient
) -> Iterator[tuple[State, Coefficient]]:
    """The root of the discriminant, for each sign that it may have."""
    discriminant = middle**2 - 4 * ends
    if not ends:
        yield state, middle
    elif len(discriminant.numerator) <= 1:
        yield state, discriminant.sqrt()
    else:
        sign = known_sign(state, discriminant)
        assumed = not is_plainly_signed(state, discriminant)
        for case in (sign,) if sign else (1, -1) if state.couplings is None else ():
            named, size = state.with_positive("delta", case * discriminant, assumed)
            yield named, size.sqrt() * (1 if case > 0 else I)
