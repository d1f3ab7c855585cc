"""Multiplies out a scheme's exponent, and splits it into linear terms and terms that should not be there."""

from functools import lru_cache
from random import Random
from typing import Any

from hsgen.generator.algebra.coefficient import Coefficient, precise_one
from hsgen.generator.algebra.expression import ONE, Expression, U, total, variable
from hsgen.generator.algebra.words import Space, TraceTerm
from hsgen.generator.groups.relations import reduce, with_real_traces
from hsgen.generator.scheme.scheme import Auxiliary, Scheme


def contribution(auxiliary: Auxiliary) -> Expression:
    """The terms of -w|Q - h|² that hold the loop. The real part is meant."""
    shift = auxiliary.shift
    crossed = (2 * auxiliary.variable - shift).inner(shift, keep=lambda term: term.degree)
    return crossed.folded() * auxiliary.weight


def linear_form(scheme: Scheme, factors: tuple[Expression, ...]) -> Expression:
    """Tr f†U, or the sum of such a term for each piece."""
    pieces = (variable(name, Space.UNITARY) for name in scheme.piece_names)
    return total(f.inner(piece) for f, piece in zip(factors, pieces, strict=True))


def linearised(scheme: Scheme) -> tuple[tuple[Expression, ...], Expression]:
    """The factors, and the residual: the terms whose real part keeps the identity from holding."""
    exponent = total([scheme.target, *map(contribution, scheme.auxiliaries)])
    if scheme.pieces == 1:
        factor, rest = _split(exponent.folded(), "U")
        further, residual = _split(vanishing_form(rest, scheme), "U")
        return (scheme.at_fixed_N(factor + further),), residual
    in_pieces = exponent.select(lambda term: any(x.name in scheme.piece_names for x in term.letters))
    rest, factors = in_pieces.replace({"U": scheme.loop}).folded(), []
    for name in scheme.piece_names:
        factor, rest = _split(rest, name)
        factors.append(scheme.at_fixed_N(factor))
    return tuple(factors), vanishing_form(rest + exponent - in_pieces, scheme)


def vanishing_form(value: Expression, scheme: Scheme) -> Expression:
    """The terms of a scalar's real part that hold the loop, once every known identity is used."""
    value = value.folded().select(lambda term: term.degree)
    value = simplified(value.real(), scheme).select(lambda term: term.degree)
    return value.folded()


def simplified(value: Expression, scheme: Scheme) -> Expression:
    """An equal expression, empty if the definitions and the identities of the loop show that it is zero."""
    return without_zeros(normal_form(value, scheme), scheme)


def normal_form(value: Expression, scheme: Scheme) -> Expression:
    if scheme.pieces > 1:
        # U and the later pieces are independent; the first is not.
        first = scheme.piece_names[0]
        value = value.replace({first: U * scheme.loop.dag() * variable(first, Space.UNITARY)})
    value = value if scheme.group is None else reduce(value, scheme.group)
    if scheme.family.kind.has_real_traces:
        return with_real_traces(value, of_every_matrix=scheme.matrices.has_real_traces)
    return value


def without_zeros(value: Expression, scheme: Scheme) -> Expression:
    """Drops the terms whose coefficients vanish once the definitions are written out."""
    return value.select(lambda term: not _vanishes(value.terms[term], scheme))


def _vanishes(value: Coefficient, scheme: Scheme) -> bool:
    if scheme.definitions and _is_clearly_nonzero(value, scheme):
        return False
    *_, value = scheme.expansions(value)
    return not scheme.at_fixed_N(value)


def _is_clearly_nonzero(value: Coefficient, scheme: Scheme) -> bool:
    """Saves writing out nested definitions. It can only keep a term, so no proof rests on it."""
    try:
        rough, fine = (value.evaluate(*point) for point in _sample_points(scheme))
    except ZeroDivisionError:
        return False
    return bool(abs(rough - fine) < 1e-10 * abs(fine))


@lru_cache(maxsize=8)
def _sample_points(scheme: Scheme) -> list[tuple[dict[str, Any], Any]]:
    """One point in two precisions: rounding noise differs between them, and a true value does not."""
    random = Random(0)
    values = {name: random.uniform(1, 2) for name in scheme.parameters}
    ones = precise_one(40), precise_one(80)
    return [(scheme.resolve(scheme.N or scheme.min_N + 5, values, one), one) for one in ones]


def _split(value: Expression, loop: str) -> tuple[Expression, Expression]:
    """The f and the rest for which Re value = Re Tr(f† loop) + Re rest, up to terms without any loop."""
    linear = value.select(lambda term: term.degree == 1 and any(x.name == loop for x in term.letters))
    return factor_of(linear, loop), value.select(lambda term: term.degree and term not in linear.terms)


def factor_of(linear: Expression, name: str) -> Expression:
    """The f for which Re linear = Re Tr(f†X), if each term holds the matrix X of this name once."""
    parts = [ONE * 0]
    for term, value in linear.terms.items():
        k, word = next((k, word) for k, word in enumerate(term.scalars) if name in (x.name for x in word))
        at = [letter.name for letter in word].index(name)
        rest = TraceTerm(term.scalars[:k] + term.scalars[k + 1 :], word[at + 1 :] + word[:at])
        cofactor = Expression({rest: value}, True)
        parts.append(cofactor if word[at].dagger else cofactor.dag())
    return total(parts)
