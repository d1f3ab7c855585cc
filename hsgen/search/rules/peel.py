"""Takes one U off a carried term: h = U†A/(2x) + P cancels Re Tr(A†U·P), and leaves Re Tr(Q†P)."""

from collections.abc import Iterator

from hsgen.algebra.expression import Expression, U, total
from hsgen.algebra.words import Space
from hsgen.search.state import State
from hsgen.search.terms import Cell, powers_of, readings


def peel_merged(state: State) -> Iterator[State]:
    """P is one cell, and A is the sum of all that carry it, from whichever representation."""
    if powers_of(state.leading) is None:
        for cell in readings(state.leading):
            carriers = total(carrier for other, carrier in _carried(state) if other == cell)
            yield _peeled(state, carriers, cell.matrix)


def peel_factored(state: State) -> Iterator[State]:
    """A is one auxiliary, and P gathers all that it carries."""
    if powers_of(state.leading) is not None:
        return
    for carrier, _ in readings(state.leading).values():
        ((name, space),) = carrier.variables
        weight = next(item.weight for item in state.scheme.auxiliaries if item.name == name)
        (term,) = carrier.terms
        row = {cell: other.terms[term].conj() for cell, other in _carried(state) if term in other.terms}
        if space is Space.MATRIX and term.word and len(row) > 1:
            carried = total(cell.matrix * (value / (2 * weight)) for cell, value in row.items())
            yield _peeled(state, carrier * (2 * weight), carried)


def _carried(state: State) -> Iterator[tuple[Cell, Expression]]:
    """Every reading of every carried term as Re Tr(A†·cell), coefficient included."""
    for term, value in state.remainder.terms.items():
        if powers_of(term) is None:
            for cell, (carrier, flipped) in readings(term).items():
                yield cell, carrier * (value if flipped else value.conj())


def _peeled(state: State, carrier: Expression, carried: Expression) -> State:
    state, x = state.with_scale("x")
    factor = carrier / (2 * x)
    if state.centred and carried.degree == 2 and not any(value.imag() for value in carried.terms.values()):
        # Takes the mean out of the carrier; the quadratic terms that it costs fold into the last auxiliary.
        state, a = state.with_constant("a")
        factor += a
    return state.with_auxiliaries((x, U.dag() * (factor + carried), Space.MATRIX))
