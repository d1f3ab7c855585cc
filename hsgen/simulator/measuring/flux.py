"""Measures the magnetic flux through the torus.

Where a deformation keeps the eigenvalues of the Polyakov lines Ω apart, the field is nearly abelian. Each
colour a then carries a whole number m_a of flux quanta through each plane, which updates hardly ever change.
"""

import logging
from itertools import combinations
from math import pi, sqrt
from typing import Any

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.matrices import winding_angles
from hsgen.generator.theory.clover import Plane
from hsgen.generator.theory.paths import rectangle
from hsgen.generator.theory.theory import Theory
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Group, Product, Program
from hsgen.simulator.measuring.smoothing import Cooling, SmoothedCopy
from hsgen.simulator.sampling.field import GaugeField

# Enough to remove the noise of the off-diagonal gluons. With more, monopoles would travel and make flux.
COOLING_SWEEPS = 6
# On a plane with a shorter side, a quantum gives each plaquette as much flux as the noise does.
SMALLEST_EXTENT = 3

log = logging.getLogger("hsgen")


def probes(theory: Theory) -> list[tuple[int, Plane]]:
    """Where to measure: each deformed direction, with each plane across it that can hold flux.

    A twist among those three directions forces a flux of its own, so such planes are left out. The Fourier
    components are those of the eigenvalues of SU(N) and U(N), so other groups have none.
    """
    if theory.group.kind.has_real_traces or theory.N == 1:
        return []
    return [
        (direction, plane)
        for direction in theory.deformed_directions
        for plane in theory.planes
        if direction not in plane
        and min(theory.lattice[mu] for mu in plane) >= SMALLEST_EXTENT
        and theory.twisted.keys().isdisjoint(combinations(sorted((direction, *plane)), 2))
    ]


def abelian_planes(theory: Theory) -> list[Plane]:
    """Those that can trap the flux of a factor U(1) undeformed. In two dimensions that is the charge."""
    if not theory.group.has_winding_number or theory.dimension == 2 or theory.frozen:
        return []
    closed = range(theory.dimension - theory.is_open)
    wide = [mu for mu in closed if theory.lattice[mu] >= SMALLEST_EXTENT]
    return [plane for plane in combinations(wide, 2) if plane not in theory.twisted]


def _products(field: GaugeField, term: Product, direction: int | None = None) -> np.ndarray:
    """The term's matrices [site][row][column], at this rank's sites, or where a direction's lines start."""
    stored = Field(field.layout, collapsed=() if direction is None else (direction,))
    group = Group(field.cells if direction is None else field.slice_at(direction, 0), (stored,), (term,))
    field.link_kernel.run(Program(field.layout, [group]), modes.STORE_SUM)
    return stored.get(slice(None))[:, : field.layout.lanes].reshape(-1, field.theory.N, field.theory.N)


def magnetic_flux(original: GaugeField) -> list[float]:
    """The flux through each of the `probes`, on a cooled copy, as the Fourier components of m.

    Their squares add up to ½ Σ_a m_a², which is 1 for the least flux m = (1, -1, 0, ...). If the eigenvalues
    of Ω are evenly spaced, component n is the mean of Tr Ω^n F, so Ω need not be diagonalised. If they
    lie together, the field can hold no flux, and that mean vanishes. Last comes Σ_a m_a, through each of the
    `abelian_planes`.
    """
    copy, theory, N = SmoothedCopy(original), original.theory, original.theory.N
    field = copy.field
    copy.smooth([Cooling(field, COOLING_SWEEPS)])
    sums = []
    for direction, (mu, nu) in probes(theory):
        line = power = _products(field, field.straight(direction, theory.lattice[direction]), direction)
        plaquette = _products(field, field.product(rectangle((mu, nu))), direction)
        strength = (plaquette - plaquette.conj().mT) / 2j
        scale = theory.lattice[mu] * theory.lattice[nu] / (2 * pi) * theory.lattice[direction] / theory.volume
        for n in range(1, N // 2 + 1):
            # Component N - n is the conjugate of component n, so it is counted here too.
            sums.append(np.einsum("xij,xji", power, strength) * scale / sqrt(2 * N if 2 * n == N else N))
            power = power @ line
    for mu, nu in abelian_planes(theory):
        angles = winding_angles(theory.group, _products(field, field.product(rectangle((mu, nu)))))
        sums.append(angles.sum() / (2 * pi) * theory.lattice[mu] * theory.lattice[nu] / theory.volume)
    return field.world.sum(np.array(sums, complex).view(float)).tolist()


def is_due(update: int) -> bool:
    """Whether it is one of the updates 1, 10, 30, 100, 300, ... after thermalisation."""
    if update < 10:
        return update == 1
    decade = 10 ** (len(str(update)) - 1)
    return update in (decade, 3 * decade)


class FluxWatch:
    """Measures the flux of a field now and then, and holds no copy of the field in between.

    Each entry of `looks` is the number of an update and the flux after it.
    """

    def __init__(self, field: GaugeField) -> None:
        self.field = field
        self.looks: list[list[Any]] = []
        self._wanted = bool(probes(field.theory) or abelian_planes(field.theory))

    def after_update(self, number: int) -> None:
        """`number` counts from the end of thermalisation."""
        if not (self._wanted and is_due(number)):
            return
        try:
            self.looks.append([number, np.round(magnetic_flux(self.field), 3).tolist()])
        except InputError as error:
            self._wanted = False
            log.warning("trapped magnetic flux is not looked for, since a copy does not fit: %s", error)
