"""A lattice gauge theory: group, lattice, couplings, deformations and twist."""

from dataclasses import dataclass
from itertools import combinations
from math import isfinite, prod

from hsgen.errors import InputError
from hsgen.model.loop_action import Couplings, LoopAction

MAX_N = 2048
MAX_DIMENSION = 8
MAX_DOUBLE_TRACES = 32
# Squares of couplings, and of their inverses, must stay finite in double precision.
SMALLEST_COUPLING = 1e-50
LARGEST_COUPLING = 1e50


@dataclass(frozen=True)
class Deformation:
    """Terms in the Polyakov lines Ω of one direction (counted from 0), of extent L.

    Each line adds L^(1-d) Σ_n α_n |Tr Ω^n|² - Σ_R (γ_R/d_R) Re χ_R(Ω) to the action.
    """

    direction: int
    alpha: tuple[float, ...] = ()
    gamma: Couplings = ()


@dataclass(frozen=True)
class Theory:
    """S = -Σ_R (β_R/d_R) Σ_p Re χ_R(U_p), plus the deformations.

    `twist` is empty, or has one integer n for each plane μ < ν in lexicographic order: one
    plaquette of that plane is multiplied by exp(2πi n/N).
    """

    N: int
    lattice: tuple[int, ...]
    beta: Couplings = ()
    deformations: tuple[Deformation, ...] = ()
    twist: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not 2 <= self.N <= MAX_N:
            raise InputError(f"N must be between 2 and {MAX_N}, not {self.N}")
        check_lattice(self.lattice)
        self._check_couplings(self.beta, "beta")
        directions = [deformation.direction for deformation in self.deformations]
        for deformation in self.deformations:
            if not 0 <= deformation.direction < self.dimension:
                raise InputError(
                    f"a deformation names direction {deformation.direction}, "
                    f"but the lattice has directions 0 to {self.dimension - 1}"
                )
            if directions.count(deformation.direction) > 1:
                raise InputError(f"direction {deformation.direction} is deformed twice")
            if len(deformation.alpha) > MAX_DOUBLE_TRACES:
                raise InputError(
                    f"alpha has {len(deformation.alpha)} terms; the limit is {MAX_DOUBLE_TRACES}"
                )
            for n, value in enumerate(deformation.alpha, 1):
                check_coupling(value, f"alpha_{n}")
            self._check_couplings(deformation.gamma, "gamma")
        if self.twist and len(self.twist) != len(self.planes):
            raise InputError(
                f"a twist tensor in {self.dimension} dimensions has {len(self.planes)} entries, "
                f"one for each plane, not {len(self.twist)}"
            )

    def _check_couplings(self, couplings: Couplings, name: str) -> None:
        representations = [representation for representation, _ in couplings]
        for representation, value in couplings:
            representation.check(self.N)
            check_coupling(value, f"{name} of {representation}")
            if representations.count(representation) > 1:
                raise InputError(f"{name} of {representation} is given twice")

    @property
    def dimension(self) -> int:
        return len(self.lattice)

    @property
    def volume(self) -> int:
        return prod(self.lattice)

    @property
    def planes(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.dimension), 2))

    def is_reduced(self, plane: tuple[int, int]) -> bool:
        return any(self.lattice[direction] == 1 for direction in plane)

    def plaquette_action(self, reduced: bool = False) -> LoopAction:
        return LoopAction(characters=self.beta, reduced=reduced)

    def line_action(self, deformation: Deformation) -> LoopAction:
        scale = float(self.lattice[deformation.direction]) ** (1 - self.dimension)
        return LoopAction(deformation.gamma, tuple(scale * value for value in deformation.alpha))


def check_lattice(lattice: tuple[int, ...]) -> None:
    name = "x".join(map(str, lattice))
    if not 2 <= len(lattice) <= MAX_DIMENSION:
        raise InputError(f"the lattice {name} must have between 2 and {MAX_DIMENSION} directions")
    if min(lattice) < 1:
        raise InputError(f"every extent of the lattice must be at least 1, but {name} has {min(lattice)}")


def check_coupling(value: float, name: str) -> None:
    if not isfinite(value):
        raise InputError(f"{name} must be finite, not {value}")
    if value and not SMALLEST_COUPLING <= abs(value) <= LARGEST_COUPLING:
        raise InputError(
            f"{name} is {value}; its size must be 0 or between {SMALLEST_COUPLING} and {LARGEST_COUPLING}"
        )
