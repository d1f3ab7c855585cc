"""Rewrites traces of scalar fields in the square matrices that a lattice stores.

An adjoint field is one matrix. A fundamental field is cut into *blocks* of N flavours, of which the last is
filled up with zeros. Flavours are always summed in a *pair* H·G† = Σ_b H_b·G_b†.

SU(2) stores quaternions, whose traces are real. There an adjoint field is stored as iΦ, and a block is the
quaternion q whose first column is one flavour. With the *axis* k = iσ₃, a pair is
H·G† = ½ Σ_b h_b·g_b† - ½i Σ_b h_b·k·g_b†. The second sum is a *turned* pair.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any, NamedTuple

from hsgen.generator.algebra.words import LINKS, Letter, Space, Word, rotations
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.invariants import collected
from hsgen.generator.theory.polynomial import TracePolynomial, Traces

# The kinds of input. A REST is a pair without the block that is being moved.
PATH, ADJOINT, BLOCK, AXIS, PAIR, REST = "path", "adjoint", "block", "axis", "pair", "rest"


class Input(NamedTuple):
    """A matrix that a kernel is given. A BLOCK is the one of the same number as that which is being moved."""

    kind: str
    field: Letter = LINKS
    partner: Letter = LINKS
    turned: bool = False
    dagger: bool = False

    @property
    def bare(self) -> "Input":
        return self._replace(dagger=False)

    @property
    def is_square(self) -> bool:
        """Whether it is a pair of one field with itself."""
        return self.kind in (PAIR, REST) and self.field == self.partner

    @property
    def is_pure_quaternion(self) -> bool:
        """In SU(2): whether it is traceless, and so minus its own conjugate."""
        return self.kind in (ADJOINT, AXIS) or (self.is_square and self.turned)

    def letter(self, inputs: Sequence["Input"], group: GaugeGroup) -> Letter:
        """What a scheme or a kernel calls it: U, or X0, X1, ... by its place among the inputs."""
        power = -1 if self.dagger else 1
        if self.kind == PATH:
            return LINKS._replace(power=power)
        if group.is_quaternion:
            space = Space.TRACELESS if self.is_pure_quaternion else Space.MATRIX
        elif self.kind == ADJOINT:
            space = Space.TRACELESS_HERMITIAN
        else:
            space = Space.HERMITIAN if self.is_square else Space.MATRIX
        return Letter(f"X{inputs.index(self.bare)}", power, space)

    def spelt(self, group: GaugeGroup) -> str:
        """An adjoint field or a pair, in the names of the fields."""
        left, right = self.field.name, self.partner.name
        if self.kind == ADJOINT:
            return f"i*{left}" if group.is_quaternion else left
        if not group.is_quaternion:
            return f"{left}*dag({right})"
        product = "a*i*sigma3*dag(b)" if self.turned else "a*dag(b)"
        return f"{product} summed over flavours, for the quaternions a, b with first columns {left}, {right}"

    def size(self, squares: Mapping[str, float], group: GaugeGroup) -> float:
        """The typical Tr X†X of an adjoint field or a pair, from that of each scalar."""
        own, flavours = squares[self.field.field], self.field.columns
        if not flavours:
            return own
        return own * squares[self.partner.field] * norm_ratio(flavours, group) / min(flavours, group.N)


StoredWord = tuple[Input, ...]
StoredTraces = tuple[StoredWord, ...]
# It stands for its real part.
StoredPolynomial = tuple[tuple[StoredTraces, Any], ...]


class _Summand(NamedTuple):
    """A number times a word. The number is a power of i over a power of 2, and so is exact."""

    number: complex
    word: StoredWord


class _Step(NamedTuple):
    """A trace is `number` times the `traces` that are taken out of it, times the trace of `rest`."""

    number: float
    traces: StoredTraces
    rest: StoredWord


def block_count(flavours: int, group: GaugeGroup) -> int:
    return max(1, flavours if group.is_quaternion else -(-flavours // group.N))


def norm_ratio(flavours: int, group: GaugeGroup) -> int:
    """Tr X†X of the stored matrices over that of the field. A doublet's quaternion has twice its norm."""
    return 2 if group.is_quaternion and flavours else 1


def inputs_of(polynomial: StoredPolynomial) -> list[Input]:
    return sorted({x.bare for traces, _ in polynomial for word in traces for x in word})


def occurrences(traces: StoredTraces, wanted: Input) -> int:
    return sum(x.bare == wanted for word in traces for x in word)


def in_letters(polynomial: StoredPolynomial, inputs: Sequence[Input], group: GaugeGroup) -> TracePolynomial:
    return tuple(
        (tuple(tuple(x.letter(inputs, group) for x in word) for word in traces), value)
        for traces, value in polynomial
    )


def stored_polynomial(
    polynomial: TracePolynomial, group: GaugeGroup, moved: Letter | None = None
) -> StoredPolynomial:
    """One block of the field `moved` is kept apart from its pairs."""
    terms = ((key, x * share) for traces, x in polynomial for key, share in _stored(traces, group, moved))
    return tuple(sorted(collected(terms).items()))


