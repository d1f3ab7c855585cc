"""Prints coefficients and expressions in the syntax of scheme files; subclasses give other notations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from math import gcd, prod
from typing import TYPE_CHECKING

from hsgen.algebra.polynomial import Monomial, Root, term_order
from hsgen.errors import InputError

if TYPE_CHECKING:
    from hsgen.algebra.coefficient import Coefficient
    from hsgen.algebra.expression import Expression
    from hsgen.algebra.words import Letter, Term, Word

    Powers = Sequence[tuple[Coefficient, int]]

Signed = tuple[bool, str]  # whether it is negative, and its magnitude

MAX_PRINTED_BITS = 14_000  # Python refuses to print much more


class Notation:
    times = "*"

    def name(self, name: str) -> str:
        return name

    def group(self, text: str) -> str:
        return f"({text})"

    def power(self, base: str, power: int) -> str:
        return base if power == 1 else f"{base}^{power}"

    def root(self, text: str) -> str:
        return f"sqrt({text})"

    def letter(self, letter: Letter, power: int) -> str:
        return self.power(letter.name if letter.power > 0 else f"dag({letter.name})", power)

    def trace(self, text: str, power: int) -> str:
        return self.power(f"tr({text})", power)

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

    def expression(self, value: Expression) -> str:
        """The terms by falling degree, with their common coefficient taken out."""
        # A reduced shift is a long sum times A.
        last = {term.word[-1:] for term in value.terms if len(term.word) > 1}
        if len(last) == 1 and (word := last.pop())[0][:2] == ("A", 1) and word[0].space == "unitary":
            head = {t._replace(word=t.word[:-1]): x for t, x in value.terms.items() if t.word[-1:] == word}
            if len(head) > 1:
                front = self.group(self.sum(self.terms(type(value)(head)))) + self.times + self.name("A")
                return self.sum([(False, front), *self.terms(value.select(lambda t: t.word[-1:] != word))])
        if len(value.terms) < 2:
            return self.sum(self.terms(value))
        content, powers = _common(list(value.terms.values()))
        if content == 1 and not powers:
            return self.sum(self.terms(value))
        if value.terms[min(value.terms, key=_term_key)].factored[0] < 0:
            content = -content
        rest = {term: _without(x, content, powers) for term, x in value.terms.items()}
        inner = self.sum(self._product(*rest[term], self.term(term)) for term in sorted(rest, key=_term_key))
        return self.sum([self._product(content, powers, [self.group(inner)])])

    def expressions(self, values: Iterable[Expression]) -> str:
        """Their sum, with each kept apart."""
        return self.sum((text[0] == "-", text.removeprefix("-")) for text in map(self.expression, values))

    def terms(self, value: Expression) -> list[Signed]:
        ordered = sorted(value.terms, key=_term_key)
        return [self._product(*value.terms[term].factored, self.term(term)) for term in ordered]

    def term(self, term: Term) -> list[str]:
        factors = [
            self.trace(self.times.join(self.word(word)), count)
            if word[0].space.is_matrix
            else self.letter(word[0], count)
            for word, count in Counter(term.scalars).items()
        ]
        return factors + self.word(term.word)

    def word(self, word: Word) -> list[str]:
        return [self.letter(letter, abs(letter.power) * len(list(run))) for letter, run in groupby(word)]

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
        terms = [
            self._product(*type(value)({key: value.numerator[key] for key in group}).factored, [])
            for group in (groups.values() if len(groups) > 1 else ([monomial] for monomial in ordered))
        ]
        # Start with a positive term, if there is one.
        first = next((i for i, (negative, _) in enumerate(terms) if not negative), 0)
        return self.sum([*terms[first : first + 1], *terms[:first], *terms[first + 1 :]])


def _term_key(term: Term) -> tuple[object, ...]:
    return -term.degree, -term.charge, -len(term.letters), -len(term.word), term


def _common(values: list[Coefficient]) -> tuple[Fraction, Powers]:
    contents = [value.factored[0] for value in values]
    content = Fraction(gcd(*(x.numerator for x in contents)), gcd(*(x.denominator for x in contents)))
    powers = []
    tables = [dict(value.factored[1]) for value in values]
    for base in tables[0]:
        found = [table.get(base, 0) for table in tables]
        if min(found) > 0 or max(found) < 0:
            powers.append((base, min(found, key=abs)))
    return content, powers


def _without(value: Coefficient, content: Fraction, powers: Powers) -> tuple[Fraction, Powers]:
    taken = dict(powers)
    left = [(base, power - taken.pop(base, 0)) for base, power in value.factored[1]]
    return value.factored[0] / content, [item for item in left if item[1]]


TEXT = Notation()
