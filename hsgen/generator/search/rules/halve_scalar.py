"""Shares a product's traces between halves s and s': the scalars h = s ± y·conj(s') cancel Re(s·s')."""

from collections.abc import Iterator

from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.invariants import degree
from hsgen.generator.search.bounds import gaps_above
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import TermKind, partings, powers_of, rank, traces


def halve_scalar(state: State) -> Iterator[State]:
    """One scalar if the sign of the term is known, else two. It leaves -|s|² and -|s'|²."""
    leading = powers_of(state.leading)
    if leading is None or rank(state.leading)[1] is not TermKind.CROSS:
        return
    value = state.coefficient(leading)
    for left, right in partings(leading):
        if degree(left) == degree(right) and left < right:
            scaled, y = state.with_scale("y")
            bounded, gaps = gaps_above(scaled, [-value, value])
            drafts = [
                (gap / (4 * y), traces(left) + traces(right).dag() * (sign * y), Space.SCALAR)
                for gap, sign in zip(gaps, (1, -1), strict=True)
                if gap
            ]
            yield bounded.with_auxiliaries(*drafts, cancels=[state.leading])
