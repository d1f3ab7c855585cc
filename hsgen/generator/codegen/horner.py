"""Emits polynomials in scalars by Horner's rule, and counts their real multiplications.

Where only a real part is used, the compiler drops the arithmetic of the imaginary part.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from hsgen.generator.algebra.coefficient import Coefficient
from hsgen.generator.codegen import operations
from hsgen.generator.codegen.constants import Constants
from hsgen.generator.codegen.operations import Arithmetic, ConjugateOf, NamedScalar, Summand, real_part_of
from hsgen.generator.codegen.routine import Routine

# A sum of more names and numbers than this is built in stages, so that it fits a line.
MAX_SUM = 10

# Each factor of a monomial is a named scalar or its conjugate.
Polynomial = Mapping[tuple[Arithmetic, ...], Coefficient]


class Horner:
    def __init__(self, constants: Constants) -> None:
        self.routine, self.flops = Routine(), 0
        self._constants = constants
        self._products: dict[tuple[Arithmetic, Arithmetic], NamedScalar] = {}
        self._norms: set[Arithmetic] = set()

    def sum_of_products(self, name: str, terms: Polynomial, real_part: bool, formula: str = "") -> Arithmetic:
        value = operations.added(self._summands(terms, real_part))
        return self.routine.assign(name, real_part_of(value) if real_part else value, formula)

    def norm(self, value: Arithmetic) -> Arithmetic:
        """|value|², which is real and so cheaper to multiply by."""
        norm = self._product(value, operations.conjugated(value), f"abs2_{_name(value)}", True)
        self._norms.add(norm)
        return norm

    def monomial(self, factors: Iterable[Arithmetic]) -> tuple[Arithmetic, ...]:
        """The factors in their one order: absolute squares, conjugates, and then the others."""
        return tuple(
            sorted(factors, key=lambda x: (x not in self._norms, not isinstance(x, ConjugateOf), _name(x)))
        )

    def _power(self, value: Arithmetic, power: int) -> Arithmetic:
        if isinstance(value, ConjugateOf):
            return operations.conjugated(self._power(value.argument, power))
        if power == 1:
            return value
        halves = self._power(value, power - power // 2), self._power(value, power // 2)
        return self._product(*halves, f"{_name(value)}_{power}", value.is_real)

    def _product(self, left: Arithmetic, right: Arithmetic, name: str, is_real: bool) -> Arithmetic:
        if (left, right) not in self._products:
            value = operations.ProductOf(left, right)
            self.flops += _flops(left.is_real, right.is_real, is_real)
            self._products[left, right] = self.routine.assign(name, real_part_of(value) if is_real else value)
        return self._products[left, right]

    def _summands(self, polynomial: Polynomial, real_part: bool) -> list[Summand]:
        """Takes out the factor that most terms share, a real one if it can."""
        left = dict(polynomial)
        summands: list[Summand] = []
        while left:
            counts = Counter(value for factors in left for value in dict.fromkeys(factors))
            if counts:
                shared = max(counts, key=lambda value: (counts[value], value.is_real != (counts[value] == 1)))
                part = {factors: left.pop(factors) for factors in list(left) if shared in factors}
                summand = self._multiple(part, shared, real_part)
            else:
                summand = self._constants.signed(left.pop(()))
            if len(summands) > 1 and operations.added([*summands, summand]).size > MAX_SUM:
                summands = [(False, self._assigned(summands))]
            summands.append(summand)
        return summands

    def _multiple(self, part: Polynomial, shared: Arithmetic, real_part: bool) -> Summand:
        power = min(factors.count(shared) for factors in part)
        rest = {tuple((Counter(key) - Counter({shared: power})).elements()): x for key, x in part.items()}
        inner = self._summands(rest, real_part and shared.is_real)
        negative, value = inner[0] if len(inner) == 1 else (False, self._assigned(inner))
        factor = self._power(shared, power)
        if value != operations.UNIT:
            self.flops += _flops(value.is_real, shared.is_real, real_part)
        return negative, operations.times(value, factor)

    def _assigned(self, summands: list[Summand]) -> Arithmetic:
        return self.routine.assign_numbered("s", operations.added(summands))


def _name(factor: Arithmetic) -> str:
    named = factor.argument if isinstance(factor, ConjugateOf) else factor
    assert isinstance(named, NamedScalar)
    return named.name


def _flops(left_is_real: bool, right_is_real: bool, real_part: bool) -> int:
    flops = (2 - left_is_real) * (2 - right_is_real)
    return max(1, flops // 2) if real_part else flops
