"""Prints expressions in the syntax of scheme files, and breaks them into lines."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import groupby, takewhile
from math import gcd
from typing import Protocol

from hsgen.generator.algebra.coefficient import Coefficient
from hsgen.generator.algebra.coefficient_notation import CoefficientNotation, Powers, Signed
from hsgen.generator.algebra.words import Letter, Space, TraceTerm, Word

Terms = Mapping[TraceTerm, Coefficient]
MAX_UNBROKEN = 48
# To `wrapped`, a space at which no line ends.
GLUE = "\0"


class Sum(Protocol):
    @property
    def terms(self) -> Terms: ...


class Notation(CoefficientNotation):
    def letter(self, letter: Letter, power: int) -> str:
        return self.power(letter.name if letter.power > 0 else f"dag({letter.name})", power)

    def trace(self, text: str, power: int) -> str:
        return self.power(f"tr({text})", power)

    def expression(self, value: Sum) -> str:
        """The terms by falling degree, with their common coefficient taken out."""
        terms = value.terms
        # The shift of a cut is a long sum times some pieces of the loop.
        ends = [end for term in terms if (end := _final_pieces(term.word))]
        is_shared = len(ends) > 1 and len(set(ends)) == 1
        if is_shared and any(len(term.word) > len(ends[0]) for term in terms):
            rest = {term: x for term, x in terms.items() if not _final_pieces(term.word)}
            head = {t._replace(word=t.word[: -len(ends[0])]): x for t, x in terms.items() if t not in rest}
            front = self.times.join([self.group(self.sum(self.terms(head))), *self.word(ends[0])])
            return self.sum([(False, front), *self.terms(rest)])
        if len(terms) < 2:
            return self.sum(self.terms(terms))
        content, powers = _common(list(terms.values()))
        if content == 1 and not powers:
            return self.sum(self.terms(terms))
        if terms[min(terms, key=_term_key)].factored[0] < 0:
            content = -content
        left = {term: _without(x, content, powers) for term, x in terms.items()}
        inner = self.sum(self._product(*left[term], self.term(term)) for term in sorted(left, key=_term_key))
        return self.sum([self._product(content, powers, [self.group(inner)])])

    def expressions(self, values: Iterable[Sum]) -> str:
        """Their sum, with each kept apart."""
        return self.sum((text[0] == "-", text.removeprefix("-")) for text in map(self.expression, values))

    def terms(self, terms: Terms) -> list[Signed]:
        ordered = sorted(terms, key=_term_key)
        return [self._product(*terms[term].factored, self.term(term)) for term in ordered]

    def term(self, term: TraceTerm) -> list[str]:
        factors = [
            self.trace(self.times.join(self.word(word)), count)
            if word[0].space.is_matrix
            else self.letter(word[0], count)
            for word, count in Counter(term.scalars).items()
        ]
        return factors + self.word(term.word)

    def word(self, word: Word) -> list[str]:
        return [self.letter(letter, abs(letter.power) * len(list(run))) for letter, run in groupby(word)]


def _final_pieces(word: Word) -> Word:
    """The letters at the end of a word that are pieces of a loop, walked forwards, other than B."""

    def is_piece(letter: Letter) -> bool:
        return letter.space is Space.UNITARY and letter.name not in ("U", "B") and letter.power == 1

    return tuple(takewhile(is_piece, word[::-1]))[::-1]


def _term_key(term: TraceTerm) -> tuple[object, ...]:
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


def wrapped(text: str, width: int, label: str = "", hanging: int = 2) -> list[str]:
    """Lines break before a sign rather than after it, and never inside short brackets."""
    glued = list(re.sub(r"(?<= [-+]) ", GLUE, text))
    opened = []
    for at, character in enumerate(text):
        if character == "(":
            opened.append(at)
        elif character == ")" and opened and at - (start := opened.pop()) <= MAX_UNBROKEN:
            glued[start:at] = text[start:at].replace(" ", GLUE)
    lines = textwrap.wrap(
        "".join(glued),
        width,
        initial_indent=label,
        subsequent_indent=" " * (len(label) + hanging),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(GLUE, " ") for line in lines]
