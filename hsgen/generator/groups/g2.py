"""The 3-form that the matrices of G2 keep, and the characters of that group."""

from fractions import Fraction
from functools import cache

from hsgen.generator.groups.invariants import Terms, collected, times

# The form is totally antisymmetric, and 1 on these triples.
TRIPLES = tuple((k, (k + 1) % 7, (k + 3) % 7) for k in range(7))
# The characters of the 7 and the 14, in traces.
SEVEN: Terms = {(1,): Fraction(1)}
FOURTEEN: Terms = {(1, 1): Fraction(1, 2), (2,): Fraction(-1, 2), (1,): Fraction(-1)}

# A sum of weights with their multiplicities. Each weight is given by its two Dynkin labels.
Weights = dict[tuple[int, int], int]


def cross_terms(k: int) -> list[tuple[int, int]]:
    """The pairs (i, j) for which component k of the cross product x × y is the sum of x_i y_j - x_j y_i."""
    return [(x[(x.index(k) + 1) % 3], x[(x.index(k) + 2) % 3]) for x in TRIPLES if k in x]


def _orbit(a: int, b: int) -> Weights:
    """The images under the Weyl group, with the signs of its elements."""
    images = {}
    for step in range(12):
        images[a, b] = (-1) ** step
        a, b = (a + 3 * b, -b) if step % 2 else (-a, a + b)
    return images


@cache
def _numerator(a: int, b: int) -> Weights:
    """χ₇^a χ₁₄^b times the denominator of Weyl's formula."""
    if not (a or b):
        return _orbit(1, 1)
    factor = dict.fromkeys(_orbit(1, 0), 1) | (
        {(0, 0): 1} if a else dict.fromkeys(_orbit(0, 1), 1) | {(0, 0): 2}
    )
    rest = _numerator(a - 1, b) if a else _numerator(0, b - 1)
    return collected(((i + k, j + m), x * y) for (i, j), x in rest.items() for (k, m), y in factor.items())


@cache
def _product(a: int, b: int) -> Terms:
    """χ₇^a χ₁₄^b in traces."""
    if not (a or b):
        return {(): Fraction(1)}
    return times(_product(a - 1, b), SEVEN) if a else times(_product(0, b - 1), FOURTEEN)


@cache
def g2_character(a: int, b: int) -> Terms:
    """Of these Dynkin labels. Products of χ₇ and χ₁₄ take Weyl's numerator apart, from its highest weight."""
    rest, terms = _orbit(a + 1, b + 1), []
    while rest:
        highest = max(rest, key=lambda weight: 3 * weight[0] + 5 * weight[1])
        labels, count = (highest[0] - 1, highest[1] - 1), rest[highest]
        terms += [(powers, count * x) for powers, x in _product(*labels).items()]
        rest = collected(
            [*rest.items(), *((weight, -count * x) for weight, x in _numerator(*labels).items())]
        )
    return collected(terms)
