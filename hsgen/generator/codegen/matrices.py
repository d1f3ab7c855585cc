"""Emits matrix polynomials with few products, by taking common letters out of their words."""

from collections import Counter
from typing import NamedTuple

from hsgen.generator.algebra.coefficient import Coefficient, number
from hsgen.generator.algebra.expression import Expression, scalar
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Letter, TraceTerm, Word, joined
from hsgen.generator.codegen.operations import UNIT, ZERO, Arithmetic, Combine, Operand, Scaled
from hsgen.generator.codegen.scalars import ScalarEmitter
from hsgen.generator.codegen.words import WordEmitter

# A longer sum is accumulated in stages, so that its products need not all be kept.
MAX_OPERANDS = 8


class End(NamedTuple):
    """A letter at one end of some words."""

    letter: Letter
    on_left: bool

    def stripped(self, word: Word) -> Word:
        at, rest = (word[0], word[1:]) if self.on_left else (word[-1], word[:-1])
        left = (at._replace(power=at.power - self.letter.power),) if at != self.letter else ()
        return left + rest if self.on_left else rest + left

    def times(self, value: Expression) -> Expression:
        letter, terms = (self.letter,), {}
        for term, x in value.terms.items():
            word = joined(letter, term.word) if self.on_left else joined(term.word, letter)
            terms[TraceTerm(term.scalars, word)] = x
        return Expression(terms, True)


class MatrixEmitter:
    """With `by_steps`, a power of U leaves a word one factor at a time, as in Horner's rule."""

    def __init__(self, words: WordEmitter, scalars: ScalarEmitter, domain: Domain, by_steps: bool) -> None:
        self._routine, self._words, self._scalars = words.routine, words, scalars
        self._domain, self._by_steps = domain, by_steps
        self._known: dict[frozenset[TraceTerm], list[tuple[Expression, Operand]]] = {}

    def parts(self, value: Expression) -> tuple[list[Scaled], Expression]:
        """Scaled matrices and a scalar that add up to the value."""
        parts: list[Scaled] = []

        def append(scale: Expression, operand: Operand) -> None:
            if len(parts) == MAX_OPERANDS:
                parts[:] = [(UNIT, self.combine(self._routine.names.numbered("M"), parts, ZERO))]
            parts.append((self._scalars.short(scale), operand))

        if len(value.terms) > 1 and (found := self._found(value)):
            return [(self._scalars.short(scalar(found[0])), found[1])], scalar(0)
        while end := self._best_end(value):
            cofactor = self._cofactor(value, end)
            if len(words := {term.word for term in end.times(cofactor).terms}) == 1:
                self._words.operand(words.pop())
                continue
            product, scale, operand = self._product(value, end, cofactor)
            append(scalar(scale), operand)
            value -= product
        for word in sorted({term.word for term in value.terms} - {()}, key=_by_size):
            append(_scale_of(word, value), self._words.operand(word))
        return parts, _scale_of((), value)

    def combine(self, name: str, parts: list[Scaled], diagonal: Arithmetic, formula: str = "") -> Operand:
        self._routine.steps.append(Combine(tuple(parts), diagonal, name, formula))
        return Operand(name)

    def _scaled(self, value: Expression) -> tuple[Coefficient, Operand]:
        """A number and one matrix whose product is the value."""
        if found := self._found(value):
            return found
        (term, coefficient), *others = value.terms.items()
        if not others and not term.scalars:
            return coefficient, self._words.operand(term.word)
        parts, diagonal = self.parts(value)
        operand = parts[0][1]
        if diagonal or [scale for scale, _ in parts] != [UNIT]:
            on_diagonal = self._scalars.short(diagonal)
            operand = self.combine(self._routine.names.numbered("M"), parts, on_diagonal, str(value))
        self._remember(value, operand)
        return number(1), operand

    def _product(
        self, value: Expression, end: End, cofactor: Expression
    ) -> tuple[Expression, Coefficient, Operand]:
        """One product for the end's terms, and for those of other letters with a multiple of its cofactor."""
        front = Expression({TraceTerm((), (end.letter,)): number(1)}, True)
        product = end.times(cofactor)
        for other in self._ends(value - product):
            if other.on_left == end.on_left and other != end:
                multiple = self._cofactor(value - product, other).select(cofactor.terms.__contains__)
                if ratio := self._ratio(multiple, cofactor):
                    front += Expression({TraceTerm((), (other.letter,)): ratio})
                    product += other.times(multiple)
        if found := self._found(product):
            return product, *found
        (x, left), (y, right) = map(self._scaled, (front, cofactor) if end.on_left else (cofactor, front))
        operand = self._words.product(left, right, f"{left}*{right}")
        if x * y == 1:
            self._remember(product, operand)
        return product, x * y, operand

    def _is_open(self, word: Word) -> bool:
        return len(word) > 1 and word not in self._words

    def _end(self, word: Word, on_left: bool) -> End:
        letter = word[0 if on_left else -1]
        if self._by_steps:
            letter = letter._replace(power=1 if letter.power > 0 else -1)
        return End(letter, on_left)

    def _ends(self, value: Expression) -> Counter[End]:
        words = sorted({term.word for term in value.terms if self._is_open(term.word)})
        return Counter(self._end(word, on_left) for word in words for on_left in (True, False))

    def _best_end(self, value: Expression) -> End | None:
        """The end that most open words share; among equals, one whose cofactor is at hand."""
        ends = self._ends(value)
        most = max(ends.values(), default=0)
        best = [end for end, count in ends.items() if count == most]
        if most > 1 and len(best) > 1:
            best.sort(key=lambda end: not self._found(self._cofactor(value, end)))
        return best[0] if best else None

    def _cofactor(self, value: Expression, end: End) -> Expression:
        """What multiplies the end's letter. If that is a sum anyway, the letter alone joins it."""
        terms = {t: x for t, x in value.terms.items() if t.word and self._end(t.word, end.on_left) == end}
        opened = {term: x for term, x in terms.items() if self._is_open(term.word)}
        if len({term.word for term in opened}) > 1:
            opened |= {term: x for term, x in terms.items() if term.word == (end.letter,)}
        return Expression({TraceTerm(t.scalars, end.stripped(t.word)): x for t, x in opened.items()}, True)

    def _remember(self, value: Expression, operand: Operand) -> None:
        for known, name in ((value, operand), (value.dag(), operand.dag())):
            self._known.setdefault(frozenset(known.terms), []).append((known, name))

    def _found(self, value: Expression) -> tuple[Coefficient, Operand] | None:
        for known, operand in self._known.get(frozenset(value.terms), ()):
            if ratio := self._ratio(value, known):
                return ratio, operand
        return None

    def _ratio(self, value: Expression, other: Expression) -> Coefficient | None:
        """value/other, if that is a coefficient which is finite wherever the scheme holds."""
        if value.terms.keys() != other.terms.keys():
            return None
        first = min(value.terms, key=lambda term: (len(other.terms[term].numerator), term))
        above, below = value.terms[first], other.terms[first]
        if any(above * x - below * value.terms[term] for term, x in other.terms.items()):
            return None
        ratio = above / below
        return None if any(0 in self._domain.signs(x) for x in ratio.divisors()) else ratio


def _scale_of(word: Word, value: Expression) -> Expression:
    return Expression({TraceTerm(term.scalars): x for term, x in value.terms.items() if term.word == word})


def _by_size(word: Word) -> tuple[int, Word]:
    return sum(abs(letter.power) for letter in word), word
