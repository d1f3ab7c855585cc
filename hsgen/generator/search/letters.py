"""Schemes for a path whose exponent holds letters: matrices that do not depend on U, such as scalar fields.

Terms that are linear in U need no auxiliary. A *hopping* term Re Tr(X·U·Y·U†), where X and Y hold letters
only, gets one matrix. With w = 1/(2x) and h = X†U + x·UY + a·U, the square w|h|² is that term plus terms
without U, for every x > 0 and real a. All other terms are left to the remainder.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import prod, sqrt
from typing import NamedTuple

from hsgen.generator.algebra.coefficient import number, symbol
from hsgen.generator.algebra.expression import Expression, U, total
from hsgen.generator.algebra.words import Letter, Space, TraceTerm, Word, conjugate
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.reduction import in_pieces, unused_name
from hsgen.generator.scheme.scheme import Auxiliary, Scheme
from hsgen.generator.search.cuts import cut_scales

HOPPING_DEGREE = 2
FORWARDS, BACKWARDS = Letter("U", 1, Space.UNITARY), Letter("U", -1, Space.UNITARY)

# The mean of Tr X†X for each letter X.
Sizes = Mapping[str, float] | None


class Hopping(NamedTuple):
    """Re Tr(start·U·end·U†), which is the sum of the exponent's `terms`."""

    start: Expression
    end: Expression
    terms: tuple[TraceTerm, ...]


def lettered_scheme(
    exponent: Expression, N: int | None = None, degree: int | None = None, pieces: int = 1, min_N: int = 2
) -> Scheme:
    """The proved scheme whose G has all the terms that a rule reaches, up to this degree in U.

    It is a split if any are left. The exponent's symbols are real parameters, so it serves either sign.
    """
    degree = HOPPING_DEGREE if degree is None else degree
    letters = tuple(sorted(exponent.variables - {("U", Space.UNITARY)}))
    scheme = Scheme(exponent, real=tuple(sorted(exponent.symbols - {"N"})), min_N=min_N, N=N, letters=letters)
    left = exponent.folded().select(lambda term: term.degree > min(degree, 1))
    for hopping in _hoppings(left) if degree >= HOPPING_DEGREE else ():
        scheme = _with_hopping(scheme, hopping)
        left -= left.select(hopping.terms.__contains__)
    if left:
        scheme = replace(scheme, linearised=exponent.folded() - left, remainder=left)
    scheme = in_pieces(scheme, pieces)
    prove(scheme)
    return scheme


def _hoppings(exponent: Expression) -> Iterator[Hopping]:
    """Terms that share the word at one end share an auxiliary. The largest such group goes first."""
    while True:
        groups: dict[tuple[bool, Word], dict[TraceTerm, Expression]] = {}
        for term in sorted(exponent.terms):
            value = exponent.terms[term]
            for side, x in ((term, value), (conjugate(term), value.conj())):
                if reading := _reading(side):
                    scalars, start, end = reading
                    for at_end, shared, other in ((True, end, start), (False, start, end)):
                        part = Expression({TraceTerm(scalars, other): x}, True)
                        groups.setdefault((at_end, shared), {}).setdefault(term, part)
        if not groups:
            return
        (at_end, shared), parts = max(groups.items(), key=lambda group: len(group[1]))
        ends = total(parts.values()), Expression({TraceTerm((), shared): number(1)}, True)
        yield Hopping(*(ends if at_end else ends[::-1]), tuple(parts))
        exponent -= exponent.select(parts.__contains__)


def _reading(term: TraceTerm) -> tuple[tuple[Word, ...], Word, Word] | None:
    """The traces s and the words X and Y of a term s·Tr(X·U·Y·U†); None if it has another form."""
    word = next((word for word in term.scalars if FORWARDS in word and BACKWARDS in word), None)
    if word is None or term.degree != HOPPING_DEGREE:
        return None
    at = word.index(BACKWARDS) + 1
    turned = word[at:] + word[: at - 1]
    middle = turned.index(FORWARDS)
    return tuple(x for x in term.scalars if x != word), turned[:middle], turned[middle + 1 :]


