"""Prints Python that Numba compiles without any allocation, in the operations of `operations.py.j2`."""

from hsgen.generator.codegen.operations import ZERO, Arithmetic, Combine, DrawNoise, Multiply, ProductOf
from hsgen.generator.codegen.printer import StandalonePrinter
from hsgen.generator.codegen.routine import Routine


class NumbaPrinter(StandalonePrinter):
    def draw_noise(self, step: DrawNoise) -> str:
        return self.noise(step.space, step.out, "gaussians", str(self.starts[step.index]))

    def multiply(self, step: Multiply) -> str:
        return self.call("multiply", step.out, self.operand(step.left), self.operand(step.right))

    def times(self, scale: Arithmetic, value: str) -> str:
        return (
            self.call("scaled", self.scalar(scale), value) if scale.is_real else super().times(scale, value)
        )

    def scalar(self, value: Arithmetic) -> str:
        if isinstance(value, ProductOf) and value.left.is_real and not value.right.is_real:
            return self.times(value.left, self.scalar(value.right))
        return super().scalar(value)

    def combine(self, step: Combine) -> str:
        total = self.scaled_sum(
            (scale, self.call("at", self.operand(x), "i", "j")) for scale, x in step.parts
        )
        lines = ["for i in range(N):", "    for j in range(N):", f"        put({step.out}, i, j, {total})"]
        if step.diagonal != ZERO:
            lines.append(f"    add({step.out}, i, i, {self.scalar(step.diagonal)})")
        return "\n".join(lines)

    def own_matrices(self, routine: Routine) -> int:
        """Inputs and outputs are copied, and a product needs three more."""
        return super().own_matrices(routine) + len(routine.inputs) + len(routine.outputs) + 3

    def body(self, routine: Routine, outputs: str = "") -> list[str]:
        """The inside of a function that reads its matrices from `u`, and writes them to `outputs`."""
        alone = [*(name for _, name in routine.used_inputs), *routine.outputs]
        return [
            *(
                f"{' = '.join(slot)} = new_matrix()"
                for slot in (*([x] for x in alone), *routine.work_slots())
            ),
            *(self.call("load", name, f"u[{i}]") for i, name in routine.used_inputs),
            *self.lines(routine),
            *(self.call("store", f"{outputs}[{i}]", name) for i, name in enumerate(routine.outputs)),
        ]
