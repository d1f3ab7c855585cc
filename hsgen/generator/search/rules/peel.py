"""Takes one U off a carried term: h = U†A/(2x) + P cancels Re Tr(A†U·P), and leaves Re Tr(Q†P)."""

from collections.abc import Iterator

from hsgen.generator.algebra.expression import Expression, U, total
from hsgen.generator.algebra.words import Space
from hsgen.generator.search.bounds import is_plainly_signed
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import MatrixMonomial, powers_of, pure_term, readings


def peel_merged(state: State) -> Iterator[State]:
    """P is one monomial, and A is the sum of all that carry it, from whichever representation."""
    if powers_of(state.leading) is None:
        for monomial in readings(state.leading):
            carriers = total(carrier for other, carrier in _carried(state) if other == monomial)
            yield from _peeled(state, carriers, monomial.matrix)


def peel_factored(state: State) -> Iterator[State]:
    """A is one matrix auxiliary, and P gathers all that it carries."""
    if powers_of(state.leading) is not None:
        return
    for carrier, _ in readings(state.leading).values():
        (term,) = carrier.terms
        if not term.word or term.word[0].space is not Space.MATRIX:
            continue
        weight = next(item.weight for item in state.scheme.auxiliaries if item.name == term.word[0].name)
        row = {
            monomial: other.terms[term].conj() for monomial, other in _carried(state) if term in other.terms
        }
        if len(row) > 1:
            carried = total(monomial.matrix * (value / (2 * weight)) for monomial, value in row.items())
            yield from _peeled(state, carrier * (2 * weight), carried)


def _carried(state: State) -> Iterator[tuple[MatrixMonomial, Expression]]:
    """Every reading of every carried term as Re Tr(A†·monomial), coefficient included."""
    for term, value in state.to_cancel.terms.items():
        if powers_of(term) is None:
            for monomial, (carrier, flipped) in readings(term).items():
                yield monomial, carrier * (value if flipped else value.conj())


def _peeled(state: State, carrier: Expression, carried: Expression) -> Iterator[State]:
    """At degree 2 a constant in A changes only quadratic terms, so it can be put to use."""
    state, x = state.with_scale("x")
    choices = [(state, carrier / (2 * x))]
    if carried.degree == 2 and not any(value.imag() for value in carried.terms.values()):
        if state.centred:
            centred, a = state.with_constant("a")
            choices = [(centred, carrier / (2 * x) + a)]
        # With this constant the peel cancels Tr U² as well.
        own, pure = carried.tr().terms.get(pure_term((2,))), state.coefficient((2,))
        if pure and own and len(own.numerator) == 1 and is_plainly_signed(state, own):
            choices.append((state, (carrier + pure / own) / (2 * x)))
    for chosen, factor in choices:
        yield chosen.with_auxiliaries((x, U.dag() * (factor + carried), Space.MATRIX))
