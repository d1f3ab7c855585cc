"""A lattice gauge theory: a group, a lattice with its twist, and the terms of an action."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import isfinite, prod
from typing import NamedTuple

from hsgen.errors import InputError
from hsgen.model.loop_action import MAX_DOUBLE_TRACES, Couplings, LoopAction
from hsgen.model.loops import parse_loop
from hsgen.model.paths import Path, from_legs, is_plaquette, line_direction, rectangle
from hsgen.model.polynomial import LARGEST_COUPLING, SMALLEST_COUPLING
from hsgen.model.representation import FUNDAMENTAL
from hsgen.model.terms import MAX_TERMS, Term

MAX_N = 2048
MAX_DIMENSION = 8
MAX_LOOPS_PER_SITE = 20_000


@dataclass(frozen=True)
class Deformation:
    """Terms in the Polyakov lines Ω of one direction (counted from 0), of extent L.

    Each line adds L^(1-d) Σ_n α_n |Tr Ω^n|² - Σ_R (γ_R/d_R) Re χ_R(Ω) to the action.
    """

    direction: int
    alpha: tuple[float, ...] = ()
    gamma: Couplings = ()


class Part(NamedTuple):
    """What a term or a short form adds to the exponent of each loop of one shape."""

    path: Path
    action: LoopAction


@dataclass(frozen=True)
class Theory:
    """S = -Σ_R (β_R/d_R) Σ_p Re χ_R(U_p), plus the deformations, minus the terms.

    `action` is the c₁ that shares β_F between plaquettes and rectangles. `anisotropy` multiplies the
    plaquettes that hold the last direction, and divides the others. `loops` has the sum of it all.

    `twist` is empty, or has one integer n for each plane μ < ν in lexicographic order: one
    plaquette of that plane is multiplied by exp(2πi n/N).
    """

    N: int
    lattice: tuple[int, ...]
    beta: Couplings = ()
    deformations: tuple[Deformation, ...] = ()
    twist: tuple[int, ...] = ()
    terms: tuple[Term, ...] = ()
    action: float | None = None
    anisotropy: float | None = None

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
        self._check_terms()

    def _check_terms(self) -> None:
        if self.action is not None:
            check_coupling(self.action, "action")
            if self.anisotropy is not None:
                raise InputError(
                    "codes disagree on what an anisotropic improved action is, so action and anisotropy "
                    "do not go together: write each plane's loops with --term"
                )
            if FUNDAMENTAL not in dict(self.beta):
                raise InputError("action shares β_F between plaquettes and rectangles: give it with --beta")
        if self.anisotropy is not None and not SMALLEST_COUPLING <= self.anisotropy <= LARGEST_COUPLING:
            raise InputError(f"anisotropy must be a positive number, not {self.anisotropy}")
        if len(self.terms) > MAX_TERMS:
            raise InputError(f"there are {len(self.terms)} terms; the limit is {MAX_TERMS}")
        loops: set[Path] = set()
        for term in self.terms:
            loops.update(term.loop.paths(self.lattice))
            if len(loops) > MAX_LOOPS_PER_SITE:
                raise InputError(
                    f"the terms have more than the limit of {MAX_LOOPS_PER_SITE} loops for each site"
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

    def line_action(self, deformation: Deformation) -> LoopAction:
        scale = float(self.lattice[deformation.direction]) ** (1 - self.dimension)
        return LoopAction(deformation.gamma, tuple(scale * value for value in deformation.alpha))

    def loops_per_site(self, term: Term) -> int:
        return len(term.loop.paths(self.lattice))

    def starts(self, path: Path) -> int:
        """From how many sites the path gives one and the same loop."""
        direction = line_direction(path)
        return 1 if direction is None else self.lattice[direction]

    def weight(self, path: Path) -> float:
        """The anisotropy's factor."""
        if self.anisotropy is None or not is_plaquette(path):
            return 1.0
        return self.anisotropy if path[1].direction == self.dimension - 1 else 1 / self.anisotropy

    def _parts(self) -> list[Part]:
        beta, parts = dict(self.beta), []
        if self.action:
            rectangles = LoopAction(((FUNDAMENTAL, beta[FUNDAMENTAL] * self.action),))
            parts += [Part(path, rectangles) for path in parse_loop("rectangle").paths(self.lattice)]
            beta[FUNDAMENTAL] *= 1 - 8 * self.action
        if beta:
            parts += [Part(rectangle(plane), LoopAction(tuple(beta.items()))) for plane in self.planes]
        for line in self.deformations:
            parts.append(
                Part(from_legs((line.direction, self.lattice[line.direction])), self.line_action(line))
            )
        for term in self.terms:
            parts += [
                Part(path, term.action.scaled(self.starts(path))) for path in term.loop.paths(self.lattice)
            ]
        return parts

    @cached_property
    def loops(self) -> dict[Path, LoopAction]:
        """The whole exponent of each shape of loop: plaquettes, lines, and the rest. A line counts once."""
        loops: dict[Path, LoopAction] = {}
        for path, action in self._parts():
            weighted = action.scaled(self.weight(path))
            loops[path] = loops[path] + weighted if path in loops else weighted
        order = sorted(loops, key=lambda path: (not is_plaquette(path), line_direction(path) is None, path))
        return {path: loops[path] for path in order}

    @property
    def deformed_directions(self) -> tuple[int, ...]:
        """Those whose Polyakov lines are in the action."""
        return tuple(sorted({mu for path in self.loops if (mu := line_direction(path)) is not None}))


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
