"""Prints Python in the operations of `hsgen.runtime.ops`, which run on NumPy arrays and on vector lanes."""

from collections.abc import Mapping

from hsgen.generator.algebra.coefficient_notation import CoefficientNotation
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen import operations
from hsgen.generator.codegen.printer import Printer
from hsgen.generator.codegen.routine import Routine


class PythonNotation(CoefficientNotation):
    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names

    def name(self, name: str) -> str:
        return self._names.get(name, name)

    def power(self, base: str, power: int) -> str:
        return base if power == 1 else f"{base}**{power}"


class RuntimePrinter(Printer):
    def scalar_noise(self, noise: operations.ScalarNoise) -> str:
        return self.call("scalar_gaussian", "noise", str(noise.index))

    def draw_noise(self, step: operations.DrawNoise) -> str:
        prefix = "hermitian_" * step.space.is_hermitian + "antihermitian_" * (
            step.space is Space.ANTI_HERMITIAN
        )
        return self.call(f"{prefix}gaussian", step.out, "noise", str(step.index))

    def multiply(self, step: operations.Multiply) -> str:
        function = "multiply_for_minors" if isinstance(step, operations.MultiplyForMinors) else "multiply"
        return self.call(function, step.out, self.operand(step.left), self.operand(step.right))

    def scalar(self, value: operations.Arithmetic) -> str:
        if isinstance(value, operations.MinorSumOf):
            return self.call("minor_sum", self.operand(value.matrix))
        return super().scalar(value)

    def combine(self, step: operations.Combine) -> str:
        pairs = [f"({self.scalar(scale)}, {self.operand(matrix)})" for scale, matrix in step.parts]
        return self.call("combine", step.out, as_tuple(pairs), self.scalar(step.diagonal))

    def body(self, routine: Routine, inputs: str, outputs: str = "outputs") -> list[str]:
        """A whole function but its first line, given the names of the arguments that hold its matrices."""
        return [
            *(f"{name} = {inputs}[{i}]" for i, name in routine.used_inputs),
            *(f"{name} = {outputs}[{i}]" for i, name in enumerate(routine.outputs)),
            *(f"{' = '.join(slot)} = work[{i}]" for i, slot in enumerate(routine.work_slots())),
            *self.lines(routine),
            f"return {', '.join(map(self.scalar, routine.results))}",
        ]


def as_tuple(items: list[str]) -> str:
    return f"({', '.join(items)}{',' if len(items) == 1 else ''})"