def terms_in_links(terms: TracePolynomial, group: GaugeGroup) -> tuple[TracePolynomial, tuple[Input, ...]]:
    """Those that hold U, in letters for the stored matrices; and the inputs beside U that those stand for."""
    stored = stored_polynomial(terms, group)
    held = tuple((key, float(x)) for key, x in stored if occurrences(key, Input(PATH)))
    inputs = tuple(x for x in inputs_of(held) if x.kind != PATH)
    return in_letters(held, inputs, group), inputs


@lru_cache(maxsize=4096)
def _stored(traces: Traces, group: GaugeGroup, moved: Letter | None) -> StoredPolynomial:
    """Each word is a sum of stored words, and the product of those sums is multiplied out."""
    terms = []
    for summands in product(*(_expanded(word, group, moved) for word in traces)):
        number, found = prod(x.number for x in summands), list[StoredWord]()
        for _, word in summands:
            factor, traced = _quaternion_trace(word) if group.is_quaternion else _matrix_trace(word, group)
            number *= factor
            found += traced
        # Only quaternions bring in an i, and their traces are real.
        terms.append((tuple(sorted(found)), Fraction(number.real)))
    return tuple(collected(terms).items())


def _expanded(word: Word, group: GaugeGroup, moved: Letter | None) -> list[_Summand]:
    # Begun with a colour, the word has each fundamental letter followed by its partner.
    letters = iter(next(x for x in rotations(word) if not (x[0].columns and x[0].dagger)))
    expansion = [_Summand(1, ())]
    for letter in letters:
        if letter.is_link:
            factor = [_Summand(1, (Input(PATH, dagger=letter.dagger),) * abs(letter.power))]
        elif letter.columns:
            factor = list(_pair(letter, next(letters).bare, group, moved))
        else:
            factor = [_Summand(-1j if group.is_quaternion else 1, (Input(ADJOINT, letter),))]
        expansion = [_Summand(a.number * b.number, a.word + b.word) for a in expansion for b in factor]
    return expansion


def _pair(left: Letter, right: Letter, group: GaugeGroup, moved: Letter | None) -> Iterator[_Summand]:
    """left·right†, as the block that is being moved and as the sum over all other blocks."""
    is_moved, is_swapped = moved in (left, right), right < left
    for turned, number in ((False, 0.5), (True, -0.5j)) if group.is_quaternion else ((False, 1),):
        if is_moved:
            axis = (Input(AXIS),) * turned
            yield _Summand(number, (Input(BLOCK, left), *axis, Input(BLOCK, right, dagger=True)))
        if not is_moved or block_count(left.columns, group) > 1:
            # Of a pair and its conjugate only one is an input. The axis changes its sign between them.
            pair = Input(REST if is_moved else PAIR, min(left, right), max(left, right), turned, is_swapped)
            yield _Summand(-number if is_swapped and turned else number, (pair,))


def _matrix_trace(word: StoredWord, group: GaugeGroup) -> tuple[float, StoredTraces]:
    """The trace as a number times traces, by Tr Φ = 0 and by SU(3)'s Tr Φ⁴ = ½ (Tr Φ²)²."""
    if len(set(word)) == 1 and word[0].kind == ADJOINT:
        if len(word) == 1:
            return 0, ()
        if len(word) == 4 and group.last_row_follows:
            return 0.5, (word[:2], word[:2])
    return 1, (min(rotations(word)),)


def _quaternion_trace(word: StoredWord) -> tuple[float, StoredTraces]:
    """The trace as a number times traces, with every factor taken out that is a multiple of 1."""
    if not word:
        return 2, ()
    for simplify, rotated in product((_first_input, _first_two_inputs), rotations(word)):
        if step := simplify(rotated):
            number, traces = _quaternion_trace(step.rest)
            return step.number * number, step.traces + traces
    is_traceless = len(word) == 1 and word[0].is_pure_quaternion
    return (0, ()) if is_traceless else (1, (min(rotations(word)),))


def _first_input(word: StoredWord) -> _Step | None:
    """A pure quaternion has x† = -x, and a sum of h·h† is half its own trace."""
    x, rest = word[0], word[1:]
    if x.is_pure_quaternion and x.dagger:
        return _Step(-1, (), (x.bare, *rest))
    return _Step(0.5, ((x.bare,),), rest) if x.is_square and not x.turned else None


def _first_two_inputs(word: StoredWord) -> _Step | None:
    """x·x† is half its own trace, and so is the square of a pure quaternion. Also k² = -1 and U·U† = 1."""
    if len(word) < 2 or word[0].bare != word[1].bare:
        return None
    x, rest = word[0].bare, word[2:]
    if x.is_pure_quaternion:
        return _Step(-1, (), rest) if x.kind == AXIS else _Step(0.5, ((x, x),), rest)
    if word[0] == word[1]:
        return None
    return _Step(1, (), rest) if x.kind == PATH else _Step(0.5, ((x, x._replace(dagger=True)),), rest)
