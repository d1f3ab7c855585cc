"""Emits polynomials in scalars by Horner's rule, and counts their real multiplications.

Where only a real part is used, the compiler drops the arithmetic of the imaginary part.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from hsgen.algebra.coefficient import Coefficient
from hsgen.algebra.coefficient_notation import Signed
from hsgen.algebra.notation import TEXT
from hsgen.codegen.constants import Constants
from hsgen.codegen.program import Names, Routine, Statement

# A longer sum is built in stages.
MAX_SUM = 80


class NamedScalar(NamedTuple):
    code: str
    is_real: bool

    def conjugate(self) -> "NamedScalar":
        if self.is_real:
            return self
        return NamedScalar(self.code[5:-1] if self.code.startswith("conj(") else f"conj({self.code})", False)


Polynomial = Mapping[tuple[NamedScalar, ...], Coefficient]


class Horner:
    def __init__(self, constants: Constants) -> None:
        self.program, self.flops = Routine(), 0
        self._constants, self._names = constants, Names()
        self._products: dict[tuple[NamedScalar, NamedScalar], NamedScalar] = {}

    def sum_of_products(
        self, name: str, polynomial: Polynomial, real_part: bool, formula: str = ""
    ) -> NamedScalar:
        summands, is_real = self._summands(polynomial, real_part)
        code = TEXT.sum(summands) if summands else "0.0"
        self.program.steps.append(
            Statement(f"{name} = {f'real({code})' if real_part > is_real else code}", formula)
        )
        return NamedScalar(name, is_real or real_part)

    def norm(self, value: NamedScalar) -> NamedScalar:
        """|value|², which is real and so cheaper to multiply by."""
        return self._product(value, value.conjugate(), f"abs2_{value.code}", True)

    def _power(self, value: NamedScalar, power: int) -> NamedScalar:
        if value.code.startswith("conj("):
            return self._power(value.conjugate(), power).conjugate()
        if power == 1:
            return value
        halves = self._power(value, power - power // 2), self._power(value, power // 2)
        return self._product(*halves, f"{value.code}_{power}", value.is_real)

    def _product(self, left: NamedScalar, right: NamedScalar, name: str, is_real: bool) -> NamedScalar:
        if (left, right) not in self._products:
            code = f"{left.code} * {right.code}"
            self.flops += _flops(left.is_real, right.is_real, is_real)
            self.program.steps.append(
                Statement(f"{name} = {f'real({code})' if is_real > left.is_real else code}")
            )
            self._products[left, right] = NamedScalar(name, is_real)
        return self._products[left, right]

    def _summands(self, polynomial: Polynomial, real_part: bool) -> tuple[list[Signed], bool]:
        """Takes out the factor that most terms share, a real one if it can. Says if the sum is real."""
        left, is_real = dict(polynomial), True
        summands: list[Signed] = []
        while left:
            counts = Counter(value for factors in left for value in dict.fromkeys(factors))
            if counts:
                shared = max(counts, key=lambda value: (counts[value], value.is_real != (counts[value] == 1)))
                part = {factors: left.pop(factors) for factors in list(left) if shared in factors}
                summand, stays_real = self._multiple(part, shared, real_part)
            else:
                constant = left.pop(())
                summand, stays_real = self._constants.signed(constant), not constant.imag()
            if len(summands) > 1 and len(TEXT.sum([*summands, summand])) > MAX_SUM:
                summands = [(False, self._assigned(summands))]
            summands.append(summand)
            is_real &= stays_real
        return summands, is_real

    def _multiple(self, part: Polynomial, shared: NamedScalar, real_part: bool) -> tuple[Signed, bool]:
        power = min(factors.count(shared) for factors in part)
        rest = {tuple((Counter(key) - Counter({shared: power})).elements()): x for key, x in part.items()}
        inner, is_real = self._summands(rest, real_part and shared.is_real)
        negative, code = inner[0] if len(inner) == 1 else (False, self._assigned(inner))
        factor = self._power(shared, power).code
        if code != "1.0":
            self.flops += _flops(is_real, shared.is_real, real_part)
        return (negative, factor if code == "1.0" else f"{code} * {factor}"), is_real and shared.is_real

    def _assigned(self, summands: list[Signed]) -> str:
        name = self._names.numbered("s")
        self.program.steps.append(Statement(f"{name} = {TEXT.sum(summands)}"))
        return name


def _flops(left_is_real: bool, right_is_real: bool, real_part: bool) -> int:
    flops = (2 - left_is_real) * (2 - right_is_real)
    return max(1, flops // 2) if real_part else flops
