"""Cancels a hopping term Re Tr(X·U·Y·U†), in which X and Y are made of scalar fields alone.

With w = 1/(2x) and h = X†U + x·UY + a·U, the square w|h|² is that term plus terms without U, for every
x > 0 and real a.
"""

from collections.abc import Iterator

from hsgen.generator.algebra.coefficient import number
from hsgen.generator.algebra.expression import Expression, U, total
from hsgen.generator.algebra.words import Space, TraceTerm, Word, conjugate
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import hopping


def hop(state: State) -> Iterator[State]:
    """One matrix serves all terms that share the word at one end with the leading term."""
    # For each end and its word: what each term has at the other end.
    sharing: dict[tuple[bool, Word], dict[TraceTerm, Expression]] = {}
    for term, value in state.to_cancel.terms.items():
        for side, x in ((term, value), (conjugate(term), value.conj())):
            if reading := hopping(side):
                traces, start, end = reading
                for at_end, shared, other in ((True, end, start), (False, start, end)):
                    part = Expression({TraceTerm(traces, other): x}, True)
                    sharing.setdefault((at_end, shared), {}).setdefault(term, part)
    for (at_end, shared), parts in sharing.items():
        if state.leading in parts:
            ends = total(parts.values()), Expression({TraceTerm((), shared): number(1)}, True)
            yield _hopped(state, *(ends if at_end else ends[::-1]))


def _hopped(state: State, X: Expression, Y: Expression) -> State:
    """The traces of X and Y would only make the link stiffer, so they are taken out."""
    state, x = state.with_scale("x")
    state, a = state.with_constant("a")
    shift = X.traceless().dag() * U + U * Y.traceless() * x + U * a
    return state.with_auxiliaries((1 / (2 * x), shift, Space.MATRIX))
