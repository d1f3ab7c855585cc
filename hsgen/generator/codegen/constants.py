"""The table `c` of a kernel: every number that depends on N and the parameters alone."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hsgen.generator.algebra.coefficient import Coefficient
from hsgen.generator.algebra.coefficient_notation import CoefficientNotation
from hsgen.generator.codegen.operations import Arithmetic, ComplexOf, Numeral, Summand, TableEntry, added


class TableFormula(NamedTuple):
    """A real coefficient, or else one over its root."""

    value: Coefficient
    inverse_root: bool = False

    def text(self, notation: CoefficientNotation) -> str:
        text = notation.coefficient(self.value)
        return f"1/{notation.root(text)}" if self.inverse_root else text

    def evaluate(self, known: Mapping[str, Any], one: Any) -> float:
        """Computed in the precision of `one`, and then rounded."""
        value = self.value.evaluate(known, one).real
        return float(value**-0.5 if self.inverse_root else value)


class Constants:
    def __init__(self) -> None:
        self.entries: list[TableFormula] = []
        self._known: dict[Coefficient, Summand] = {}

    def signed(self, value: Coefficient) -> Summand:
        """A value or its negative; short exact numbers stand as they are."""
        if value not in self._known:
            self._known[value] = self._new(value)
        return self._known[value]

    def deviation(self, weight: Coefficient) -> Arithmetic:
        """The standard deviation of each real component under exp(-weight·|Q|²)."""
        return self._entry(TableFormula(2 * weight, True))

    def _new(self, value: Coefficient) -> Summand:
        if imaginary := value.imag():
            return False, ComplexOf(added([self.signed(value.real())]), added([self.signed(imaginary)]))
        content, powers = value.factored
        if not powers and 16 % content.denominator == 0 and abs(content) < 1024:
            return content < 0, Numeral(float(abs(content)))
        return content < 0, self._entry(TableFormula(-value if content < 0 else value))

    def _entry(self, formula: TableFormula) -> Arithmetic:
        if formula not in self.entries:
            self.entries.append(formula)
        return TableEntry(self.entries.index(formula))
