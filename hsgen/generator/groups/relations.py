"""The identities that a group adds to U†U = 1. A proof uses no others.

- On one group, Cayley-Hamilton.
- Where det U = 1, e_k(U) = conj e_(N-k)(U) for the elementary symmetric functions of the eigenvalues.
- The trace of a real or a quaternionic matrix is real.
- On G2, e₃ = e₁² + e₁ - e₂. On U(1), |Tr U|² = 1.
"""

from functools import cache

from hsgen.generator.algebra.expression import Expression, U, scalar, total
from hsgen.generator.algebra.words import LINKS, Letter, Space, TraceTerm, Word, cyclic, daggered
from hsgen.generator.groups.group import GaugeGroup, as_group


def reduce(expression: Expression, group: GaugeGroup | int) -> Expression:
    """An equal expression on the group with only low powers of U, and N replaced by its size.

    Their traces are algebraically independent, so a class function vanishes only if this does. That fails
    for U(N) above N = 1, where |det U| = 1 is not used.
    """
    group = as_group(group)

    def image(letter: Letter) -> Expression | None:
        outside = letter.name == "U" and letter.space is Space.UNITARY and not _is_kept(letter.power, group)
        return _power(letter.power, group) if outside else None

    value = expression.map_letters(image)
    if group.kind.has_real_traces:
        value = with_real_traces(value)
    if group.keeps_cross_product:
        value = _without_cubes(value)
    if group.N == 1:
        value = _without_moduli(value)
    return value.substitute({"N": group.N})


def with_real_traces(expression: Expression, of_every_matrix: bool = False) -> Expression:
    """One word stands for each trace and its conjugate: for products of links, or else for all."""

    def upright(word: Word) -> Word:
        if not (word[0].space.is_matrix and (of_every_matrix or all(letter.is_link for letter in word))):
            return word
        return max(word, cyclic(daggered(word)), key=lambda side: (TraceTerm((side,)).charge, side))

    return expression.map_terms(lambda term: term._replace(scalars=tuple(sorted(map(upright, term.scalars)))))


def _without_cubes(expression: Expression) -> Expression:
    p1, p2, cube = U.tr(), (U**2).tr(), (LINKS._replace(power=3),)
    e2 = (p1 * p1 - p2) / 2
    p3 = p1**3 - 3 * p1 * e2 + 3 * (p1 * p1 + p1 - e2)
    parts = (
        Expression({term._replace(scalars=tuple(x for x in term.scalars if x != cube)): value})
        * p3 ** term.scalars.count(cube)
        for term, value in expression.terms.items()
    )
    return Expression(total(parts).terms, expression.is_matrix)


def _without_moduli(expression: Expression) -> Expression:
    pair = (LINKS,), (LINKS.dag(),)

    def cancelled(term: TraceTerm) -> TraceTerm:
        scalars = list(term.scalars)
        for word in pair * min(map(scalars.count, pair)):
            scalars.remove(word)
        return term._replace(scalars=tuple(scalars))

    return expression.map_terms(cancelled)


def _is_kept(power: int, group: GaugeGroup) -> bool:
    n = group.N
    return -((n - 1) // 2) <= power <= n // 2 if group.has_unit_determinant else abs(power) < n


@cache
def _power(power: int, group: GaugeGroup) -> Expression:
    """Solves Σ_k (-1)^k e_k U^(m-k) = 0 for its highest or its lowest power."""
    if _is_kept(power, group):
        return U**power
    if power < 0 and not group.has_unit_determinant:
        return _power(-power, group).dag()
    n, step = group.N, 1 if power > 0 else -1
    return total(
        _elementary(k if power > 0 else n - k, group) * _power(power - step * k, group) * (-1) ** (k + 1)
        for k in range(1, n + 1)
    )


@cache
def _elementary(k: int, group: GaugeGroup) -> Expression:
    """The k-th elementary symmetric function of the eigenvalues, by Newton's identities."""
    if group.has_unit_determinant and k > group.N // 2:
        return _elementary(group.N - k, group).dag()
    if k == 0:
        return scalar(1)
    return total(_elementary(k - j, group) * (U**j).tr() * (-1) ** (j + 1) for j in range(1, k + 1)) / k
