"""Rewrites traces of scalar fields in the square matrices that a lattice stores.

An adjoint field is one matrix. A fundamental field is cut into *blocks* of N flavours, of which the last is
filled up with zeros. Flavours are always summed in a *pair* H·G† = Σ_b H_b·G_b†.

SU(2) stores quaternions, whose traces are real. There an adjoint field is stored as iΦ, and a block is the
quaternion q whose first column is one flavour. With the *axis* k = iσ₃, a pair is
H·G† = ½ Σ_b h_b·g_b† - ½i Σ_b h_b·k·g_b†. The second sum is a *turned* pair.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any, NamedTuple

from hsgen.generator.groups.invariants import collected
from hsgen.generator.theory.field_words import LINK, FieldLetter, FieldMonomial, FieldPolynomial, FieldWord

# The kinds of input. A REST is a pair without the block that is being moved.
PATH, ADJOINT, BLOCK, AXIS, PAIR, REST = "path", "adjoint", "block", "axis", "pair", "rest"


class Input(NamedTuple):
    """A matrix that a kernel is given. A BLOCK is the one of the same number as that which is being moved."""

    kind: str
    field: FieldLetter = LINK
    partner: FieldLetter = LINK
    turned: bool = False

    @property
    def is_square(self) -> bool:
        """Whether it is a pair of one field with itself."""
        return self.kind in (PAIR, REST) and self.field == self.partner

    @property
    def is_pure_quaternion(self) -> bool:
        """In SU(2): whether it is traceless, and so minus its own conjugate."""
        return self.kind in (ADJOINT, AXIS) or (self.is_square and self.turned)


# Each input comes with a flag for its dagger.
StoredWord = tuple[tuple[Input, bool], ...]
StoredMonomial = tuple[StoredWord, ...]
# It stands for its real part.
StoredPolynomial = tuple[tuple[StoredMonomial, Any], ...]
# A rational number, a power of i, and a word.
_Summand = tuple[Fraction, int, StoredWord]


def block_count(flavours: int, N: int) -> int:
    return max(1, flavours if N == 2 else -(-flavours // N))


def moved_input(letter: FieldLetter) -> Input:
    return Input(BLOCK if letter.columns else ADJOINT, letter)


def inputs_of(polynomial: StoredPolynomial) -> list[Input]:
    return sorted({x for monomial, _ in polynomial for word in monomial for x, _ in word})


def occurrences(monomial: StoredMonomial, wanted: Input) -> int:
    return sum(x == wanted for word in monomial for x, _ in word)


def stored_polynomial(
    polynomial: FieldPolynomial, N: int, moved: FieldLetter | None = None
) -> StoredPolynomial:
    """One block of the field `moved` is kept apart from its pairs."""
    terms = ((key, x * share) for monomial, x in polynomial for key, share in _stored(monomial, N, moved))
    return tuple(sorted(collected(terms).items()))


@lru_cache(maxsize=4096)
def _stored(monomial: FieldMonomial, N: int, moved: FieldLetter | None) -> StoredPolynomial:
    terms = []
    for choice in product(*(list(_expanded(word, N, moved)) for word in monomial)):
        turns = sum(turns for _, turns, _ in choice)
        if turns % 2 == 0:
            traces = [_quaternion_trace(word) if N == 2 else _matrix_trace(word, N) for *_, word in choice]
            value = (-1) ** (turns // 2) * prod(x for x, _, _ in choice) * prod(x for x, _ in traces)
            terms.append((tuple(sorted(word for _, words in traces for word in words)), value))
    return tuple(collected(terms).items())


def _expanded(word: FieldWord, N: int, moved: FieldLetter | None) -> Iterator[_Summand]:
    """A canonical word begins with a colour, so each fundamental letter is followed by its partner."""
    sums: list[list[_Summand]] = []
    letters = iter(word)
    for letter in letters:
        if letter.is_link:
            sums.append([(Fraction(1), 0, ((Input(PATH), letter.dagger),))])
        elif letter.columns:
            sums.append(list(_pair(letter, next(letters).bare, N, moved)))
        else:
            sums.append([(Fraction(1), 3 * (N == 2), ((Input(ADJOINT, letter), False),))])
    for choice in product(*sums):
        whole = tuple(letter for _, _, part in choice for letter in part)
        yield prod((x for x, _, _ in choice), start=Fraction(1)), sum(turns for _, turns, _ in choice), whole


def _pair(left: FieldLetter, right: FieldLetter, N: int, moved: FieldLetter | None) -> Iterator[_Summand]:
    share, is_moved = Fraction(1, 2 if N == 2 else 1), moved in (left, right)
    for turned in (False, True)[: 1 + (N == 2)]:
        if is_moved:
            axis = ((Input(AXIS), False),) * turned
            yield share, 3 * turned, ((Input(BLOCK, left), False), *axis, (Input(BLOCK, right), True))
        if not is_moved or block_count(left.columns, N) > 1:
            swapped = right < left
            whole = Input(REST if is_moved else PAIR, min(left, right), max(left, right), turned)
            yield -share if swapped and turned else share, 3 * turned, ((whole, swapped),)


def _rotations(word: StoredWord) -> list[StoredWord]:
    return [word[k:] + word[:k] for k in range(len(word))]


def _matrix_trace(word: StoredWord, N: int) -> tuple[Fraction, list[StoredWord]]:
    if len(set(word)) == 1 and word[0][0].kind == ADJOINT:
        if len(word) == 1:
            return Fraction(0), []
        if len(word) == 4 and N == 3:
            return Fraction(1, 2), [word[:2], word[:2]]
    return Fraction(1), [min(_rotations(word))]


def _quaternion_trace(word: StoredWord) -> tuple[Fraction, list[StoredWord]]:
    """The trace as a number times traces, by x·x† = ½ Tr x·x† and by x† = -x for a pure quaternion."""
    if not word:
        return Fraction(2), []
    for turned in _rotations(word):
        (x, dagger), rest = turned[0], turned[1:]
        if x.is_pure_quaternion and dagger:
            return _times(Fraction(-1), [], ((x, False), *rest))
        if x.is_square and not x.turned:
            return _times(Fraction(1, 2), [((x, False),)], rest)
    for turned in _rotations(word) if len(word) > 1 else ():
        ((x, dagger), (y, other)), rest = turned[:2], turned[2:]
        if x == y and x.is_pure_quaternion:
            if x.kind == AXIS:
                return _times(Fraction(-1), [], rest)
            return _times(Fraction(1, 2), [turned[:2]], rest)
        if x == y and dagger != other:
            if x.kind == PATH:
                return _quaternion_trace(rest)
            return _times(Fraction(1, 2), [((x, False), (x, True))], rest)
    if len(word) == 1 and word[0][0].is_pure_quaternion:
        return Fraction(0), []
    return Fraction(1), [min(_rotations(word))]


def _times(number: Fraction, traces: list[StoredWord], rest: StoredWord) -> tuple[Fraction, list[StoredWord]]:
    value, more = _quaternion_trace(rest)
    return number * value, traces + more
