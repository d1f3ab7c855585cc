"""What one path adds to the Boltzmann exponent."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest

from hsgen.generator.groups import invariants
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.groups.invariants import Powers, Terms, collected
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.polynomial import TracePolynomial, Traces, real_part

MAX_DEGREE = 8
MAX_DOUBLE_TRACES = 32
# Squares of couplings, and of their inverses, must stay finite in double precision.
SMALLEST_COUPLING = 1e-50
LARGEST_COUPLING = 1e50

Couplings = tuple[tuple[Representation, float], ...]
Monomials = tuple[tuple[Powers, float], ...]


@dataclass(frozen=True)
class LoopAction:
    """One loop's Boltzmann exponent, F(U) = Σ_R (β_R/d_R) Re χ_R(U) - Σ_n α_n |Tr U^n|² + the rest.

    The rest is `constant` and the `monomials`: (powers, c) adds c·Re Π Tr U^n over the sorted, non-zero
    powers.

    A term with scalars has all of its F in `with_scalars`. Its path is *anchored*: it counts once from each
    site, and may not be begun elsewhere or reversed, since the fields sit at its ends.
    """

    characters: Couplings = ()
    double_traces: tuple[float, ...] = ()
    monomials: Monomials = ()
    constant: float = 0.0
    with_scalars: TracePolynomial | None = None

    # The name of an earlier release.
    reduced = property(lambda self: False)

    @property
    def is_anchored(self) -> bool:
        return self.with_scalars is not None

    def __iter__(self) -> Iterator[tuple[Traces, float]]:
        """In an earlier release, the action of a term with scalars was this polynomial itself."""
        return iter(self.with_scalars or ())

    def __add__(self, other: LoopAction) -> LoopAction:
        """A character keeps its place though its coupling is zero, since it is still to be measured."""
        characters = dict(self.characters)
        for representation, beta in other.characters:
            characters[representation] = characters.get(representation, 0.0) + beta
        return LoopAction(
            tuple(characters.items()),
            tuple(map(sum, zip_longest(self.double_traces, other.double_traces, fillvalue=0.0))),
            tuple(sorted(collected(self.monomials + other.monomials).items())),
            self.constant + other.constant,
            None if self.with_scalars is None else real_part(self.with_scalars + (other.with_scalars or ())),
        )

    def scaled(self, factor: float) -> LoopAction:
        return replace(
            self,
            characters=tuple((representation, factor * beta) for representation, beta in self.characters),
            double_traces=tuple(factor * alpha for alpha in self.double_traces),
            monomials=tuple((powers, factor * value) for powers, value in self.monomials),
            constant=factor * self.constant,
            with_scalars=self.with_scalars and tuple((key, factor * x) for key, x in self.with_scalars),
        )

    def terms(self, group: GaugeGroup | int) -> dict[Powers, float]:
        """F is the real part of the sum of value·Π Tr U^n over these. The constant is under ()."""
        return {powers: float(value) for powers, value in _total(self._parts(as_group(group))).items()}

    def degree(self, group: GaugeGroup | int) -> int:
        """The lowest degree of a polynomial that equals F on the group.

        Cancellation between characters or double traces beyond MAX_DEGREE is not looked for.
        """
        high, low = self._lowest_form(as_group(group))
        return max([high, *map(invariants.degree, low)])

    def degree_beside_double_traces(self, group: GaugeGroup) -> int:
        return replace(self, double_traces=()).degree(group)

    def linear_coefficient(self, group: GaugeGroup | int) -> float | None:
        """The c for which F is c·Re Tr U plus a constant on the group, if there is one."""
        return float(self._lowest_form(as_group(group))[1].get((1,), 0)) if self.degree(group) <= 1 else None

    def _parts(self, group: GaugeGroup) -> Iterator[Terms]:
        for representation, beta in self.characters:
            size = Fraction(beta) / group.dimension_of(representation)
            yield {powers: size * x for powers, x in group.character(representation).items()}
        for n, alpha in enumerate(self.double_traces, 1):
            yield {(-n, n): -Fraction(alpha)}
        yield from ({powers: Fraction(value)} for powers, value in (*self.monomials, ((), self.constant)))

    def _lowest_form(self, group: GaugeGroup) -> tuple[int, Terms]:
        """The degree of the parts beyond MAX_DEGREE, or 0; and the others in the group's lowest form."""
        parts = [(max(map(invariants.degree, x)), x) for x in self._parts(group) if any(x.values())]
        low = group.family.lowest_form(_total(part for top, part in parts if top <= MAX_DEGREE), group.N)
        return max((top for top, _ in parts if top > MAX_DEGREE), default=0), low


def _total(parts: Iterator[Terms]) -> Terms:
    return collected((invariants.upright(powers), value) for part in parts for powers, value in part.items())
