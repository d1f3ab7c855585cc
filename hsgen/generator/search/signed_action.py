"""An action as the search sees it: the signs of its couplings are known, and their sizes are symbols."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import Coefficient, N, number, symbol
from hsgen.generator.algebra.expression import Expression, U, from_traces, scalar
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.representation import Representation
from hsgen.generator.search.terms import is_double_trace_term
from hsgen.generator.theory.action import character, coupling_name, exponent, monomial_part, signs_of
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.reader import Ends, read_polynomial

# Up to here the proof starts from the character as it was asked for; beyond, that would take too long.
LITERAL_DEGREE = 6
MAX_MIN_N = 64
ZERO = scalar(0)


@dataclass(frozen=True)
class SignedAction:
    """Characters and double traces with signs 1, -1 or 0, and any polynomial in the traces.

    The polynomial's symbols, other than N, are positive; or real, if it holds scalar fields. Its
    coefficients are finite from `min_N` on.
    """

    characters: tuple[tuple[Representation, int], ...] = ()
    double_traces: tuple[int, ...] = ()
    polynomial: Expression = ZERO
    min_N: int = 2

    @staticmethod
    def of(action: LoopAction) -> SignedAction:
        characters, double_traces = signs_of(action)
        return SignedAction(tuple(characters), tuple(double_traces), monomial_part(action))

    @staticmethod
    def parse(text: str, group: int | None = None, ends: Ends | None = None) -> SignedAction:
        """The polynomial of a term, with exact coefficients; symbolic in N unless `group` is given."""
        reading = read_polynomial(text, N if group is None else group, ends)
        polynomial = from_traces(reading.monomials)
        return SignedAction(polynomial=polynomial, min_N=regular_from(polynomial, reading.min_N))

    @property
    def letters(self) -> tuple[tuple[str, Space], ...]:
        """The scalar fields that it holds."""
        return tuple(sorted(self.polynomial.variables - U.variables))

    def stated(self, group: int | None) -> tuple[Expression, tuple[str, ...]]:
        """F(U) and the names of its couplings. On a fixed SU(N), a large diagram has the fewest boxes."""
        short = [
            (rep, sign) for rep, sign in self.characters if group is None or rep.degree <= LITERAL_DEGREE
        ]
        value, names = exponent(short, self.double_traces)
        for rep, sign in self.characters:
            if group is not None and sign and rep.degree > LITERAL_DEGREE:
                names += (coupling_name(rep),)
                size = sign * symbol(names[-1]) / rep.dimension(group)
                value += character(rep.fewest_boxes(group)) * size
        return value + self.polynomial, names + tuple(sorted(self.polynomial.symbols - {"N"}))

    @property
    def least_N(self) -> int:
        return max([self.min_N, *(rep.rows for rep, sign in self.characters if sign)])

    def nonlinear_up_to(self, degree: int, group: int | None, all_double_traces: bool) -> SignedAction:
        """The parts whose degree is from 2 to `degree`."""
        return replace(
            self,
            characters=tuple(
                (rep, sign) for rep, sign in self.characters if sign and 1 < degree_on(rep, group) <= degree
            ),
            double_traces=self.double_traces if all_double_traces else self.double_traces[: degree // 2],
            polynomial=self.polynomial.select(
                lambda term: 1 < term.degree <= degree or (all_double_traces and is_double_trace_term(term))
            ),
        )

    def __bool__(self) -> bool:
        return any([*(sign for _, sign in self.characters), *self.double_traces, self.polynomial])


def degree_on(representation: Representation, group: int | None) -> int:
    return (representation if group is None else representation.fewest_boxes(group)).degree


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
