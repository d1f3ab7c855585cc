"""What the printers of all languages share: arithmetic, and one step a line with its formula beside it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence

from hsgen.generator.algebra.notation import GLUE, TEXT, wrapped
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen import operations
from hsgen.generator.codegen.operations import Arithmetic, Operand, Statement
from hsgen.generator.codegen.routine import Routine
from hsgen.generator.groups.kinds import MatrixKind

WIDTH = 106  # inside a function
COMMENT_COLUMN = 44
MAX_FORMULA_LINES = 12


def formula_lines(formula: str, width: int = WIDTH) -> list[str]:
    lines = wrapped(formula, width)
    return lines if len(lines) <= MAX_FORMULA_LINES else [*lines[:MAX_FORMULA_LINES], "  ..."]


class Printer(ABC):
    """`called` collects the functions that the printed code needs."""

    comment = "#"

    def __init__(self) -> None:
        self.called: set[str] = set()

    @abstractmethod
    def scalar_noise(self, noise: operations.ScalarNoise) -> str: ...

    @abstractmethod
    def draw_noise(self, step: operations.DrawNoise) -> str: ...

    @abstractmethod
    def multiply(self, step: operations.Multiply) -> str: ...

    @abstractmethod
    def combine(self, step: operations.Combine) -> str: ...

    def call(self, function: str, *arguments: str) -> str:
        self.called.add(function)
        return f"{function}({', '.join(arguments)})"

    def operand(self, matrix: Operand) -> str:
        return self.call("dag", matrix.name) if matrix.daggered else matrix.name

    def numeral(self, value: float) -> str:
        return str(value)

    def complex(self, real: str, imaginary: str) -> str:
        return f"complex({real}, {imaginary})"

    def assign(self, step: operations.Assign) -> str:
        return f"{step.name} = {self.scalar(step.value)}"

    def scalar(self, value: Arithmetic) -> str:
        match value:
            case operations.Numeral():
                return self.numeral(value.value)
            case operations.TableEntry():
                return f"c[{value.index}]"
            case operations.NamedScalar():
                return value.name
            case operations.ScalarNoise():
                return self.scalar_noise(value)
            case operations.TraceOf():
                function = "trace_product" if value.factors[1:] else "trace"
                return self.call(function, *map(self.operand, value.factors))
            case operations.ConjugateOf():
                return self.call("conj", self.scalar(value.argument))
            case operations.RealPartOf():
                return self.call("real", self.scalar(value.argument))
            case operations.ComplexOf():
                return self.complex(self.scalar(value.left), self.scalar(value.right))
            case operations.ProductOf():
                return f"{self.factor(value.left)} * {self.factor(value.right)}"
            case operations.SumOf():
                return TEXT.sum((negative, self.factor(part)) for negative, part in value.summands)
        raise TypeError(f"no printer knows {value!r}")

    def factor(self, value: Arithmetic) -> str:
        return f"({self.scalar(value)})" if isinstance(value, operations.SumOf) else self.scalar(value)

    def code(self, step: Statement) -> str:
        match step:
            case operations.Assign():
                return self.assign(step)
            case operations.DrawNoise():
                return self.draw_noise(step)
            case operations.Multiply():
                return self.multiply(step)
            case operations.Combine():
                return self.combine(step)
        raise TypeError(f"no printer knows {step!r}")

    def broken(self, code: str) -> list[str]:
        """A sum of matrices, on as many lines as it needs."""
        return wrapped(code, WIDTH, hanging=8)

    def lines(self, routine: Routine) -> Iterator[str]:
        width = WIDTH - 1 - len(self.comment)
        for step in routine.steps:
            above = [f"{self.comment} {line}" for line in formula_lines(step.formula, width)]
            if isinstance(step, operations.Heading):
                yield from ["", *above]
                continue
            code = self.code(step)
            beside = f"{code:<{COMMENT_COLUMN}}  {self.comment} {step.formula}"
            if step.formula and len(beside) <= WIDTH and "\n" not in code:
                yield beside
            else:
                yield from above
                yield from self.broken(code) if isinstance(step, operations.Combine) else [code]


class StandalonePrinter(Printer):
    """For one N. The caller supplies the Gaussians, and those of auxiliary i begin at `starts[i]`."""

    def __init__(self, N: int, starts: Sequence[int], kind: MatrixKind = MatrixKind.COMPLEX) -> None:
        super().__init__()
        self.N, self.starts, self.kind = N, starts, kind

    @abstractmethod
    def body(self, routine: Routine, outputs: str = "") -> list[str]: ...

    def own_matrices(self, routine: Routine) -> int:
        """Those for which the printed function needs space."""
        return len(routine.work_slots())

    def broken(self, code: str) -> list[str]:
        """A line never ends within a product, or after a comma."""
        lines = []
        for line in code.replace(" * ", f"{GLUE}*{GLUE}").replace(", ", f",{GLUE}").splitlines():
            indent = " " * (len(line) - len(line.lstrip()))
            lines += [indent + part for part in wrapped(line.lstrip(), WIDTH - len(indent), hanging=8)]
        return lines

    def times(self, scale: Arithmetic, value: str) -> str:
        return f"{self.factor(scale)} * {value}"

    def scalar_noise(self, noise: operations.ScalarNoise) -> str:
        real, imaginary = (f"gaussians[{self.starts[noise.index] + k}]" for k in (0, 1))
        return real if noise.space is Space.REAL else self.complex(real, imaginary)

    def noise(self, space: Space, *arguments: str, if_traceless: tuple[str, ...] = ()) -> str:
        """The call that makes a matrix of noise."""
        if not self.kind.has_real_traces:
            name = "traceless_" * space.is_traceless + "hermitian_" * space.is_hermitian + "noise"
            return self.call(name, *arguments, *if_traceless * space.is_traceless)
        symmetry = -1 if space is Space.ANTI_HERMITIAN else int(space.is_hermitian)
        # The root of the number of diagonal entries, if their sum is to vanish.
        root = self.kind.order(self.N) ** 0.5 if space.is_traceless and symmetry >= 0 else 0.0
        return self.call("own_noise", *arguments, str(self.kind.parts), str(symmetry), self.numeral(root))

    def scaled_sum(self, parts: Iterable[tuple[Arithmetic, str]]) -> str:
        """Of scales times matrices. A leading minus is taken out of a scale, so that the sum reads a - b."""
        terms = []
        for scale, matrix in parts:
            negative = False
            if isinstance(scale, operations.SumOf) and len(scale.summands) == 1:
                negative, scale = scale.summands[0]
            product = matrix if scale == operations.UNIT else self.times(scale, matrix)
            terms.append((negative, product))
        return TEXT.sum(terms)
