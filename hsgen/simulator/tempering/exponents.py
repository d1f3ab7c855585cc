"""Sums the Boltzmann exponent of each replica, over the terms in which their actions differ."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Group, Program
from hsgen.simulator.measuring.field_means import FieldSums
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
        loops = []
        for path, action in theory.loops.items():
            first, second = field.halves_of(path)
            terms = replace(first, polynomials=encode([action.terms(theory.N)])), second
            loops.append(self._loosened(path, Group(field.starts(path), terms=terms, outputs=1), [1.0]))
        self._programs: list[tuple[Callable[[Program], None], Program]] = [
            (field.measure_kernel.run, Program(field.layout, loops, by_lane=True))
        ]
        if paths := {path: dict(polynomial) for path, polynomial in theory.field_paths.items() if polynomial}:
            sums = FieldSums(field, {path: list(couplings) for path, couplings in paths.items()})
            pairs = zip(paths, sums.groups, strict=True)
            groups = [self._loosened(path, group, list(paths[path].values())) for path, group in pairs]
            self._programs.append((sums.run, Program(field.layout, groups, by_lane=True)))
        weights, powers, replicas = np.concatenate(self._parts, axis=1).reshape(3, -1)
        self._parts.clear()
        self.powers = 1 + max(field.world.gather(int(powers.max())))
        self._used = np.flatnonzero(weights * powers)
        self._scales = weights[self._used] / QUANTUM
        self._bins = (replicas * self.powers + powers).astype(int)[self._used]

    def _loosened(self, path: Path, group: Group, couplings: list[float]) -> Group:
        """The group on the cells where the path is loosened. Notes how each of its outputs counts."""
        layout = self.field.layout
        cells = group.cells[:, self._loosening(path, layout.sites(group.cells)).any(axis=1)]
        sites = layout.sites(cells)
        weights, powers = boundary_weights(self._theory, path, sites), self._loosening(path, sites)
        for coupling in couplings:
            part = np.array([coupling * weights, powers, layout.replica_of(sites)])
            # An output ends with a spare row, and its last lanes may be idle.
            self._parts.append(np.pad(part, ((0, 0), (0, 1), (0, layout.storage.width - layout.lanes))))
        return replace(group, cells=cells)

    def sums(self) -> np.ndarray:
        field = self.field
        for run, program in self._programs:
            run(program)
        outputs = np.concatenate([program.outputs.ravel() for _, program in self._programs])
        values = np.rint(outputs[self._used] * self._scales)
        totals = np.bincount(self._bins, values, field.layout.replicas * self.powers).astype(float)
        return field.world.sum(totals).reshape(-1, self.powers) * QUANTUM
