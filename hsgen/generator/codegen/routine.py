"""A list of operations on named matrices and scalars, and the scratch space that it needs."""

import keyword
from collections.abc import Iterable
from dataclasses import dataclass, field

from hsgen.generator.codegen import operations
from hsgen.generator.codegen.operations import Arithmetic, Assign, NamedScalar, Operand, Statement

# What a generated module itself calls by name.
RESERVED = frozenset(keyword.kwlist).union(
    ("combine", "conj", "dag", "gaussian", "hermitian_gaussian", "antihermitian_gaussian", "multiply"),
    ("real", "scalar_gaussian", "trace", "trace_product", "multiply_for_minors", "minor_sum"),
    ("loops", "letters", "factors", "inputs", "outputs", "work"),
    ("c", "noise", "seed", "complex", "float"),
    ("np", "sqrt", "reserved", "values", "apply_kernel", "InputError"),
    ("coefficients", "with_tuned_values", "SCHEME"),
)

# What a stand-alone kernel needs besides: its own names, and the words of C, C++ and their usual headers.
RESERVED_IN_STANDALONE = frozenset(
    """u gaussians store ONE hermitian_noise traceless_noise traceless_hermitian_noise own_noise
    i j range new_matrix load at put add scaled
    I NULL free size_t auto bool case catch char const default delete do double enum explicit export extern
    false friend goto inline int long mutable namespace new operator private protected public register
    restrict short signed sizeof static struct switch template this throw true typedef typename union
    unsigned using virtual void volatile xor""".split()  # noqa: SIM905
)


def spelt_field(name: str) -> str:
    """In a stand-alone kernel. The user names the fields, and may hit any word or macro of the language."""
    return f"field_{name}"


class Names:
    """Hands out names that clash with nothing."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(RESERVED).union(taken)

    def like(self, name: str) -> str:
        name = name.replace("'", "_end")
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def numbered(self, stem: str) -> str:
        number = 1
        while f"{stem}{number}" in self._taken:
            number += 1
        return self.like(f"{stem}{number}")


@dataclass
class Routine:
    """It is given the matrices `inputs`, fills the matrices `outputs`, and returns the scalars `results`."""

    names: Names = field(default_factory=Names)
    steps: list[Statement] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    results: tuple[Arithmetic, ...] = (operations.ZERO,)

    def assign(self, name: str, value: Arithmetic, formula: str = "") -> NamedScalar:
        self.steps.append(Assign(name, value, formula))
        return NamedScalar(name, value.is_real)

    def assign_numbered(self, stem: str, value: Arithmetic, formula: str = "") -> NamedScalar:
        return self.assign(self.names.numbered(stem), value, formula)

    @property
    def used_inputs(self) -> list[tuple[int, str]]:
        read = {operand.name for step in self.steps for operand in step.reads}
        return [(i, name) for i, name in enumerate(self.inputs) if name in read]

    @property
    def unused_scalars(self) -> list[str]:
        used = frozenset().union(*(node.names for node in (*self.results, *self.steps)))
        return [step.name for step in self.steps if isinstance(step, Assign) and step.name not in used]

    @property
    def products(self) -> int:
        return sum(isinstance(step, operations.Multiply) for step in self.steps)

    @property
    def cost(self) -> tuple[int, int]:
        """Matrix products, and then passes over a matrix."""
        return self.products, sum(len(step.reads) + bool(step.out) for step in self.steps)

    def work_slots(self) -> list[list[str]]:
        """The matrices that take turns in each slot of scratch space."""
        last_use = {operand.name: i for i, step in enumerate(self.steps) for operand in step.reads}

        def is_free(name: str, i: int, step: Statement) -> bool:
            in_place = isinstance(step, operations.Combine) and Operand(name, True) not in step.reads
            return last_use[name] < i or (last_use[name] == i and in_place)

        slots: list[list[str]] = []
        placed = set(self.outputs)
        for i, step in enumerate(self.steps):
            if not step.out or step.out in placed:
                continue
            placed.add(step.out)
            slot = next((slot for slot in slots if is_free(slot[-1], i, step)), None)
            if slot is None:
                slots.append(slot := [])
            slot.append(step.out)
            last_use.setdefault(step.out, i)
        return slots
