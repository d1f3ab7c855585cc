"""Completes a square: a quadratic form on e + αe' also cancels the cross term Tr(e·e')."""

from collections.abc import Iterator
from fractions import Fraction

from hsgen.generator.algebra.coefficient import Coefficient, number
from hsgen.generator.groups.invariants import merged
from hsgen.generator.search.rules.square import cancel_quadratic_form
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import MatrixMonomial, TermKind, halvings, powers_of, pure_term, rank


def diagonalise(state: State) -> Iterator[State]:
    """Applies where α is a rational number, so that it is finite for all couplings."""
    leading = powers_of(state.leading)
    if leading is None or rank(state.leading)[1] is not TermKind.CROSS or state.leading.degree % 2:
        return
    cross = state.coefficient(leading)
    for pivot, other in halvings(leading):
        squared_trace = merged(pivot.trace, pivot.trace)
        b = state.coefficient(squared_trace)
        for alpha in _mixings(state, pivot, other, cross, b):
            base = pivot.matrix + other.matrix * alpha
            cancels = [pure_term(powers) for powers in (leading, pivot.square, squared_trace)]
            # Halves such as U·Tr U² and U²·Tr U have one trace, which e + αe' then holds 1 + α times.
            if times := 1 + alpha * (pivot.trace == other.trace):
                form = cross / (2 * alpha), b / times**2, number(0)
                yield cancel_quadratic_form(state, base, form, cancels)


def _mixings(
    state: State, pivot: MatrixMonomial, other: MatrixMonomial, cross: Coefficient, b: Coefficient
) -> list[Fraction]:
    """The α with 2aα = cross, where a·Tr(e + αe')² + b·(Tr(e + αe'))² has the right term Tr e²."""
    diagonal = _ratio(state.coefficient(pivot.square), cross)
    overlap = _ratio(b, cross) if merged(pivot.trace, other.trace) == pivot.square else Fraction(0)
    if diagonal is None or overlap is None or pivot.trace == tuple(-n for n in reversed(pivot.trace)):
        return []
    # 1/(2α) + 2α·overlap = diagonal
    if not overlap:
        return [1 / (2 * diagonal)] if diagonal else []
    root = number(diagonal**2 - 4 * overlap).sqrt().rational()
    return [] if root is None else sorted({(diagonal + sign * root) / (4 * overlap) for sign in (1, -1)})


def _ratio(top: Coefficient, bottom: Coefficient) -> Fraction | None:
    monomial, value = next(iter(bottom.numerator.items()))
    ratio = Coefficient({(): top.numerator[monomial] / value}) if monomial in top.numerator else number(0)
    return ratio.rational() if top == ratio * bottom else None
