"""Tunes a scheme with scalar fields, from the typical size of each field.

No ensemble of such paths is drawn. The fields and the links are taken to be unrelated, which gives the
stiffness in closed form: a hopping term Re Tr(X·U·Y·U†) adds (|X|² + x²|Y|² + a²N)/(xN). That is least at
a = 0 and x = |X|/|Y|.
"""

from collections.abc import Iterator, Mapping
from math import prod, sqrt

from hsgen.generator.algebra.coefficient import symbol
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.words import TraceTerm, Word, conjugate
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.tuning import Tuned, cut_scales, rounded


def tune_at_sizes(
    scheme: Scheme, N: int, given: Mapping[str, float], sizes: Mapping[str, float] | None = None
) -> Tuned:
    """The `given` values are kept. `sizes` has the mean of Tr X†X for each letter X; N if it lacks one."""
    values = dict.fromkeys(scheme.positive, 1.0) | dict.fromkeys(scheme.real, 0.0) | dict(given)
    known, scales = scheme.resolve(N, values), {x: sqrt(size / N) for x, size in (sizes or {}).items()}

    def typical(value: Expression) -> float:
        """The root of Tr X†X/N for a matrix X; for a number, its scatter as U varies."""
        parts = (x.evaluate(known) * _size(term, scales, N) for term, x in value.terms.items())
        return sqrt(sum(abs(part) ** 2 for part in parts))

    bare = stiffness = typical(scheme.target.select(lambda term: term.degree == 1))
    for x, with_X, with_Y in _hoppings(scheme):
        X, Y = typical(with_X), typical(with_Y) / values[x]
        if x not in given and X and Y:
            values[x] = rounded(X / Y)
        # The term's mean is its variance (XY)² while that is small, and at most N·XY.
        own = 2 * N / scheme.family.dimension(N) * (X * Y) ** 2 / (1 + X * Y / N)
        bare, stiffness = bare + own, stiffness + own + X**2 / values[x] + values[x] * Y**2
    if stiffness and scheme.pieces > 1 and len(scheme.cut_scales) == scheme.pieces - 1:
        found, stiffness = cut_scales(stiffness, stiffness, N, scheme.pieces)
        values |= dict(zip(scheme.cut_scales, map(rounded, found), strict=True))
    values = {name: given.get(name, values[name]) for name in scheme.parameters}
    misfit = rounded(typical(scheme.remainder) ** 2) if scheme.remainder else 0.0
    gaussians = round(scheme.gaussians.evaluate({"N": N}))
    return Tuned(scheme, values, rounded(stiffness), rounded(bare * scheme.pieces), gaussians, misfit)


def _hoppings(scheme: Scheme) -> Iterator[tuple[str, Expression, Expression]]:
    """For each hopping term's auxiliary: the name of its scale x, and the parts X†U and x·UY of its shift."""
    for auxiliary in scheme.auxiliaries:
        free = [name for name in scheme.positive if 1 / (2 * symbol(name)) == auxiliary.weight]
        if free and not scheme.is_cutting(auxiliary):
            with_letters = auxiliary.shift.select(lambda term: len(term.word) > 1)
            with_X = with_letters.select(lambda term: not term.word[0].is_link)
            yield free[0], with_X, with_letters - with_X


def _size(term: TraceTerm, scales: Mapping[str, float], N: int) -> float:
    def trace(word: Word) -> float:
        """One that holds U scatters by 1. Else a real one, such as Tr X†X, is N, and any other √N."""
        if any(letter.is_link for letter in word):
            return 1.0
        return N if conjugate(TraceTerm((word,))).scalars == (word,) else sqrt(N)

    return prod(map(trace, term.scalars)) * prod(scales.get(letter.name, 1.0) for letter in term.letters)
