"""What is known of an observable before it is measured. Measuring and analysis both ask this record."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product
from math import prod
from typing import NamedTuple, TypeVar

from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.polynomial import TracePolynomial, Traces

T = TypeVar("T")


class Quantity(Enum):
    """What sort of thing an observable is."""

    # A mean of loops that holds no coupling, such as the plaquette.
    LOOP = auto()
    # The mean of one of the user's terms, couplings included.
    TERM = auto()
    # S per site, and its derivative with respect to a coupling.
    ACTION = auto()
    SLOPE = auto()
    # The modulus of a mean Polyakov line.
    MODULUS = auto()
    # Of the clover field strength, after any smoothing.
    ENERGY = auto()
    CHARGE = auto()
    # What a user's Python function returns.
    FUNCTION = auto()
    # Stored for an analysis, and not shown as an observable.
    WORKING = auto()


class PathMean(NamedTuple):
    """`coefficient` times the mean of the polynomial's real part over all paths of one shape.

    Each path has the weight of its position. It is `anchored` if the polynomial is of a term with scalars.
    """

    path: Path
    polynomial: TracePolynomial
    coefficient: float
    anchored: bool = False

    @property
    def monomial(self) -> Traces:
        """An earlier release's name for the first product of traces."""
        return self.polynomial[0][0]


@dataclass(frozen=True)
class Observable:
    """It is the sum of its `means`, if it has any. A modulus is made of its two `parts`.

    An array has a column for each entry, named like C[0,1]. `centre_directions` are those in which a
    centre transformation changes the value. `flow_time` is that after which it is measured. `routine`
    marks what every run measures unasked, and a scan's table leaves out.
    """

    name: str
    quantity: Quantity
    means: tuple[PathMean, ...] = ()
    parts: tuple[str, ...] = ()
    is_array: bool = False
    centre_directions: tuple[int, ...] = ()
    flow_time: float | None = None
    routine: bool = False

    @property
    def field_means(self) -> tuple[PathMean, ...]:
        """An earlier release's name for the means with scalars."""
        return tuple(mean for mean in self.means if mean.anchored)

    @property
    def holds_couplings(self) -> bool:
        """Whether its value on one and the same field changes with the couplings."""
        return self.quantity in (Quantity.TERM, Quantity.ACTION, Quantity.SLOPE)


class Observables(Mapping[str, Observable]):
    """The observables of a run by name. The name of one entry of an array finds the array."""

    def __init__(self, observables: Iterable[Observable]) -> None:
        self._by_name = {observable.name: observable for observable in observables}

    def __getitem__(self, column: str) -> Observable:
        if column in self._by_name:
            return self._by_name[column]
        array = self._by_name.get(split_column(column)[0])
        if array is None or not array.is_array:
            raise KeyError(column)
        return array

    def describe(self, column: str) -> Observable:
        """As indexing, but a column that nothing declares is a working one or else taken to be a user's."""
        found = self.get(column)
        return found or Observable(column, Quantity.WORKING if column.startswith("_") else Quantity.FUNCTION)

    def shown(self, columns: Mapping[str, T]) -> dict[str, T]:
        """Without the working columns."""
        return {x: value for x, value in columns.items() if self.describe(x).quantity is not Quantity.WORKING}

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)


def split_column(column: str) -> tuple[str, str]:
    """The name of an array and the index of an entry: C and 0,1 for C[0,1]."""
    name, bracket, index = column.rpartition("[")
    return (name, index[:-1]) if bracket and index.endswith("]") else (column, "")


def array_entries(name: str, columns: Iterable[str]) -> tuple[tuple[int, ...], list[str]]:
    """The shape of the array of this name, and its columns row by row; both are empty if there is none."""
    found = {
        tuple(map(int, index.split(","))): column
        for column, (stem, index) in ((column, split_column(column)) for column in columns)
        if stem == name and all(number.isdecimal() for number in index.split(","))
    }
    shape = tuple(last + 1 for last in max(found, default=()))
    if not found or len(found) != prod(shape) or sorted(found) != list(product(*map(range, shape))):
        return (), []
    return shape, [found[index] for index in sorted(found)]


def function_observables(names: Iterable[str]) -> list[Observable]:
    """A user's function may return an array, and a complex value gives name_re and name_im."""
    return [
        Observable(name + part, Quantity.FUNCTION, is_array=True)
        for name in names
        for part in ("", "_re", "_im")
    ]
