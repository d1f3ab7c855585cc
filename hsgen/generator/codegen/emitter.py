"""Builds one routine from expressions, sharing every product and trace among them."""

from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Letter, Space, Word
from hsgen.generator.codegen.constants import Constants
from hsgen.generator.codegen.matrices import MatrixEmitter
from hsgen.generator.codegen.operations import UNIT, Heading, NamedScalar
from hsgen.generator.codegen.routine import Names, Routine
from hsgen.generator.codegen.scalars import ScalarEmitter
from hsgen.generator.codegen.words import LOOP, WordEmitter
from hsgen.generator.groups.kinds import MatrixKind


class Emitter:
    """`loop` is as in `WordEmitter`, and `by_steps` as in `MatrixEmitter`. All matrices are of `kind`."""

    def __init__(
        self,
        names: Names,
        constants: Constants,
        domain: Domain,
        loop: Word = LOOP,
        by_steps: bool = False,
        kind: MatrixKind = MatrixKind.COMPLEX,
    ) -> None:
        self.routine, self.names, self.constants = Routine(names), names, constants
        self.words = WordEmitter(self.routine, loop)
        self.scalars = ScalarEmitter(constants, self.words, kind.has_real_traces)
        self.matrices = MatrixEmitter(self.words, self.scalars, domain, by_steps)

    def take(self, variable: str, space: Space, name: str) -> None:
        """Makes a variable an input of the routine, under this name."""
        word = (Letter(variable, 1, space),)
        if space.is_matrix:
            self.routine.inputs.append(name)
            self.words.define(word, name)
        else:
            self.scalars.define((word,), NamedScalar(name, space.is_hermitian))

    def heading(self, text: str) -> None:
        self.routine.steps.append(Heading(text))

    def output(self, name: str, value: Expression) -> None:
        """Makes a matrix the next output. One that an earlier step has written is not copied."""
        self.heading(f"{name} = {value}")
        routine, (parts, diagonal) = self.routine, self.matrices.parts(value)
        if not diagonal and [scale for scale, _ in parts] == [UNIT]:
            matrix = parts[0][1]
            if not matrix.daggered and matrix.name not in (*routine.inputs, *routine.outputs):
                routine.outputs.append(matrix.name)
                return
        on_diagonal = self.scalars.short(diagonal)
        routine.outputs.append(self.matrices.combine(self.names.like(name), parts, on_diagonal).name)

    def result(self, name: str, value: Expression) -> NamedScalar:
        self.heading(f"{name} = {value}")
        whole = self.scalars.whole(value)
        return self.routine.assign(self.names.like(name), whole)
