"""Writes a product of traces as the trace of two halves: h = e + P†/(2x) cancels Re Tr(e·P)."""

from collections.abc import Collection, Iterator

from hsgen.generator.algebra.expression import Expression, U, total
from hsgen.generator.algebra.words import Space, TraceTerm
from hsgen.generator.groups.invariants import negated
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import MatrixMonomial, TermKind, halvings, powers_of, rank


def halve(state: State) -> Iterator[State]:
    """For each half e of the leading term, P gathers every term of its degree and N-ality with that half."""
    leading = powers_of(state.leading)
    if leading is None:
        return
    for half in dict.fromkeys(half for half, _ in halvings(leading)):
        partners = _partners(state, half)
        # The diagonal terms may be better left to a square that is needed anyway.
        crossed = [term for term in partners if rank(term)[1] is TermKind.CROSS or term == state.leading]
        for terms in dict.fromkeys((tuple(partners), tuple(crossed))):
            partner = total(partners[term].matrix * state.to_cancel.terms[term] for term in terms)
            yield cancel_product(state, half.matrix, partner)


def cancel_product(
    state: State, left: Expression, right: Expression, cancels: Collection[TraceTerm] = ()
) -> State:
    """One matrix that cancels Re Tr(left·right); `right` holds the couplings."""
    state, x = state.with_scale("x")
    shift = left + right.dag() / (2 * x)
    is_real = not any(value.imag() for value in shift.terms.values())
    if state.centred and state.leading.degree == 3 and is_real:
        # Its cross terms are quadratic, and so fold into the last auxiliary.
        state, a = state.with_constant("a")
        longest = max(shift.terms, key=lambda term: term.degree)
        shift += a * (U if longest.word[0].power > 0 else U.dag())
    return state.with_auxiliaries((x, shift, Space.MATRIX), cancels=cancels)


def _partners(state: State, half: MatrixMonomial) -> dict[TraceTerm, MatrixMonomial]:
    partners: dict[TraceTerm, MatrixMonomial] = {}
    for term in state.to_cancel.terms:
        powers = powers_of(term)
        if powers is None or term.degree != state.leading.degree:
            continue
        for side in (powers, negated(powers)):
            for left, right in halvings(side) if sum(side) == state.leading.charge else ():
                if left == half:
                    partners.setdefault(term, right)
    return partners
