"""Sums the Boltzmann exponent of each replica, over the loops in which their actions differ."""

from dataclasses import replace

import numpy as np

from hsgen.model.theory import Theory
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Group, Program
from hsgen.sampling.field import GaugeField
from hsgen.sampling.weights import Loosening, boundary_weights

# Each loop's value is rounded to a multiple of this. Sums are then exact, and so the same on any ranks.
QUANTUM = 2.0**-26


class Exponents:
    """On a rung of strength c, a replica's exponent is Σ_n cⁿ·sums[replica][n], and a part that has no c."""

    def __init__(self, field: GaugeField, theory: Theory, loosening: Loosening) -> None:
        """The terms are those of `theory`, which need not be the field's own."""
        layout, groups, parts = field.layout, [], []
        self.field = field
        for path, action in theory.loops.items():
            cells = field.starts(path)
            cells = cells[:, loosening(path, layout.sites(cells)).any(axis=1)]
            first, second = field.halves_of(path)
            polynomial = encode([action.terms(theory.N)])
            groups.append(Group(cells, terms=(replace(first, polynomials=polynomial), second), outputs=1))
            sites = layout.sites(cells)
            part = np.array(
                [boundary_weights(theory, path, sites), loosening(path, sites), layout.replica_of(sites)]
            )
            # A group's outputs end with a spare row, and its last lanes may be idle.
            parts.append(np.pad(part, ((0, 0), (0, 1), (0, layout.storage.width - layout.lanes))))
        self._program = Program(layout, groups, by_lane=True)
        weights, powers, replicas = np.concatenate(parts, axis=1).reshape(3, -1)
        self.powers = 1 + max(field.world.gather(int(powers.max())))
        self._used = np.flatnonzero(weights * powers)
        self._scales = weights[self._used] / QUANTUM
        self._bins = (replicas * self.powers + powers).astype(int)[self._used]

    def sums(self) -> np.ndarray:
        field = self.field
        field.measure_kernel.run(self._program)
        values = np.rint(self._program.outputs.ravel()[self._used] * self._scales)
        totals = np.bincount(self._bins, values, field.layout.replicas * self.powers).astype(float)
        return field.world.sum(totals).reshape(-1, self.powers) * QUANTUM
