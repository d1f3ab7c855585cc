"""Rewrites traces of scalar fields in the square matrices that a lattice stores.

An adjoint field is one matrix. A fundamental field is cut into *blocks* of N flavours, of which the last is
filled up with zeros. Flavours are always summed in a *pair* H·G† = Σ_b H_b·G_b†.

Every stored matrix is of the links' kind. So where the group's traces are real, an adjoint field is stored as
iΦ. In SU(2) and Sp(N), a block is the quaternionic matrix h whose first N/2 columns are flavours. With the
*axis* k = i·diag(1, -1), a pair is then H·G† = ½ Σ_b h_b·g_b† - ½i Σ_b h_b·k·g_b†. The second sum is a
*turned* pair.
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
    def is_antihermitian(self) -> bool:
        """Where the group's traces are real."""
        return self.kind in (ADJOINT, AXIS) or (self.is_square and self.turned)

    def letter(self, inputs: Sequence["Input"], group: GaugeGroup) -> Letter:
        """What a scheme or a kernel calls it: U, or X0, X1, ... by its place among the inputs."""
        power = -1 if self.dagger else 1
        if self.kind == PATH:
            return LINKS._replace(power=power)
        if group.is_quaternion:
            space = Space.TRACELESS if self.is_antihermitian else Space.MATRIX
        elif group.has_real_traces and self.is_antihermitian:
            space = Space.ANTI_HERMITIAN
        elif self.kind == ADJOINT:
            space = self.field.space
        else:
            space = Space.HERMITIAN if self.is_square else Space.MATRIX
        return Letter(f"X{inputs.index(self.bare)}", power, space)

    def spelt(self, group: GaugeGroup) -> str:
        """An adjoint field or a pair, in the names of the fields."""
        left, right = self.field.name, self.partner.name
        if self.kind == ADJOINT:
            return f"i*{left}" if group.has_real_traces else left
        if not group.is_pseudoreal:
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


def block_flavours(group: GaugeGroup) -> int:
    return group.N // 2 if group.is_pseudoreal else group.N


def block_count(flavours: int, group: GaugeGroup) -> int:
    return max(1, -(-flavours // block_flavours(group)))


def norm_ratio(flavours: int, group: GaugeGroup) -> int:
    """Tr X†X of the stored matrices over that of the field. A quaternionic block holds each flavour twice."""
    return 2 if group.is_pseudoreal and flavours else 1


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
            factor, traced = _trace(word, group)
            number *= factor
            found += traced
        # An i comes in only where all traces are real.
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
            factor = [_Summand(-1j if group.has_real_traces else 1, (Input(ADJOINT, letter),))]
        expansion = [_Summand(a.number * b.number, a.word + b.word) for a in expansion for b in factor]
    return expansion


def _pair(left: Letter, right: Letter, group: GaugeGroup, moved: Letter | None) -> Iterator[_Summand]:
    """left·right†, as the block that is being moved and as the sum over all other blocks."""
    is_moved, is_swapped = moved in (left, right), right < left
    for turned, number in ((False, 0.5), (True, -0.5j)) if group.is_pseudoreal else ((False, 1),):
        if is_moved:
            axis = (Input(AXIS),) * turned
            yield _Summand(number, (Input(BLOCK, left), *axis, Input(BLOCK, right, dagger=True)))
        if not is_moved or block_count(left.columns, group) > 1:
            # Of a pair and its conjugate only one is an input. The axis changes its sign between them.
            pair = Input(REST if is_moved else PAIR, min(left, right), max(left, right), turned, is_swapped)
            yield _Summand(-number if is_swapped and turned else number, (pair,))


def _trace(word: StoredWord, group: GaugeGroup) -> tuple[float, StoredTraces]:
    if group.is_quaternion:
        return _quaternion_trace(word)
    return _real_trace(word) if group.has_real_traces else _matrix_trace(word, group)


def _real_trace(word: StoredWord) -> tuple[float, StoredTraces]:
    """A word has the trace of its conjugate. If that is minus the word itself, the trace is 0."""
    sign = (-1) ** sum(x.is_antihermitian for x in word)
    turned = tuple(
        x if x.is_antihermitian or x.is_square else x._replace(dagger=not x.dagger) for x in word[::-1]
    )
    own, conjugate = min(rotations(word)), min(rotations(turned))
    if own == conjugate and sign < 0:
        return 0, ()
    return (1, (own,)) if own <= conjugate else (sign, (conjugate,))


def _matrix_trace(word: StoredWord, group: GaugeGroup) -> tuple[float, StoredTraces]:
    """The trace as a number times traces, by Tr Φ = 0 and by SU(3)'s Tr Φ⁴ = ½ (Tr Φ²)²."""
    if len(set(word)) == 1 and word[0].kind == ADJOINT:
        if len(word) == 1 and group.has_unit_determinant:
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
    is_traceless = len(word) == 1 and word[0].is_antihermitian
    return (0, ()) if is_traceless else (1, (min(rotations(word)),))


def _first_input(word: StoredWord) -> _Step | None:
    """A pure quaternion has x† = -x, and a sum of h·h† is half its own trace."""
    x, rest = word[0], word[1:]
    if x.is_antihermitian and x.dagger:
        return _Step(-1, (), (x.bare, *rest))
    return _Step(0.5, ((x.bare,),), rest) if x.is_square and not x.turned else None


def _first_two_inputs(word: StoredWord) -> _Step | None:
    """x·x† is half its own trace, and so is the square of a pure quaternion. Also k² = -1 and U·U† = 1."""
    if len(word) < 2 or word[0].bare != word[1].bare:
        return None
    x, rest = word[0].bare, word[2:]
    if x.is_antihermitian:
        return _Step(-1, (), rest) if x.kind == AXIS else _Step(0.5, ((x, x),), rest)
    if word[0] == word[1]:
        return None
    return _Step(1, (), rest) if x.kind == PATH else _Step(0.5, ((x, x._replace(dagger=True)),), rest)
