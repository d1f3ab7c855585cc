"""Prints what C99, C++ and CUDA have in common, in the operations of `operations.h.j2`."""

from hsgen.generator.codegen.operations import Assign, Combine, DrawNoise, Multiply
from hsgen.generator.codegen.printer import StandalonePrinter
from hsgen.generator.codegen.routine import Routine


class CPrinter(StandalonePrinter):
    comment = "//"

    def call(self, function: str, *arguments: str) -> str:
        return super().call("hsg_re" if function == "real" else f"hsg_{function}", *arguments)

    def numeral(self, value: float) -> str:
        """A bare one would be a double, and would take single precision up with it."""
        return f"HSG_AS_REAL({value!r})"

    def complex(self, real: str, imaginary: str) -> str:
        return self.call("complex", real, imaginary)

    def assign(self, step: Assign) -> str:
        return f"const {'hsg_real' if step.value.is_real else 'HSG_NUMBER'} {super().assign(step)};"

    def draw_noise(self, step: DrawNoise) -> str:
        numbers = f"gaussians + {self.starts[step.index]}"
        return self.noise(step.space, step.out, numbers, if_traceless=(self.numeral(self.N**0.5),)) + ";"

    def multiply(self, step: Multiply) -> str:
        return self.call("multiply", step.out, self.operand(step.left), self.operand(step.right)) + ";"

    def combine(self, step: Combine) -> str:
        total = self.scaled_sum((scale, f"HSG_AT({self.operand(x)})") for scale, x in step.parts)
        return f"HSG_SET({step.out}, {total}, {self.scalar(step.diagonal)})"

    def body(self, routine: Routine, outputs: str = "") -> list[str]:
        """The inside of a function that reads its matrices from `u`, and writes them to `outputs`."""
        views = [([name], "input", "HSG_PARTS(const hsg_real, u)", i) for i, name in routine.used_inputs]
        views += [
            ([x], "output", f"HSG_PARTS(hsg_real, {outputs})", i) for i, x in enumerate(routine.outputs)
        ]
        views += [(slot, "output", "work", i) for i, slot in enumerate(routine.work_slots())]
        lines = []
        for (first, *others), kind, array, i in views:
            shared = "".join(f", {name} = {first}" for name in others)
            view = self.call(kind, array, str(i), str(self.N))
            lines += self.broken(f"const HSG_MATRIX {first} = {view}{shared};")
        # These keep a compiler from warning of what this scheme happens not to need.
        unused = [f"(void) {name};" for name in routine.unused_scalars]
        return [*lines, *self.lines(routine), *unused]
