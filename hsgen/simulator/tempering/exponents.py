"""Sums the Boltzmann exponent of each replica, over the terms in which their actions differ."""

from dataclasses import replace

import numpy as np

from hsgen.generator.theory.paths import Path, line_direction
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.program import Group
from hsgen.simulator.measuring.sums import Halves, Sums
from hsgen.simulator.observables.means import in_traces, means_of
from hsgen.simulator.observables.observable import PathMean
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.weights import Loosening, boundary_weights

# Each path's value is rounded to a multiple of this. Sums are then exact, and so the same on any ranks.
QUANTUM = 2.0**-26


class Exponents:
    """On a rung of strength c, a replica's exponent is Σ_n cⁿ·sums[replica][n], and a part that has no c."""

    def __init__(self, field: GaugeField, theory: Theory, loosening: Loosening) -> None:
        """The terms are those of `theory`, which need not be the field's own."""
        self.field, self._theory, self._loosening = field, theory, loosening
        self._parts: list[np.ndarray] = []
        means: list[PathMean] = []
        for path, action in theory.exponents:
            whole = [PathMean(path, in_traces(action, theory.group), 1.0)]
            means += means_of(path, action, theory.group, 1.0) if action.is_anchored else whole
        self._sums = Sums(field, means, self._halves, self._loosened, by_lane=True)
        (couplings,) = self._sums.coefficients([means])
        for part, coupling in zip(self._parts, couplings, strict=True):
            part[0] *= coupling
        weights, powers, replicas = np.concatenate(self._parts, axis=1).reshape(3, -1)
        self._parts.clear()
        self.powers = 1 + max(field.world.gather(int(powers.max())))
        self._used = np.flatnonzero(weights * powers)
        self._scales = weights[self._used] / QUANTUM
        self._bins = (replicas * self.powers + powers).astype(int)[self._used]

    def _halves(self, path: Path) -> Halves:
        return self.field.starts(path, line_direction(path)), *self.field.halves(self.field.product(path))

    def _loosened(self, path: Path, group: Group) -> Group:
        """The group on the cells where the path is loosened. Notes how each of its outputs counts."""
        layout = self.field.layout
        cells = group.cells[:, self._loosening(path, layout.sites(group.cells)).any(axis=1)]
        sites = layout.sites(cells)
        weights, powers = boundary_weights(self._theory, path, sites), self._loosening(path, sites)
        for _ in range(group.outputs):
            part = np.array([weights, powers, layout.replica_of(sites)])
            # An output ends with a spare row, and its last lanes may be idle.
            self._parts.append(np.pad(part, ((0, 0), (0, 1), (0, layout.storage.width - layout.lanes))))
        return replace(group, cells=cells)

    def sums(self) -> np.ndarray:
        field = self.field
        self._sums.run()
        outputs = np.concatenate([program.outputs.ravel() for program in self._sums.programs])
        values = np.rint(outputs[self._used] * self._scales)
        totals = np.bincount(self._bins, values, field.layout.replicas * self.powers).astype(float)
        return field.world.sum(totals).reshape(-1, self.powers) * QUANTUM
