"""A lattice gauge theory: a group, a lattice with its twist and boundary, and the terms of an action."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from math import prod
from operator import attrgetter

from hsgen.errors import InputError
from hsgen.generator.groups.group import MAX_N, GaugeGroup
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.paths import (
    Path,
    displacement,
    from_legs,
    is_plaquette,
    line_direction,
    span,
    starts,
)
from hsgen.generator.theory.polynomial import TracePolynomial
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.terms import Term
from hsgen.generator.theory.written_action import WrittenAction

MAX_DIMENSION = 8
PERIODIC, OPEN = BOUNDARIES = ("periodic", "open")


@dataclass(frozen=True)
class Theory:
    """The Boltzmann exponent -S is the sum of the terms, each loop with the weight of its position.

    `twist` is empty, or has one integer n for each plane μ < ν in lexicographic order: one
    plaquette of that plane is multiplied by exp(2πi n/N).

    An open `boundary` cuts the last direction, of extent T. A path that steps between the slices T - 1
    and 0 then has the weight 0, and one that stays within either of them has the weight ½.

    The links of the `frozen` directions stay as they start. `frozen_at_one` says that they start as 1.

    `written` is the user's spelling of the terms. It serves display, records and the names of observables.
    """

    group: GaugeGroup
    lattice: tuple[int, ...]
    terms: tuple[Term, ...] = ()
    twist: tuple[int, ...] = ()
    boundary: str = PERIODIC
    written: WrittenAction = field(default_factory=WrittenAction)
    scalars: tuple[Scalar, ...] = ()
    frozen: tuple[int, ...] = ()
    frozen_at_one: bool = False

    # The names of earlier releases, which programs reach through a result's settings.
    beta = property(attrgetter("written.beta"))
    deformations = property(attrgetter("written.deformations"))
    action = property(attrgetter("written.action"))
    anisotropy = property(attrgetter("written.anisotropy"))
    weight = property(lambda self: lambda path: self.written.stretch(path, self.dimension))
    line_action = property(lambda self: lambda deformation: deformation.term(self.lattice).action)
    plaquette_action = property(lambda self: lambda reduced=False: LoopAction(self.beta))
    is_reduced = property(lambda self: lambda plane: any(self.lattice[mu] == 1 for mu in plane))
    loops_per_site = property(
        lambda self: lambda term: len(term.loop.paths(self.lattice) if term.loop else term.paths)
    )

    def __post_init__(self) -> None:
        if self.N > MAX_N:
            raise InputError(f"N must be at most {MAX_N}, not {self.N}")
        check_lattice(self.lattice)
        if self.twist and len(self.twist) != len(self.planes):
            raise InputError(
                f"a twist tensor in {self.dimension} dimensions has {len(self.planes)} entries, "
                f"one for each plane, not {len(self.twist)}"
            )
        check_twist(self.twist, self.group)
        if self.is_open:
            self._check_open()

    def _check_open(self) -> None:
        last = self.dimension - 1
        if self.lattice[last] < 2:
            raise InputError("an open boundary needs at least 2 slices in the last direction")
        for term in self.terms:
            if not all(map(self.mean_weight, term.paths)):
                raise InputError(
                    f"{term.text} has loops that always cross the open boundary, since they reach over all "
                    f"{self.lattice[last]} slices of the last direction: leave it out, lengthen that "
                    "direction, or keep the boundary periodic"
                )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Theories are keys of caches, and may have thousands of loops.
        parts = self.group, self.lattice, self.terms, self.twist, self.boundary, self.scalars, self.frozen
        return hash(parts)

    @property
    def N(self) -> int:
        """The size of the group's matrices."""
        return self.group.N

    @property
    def dimension(self) -> int:
        return len(self.lattice)

    @property
    def volume(self) -> int:
        return prod(self.lattice)

    @property
    def planes(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.dimension), 2))

    @property
    def twisted(self) -> dict[tuple[int, int], int]:
        """The twist of each plane that has one."""
        return {plane: n % self.N for plane, n in zip(self.planes, self.twist, strict=False) if n % self.N}

    @property
    def twisted_directions(self) -> set[int]:
        return {mu for plane in self.twisted for mu in plane}

    @property
    def is_open(self) -> bool:
        return self.boundary == OPEN

    @property
    def has_charge(self) -> bool:
        """A topological one."""
        return self.dimension == 4 or (self.dimension == 2 and self.group.has_winding_number)

    @property
    def has_flux_sectors(self) -> bool:
        """Whether it is a torus of two dimensions, with fields that no smooth change connects."""
        return self.dimension == 2 and not (self.is_open or self.group.is_simply_connected)

    @property
    def moving(self) -> tuple[int, ...]:
        """The directions that are not frozen."""
        return tuple(mu for mu in range(self.dimension) if mu not in self.frozen)

    def moves(self, path: Path) -> bool:
        """Whether the path holds a link that is not frozen."""
        return any(step.direction not in self.frozen for step in path)

    def scalar(self, name: str) -> Scalar:
        return next(scalar for scalar in self.scalars if scalar.name == name)

    def line(self, direction: int) -> Path:
        """The path straight round the lattice."""
        return from_legs((direction, self.lattice[direction]))

    def starts(self, path: Path) -> int:
        """From how many sites the path gives one and the same loop."""
        return starts(path, self.lattice)

    def mean_weight(self, path: Path) -> float:
        """The weight that the boundary gives the path, averaged over the sites where it starts."""
        if not self.is_open:
            return 1.0
        (low, high), slices = span(path, self.dimension - 1), self.lattice[-1]
        return max(slices - max(high - low, 1), 0) / slices

    @cached_property
    def exponents(self) -> list[tuple[Path, LoopAction]]:
        """The whole exponent of each shape of path. A line of links alone counts once.

        Plaquettes come first, then lines, other loops, and last the paths with scalars.
        """
        sums: dict[tuple[Path, bool], LoopAction] = {}
        for term in self.terms:
            for key in ((path, term.action.is_anchored) for path in term.paths):
                sums[key] = sums[key] + term.action if key in sums else term.action

        def order(key: tuple[Path, bool]) -> tuple[int, int, int, Path]:
            path, anchored = key
            if anchored:
                return 1, len(path), 0, path
            return 0, not is_plaquette(path), line_direction(path) is None, path

        return [(key[0], sums[key]) for key in sorted(sums, key=order)]

    @cached_property
    def loops(self) -> dict[Path, LoopAction]:
        """The exponents without scalars."""
        return {path: action for path, action in self.exponents if not action.is_anchored}

    @cached_property
    def unwound_loops(self) -> dict[Path, LoopAction]:
        """Those of `loops` that do not wind round the lattice."""
        return {path: x for path, x in self.loops.items() if not any(displacement(path, self.dimension))}

    @cached_property
    def field_paths(self) -> dict[Path, TracePolynomial]:
        """The exponents with scalars. The path of a site is empty."""
        return {path: x.with_scalars for path, x in self.exponents if x.with_scalars is not None}

    @cached_property
    def deformed_directions(self) -> tuple[int, ...]:
        """Those whose Polyakov lines are in the action."""
        return tuple(sorted({mu for path in self.loops if (mu := line_direction(path)) is not None}))


def check_twist(entries: Iterable[int], group: GaugeGroup) -> None:
    for n in entries:
        if group.centre_order == 1 and n % group.N:
            raise InputError(f"a twist is a phase of the group's centre, and {group.name} has no centre")
        if not group.has_phase(n):
            raise InputError(
                f"a twist is a phase of the group's centre, and exp(2πi·{n}/{group.N}) is none of "
                f"{group.name}. Its only twist is -1, which is the entry {group.N // 2} in --twist-tensor"
            )


def check_lattice(lattice: tuple[int, ...]) -> None:
    name = "x".join(map(str, lattice))
    if not 2 <= len(lattice) <= MAX_DIMENSION:
        raise InputError(f"the lattice {name} must have between 2 and {MAX_DIMENSION} directions")
    if min(lattice) < 1:
        raise InputError(f"every extent of the lattice must be at least 1, but {name} has {min(lattice)}")
