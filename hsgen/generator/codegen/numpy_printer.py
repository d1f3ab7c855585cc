"""Prints Python on whole NumPy arrays, for large N, in the operations of `array_operations.py.j2`."""

from hsgen.generator.codegen.operations import ZERO, Combine, DrawNoise, Multiply
from hsgen.generator.codegen.printer import WIDTH, StandalonePrinter
from hsgen.generator.codegen.routine import Routine


class NumpyPrinter(StandalonePrinter):
    def draw_noise(self, step: DrawNoise) -> str:
        numbers = f"gaussians[{self.starts[step.index]}:{self.starts[step.index + 1]}]"
        return f"{step.out} = {self.noise(step.space, numbers)}"

    def multiply(self, step: Multiply) -> str:
        return f"{step.out} = {self.call('multiply', self.operand(step.left), self.operand(step.right))}"

    def combine(self, step: Combine) -> str:
        parts = [(scale, self.operand(matrix)) for scale, matrix in step.parts]
        if step.diagonal != ZERO or not parts:
            parts.append((step.diagonal, "ONE"))
        total = self.scaled_sum(parts)
        # Only a sum in brackets may be broken into lines.
        return f"{step.out} = {total}" if len(step.out + total) + 3 <= WIDTH else f"{step.out} = ({total})"

    def body(self, routine: Routine, outputs: str = "") -> list[str]:
        """The inside of a function that reads its matrices from `u`, and writes them to `outputs`."""
        return [
            *(f"{name} = u[{i}]" for i, name in routine.used_inputs),
            *self.lines(routine),
            *(self.call("store", f"{outputs}[{i}]", name) for i, name in enumerate(routine.outputs)),
        ]
