"""Replaces the last matrix auxiliary by scalars.

An attractive |Tr U|² needs only a scalar, and a repulsive one a matrix. If an earlier step has left a
coefficient of |Tr U|² that grows with its free scale x, then a large enough x makes the term attractive.
"""

from collections.abc import Iterator

from hsgen.generator.algebra.coefficient import number, symbol
from hsgen.generator.algebra.expression import U
from hsgen.generator.algebra.words import Space
from hsgen.generator.search.bounds import gaps_above, is_plainly_signed, known_sign
from hsgen.generator.search.rules.square import real_and_imaginary
from hsgen.generator.search.state import State
from hsgen.generator.search.terms import pure_term


def outweigh(state: State) -> Iterator[State]:
    """Applies to b·Re (Tr U)² + c·|Tr U|² when c, and only c, grows linearly with the newest scale."""
    terms = {pure_term((1, 1)), pure_term((-1, 1))}
    if not state.scheme.positive or not state.to_cancel.terms.keys() <= terms:
        return
    name = state.scheme.positive[-1]
    b, c = state.coefficient((1, 1)), state.coefficient((-1, 1))
    if state.has_real_traces:
        b, c = c, b
    slope = c.substitute({name: 2}) - c.substitute({name: 1})
    rest = c - slope * symbol(name)
    used = b.symbols.union(
        rest.symbols, state.scheme.exponent.symbols, *(x.value.symbols for x in state.scheme.definitions)
    )
    if name in used:
        return
    if len(slope.numerator) == 1 and is_plainly_signed(state, slope) and known_sign(state, slope) > 0:
        state, (real, imaginary, x) = gaps_above(state, [-(rest + b) / slope, (b - rest) / slope, number(0)])
        if x:
            drafts = real_and_imaginary(U.tr(), slope * real, slope * imaginary, Space.SCALAR, Space.REAL)
            yield state.with_scale_fixed(name, x).with_auxiliaries(*drafts, cancels=terms)
