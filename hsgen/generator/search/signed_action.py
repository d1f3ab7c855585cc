"""An action as the search sees it: the signs of its couplings are known, and their sizes are symbols."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import Coefficient, N, number, symbol
from hsgen.generator.algebra.expression import Expression, U, from_traces, scalar, trace_polynomial
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.representation import Representation
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.terms import is_double_trace_term
from hsgen.generator.theory.action import coupling_name, exponent, monomial_part, signs_of
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.polynomial import letters_in
from hsgen.generator.theory.reader import Ends, read_polynomial

# Up to here the proof starts from the character as it was asked for; beyond, that would take too long.
LITERAL_DEGREE = 6
MAX_MIN_N = 64
ZERO = scalar(0)


@dataclass(frozen=True)
class SignedAction:
    """Characters and double traces with signs 1, -1 or 0, and any polynomial in the traces.

    The polynomial's symbols, other than N, are positive; or real, if it holds scalar fields. Its
    coefficients are finite from `min_N` on. With `complex_letters`, those fields are not all of the kind of
    the family's matrices. In the methods, `group` is the family's N, or None if that is symbolic.
    """

    characters: tuple[tuple[Representation, int], ...] = ()
    double_traces: tuple[int, ...] = ()
    polynomial: Expression = ZERO
    min_N: int = 2
    family: GroupFamily = SU
    complex_letters: bool = False

    @staticmethod
    def of(action: LoopAction, family: GroupFamily = SU) -> SignedAction:
        characters, double_traces = signs_of(action)
        return SignedAction(tuple(characters), tuple(double_traces), monomial_part(action), family=family)

    @staticmethod
    def parse(
        text: str, group: int | None = None, ends: Ends | None = None, family: GroupFamily = SU
    ) -> SignedAction:
        """The polynomial of a term, with exact coefficients; symbolic in N unless `group` is given."""
        reading = read_polynomial(text, N if group is None else group, ends, family=family)
        polynomial = from_traces(reading.monomials)
        fields = [x for x in letters_in(reading.monomials) if not x.is_link]
        is_complex = any(family.kind is not MatrixKind.REAL or not x.columns for x in fields)
        return SignedAction((), (), polynomial, regular_from(polynomial, reading.min_N), family, is_complex)

    def blank_scheme(self, exponent: Expression, group: int | None, min_N: int = 2) -> Scheme:
        """A claim for the action's groups, without auxiliaries or parameters as yet."""
        kind = MatrixKind.COMPLEX if self.complex_letters else self.family.kind
        return Scheme(exponent, min_N=min(min_N, group or min_N), N=group, family=self.family, matrices=kind)

    def degree_of(self, representation: Representation, group: int | None) -> int:
        return (
            representation.degree
            if group is None
            else GaugeGroup(self.family, group).degree_of(representation)
        )

    def shortest(self, representation: Representation, group: int) -> Expression:
        """χ/d on one group, from the diagram of fewest boxes."""
        on = GaugeGroup(self.family, group)
        return trace_polynomial(on.character(representation)) / on.dimension_of(representation)

    @property
    def letters(self) -> tuple[tuple[str, Space], ...]:
        """The scalar fields that it holds."""
        return tuple(sorted(self.polynomial.variables - U.variables))

    def stated(self, group: int | None) -> tuple[Expression, tuple[str, ...]]:
        """F(U) and the names of its couplings. On one group, a large diagram has the fewest boxes."""
        short = [
            (rep, sign) for rep, sign in self.characters if group is None or rep.degree <= LITERAL_DEGREE
        ]
        value, names = exponent(short, self.double_traces, self.family)
        for rep, sign in self.characters:
            if group is not None and sign and rep.degree > LITERAL_DEGREE:
                names += (coupling_name(rep),)
                value += self.shortest(rep, group) * (sign * symbol(names[-1]))
        return value + self.polynomial, names + tuple(sorted(self.polynomial.symbols - {"N"}))

    @property
    def least_N(self) -> int:
        return max([self.min_N, *(self.family.least_N(rep) for rep, sign in self.characters if sign)])

    def nonlinear_up_to(self, degree: int, group: int | None, all_double_traces: bool) -> SignedAction:
        """The parts whose degree is from 2 to `degree`."""
        return replace(
            self,
            characters=tuple(
                (rep, sign)
                for rep, sign in self.characters
                if sign and 1 < self.degree_of(rep, group) <= degree
            ),
            double_traces=self.double_traces if all_double_traces else self.double_traces[: degree // 2],
            polynomial=self.polynomial.select(
                lambda term: 1 < term.degree <= degree or (all_double_traces and is_double_trace_term(term))
            ),
        )

    def __bool__(self) -> bool:
        return any([*(sign for _, sign in self.characters), *self.double_traces, self.polynomial])


def common_denominator(polynomial: Expression) -> Coefficient:
    """The least polynomial in N that clears every coefficient's denominator. It is positive at large N."""
    result = number(1)
    for value in polynomial.terms.values():
        for factor, power in (value * result).denominator:
            result *= Coefficient(dict(factor)) ** power
    return result


def regular_from(polynomial: Expression, least: int) -> int:
    """The N, of at least `least`, from which no denominator of the polynomial vanishes."""
    divisors = {divisor for value in polynomial.terms.values() for divisor in value.divisors()}
    for n in count(least):
        if not (singular := [x for x in divisors if not Domain(min_N=n).is_positive(x)]):
            break
        if n >= MAX_MIN_N:
            raise InputError(
                f"the divisor {singular[0]} is not shown to keep its sign from N = {MAX_MIN_N} on; give --N"
            )
    return n
