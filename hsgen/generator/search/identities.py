"""Other ways to write an exponent on one group. The verifier knows the identities, and checks each use."""

from fractions import Fraction
from functools import cache
from itertools import product

from hsgen.generator.algebra.coefficient import I, number
from hsgen.generator.algebra.expression import Expression, U, scalar
from hsgen.generator.algebra.words import TraceTerm
from hsgen.generator.groups.characters import partitions
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.relations import reduce, with_real_traces
from hsgen.generator.search.terms import pure_term, traces


def equal_forms(exponent: Expression, group: GaugeGroup) -> list[Expression]:
    """Polynomials of the lowest degree that have the exponent's real part on the group."""
    shortest = (with_real_traces(exponent) if group.kind.has_real_traces else exponent).folded()
    normal = reduce(shortest, group).folded()
    forms = [shortest, _fewest_traces(normal if group.is_quaternion else shortest, group), normal]
    if shortest.degree == 3:
        forms += _with_traceless_factor(shortest, group)
    if group.is_quaternion:
        forms += _with_real_trace(normal)
    return [form for form in dict.fromkeys(forms) if form.degree <= shortest.degree]


def _fewest_traces(form: Expression, group: GaugeGroup) -> Expression:
    for pivot, null in _null_polynomials(form.degree, group):
        form -= null * form.terms.get(pivot, 0)
    return form


@cache
def _null_polynomials(degree: int, group: GaugeGroup) -> list[tuple[TraceTerm, Expression]]:
    """Polynomials whose real part is zero, in echelon form; each pivot has as many traces as it can."""
    rows: dict[TraceTerm, Expression] = {}
    for size in range(2, degree + 1):
        for powers in partitions(size):
            null = (traces(powers) - reduce(traces(powers), group)).folded()
            while null:
                pivot = max(null.terms, key=_pivot_order)
                if pivot not in rows:
                    rows[pivot] = null / null.terms[pivot]
                    break
                null -= rows[pivot] * null.terms[pivot]
    return sorted(rows.items(), key=lambda row: _pivot_order(row[0]), reverse=True)


def _pivot_order(term: TraceTerm) -> tuple[int, int, TraceTerm]:
    return term.degree, len(term.scalars), term


def _with_traceless_factor(form: Expression, group: GaugeGroup) -> list[Expression]:
    """Forms whose cubic has the factor U - k·t/N, with k = 1 or ½: its norm falls as |t|² grows."""
    forms, N = [], group.N
    for (pivot, null), k in product(_null_polynomials(3, group), (Fraction(1), Fraction(1, 2))):
        # A cubic has that factor if it vanishes at Tr U^n = (k/N)^(n-1).
        mine, its = (
            sum((x.terms.get(pure_term(p), 0) * (k / N) ** (3 - len(p)) for p in partitions(3)), number(0))
            for x in (form, null)
        )
        if pivot.degree == 3 and its:
            forms.append(form - null * (mine / its))
    return forms


def _with_real_trace(form: Expression) -> list[Expression]:
    """On SU(2), t² is (Re t)², and also Re Tr U² + (Im t)² + 2: each needs just one part of U."""
    t = U.tr()
    value = scalar(form.terms.get(pure_term((1, 1)), 0))
    squares = t.real() ** 2, (U**2).tr() + (t * -I).real() ** 2
    return [(form + value * (square - t**2)).folded() for square in squares]