def _with_hopping(scheme: Scheme, hopping: Hopping) -> Scheme:
    """The traces of X and Y would only make the link stiffer, so they are taken out."""
    name, x, a = (unused_name(f"{stem}{len(scheme.auxiliaries) + 1}", scheme) for stem in "Qxa")
    shift = hopping.start.traceless().dag() * U + U * hopping.end.traceless() * symbol(x) + U * symbol(a)
    auxiliary = Auxiliary(name, 1 / (2 * symbol(x)), shift.substitute({"N": scheme.N} if scheme.N else {}))
    return replace(
        scheme,
        auxiliaries=(*scheme.auxiliaries, auxiliary),
        positive=(*scheme.positive, x),
        real=(*scheme.real, a),
    )


def tuned_values(
    scheme: Scheme, N: int, couplings: Mapping[str, float], sizes: Sizes = None
) -> dict[str, float]:
    """A value for every parameter of a scheme from `lettered_scheme`; those in `couplings` are kept.

    A letter that `sizes` lacks has the size N, as a unitary matrix does. A hopping term adds the
    stiffness (|X|² + x²|Y|² + a²N)/(xN), which is least at a = 0 and x = |X|/|Y|.
    """
    values = dict.fromkeys(scheme.positive, 1.0) | dict.fromkeys(scheme.real, 0.0) | dict(couplings)
    for x, start, end in list(_hopping_sizes(scheme, N, values, sizes)):
        if x not in couplings and start and end:
            values[x] = float(f"{start / end:.6g}")
    if scheme.pieces > 1 and len(scheme.cut_scales) == scheme.pieces - 1:
        linear = scheme.target.select(lambda term: term.degree == 1)
        size = stiffness(scheme, N, values, sizes) + _typical(linear, scheme, N, values, sizes) / sqrt(N)
        if size:
            found, _ = cut_scales(size, size, N, scheme.pieces)
            values |= {x: float(f"{y:.6g}") for x, y in zip(scheme.cut_scales, found, strict=True)}
    return {name: couplings.get(name, values[name]) for name in scheme.parameters}


def stiffness(scheme: Scheme, N: int, values: Mapping[str, float], sizes: Sizes = None) -> float:
    """What the auxiliaries of the hopping terms add to the mean of Re Tr(f†U)/N, at a = 0."""
    hoppings = _hopping_sizes(scheme, N, values, sizes)
    return sum(start**2 / values[x] + values[x] * end**2 for x, start, end in hoppings)


def _hopping_sizes(
    scheme: Scheme, N: int, values: Mapping[str, float], sizes: Sizes
) -> Iterator[tuple[str, float, float]]:
    """For each hopping term's auxiliary: the name of its scale x, and the typical sizes of X and Y."""
    for auxiliary in scheme.auxiliaries:
        free = [name for name in scheme.positive if 1 / (2 * symbol(name)) == auxiliary.weight]
        if free and not scheme.is_cutting(auxiliary):
            with_letters = auxiliary.shift.select(lambda term: len(term.word) > 1)
            start = with_letters.select(lambda term: term.word[0].space is not Space.UNITARY)
            X, scaled_Y = (_typical(x, scheme, N, values, sizes) for x in (start, with_letters - start))
            yield free[0], X, scaled_Y / values[free[0]]


def _typical(value: Expression, scheme: Scheme, N: int, values: Mapping[str, float], sizes: Sizes) -> float:
    """The root of Tr X†X/N, if the terms of X are unrelated."""
    known, scales = scheme.resolve(N, values), {x: sqrt(size / N) for x, size in (sizes or {}).items()}
    return sqrt(sum(abs(x.evaluate(known) * _size(term, scales, N)) ** 2 for term, x in value.terms.items()))


def _size(term: TraceTerm, scales: Mapping[str, float], N: int) -> float:
    """A real trace, such as that of X†X, is taken to be of order N, and any other of order √N."""
    traces = prod(N if conjugate(TraceTerm((word,))).scalars == (word,) else sqrt(N) for word in term.scalars)
    return traces * prod(scales.get(letter.name, 1.0) for letter in term.letters)
