"""A straight-line program over named matrices and scalars, and the scratch space that it needs."""

import keyword
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

OPERATIONS = (
    *("combine", "conj", "dag", "gaussian", "hermitian_gaussian", "multiply"),
    *("real", "scalar_gaussian", "trace", "trace_product"),
)
# What the generated module itself calls by name.
RESERVED = frozenset(
    (
        *keyword.kwlist,
        *OPERATIONS,
        *("loops", "factors", "work", "c", "noise", "seed", "complex", "float"),
        *("np", "sqrt", "reserved", "values", "apply_kernel", "InputError"),
    )
)


class Operand(NamedTuple):
    name: str
    daggered: bool = False

    def __str__(self) -> str:
        return f"dag({self.name})" if self.daggered else self.name

    def dag(self) -> "Operand":
        return Operand(self.name, not self.daggered)


class Statement(NamedTuple):
    """One statement, with the matrices it reads and writes. Without code it is a heading."""

    code: str
    formula: str = ""
    writes: str = ""
    reads: tuple[Operand, ...] = ()
    in_place: bool = False


class Names:
    """Hands out Python names that clash with nothing."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(RESERVED).union(taken)

    def like(self, name: str) -> str:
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
    """`outputs` names the matrices that are the factors; `result` is the factor if it is a scalar."""

    steps: list[Statement] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    result: str = "0.0"

    @property
    def products(self) -> int:
        return sum(step.code.startswith("multiply(") for step in self.steps)

    @property
    def cost(self) -> tuple[int, int]:
        """Matrix products, and then passes over a matrix."""
        return self.products, sum(len(step.reads) + bool(step.writes) for step in self.steps)

    def work_slots(self) -> list[list[str]]:
        """The matrices that take turns in each slot of scratch space."""
        last_use = {operand.name: i for i, step in enumerate(self.steps) for operand in step.reads}
        slots: list[list[str]] = []
        placed = set(self.outputs)
        for i, step in enumerate(self.steps):
            if not step.writes or step.writes in placed:
                continue
            placed.add(step.writes)
            free = (
                slot
                for slot in slots
                if last_use[slot[-1]] < i
                or (last_use[slot[-1]] == i and step.in_place and Operand(slot[-1], True) not in step.reads)
            )
            slot = next(free, None)
            if slot is None:
                slots.append(slot := [])
            slot.append(step.writes)
            last_use.setdefault(step.writes, i)
        return slots
