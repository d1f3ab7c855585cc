"""Prints C99, in the operations that `templates/operations.h.j2` defines."""

from hsgen.generator.codegen.operations import Assign, Combine, DrawNoise, Multiply
from hsgen.generator.codegen.printer import StandalonePrinter
from hsgen.generator.codegen.routine import Routine

# Work space beyond this many bytes is taken from the heap, since a thread's stack may be small.
MAX_STACK = 1 << 16
COMPLEX_BYTES = 16


class CPrinter(StandalonePrinter):
    comment = "//"

    def call(self, function: str, *arguments: str) -> str:
        return super().call(f"hsgen_{function}", *arguments)

    def complex(self, real: str, imaginary: str) -> str:
        return self.call("complex", real, imaginary)

    def assign(self, step: Assign) -> str:
        return f"const {'double' if step.value.is_real else 'double _Complex'} {super().assign(step)};"

    def draw_noise(self, step: DrawNoise) -> str:
        numbers = f"gaussians + {self.starts[step.index]}"
        return self.noise(step.space, step.out, numbers, if_traceless=("root_n",)) + ";"

    def multiply(self, step: Multiply) -> str:
        return self.call("multiply", step.out, self.operand(step.left), self.operand(step.right)) + ";"

    def combine(self, step: Combine) -> str:
        total = self.scaled_sum((scale, f"HSGEN_AT({self.operand(x)})") for scale, x in step.parts)
        return f"HSGEN_SET({step.out}, {total}, {self.scalar(step.diagonal)});"

    def body(self, routine: Routine, outputs: str = "") -> list[str]:
        """The inside of a function that reads its matrices from `u`, and writes them to `outputs`."""
        N, slots, steps = self.N, routine.work_slots(), list(self.lines(routine))
        size = len(slots) * N * N
        on_heap = size * COMPLEX_BYTES > MAX_STACK
        needs_root = any("root_n)" in line for line in steps)
        lines = [f"const double root_n = {N**0.5!r};"] if needs_root else []
        if on_heap:
            lines.append(f"double _Complex *work = hsgen_allocate({size});")
        elif slots:
            lines.append(f"double _Complex work[{size}];")
        views = [([name], "input", "u", i) for i, name in routine.used_inputs]
        views += [([name], "output", outputs, i) for i, name in enumerate(routine.outputs)]
        views += [(slot, "output", "work", i) for i, slot in enumerate(slots)]
        for (first, *others), kind, array, i in views:
            shared = "".join(f", {name} = {first}" for name in others)
            view = self.call(kind, array, str(i), str(N))
            lines += self.broken(f"const hsgen_matrix {first} = {view}{shared};")
        # These keep a compiler from warning of what this scheme happens not to need.
        unused = [f"(void) {name};" for name in routine.unused_scalars]
        return [*lines, *steps, *unused, *(["free(work);"] if on_heap else [])]
