"""An action as its user wrote it, with short forms such as β and α, and the terms that those stand for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from math import isfinite

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.groups.representation import FUNDAMENTAL
from hsgen.generator.theory.clover import CHARGE_PER_LOOP, clover_loops
from hsgen.generator.theory.loop_action import (
    LARGEST_COUPLING,
    MAX_DOUBLE_TRACES,
    SMALLEST_COUPLING,
    Couplings,
    LoopAction,
)
from hsgen.generator.theory.loops import parse_loop
from hsgen.generator.theory.paths import Path, Shape, from_legs, is_plaquette, rectangle
from hsgen.generator.theory.terms import Term, WrittenTerm

MAX_LOOPS_PER_SITE = 20_000
MAX_FIELD_PATHS_PER_SITE = 1000


@dataclass(frozen=True)
class Deformation:
    """Terms in the Polyakov lines Ω of one direction (counted from 0), of extent L.

    Each line adds L^(1-d) Σ_n α_n |Tr Ω^n|² - Σ_R (γ_R/d_R) Re χ_R(Ω) to the action.
    """

    direction: int
    alpha: tuple[float, ...] = ()
    gamma: Couplings = ()

    def term(self, lattice: Shape) -> Term:
        extent = lattice[self.direction]
        scale = float(extent) ** (1 - len(lattice))
        action = LoopAction(self.gamma, tuple(scale * value for value in self.alpha))
        return Term("alpha" if self.alpha else "gamma", (from_legs((self.direction, extent)),), action)


@dataclass(frozen=True)
class WrittenAction:
    """S = -Σ_R (β_R/d_R) Σ_p Re χ_R(U_p), plus the deformations, minus the terms.

    `action` is the c₁ that shares β_F between plaquettes and rectangles. `anisotropy` multiplies the
    plaquettes that hold the last direction, and divides the others. `theta` times the clover charge is
    added to -S.
    """

    beta: Couplings = ()
    deformations: tuple[Deformation, ...] = ()
    terms: tuple[WrittenTerm, ...] = ()
    action: float | None = None
    anisotropy: float | None = None
    theta: float | None = None

    def lowered(self, N: GaugeGroup | int, lattice: Shape) -> tuple[Term, ...]:
        """The same action with every short form written out, after checking it."""
        group = as_group(N)
        self._check_couplings(group, len(lattice))
        self._check_loops(lattice)
        return tuple(
            part for term in self._isotropic(group, lattice) for part in self._stretched(term, lattice)
        )

    def _isotropic(self, group: GaugeGroup, lattice: Shape) -> Iterator[Term]:
        beta = dict(self.beta)
        if self.action:
            rectangles = LoopAction(((FUNDAMENTAL, beta[FUNDAMENTAL] * self.action),))
            yield Term("action", parse_loop("rectangle").paths(lattice), rectangles)
            beta[FUNDAMENTAL] *= 1 - 8 * self.action
        if beta:
            plaquettes = tuple(map(rectangle, combinations(range(len(lattice)), 2)))
            yield Term("beta", plaquettes, LoopAction(tuple(beta.items())))
        yield from (deformation.term(lattice) for deformation in self.deformations)
        if self.theta:
            for sign in (1, -1):
                coupling = sign * self.theta * CHARGE_PER_LOOP * group.N / group.index
                yield Term("theta", clover_loops(sign), LoopAction(((FUNDAMENTAL, coupling),)))
        for written in self.terms:
            yield from written.lowered(lattice)

    def _stretched(self, term: Term, lattice: Shape) -> Iterator[Term]:
        """The term with the anisotropy applied to its plaquettes."""
        by_factor: dict[float, list[Path]] = {}
        for path in term.paths:
            factor = 1.0 if term.action.is_anchored else self.stretch(path, len(lattice))
            by_factor.setdefault(factor, []).append(path)
        for factor, paths in by_factor.items():
            yield replace(term, paths=tuple(paths), action=term.action.scaled(factor))

    def stretch(self, path: Path, dimension: int) -> float:
        """The factor that the anisotropy gives a loop."""
        if self.anisotropy is None or not is_plaquette(path):
            return 1.0
        return self.anisotropy if path[1].direction == dimension - 1 else 1 / self.anisotropy

    def _check_couplings(self, group: GaugeGroup, dimension: int) -> None:
        _check_characters(self.beta, "beta", group)
        for deformation in self.deformations:
            if (count := len(deformation.alpha)) > MAX_DOUBLE_TRACES:
                raise InputError(f"alpha has {count} terms; the limit is {MAX_DOUBLE_TRACES}")
            for n, value in enumerate(deformation.alpha, 1):
                check_coupling(value, f"alpha_{n}")
            _check_characters(deformation.gamma, "gamma", group)
        if self.action is not None:
            check_coupling(self.action, "action")
            if self.anisotropy is not None:
                raise InputError(
                    "codes disagree on what an anisotropic improved action is, so action and anisotropy "
                    "do not go together: write each plane's loops with --term"
                )
            if FUNDAMENTAL not in dict(self.beta):
                raise InputError("action shares β_F between plaquettes and rectangles: give it with --beta")
        if self.theta is not None:
            check_coupling(self.theta, "theta")
            if dimension != 4:
                raise InputError(
                    f"theta multiplies the topological charge, which needs four dimensions, not {dimension}"
                )
        if self.anisotropy is not None and not SMALLEST_COUPLING <= self.anisotropy <= LARGEST_COUPLING:
            raise InputError(f"anisotropy must be a positive number, not {self.anisotropy}")

    def _check_loops(self, lattice: Shape) -> None:
        for anchored, limit, kind in (
            (False, MAX_LOOPS_PER_SITE, "the terms have more than the limit of {} loops"),
            (True, MAX_FIELD_PATHS_PER_SITE, "the terms with scalars have more than the limit of {} paths"),
        ):
            paths: set[Path] = set()
            for term in self.terms:
                paths.update(term.loop.paths(lattice) if term.loop.anchored == anchored else ())
                if len(paths) > limit:
                    raise InputError(f"{kind.format(limit)} for each site")


def _check_characters(couplings: Couplings, name: str, group: GaugeGroup) -> None:
    for representation, value in couplings:
        group.check(representation)
        check_coupling(value, f"{name} of {representation}")


def check_coupling(value: float, name: str) -> None:
    if not isfinite(value):
        raise InputError(f"{name} must be finite, not {value}")
    if value and not SMALLEST_COUPLING <= abs(value) <= LARGEST_COUPLING:
        raise InputError(
            f"{name} is {value}; its size must be 0 or between {SMALLEST_COUPLING} and {LARGEST_COUPLING}"
        )
