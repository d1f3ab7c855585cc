"""Magnetic flux through the torus, where Polyakov lines with distinct eigenvalues make a field abelian."""

import logging
from dataclasses import replace
from itertools import combinations
from math import pi, sqrt
from typing import Any

import numpy as np

from hsgen.errors import InputError
from hsgen.model.theory import Theory
from hsgen.planning.memory import check_memory
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Group, Product, Program
from hsgen.sampling.field import GaugeField, Plane
from hsgen.sampling.ordering import sweep_order
from hsgen.sampling.staples import plaquette_staples

# Enough to remove the charged fields' noise, and too few for monopoles to travel and make flux.
COOLING_SWEEPS = 6
# A quantum needs room: on a smaller plane it is as rough as the noise.
SMALLEST_EXTENT = 3

log = logging.getLogger("hsgen")


def probes(theory: Theory) -> list[tuple[int, Plane]]:
    """Each deformed direction, with each plane across it that can hold flux. A twist forces its own."""
    twisted = {plane for plane, n in zip(theory.planes, theory.twist, strict=False) if n % theory.N}
    return [
        (direction, plane)
        for direction in theory.deformed_directions
        for plane in theory.planes
        if direction not in plane
        and min(theory.lattice[mu] for mu in plane) >= SMALLEST_EXTENT
        and twisted.isdisjoint(combinations(sorted((direction, *plane)), 2))
    ]


def _cooled(original: GaugeField) -> GaugeField:
    """Unlike `--cooling` this needs no generated kernel, so it adds nothing to a run's start."""
    theory = original.theory
    check_memory(theory, original.layout, theory.dimension)
    field = original.wilson_copy()
    field.revert([link.data for link in original.links])
    staples = []
    for mu in range(theory.dimension):
        across = [nu for nu in range(theory.dimension) if nu != mu]
        # With 2U added, a plaquette that holds the link twice is convex in it, and no move overshoots.
        damping = [Product(field.path((mu, 1)))] * 2 * sum(theory.lattice[nu] == 1 for nu in across)
        staples.append((*(term for nu in across for term in plaquette_staples(field, mu, nu)), *damping))
    sweep = Program(
        field.layout, [replace(links, terms=staples[links.tag]) for links, _ in sweep_order(field)]
    )
    for _ in range(COOLING_SWEEPS):
        field.link_kernel.run(sweep, modes.COOL)
    return field


def _products(field: GaugeField, term: Product, direction: int) -> np.ndarray:
    """[site][row][column], at this rank's sites where the lines of a direction start."""
    stored = Field(field.layout, collapsed=(direction,))
    group = Group(field.slice_at(direction, 0), (stored,), (term,))
    field.link_kernel.run(Program(field.layout, [group]), modes.STORE_SUM)
    return stored.get(slice(None))[:, : field.layout.lanes].reshape(-1, field.theory.N, field.theory.N)


def magnetic_flux(original: GaugeField) -> list[float]:
    """Components whose squares add up to ½ Σ_a m_a², which is 1 for the least flux m = (1, -1, 0, ...).

    With evenly spaced eigenvalues of Ω, the mean of Tr Ω^n F is a Fourier transform of m. So nothing
    is diagonalised, and where the eigenvalues lie together and cannot hold flux, none is found.
    """
    field, theory, N = _cooled(original), original.theory, original.theory.N
    sums = []
    for direction, (mu, nu) in probes(theory):
        line = power = _products(
            field, Product(field.path((direction, theory.lattice[direction]))), direction
        )
        plaquette = _products(field, Product(field.path((mu, 1), (nu, 1), (mu, -1), (nu, -1))), direction)
        strength = (plaquette - plaquette.conj().mT) / 2j
        scale = theory.lattice[mu] * theory.lattice[nu] / (2 * pi) * theory.lattice[direction] / theory.volume
        for n in range(1, N // 2 + 1):
            # The powers n and N - n say the same.
            sums.append(np.einsum("xij,xji", power, strength) * scale / sqrt(2 * N if 2 * n == N else N))
            power = power @ line
    return field.world.sum(np.array(sums, complex).view(float)).tolist()


class FluxWatch:
    """Looks at a deformed field after 1, 10, 30, 100, 300, ... updates, and keeps nothing in between."""

    def __init__(self, field: GaugeField) -> None:
        self.field, self.looks = field, list[list[Any]]()
        self._wanted = bool(probes(field.theory))

    def after_update(self, number: int) -> None:
        """`number` counts from the end of thermalisation."""
        if not self._wanted or number <= 0 or number == 3 or str(number).rstrip("0") not in ("1", "3"):
            return
        try:
            self.looks.append([number, np.round(magnetic_flux(self.field), 3).tolist()])
        except InputError as error:
            self._wanted = False
            log.warning("trapped magnetic flux is not looked for, since a copy does not fit: %s", error)
