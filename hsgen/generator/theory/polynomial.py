"""Reads the polynomial of a term, such as 7*chi[F] - 0.3*tr(U^2)*tr(dag(U)), exactly.

N is a number, or for a derivation a symbol with the same arithmetic. This module is light to import.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from hsgen.errors import InputError
from hsgen.generator.algebra.budget import spend
from hsgen.generator.groups.characters import character_terms
from hsgen.generator.groups.invariants import (
    Powers,
    Terms,
    collected,
    degree,
    is_double_trace,
    merged,
    negated,
    upright,
)
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.loop_action import MAX_DEGREE, MAX_DOUBLE_TRACES, LoopAction
from hsgen.generator.theory.term_grammar import TermGrammar

# Squares of couplings, and of their inverses, must stay finite in double precision.
SMALLEST_COUPLING = 1e-50
LARGEST_COUPLING = 1e50


class Polynomial(NamedTuple):
    """The real part of Σ β·chi[R] over `characters` plus Σ c·Π Tr U^n over `monomials`.

    `min_N` is the least N for which every character that the text names exists.
    """

    characters: dict[Representation, Any]
    monomials: Terms
    min_N: int


def parse_action(text: str, N: int) -> LoopAction:
    """Multiples of one chi[R] become its coupling, and those of |Tr U^n|² a double trace."""
    polynomial = parse_polynomial(text, N)
    characters = tuple((rep, checked_coupling(x, f"chi[{rep}]")) for rep, x in polynomial.characters.items())
    terms = {powers: checked_coupling(x, _spelt(powers)) for powers, x in polynomial.monomials.items()}
    count = max((powers[1] for powers in terms if is_double_trace(powers)), default=0)
    double_traces = tuple(0.0 - terms.pop((-n, n), 0.0) for n in range(1, count + 1))
    constant = terms.pop((), 0.0)
    return LoopAction(characters, double_traces, monomials=tuple(sorted(terms.items())), constant=constant)


def parse_polynomial(text: str, N: Any) -> Polynomial:
    """The coefficients are fractions if N is an integer, and else whatever arithmetic on N gives."""
    reader = _Reader(text, N)
    value = reader.read()
    traces = ((key, x) for key, x in value.terms.items() if isinstance(key, _Product))
    monomials = collected((upright(key.traces), x) for key, x in traces)
    for powers in monomials:
        if degree(powers) > MAX_DEGREE and not is_double_trace(powers):
            raise InputError(_too_high(f"{_spelt(powers)} has degree {degree(powers)}"))
    # As with --beta R=0, a character that is named with no coupling is still measured.
    characters = {rep: value.terms.get(rep, Fraction(0)) for rep in reader.named}
    kept = {rep: x for rep, x in characters.items() if x or rep not in reader.multiplied}
    return Polynomial(kept, monomials, max([2, *(rep.rows for rep in reader.named)]))


def normalised_character(representation: Representation, N: Any) -> Terms:
    """χ_R/d_R; with the fewest boxes if N is an integer."""
    terms = character_terms(representation.fewest_boxes(N) if isinstance(N, int) else representation)
    dimension = sum(N ** len(powers) * value for powers, value in terms.items())
    return {powers: value / dimension for powers, value in terms.items()}


class _Product(NamedTuple):
    """Π Tr U^n over `traces`, times U^power."""

    traces: Powers = ()
    power: int = 0

    def conjugate(self) -> _Product:
        return _Product(negated(self.traces), -self.power)


_ONE = _Product()


@dataclass(frozen=True)
class _Value:
    """A character stays whole, as a key of its own, until it is multiplied by more than a number."""

    terms: dict[_Product | Representation, Any]
    is_matrix: bool = False

    def __neg__(self) -> _Value:
        return _Value({key: -value for key, value in self.terms.items()}, self.is_matrix)

    def constant(self) -> Any:
        return None if self.is_matrix or self.terms.keys() - {_ONE} else self.terms.get(_ONE, Fraction(0))


class _Reader(TermGrammar):
    def __init__(self, text: str, N: Any) -> None:
        super().__init__(text, N)
        self.named: dict[Representation, None] = {}
        self.multiplied: set[Representation] = set()

    def _number(self, value: Any) -> _Value:
        return _Value({_ONE: value} if value else {})

    def _variable(self, token: str) -> _Value:
        if token not in ("U", "u"):
            self._fail_unknown(token, ("N", "U", "chi"))
        return _Value({_Product(power=1): Fraction(1)}, True)

    def _character(self, representation: Representation) -> _Value:
        self.named[representation] = None
        return _Value({representation: Fraction(1)})

    def _call(self, function: str, argument: _Value) -> _Value:
        spend(len(argument.terms))
        if function == "tr":
            pairs = (
                (_Product(merged(key.traces, (key.power,))), x)
                if isinstance(key, _Product) and key.power
                else (key, x * self.N)
                for key, x in argument.terms.items()
            )
            return _Value(collected(pairs))
        terms = {
            key.conjugate() if isinstance(key, _Product) else key: x for key, x in argument.terms.items()
        }
        conjugate = _Value(terms, argument.is_matrix)
        if function == "dag":
            return conjugate
        return self._times(self._total([argument, conjugate]), self._number(Fraction(1, 2)))

    def _total(self, parts: list[_Value]) -> _Value:
        spend(sum(len(part.terms) for part in parts))
        terms = collected(item for part in parts for item in part.terms.items())
        return self._bounded(_Value(terms, any(part.is_matrix for part in parts)))

    def _times(self, left: _Value, right: _Value) -> _Value:
        terms = collected(
            (key, x * y * z)
            for a, x in left.terms.items()
            for b, y in right.terms.items()
            for key, z in self._key_product(a, b)
        )
        return self._bounded(_Value(terms, left.is_matrix or right.is_matrix))

    def _key_product(self, a: Any, b: Any) -> Iterator[tuple[Any, Any]]:
        spend(1)
        if _ONE in (a, b):
            yield b if a == _ONE else a, 1
            return
        others = self._expanded(b)
        for first, x in self._expanded(a).items():
            spend(len(others))
            for second, y in others.items():
                key = _Product(merged(first.traces, second.traces), first.power + second.power)
                factors = merged(key.traces, (key.power,) if key.power else ())
                size = degree(factors)
                # One high power may yet become a double trace.
                is_allowed = len(factors) == 1 or is_double_trace(factors)
                if size > MAX_DEGREE and not (is_allowed and size <= MAX_DOUBLE_TRACES * len(factors)):
                    self._fail(_too_high(f"the polynomial reaches degree {size}"), 1)
                yield key, x * y

    def _expanded(self, key: _Product | Representation) -> dict[_Product, Any]:
        if isinstance(key, _Product):
            return {key: 1}
        self.multiplied.add(key)
        if (size := (key.fewest_boxes(self.N) if isinstance(self.N, int) else key).degree) > MAX_DEGREE:
            self._fail(_too_high(f"chi[{key}] has degree {size}"), 1)
        halves = normalised_character(key, self.N).items()
        spend(len(halves))
        return collected(
            (_Product(side), x / 2) for powers, x in halves for side in (powers, negated(powers))
        )

    def _raised(self, base: _Value, exponent: _Value) -> _Value:
        power = self._exponent(exponent)
        if power < 0:
            is_unitary = [(getattr(key, "traces", None), x) for key, x in base.terms.items()] == [((), 1)]
            base = self._call("dag", base) if is_unitary else self._reciprocal(base)
        value = _Value({_ONE: Fraction(1)}, base.is_matrix)
        for _ in range(abs(power)):
            value = self._times(value, base)
        return value


def _too_high(problem: str) -> str:
    return (
        f"{problem}; the limit is {MAX_DEGREE}, or n = {MAX_DOUBLE_TRACES} in a double trace "
        "tr(U^n)*tr(dag(U)^n)"
    )


def _spelt(powers: Powers) -> str:
    letters = (("U" if n > 0 else "dag(U)") + (f"^{abs(n)}" if abs(n) > 1 else "") for n in reversed(powers))
    return "*".join(f"tr({letter})" for letter in letters) or "the constant"


def checked_coupling(value: Fraction, name: str) -> float:
    if (
        value
        and not SMALLEST_COUPLING <= (size := float(min(abs(value), Fraction(10) ** 300))) <= LARGEST_COUPLING
    ):
        raise InputError(
            f"the coefficient of {name} is too {'large' if size > 1 else 'small'}; its size must be 0 or "
            f"between {SMALLEST_COUPLING} and {LARGEST_COUPLING}"
        )
    return float(value)
