"""A proved scheme as a routine: draw each auxiliary in order, then form the factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from hsgen.generator.algebra.coefficient import N, number
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.notation import TEXT
from hsgen.generator.algebra.words import Letter, Space, Word, daggered
from hsgen.generator.codegen import operations
from hsgen.generator.codegen.constants import Constants, TableFormula
from hsgen.generator.codegen.emitter import Emitter
from hsgen.generator.codegen.operations import Operand, ProductOf, SumOf, added
from hsgen.generator.codegen.remainder import lower_remainder
from hsgen.generator.codegen.routine import RESERVED, RESERVED_IN_STANDALONE, Names, Routine, spelt_field
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.scheme import Auxiliary, Scheme, factor_names


@dataclass(frozen=True)
class Lowered:
    """`names` maps the scheme's names to the code's, and `constants` holds the formula of each c[i]."""

    draw: Routine
    remainder: Routine | None
    names: dict[str, str]
    constants: list[TableFormula]
    factor_kind: str


@lru_cache(maxsize=64)
def lower(scheme: Scheme, standalone: bool = False) -> Lowered:
    """Raises ProofError unless the scheme is proved.

    hsgen's runtime gives the remainder a loop in two halves, and has no traceless noise. A `standalone`
    kernel is given the whole loop, and makes noise of every kind from just the Gaussians that it needs.
    """
    words = [term.word for auxiliary in scheme.auxiliaries for term in auxiliary.shift.terms]
    has_powers = any(abs(letter.power) > 1 for word in words if len(word) > 1 for letter in word)
    ways = (False, True) if has_powers else (False,)
    choices = [_Lowering(scheme, words, by_steps, standalone) for by_steps in ways]
    best = min(choices, key=lambda choice: choice.routine.cost)
    remainder = lower_remainder(scheme, best.constants, in_halves=not standalone)
    return Lowered(best.routine, remainder, best.spelling, best.constants.entries, best.factor_kind)


class _Lowering(Emitter):
    def __init__(self, scheme: Scheme, words: list[Word], by_steps: bool, standalone: bool) -> None:
        """`words` are those of the shifts."""
        self.scheme, self.standalone = scheme, standalone
        factors = prove(scheme).factors
        (loop,) = scheme.loop.terms
        reserved = RESERVED_IN_STANDALONE | {"f"} if standalone else ()
        names = Names(("N", "U", *scheme.piece_names, *reserved))
        super().__init__(names, Constants(), scheme.domain, loop.word, by_steps, scheme.matrices)
        taken_whole = (word for word in words if not (by_steps and len(word) > 1))
        self.words.planned = {(letter,) for word in taken_whole for letter in word if letter.is_link}
        # Names that are safe as they stand go first, so that they stay as they are.
        ordered = sorted(scheme.names, key=lambda name: name in RESERVED or not name.isidentifier())
        fields = {name: spelt_field(name) for name, _ in scheme.letters if standalone}
        self.spelling = {name: names.like(fields.get(name, name)) for name in ordered}
        for name in scheme.piece_names:
            self.take(name, Space.UNITARY, name)
        for name, space in scheme.letters:
            self.take(name, space, self.spelling[name])
        self._multiply_runs(words)
        for index, auxiliary in enumerate(scheme.auxiliaries):
            self._draw(auxiliary, index)
        self.factor_kind = self._form(factors)

    def _form(self, factors: tuple[Expression, ...]) -> str:
        """Says whether the factor is a matrix, a scalar or a constant."""
        scheme, first = self.scheme, factors[0]
        is_matrix = scheme.pieces > 1 or (scheme.letters and first) or any(term.word for term in first.terms)
        if is_matrix or self.standalone:
            for name, factor in zip(factor_names(scheme.pieces), factors, strict=True):
                self.output(name, factor)
        else:
            self.heading(f"f = {first}")
            self.routine.results = (self.scalars.short(Expression(first.terms)),)
        return "matrix" if is_matrix else "scalar" if scheme.auxiliaries else "constant"

    def _multiply_runs(self, words: list[Word]) -> None:
        """Forms the products of neighbouring pieces, the short ones first, since the long ones hold them."""
        runs = {_forwards(run) for word in words for run in self._runs(word) if len(run) > 1}
        if runs:
            self.heading("Products of pieces")
        for run in sorted(runs, key=lambda run: (len(run), run)):
            product = self.words.operand(run)
            self.words.define((_as_letter(run),), product.name, product.daggered)

    def _runs(self, word: Word) -> Iterator[Word]:
        """The word's letters, with neighbouring pieces together. The product of just two is U itself."""
        pieces = self.scheme.piece_names if self.scheme.pieces > 2 else ()
        for is_piece, group in groupby(word, lambda letter: letter.name in pieces):
            run = tuple(group)
            yield from [run] if is_piece else ((letter,) for letter in run)

    def _draw(self, auxiliary: Auxiliary, index: int) -> None:
        name, space = self.spelling[auxiliary.name], auxiliary.space
        shift = self.scheme.at_fixed_N(auxiliary.shift)
        word = (Letter(auxiliary.name, 1, space),)
        self.heading(f"{auxiliary.name} = {shift} + noise")
        deviation = self.constants.deviation(auxiliary.weight)
        if not space.is_matrix:
            noise = (False, ProductOf(deviation, operations.ScalarNoise(index, space)))
            value = added([*self.scalars.summands(shift.folded() if space.is_hermitian else shift), noise])
            drawn = self.routine.assign(name, operations.RealPartOf(value) if space.is_hermitian else value)
            self.scalars.define((word,), drawn)
            return
        words = {term: tuple(map(_as_letter, self._runs(term.word))) for term in shift.terms}
        joined = {term._replace(word=words[term]): x for term, x in shift.terms.items()}
        parts, scalar_part = self.matrices.parts(Expression(joined, True))
        diagonal = self.scalars.short(scalar_part)
        self.routine.steps.append(operations.DrawNoise(index, space, name))
        if space.is_traceless and space is not Space.ANTI_HERMITIAN and not self.standalone:
            _, over_N = self.constants.signed(number(1) / N)
            trace = ProductOf(over_N, operations.TraceOf((Operand(name),)))
            mean = self.routine.assign_numbered("t", trace, "the noise's trace over N")
            before = diagonal.summands if isinstance(diagonal, SumOf) else ((False, diagonal),)
            diagonal = added([*(before if scalar_part else ()), (True, ProductOf(deviation, mean))])
        self.matrices.combine(name, [(deviation, Operand(name)), *parts], diagonal)
        self.words.define(word, name)


def _forwards(run: Word) -> Word:
    return max(run, daggered(run), key=lambda word: (word[0].power, word))


def _as_letter(run: Word) -> Letter:
    """One letter that stands for a product which is at hand."""
    if len(run) == 1:
        return run[0]
    forwards = _forwards(run)
    return Letter(f"({'*'.join(TEXT.word(forwards))})", 1 if run == forwards else -1, Space.MATRIX)
