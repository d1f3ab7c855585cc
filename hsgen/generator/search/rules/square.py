"""Diagonalises a·Re Tr e² + b·Re (Tr e)² + c·|Tr e|² on four orthogonal parts of a matrix e.

Adding λ|e|², which is of lower degree, makes all four coefficients non-negative, so they can be weights.
With only c < 0 this is the completion of a repulsive |s|²; with only c > 0 it is one scalar.
"""

from collections.abc import Collection, Iterator, Sequence

from hsgen.generator.algebra.coefficient import Coefficient, I, number
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.words import Space, TraceTerm
from hsgen.generator.groups.invariants import merged, negated
from hsgen.generator.search.bounds import gaps_above
from hsgen.generator.search.state import Draft, State
from hsgen.generator.search.terms import diagonal_monomials, powers_of, pure_term


def square(state: State) -> Iterator[State]:
    leading = powers_of(state.leading)
    for monomial in diagonal_monomials(leading) if leading else ():
        products = (
            monomial.square,
            merged(monomial.trace, monomial.trace),
            merged(monomial.trace, negated(monomial.trace)),
        )
        a, b, c = map(state.coefficient, products)
        if monomial.trace == negated(monomial.trace):
            b = number(0)  # a real trace: its square is the term c
        yield cancel_quadratic_form(state, monomial.matrix, (a, b, c), [pure_term(p) for p in products])


def cancel_quadratic_form(
    state: State, base: Expression, form: Sequence[Coefficient], cancels: Collection[TraceTerm]
) -> State:
    """`form` has a, b and c. It takes at most one complex matrix's worth of Gaussians."""
    a, b, c = form
    N = state.N
    bounds = [-a, a, -a - N * (b + c), a + N * (b - c)]
    if state.has_real_traces:
        # The trace has no imaginary part, so its weight sets no bound.
        bounds[3] = bounds[2]
    state, gaps = gaps_above(state, bounds)
    drafts = [
        *real_and_imaginary(base.traceless(), gaps[0], gaps[1], Space.TRACELESS, Space.TRACELESS_HERMITIAN),
        *real_and_imaginary(base.tr(), gaps[2] / N, gaps[3] / N, Space.SCALAR, Space.REAL),
    ]
    return state.with_auxiliaries(*drafts, cancels=cancels)


def real_and_imaginary(
    value: Expression, real: Coefficient, imaginary: Coefficient, whole: Space, half: Space
) -> list[Draft]:
    """One complex auxiliary if the two weights agree, else a Hermitian one for each that is not zero."""
    if real == imaginary and value != value.dag():
        drafts = [(real, value, whole)]
    else:
        drafts = [(real, value.real(), half), (imaginary, (value * -I).real(), half)]
    return [draft for draft in drafts if draft[0] and draft[1]]
