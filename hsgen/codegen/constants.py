"""The table `c` of a kernel: every number that depends on N and the parameters alone."""

from collections.abc import Mapping

from hsgen.algebra.coefficient import Coefficient
from hsgen.algebra.coefficient_notation import CoefficientNotation, Signed


class PythonNotation(CoefficientNotation):
    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names

    def name(self, name: str) -> str:
        return self._names.get(name, name)

    def power(self, base: str, power: int) -> str:
        return base if power == 1 else f"{base}**{power}"


class Constants:
    def __init__(self, notation: PythonNotation) -> None:
        self.notation = notation
        self.entries: list[str] = []
        self._codes: dict[Coefficient, Signed] = {}

    def signed(self, value: Coefficient) -> Signed:
        """The code of a value or of its negative; short exact numbers stand as literals."""
        if value not in self._codes:
            self._codes[value] = self._new(value)
        return self._codes[value]

    def deviation(self, weight: Coefficient) -> str:
        """The standard deviation of each real component under exp(-weight·|Q|²)."""
        return self._entry(f"1/sqrt({self.notation.coefficient(2 * weight)})")

    def _new(self, value: Coefficient) -> Signed:
        if imaginary := value.imag():
            parts = (self.notation.sum([self.signed(part)]) for part in (value.real(), imaginary))
            return False, f"complex({', '.join(parts)})"
        content, powers = value.factored
        if not powers and 16 % content.denominator == 0 and abs(content) < 1024:
            return content < 0, str(float(abs(content)))
        return content < 0, self._entry(self.notation.coefficient(-value if content < 0 else value))

    def _entry(self, formula: str) -> str:
        if formula not in self.entries:
            self.entries.append(formula)
        return f"c[{self.entries.index(formula)}]"
