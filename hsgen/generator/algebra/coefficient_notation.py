"""Prints coefficients in the syntax of scheme files; subclasses give other notations."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import prod
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.algebra.polynomial import Monomial, Root, term_order

Coefficient = Any  # that class names its roots by their printed form, and so comes after this module
Powers = Sequence[tuple[Coefficient, int]]
Signed = tuple[bool, str]  # whether it is negative, and its magnitude

MAX_PRINTED_BITS = 14_000  # Python refuses to print much more


class CoefficientNotation:
    times = "*"

    def name(self, name: str) -> str:
        return name

    def group(self, text: str) -> str:
        return f"({text})"

    def power(self, base: str, power: int) -> str:
        return base if power == 1 else f"{base}^{power}"

    def root(self, text: str) -> str:
        return f"sqrt({text})"

    def fraction(self, above: list[str], below: list[str], body: list[str]) -> str:
        text = self.times.join(above + body) or "1"
        if not below:
            return text
        return f"{text}/{below[0] if len(below) == 1 else self.group(self.times.join(below))}"

    def sum(self, terms: Iterable[Signed]) -> str:
        text = "".join(f" {'-' if negative else '+'} {magnitude}" for negative, magnitude in terms)
        return ("-" if text.startswith(" -") else "") + text[3:] or "0"

    def coefficient(self, value: Coefficient) -> str:
        content, powers = value.factored
        if abs(content) == 1 and [power for _, power in powers] == [1]:
            return self.polynomial(value)
        return self.sum([self._product(content, powers, [])] if value else [])

    def _product(self, content: Fraction, powers: Powers, body: list[str]) -> Signed:
        if (abs(content.numerator) + content.denominator).bit_length() > MAX_PRINTED_BITS:
            raise InputError(f"a number has grown to more than {MAX_PRINTED_BITS} bits")
        above: list[str] = []
        below: list[str] = []
        radicands = []
        for base, power in powers:
            if len(base.numerator) > 1:
                text = self.group(self.polynomial(base))
            elif isinstance(name := base.generators[0], Root) and name != "I":
                radicands.append(name.radicand)
                continue
            else:
                text = self.name(name)
            (above if power > 0 else below).append(self.power(text, abs(power)))
        above += self._roots(radicands)
        if abs(content.numerator) != 1:
            above.insert(0, str(abs(content.numerator)))
        if content.denominator != 1:
            below.insert(0, str(content.denominator))
        return content < 0, self.fraction(above, below, body)

    def _roots(self, radicands: list[Coefficient]) -> list[str]:
        numbers = [x for radicand in radicands if (x := radicand.rational()) is not None and 0 < x < 4096]
        texts = [str(prod(numbers))] if numbers else []
        texts += [self.coefficient(x) for x in radicands if x.rational() not in numbers]
        return [self.root(text) for text in texts]

    def polynomial(self, value: Coefficient) -> str:
        """A coefficient without denominator, multiplied out.

        Beside other symbols the powers of N stay together, since signs can then be read off.
        """
        ordered = sorted(value.numerator, key=term_order)
        groups: dict[Monomial, list[Monomial]] = {}
        for monomial in ordered:
            groups.setdefault(tuple(item for item in monomial if item[0] != "N"), []).append(monomial)
        parts = (
            type(value)({key: value.numerator[key] for key in group}).factored
            for group in (groups.values() if len(groups) > 1 else ([monomial] for monomial in ordered))
        )
        terms = [self._product(content, powers, []) for content, powers in parts]
        # Start with a positive term, if there is one.
        first = next((i for i, (negative, _) in enumerate(terms) if not negative), 0)
        return self.sum([*terms[first : first + 1], *terms[:first], *terms[first + 1 :]])
