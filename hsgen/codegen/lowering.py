"""A proved scheme as a program: draw each auxiliary in order, then form the factors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

from hsgen.algebra.coefficient import N, number
from hsgen.algebra.expression import Expression
from hsgen.algebra.notation import TEXT
from hsgen.algebra.words import Letter, Space, Word, daggered
from hsgen.codegen.constants import Constants, PythonNotation
from hsgen.codegen.matrices import MatrixEmitter
from hsgen.codegen.program import RESERVED, Names, Operand, Routine, Statement
from hsgen.codegen.remainder import lower_remainder
from hsgen.codegen.scalars import ScalarEmitter
from hsgen.codegen.words import WordEmitter
from hsgen.scheme.proof import prove
from hsgen.scheme.scheme import Auxiliary, Scheme, factor_names


@dataclass(frozen=True)
class Lowered:
    """`names` maps the scheme's names to Python's, and `constants` holds the formula of each c[i]."""

    program: Routine
    names: dict[str, str]
    constants: list[str]
    factor_kind: str
    remainder: Routine | None = None


@lru_cache(maxsize=64)
def lower(scheme: Scheme) -> Lowered:
    """Raises ProofError unless the scheme is proved."""
    factors = prove(scheme).factors
    shifts = [auxiliary.shift for auxiliary in scheme.auxiliaries]
    mixed = [term.word for shift in shifts for term in shift.terms if len(term.word) > 1]
    has_powers = any(abs(letter.power) > 1 for word in mixed for letter in word)
    choices = [_Lowering(scheme, by_steps) for by_steps in (False, True)[: 1 + has_powers]]
    lowered, chosen = min(((x.run(factors), x) for x in choices), key=lambda pair: pair[0].program.cost)
    if scheme.remainder is None:
        return lowered
    return replace(lowered, remainder=lower_remainder(scheme.remainder, scheme.N, chosen.constants))


class _Lowering:
    def __init__(self, scheme: Scheme, by_steps: bool) -> None:
        self.scheme, self.program = scheme, Routine()
        self.names = Names(("N", "U", *scheme.piece_names))
        # Names that are safe as they stand go first, so that they stay as they are.
        ordered = sorted(scheme.names, key=lambda name: name in RESERVED)
        self.python = {name: self.names.like(name) for name in ordered}
        self.constants = Constants(PythonNotation(self.python))
        planned = frozenset(
            (letter,)
            for auxiliary in scheme.auxiliaries
            for term in auxiliary.shift.terms
            for letter in term.word
            if letter.space is Space.UNITARY and not (by_steps and len(term.word) > 1)
        )
        (loop,) = scheme.loop.terms
        self.words = WordEmitter(self.program, self.names, planned, loop.word)
        self.scalars = ScalarEmitter(self.program, self.names, self.constants, self.words)
        self.matrices = MatrixEmitter(
            self.program, self.names, self.words, self.scalars, scheme.domain, by_steps
        )

    def run(self, factors: tuple[Expression, ...]) -> Lowered:
        scheme = self.scheme
        for name in scheme.piece_names:
            self.words.define((Letter(name, 1, Space.UNITARY),), name)
        self._multiply_runs()
        for index, auxiliary in enumerate(scheme.auxiliaries):
            self._draw(auxiliary, index)
        kind = "matrix"
        if scheme.pieces > 1 or any(term.word for term in factors[0].terms):
            for name, factor in zip(factor_names(scheme.pieces), factors, strict=True):
                self._form(name, factor)
        else:
            kind = "scalar" if scheme.auxiliaries else "constant"
            self._heading(f"f = {factors[0]}")
            self.program.result = self.scalars.code(Expression(factors[0].terms))
        return Lowered(self.program, self.python, self.constants.entries, kind)

    def _multiply_runs(self) -> None:
        """Forms the products of neighbouring pieces, the short ones first, since the long ones hold them."""
        words = (term.word for auxiliary in self.scheme.auxiliaries for term in auxiliary.shift.terms)
        runs = {_forwards(run) for word in words for run in self._runs(word) if len(run) > 1}
        if runs:
            self._heading("Products of pieces")
        for run in sorted(runs, key=lambda run: (len(run), run)):
            product = self.words.operand(run)
            self.words.define((_as_letter(run),), product.name, product.daggered)

    def _runs(self, word: Word) -> Iterator[Word]:
        """The word's letters, with the neighbouring pieces of a cut loop together."""
        for is_piece, group in groupby(
            word, lambda x: self.scheme.pieces > 2 and x.name in self.scheme.piece_names
        ):
            run = tuple(group)
            yield from [run] if is_piece else ((letter,) for letter in run)

    def _heading(self, text: str) -> None:
        self.program.steps.append(Statement("", text))

    def _draw(self, auxiliary: Auxiliary, index: int) -> None:
        name, space, shift = self.python[auxiliary.name], auxiliary.space, auxiliary.shift
        if self.scheme.N is not None:
            shift = shift.substitute({"N": self.scheme.N})
        word = (Letter(auxiliary.name, 1, space),)
        self._heading(f"{auxiliary.name} = {shift} + noise")
        deviation = self.constants.deviation(auxiliary.weight)
        if not space.is_matrix:
            noise = (False, f"{deviation} * scalar_gaussian(noise, {index})")
            code = TEXT.sum([*self.scalars.summands(shift.folded() if space.is_hermitian else shift), noise])
            self.program.steps.append(
                Statement(f"{name} = real({code})" if space.is_hermitian else f"{name} = {code}")
            )
            self.scalars.define((word,), name)
            return
        joined = {
            t._replace(word=tuple(map(_as_letter, self._runs(t.word)))): x for t, x in shift.terms.items()
        }
        parts, diagonal = self.matrices.parts(Expression(joined, True))
        code = self.scalars.code(diagonal)
        function = "hermitian_gaussian" if space.is_hermitian else "gaussian"
        self.program.steps.append(Statement(f"{function}({name}, noise, {index})", writes=name))
        if space.is_traceless:
            mean = f"{self.constants.signed(number(1) / N)[1]} * trace({name})"
            mean = self.scalars.assign("t", mean, "the noise's trace over N", (Operand(name),))
            code = f"{code} - {deviation} * {mean}" if diagonal else f"-{deviation} * {mean}"
        self.matrices.combine(name, [(deviation, Operand(name)), *parts], code)
        self.words.define(word, name)

    def _form(self, name: str, factor: Expression) -> None:
        self._heading(f"{name} = {factor}")
        parts, diagonal = self.matrices.parts(factor)
        if not diagonal and [scale for scale, _ in parts] == ["1.0"]:
            matrix = parts[0][1]
            if not matrix.daggered and matrix.name not in self.program.outputs:
                self.program.outputs.append(matrix.name)
                return
        code = self.scalars.code(diagonal)
        self.program.outputs.append(self.matrices.combine(self.names.like(name), parts, code).name)


def _forwards(run: Word) -> Word:
    return max(run, daggered(run), key=lambda word: (word[0].power, word))


def _as_letter(run: Word) -> Letter:
    """One letter that stands for a product which is at hand."""
    if len(run) == 1:
        return run[0]
    return Letter(
        f"({'*'.join(TEXT.word(_forwards(run)))})", 1 if run == _forwards(run) else -1, Space.MATRIX
    )
