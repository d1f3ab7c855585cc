"""Emits scalar arithmetic. Each trace, product of traces and sum is computed once."""

from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.notation import TEXT
from hsgen.generator.algebra.words import TraceTerm, Word, conjugate
from hsgen.generator.codegen import operations
from hsgen.generator.codegen.constants import Constants
from hsgen.generator.codegen.operations import Arithmetic, Summand
from hsgen.generator.codegen.words import WordEmitter

# Longer sums are built in stages, since Python's compiler recurses on them.
MAX_SUMMANDS = 32


class ScalarEmitter:
    def __init__(self, constants: Constants, words: WordEmitter, real_traces: bool) -> None:
        self._routine, self._constants, self._words = words.routine, constants, words
        self._monomials: dict[tuple[Word, ...], Arithmetic] = {}
        self._real_traces = real_traces
        self._sums: dict[Expression, Arithmetic] = {}

    def define(self, scalars: tuple[Word, ...], value: Arithmetic) -> None:
        self._monomials[conjugate(TraceTerm(scalars)).scalars] = operations.conjugated(value)
        self._monomials[scalars] = value

    def short(self, value: Expression) -> Arithmetic:
        """A name, or a product of two at most. It is real if the value is, which halves later work."""
        if len(value.terms) < 2:
            return operations.added(self.summands(value))
        if value not in self._sums:
            self._sums[value] = self._routine.assign_numbered("s", self.whole(value), str(value))
        return self._sums[value]

    def whole(self, value: Expression) -> Arithmetic:
        """The sum itself, to be given a name."""
        if value == value.dag():
            return operations.RealPartOf(operations.added(self.summands(value.folded())))
        return operations.added(self.summands(value))

    def summands(self, value: Expression) -> list[Summand]:
        summands: list[Summand] = []
        for term in sorted(value.terms):
            negative, part = self._constants.signed(value.terms[term])
            if term.scalars:
                part = operations.times(part, self._monomial(term.scalars))
            if len(summands) == MAX_SUMMANDS:
                summands = [(False, self._routine.assign_numbered("s", operations.added(summands)))]
            summands.append((negative, part))
        return summands

    def _monomial(self, scalars: tuple[Word, ...]) -> Arithmetic:
        if scalars not in self._monomials:
            term, other = TraceTerm(scalars), conjugate(TraceTerm(scalars))
            if _daggers(other) < _daggers(term):
                term, other = other, term
            value: Arithmetic
            if len(scalars) == 1:
                value = self._words.trace(term.scalars[0])
            else:
                factors = term.scalars
                rests = [(factors[:i] + factors[i + 1 :], factors[i : i + 1]) for i in range(len(factors))]
                rest, last = max(rests, key=lambda pair: pair[0] in self._monomials)
                value = operations.ProductOf(self._monomial(rest), self._monomial(last))
            if term == other or (self._real_traces and not value.is_real):
                value = operations.RealPartOf(value)
            self.define(term.scalars, self._routine.assign_numbered("t", value, "*".join(TEXT.term(term))))
        return self._monomials[scalars]


def _daggers(term: TraceTerm) -> tuple[int, int]:
    return -term.charge, sum(letter.power < 0 for letter in term.letters)
