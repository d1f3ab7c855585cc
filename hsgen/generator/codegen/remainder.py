"""The remainder R of a split as a routine: the cheapest of its forms that loses few digits to rounding."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product
from math import comb, prod
from typing import NamedTuple

from hsgen.generator.algebra.coefficient import Coefficient
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.words import Letter, Space
from hsgen.generator.codegen.constants import Constants
from hsgen.generator.codegen.emitter import Emitter
from hsgen.generator.codegen.horner import Horner
from hsgen.generator.codegen.operations import ZERO, Arithmetic, Operand, real_part_of
from hsgen.generator.codegen.power_sums import PowerSums
from hsgen.generator.codegen.routine import RESERVED_IN_STANDALONE, Names, Routine, spelt_field
from hsgen.generator.groups import invariants
from hsgen.generator.groups.family import GroupFamily
from hsgen.generator.groups.invariants import Powers, Terms, collected, degree, negated
from hsgen.generator.scheme.scheme import Scheme

# The identities of SU(N) may magnify rounding errors by this much, which single precision can bear.
MAX_MAGNIFICATION = 2048
# Beyond this degree the form in elementary functions is too long to be worth writing out.
MAX_ELEMENTARY_DEGREE = 12

# For each product of couplings, the polynomial with rational coefficients that it multiplies.
Parts = dict[Coefficient, Terms]


class Form(NamedTuple):
    """A polynomial in traces or in elementary functions, and the traces to be taken from matrices."""

    parts: Parts
    is_elementary: bool
    direct: frozenset[int]


def lower_remainder(scheme: Scheme, constants: Constants, in_halves: bool) -> Routine | None:
    """The results are R(U) and Re Tr U. The loop is U, or `in_halves` it is A·B†."""
    if scheme.remainder is None:
        return None
    remainder, family = scheme.at_fixed_N(scheme.remainder), scheme.family
    # The shorter forms are those of SU(N), which holds every group of determinant 1.
    N = scheme.N if family.has_unit_determinant else None
    if scheme.letters:
        return _with_letters(remainder, scheme, constants, in_halves)
    loop = [Operand("A"), Operand("B", True)] if in_halves else [Operand("U")]

    def cost(choice: tuple[Form, bool]) -> tuple[int, int]:
        trial = Horner(Constants())
        _emit(trial, *choice, N, loop, family)
        return trial.routine.products, trial.flops

    horner = Horner(constants)
    _emit(horner, *min(product(_forms(_parts(remainder), N), (True, False)), key=cost), N, loop, family)
    horner.routine.inputs = [] if in_halves else ["U"]
    return horner.routine


def _with_letters(remainder: Expression, scheme: Scheme, constants: Constants, in_halves: bool) -> Routine:
    """The letters are inputs too. The second result is 0, since no slope is fitted."""
    if in_halves:
        # No letter can have a name with a bracket.
        first, second = Letter("(A)", 1, Space.UNITARY), Letter("(B)", -1, Space.UNITARY)
        emitter = Emitter(
            Names(("U", "A", "B")), constants, scheme.domain, (first, second), kind=scheme.matrices
        )
        emitter.words.define((first,), "A")
        emitter.words.define((second,), "B", is_daggered=True)
    else:
        emitter = Emitter(
            Names(("N", "U", *RESERVED_IN_STANDALONE)), constants, scheme.domain, kind=scheme.matrices
        )
        emitter.take("U", Space.UNITARY, "U")
    for name, space in scheme.letters:
        emitter.take(name, space, emitter.names.like(name if in_halves else spelt_field(name)))
    emitter.routine.results = emitter.result("R", remainder.real()), ZERO
    return emitter.routine


def _parts(remainder: Expression) -> Parts:
    parts: Parts = {}
    for term, value in remainder.terms.items():
        powers = tuple(sorted(letter.power for letter in term.letters))
        for monomial, x in value.numerator.items():
            unit = Coefficient({monomial: x / x}, value.denominator)
            parts.setdefault(unit, {})[powers] = Fraction(int(x.numerator), int(x.denominator))
    return parts


def _forms(parts: Parts, N: int | None) -> Iterator[Form]:
    """Near U = 1 the eigenvalues coincide, and the identities lose the most digits."""
    used = _orders(parts)
    yield Form(parts, False, used)
    if N is None:
        return

    def size(terms: Terms, error: Callable[[int], int] = abs) -> Fraction:
        return sum((abs(x) * N ** len(key) * sum(map(error, key)) for key, x in terms.items()), Fraction(0))

    def newton_error(n: int) -> int:
        """Σ e_k·∂p_n/∂e_k at U = 1, over N."""
        n = abs(n)
        spread = sum(comb(N, k) * comb(n - k + N - 1, n - k) for k in range(1, min(n, N - 1) + 1))
        return n if 2 * n <= N else n * spread // N

    def elementary_error(terms: Terms) -> Fraction | int:
        return sum(abs(x) * prod(comb(N, abs(k)) for k in key) * degree(key) for key, x in terms.items())

    allowed = {unit: MAX_MAGNIFICATION * size(terms) for unit, terms in parts.items()}
    if 2 * max(used) > N and all(size(parts[unit], newton_error) <= allowed[unit] for unit in parts):
        yield Form(parts, False, frozenset(range(1, N // 2 + 1)))
    if all(degree(key) <= MAX_ELEMENTARY_DEGREE for terms in parts.values() for key in terms):
        rewritten = {unit: invariants.in_elementary(terms, N) for unit, terms in parts.items()}
        if all(elementary_error(rewritten[unit]) <= allowed[unit] for unit in parts):
            yield Form(rewritten, True, frozenset(range(1, max(_orders(rewritten)) + 1)))


def _orders(parts: Parts) -> frozenset[int]:
    return frozenset({1}).union(*(map(abs, key) for terms in parts.values() for key in terms))


def _emit(
    horner: Horner, form: Form, with_norms: bool, N: int | None, loop: list[Operand], family: GroupFamily
) -> None:
    sums = PowerSums(horner, N, form.direct, loop, family)
    variable = sums.elementary if form.is_elementary else sums.trace

    def factors(key: Powers) -> tuple[Arithmetic, ...]:
        values = [*map(variable, key)]
        for n in (n for n in key if n < 0 and with_norms and not variable(n).is_real):
            if variable(-n) in values:
                values.remove(variable(n))
                values[values.index(variable(-n))] = horner.norm(variable(-n))
        return horner.monomial(values)

    terms = _folded(form, N)
    polynomial = collected((factors(key), terms[key]) for key in sorted(terms, key=lambda x: (-degree(x), x)))
    value = horner.sum_of_products("R", polynomial, real_part=True)
    horner.routine.results = value, real_part_of(sums.trace(1))


def _folded(form: Form, N: int | None) -> Terms:
    """One term of each conjugate pair."""

    def kept(key: Powers, value: Coefficient) -> tuple[Powers, Coefficient]:
        other = invariants.conjugate_elementary(key, N) if N and form.is_elementary else negated(key)
        if other == key:
            return key, value.real()
        return (key, value) if (sum(key), key) > (sum(other), other) else (other, value.conj())

    return collected(kept(key, unit * x) for unit, terms in form.parts.items() for key, x in terms.items())
