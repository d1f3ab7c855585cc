"""Turns expressions in matrices and scalars into the bodies of kernels, for code that is no scheme."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from hsgen.generator.algebra.expression import Expression
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen.constants import Constants
from hsgen.generator.codegen.emitter import Emitter
from hsgen.generator.codegen.operations import ZERO
from hsgen.generator.codegen.routine import Names
from hsgen.generator.codegen.runtime_printer import PythonNotation, RuntimePrinter


class FunctionBody(NamedTuple):
    """Python without its indent. It needs `work` scratch matrices, and `operations` from `runtime.ops`."""

    lines: list[str]
    work: int
    products: int
    operations: frozenset[str]


class Formulas:
    """Functions that share one table `c`. The parameters are real, and their names are Python's as well."""

    def __init__(self, parameters: Iterable[str] = ()) -> None:
        self._parameters, self._constants = frozenset({"N", *parameters}), Constants()

    def body(self, inputs: Mapping[str, Space], results: Mapping[str, Expression]) -> FunctionBody:
        """Matrices come from `inputs[i]` and go to `outputs[i]`, in order, and the scalars are returned.

        An input that is a scalar must be an argument of the function, under its own name.
        """
        for name, value in results.items():
            if unknown := (value.symbols - self._parameters) | {
                x for x, _ in value.variables - inputs.items()
            }:
                raise ValueError(f"{name} holds {min(unknown)}, which is not declared as that")
        scalars = [name for name, space in inputs.items() if not space.is_matrix]
        emitter = Emitter(Names(scalars), self._constants, Domain())
        for name, space in inputs.items():
            emitter.take(name, space, emitter.names.like(name) if space.is_matrix else name)
        returned = []
        for name, value in results.items():
            if value.is_matrix:
                emitter.output(name, value)
            else:
                returned.append(emitter.result(name, value))
        routine, printer = emitter.routine, RuntimePrinter()
        routine.results = tuple(returned) or (ZERO,)
        lines = printer.body(routine, "inputs")
        return FunctionBody(lines, len(routine.work_slots()), routine.products, frozenset(printer.called))

    @property
    def constants(self) -> list[str]:
        """Python for each c[i] of the bodies so far, in N, the parameters and sqrt."""
        return [entry.text(PythonNotation({})) for entry in self._constants.entries]
