"""Emits scalar arithmetic. Each trace, product of traces and sum is computed once."""

from hsgen.algebra.coefficient_notation import Signed
from hsgen.algebra.expression import Expression
from hsgen.algebra.notation import TEXT
from hsgen.algebra.words import TraceTerm, Word, conjugate
from hsgen.codegen.constants import Constants
from hsgen.codegen.program import Names, Operand, Routine, Statement
from hsgen.codegen.words import WordEmitter

# Longer sums are built in stages, since Python's compiler recurses on them.
MAX_SUMMANDS = 32


class ScalarEmitter:
    def __init__(self, program: Routine, names: Names, constants: Constants, words: WordEmitter) -> None:
        self._program, self._names, self._constants, self._words = program, names, constants, words
        self._monomials: dict[tuple[Word, ...], str] = {}
        self._sums: dict[Expression, str] = {}

    def define(self, scalars: tuple[Word, ...], name: str) -> None:
        self._monomials[conjugate(TraceTerm(scalars)).scalars] = f"conj({name})"
        self._monomials[scalars] = name

    def code(self, value: Expression) -> str:
        """A name, or a product of two at most. It is real if the value is, which halves later work."""
        if len(value.terms) < 2:
            return TEXT.sum(self.summands(value)) if value else "0.0"
        if value not in self._sums:
            is_real = value == value.dag()
            text = TEXT.sum(self.summands(value.folded() if is_real else value))
            self._sums[value] = self.assign("s", f"real({text})" if is_real else text, str(value))
        return self._sums[value]

    def summands(self, value: Expression) -> list[Signed]:
        summands: list[Signed] = []
        for term in sorted(value.terms):
            negative, code = self._constants.signed(value.terms[term])
            if term.scalars:
                monomial = self._monomial(term.scalars)
                code = monomial if code == "1.0" else f"{code} * {monomial}"
            if len(summands) == MAX_SUMMANDS:
                summands = [(False, self.assign("s", TEXT.sum(summands), ""))]
            summands.append((negative, code))
        return summands

    def assign(self, stem: str, code: str, formula: str, reads: tuple[Operand, ...] = ()) -> str:
        name = self._names.numbered(stem)
        self._program.steps.append(Statement(f"{name} = {code}", formula, reads=reads))
        return name

    def _monomial(self, scalars: tuple[Word, ...]) -> str:
        if scalars not in self._monomials:
            term, other = TraceTerm(scalars), conjugate(TraceTerm(scalars))
            if _daggers(other) < _daggers(term):
                term, other = other, term
            reads: tuple[Operand, ...] = ()
            if len(scalars) == 1:
                code, reads = self._words.trace(term.scalars[0])
            else:
                factors = term.scalars
                rests = [(factors[:i] + factors[i + 1 :], factors[i : i + 1]) for i in range(len(factors))]
                rest, last = max(rests, key=lambda pair: pair[0] in self._monomials)
                code = f"{self._monomial(rest)} * {self._monomial(last)}"
            code = f"real({code})" if term == other else code
            self.define(term.scalars, self.assign("t", code, "*".join(TEXT.term(term)), reads))
        return self._monomials[scalars]


def _daggers(term: TraceTerm) -> tuple[int, int]:
    return -term.charge, sum(letter.power < 0 for letter in term.letters)
