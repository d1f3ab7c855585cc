"""Self-tuning Metropolis on the full action: the opponent of the generated samplers, and their check.

A link is proposed by a Cabibbo-Marinari pass, or its overrelaxation, under a Wilson action whose
coupling is fitted to the true one. Where that cannot work, a link takes random steps instead.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hsgen.model.theory import LoopAction
from hsgen.runtime import modes
from hsgen.runtime.encoding import SWEEP_SHIFT
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.kernels.metropolis import OUTPUTS, STEPS
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Factor, Group, Program
from hsgen.simulation.exponents import curvature_at_identity, loop_exponent
from hsgen.simulation.field import GaugeField
from hsgen.simulation.plan import Plan
from hsgen.simulation.staples import line_staple, plane_of, plaquette_staples, sweep_order

# Each tuning step waits for this many proposals.
TUNING_SAMPLE = 400
WALK_ACCEPTANCE = 0.4
# If the fitted Wilson action is accepted less often than this, this many times running, it is given up.
POOR_ACCEPTANCE = 0.05
POOR_STEPS = 10


def _rounded(values: np.ndarray) -> np.ndarray:
    """Sums differ in their last bits between rank counts; the tuned values must not."""
    return np.array([float(f"{value:.4g}") for value in values])


class MetropolisUpdates:
    def __init__(self, field: GaugeField, plan: Plan) -> None:
        self.field, self.plan = field, plan
        theory, N = field.theory, field.theory.N
        actions = {0: theory.plaquette_action()}
        actions |= {1 + line.direction: theory.line_action(line) for line in theory.deformations}
        self.polynomials = {kind: encode([loop_exponent(action, N)]) for kind, action in actions.items()}
        self.parameters = np.zeros(STEPS + theory.dimension)
        for kind, action in actions.items():
            self.parameters[kind] = curvature_at_identity(loop_exponent(LoopAction(action.characters), N), N)
        self.parameters[STEPS:] = 1 / (N * np.sqrt(1 + abs(self.parameters[0])))
        self.poor_steps = 0
        self.sums = np.zeros((theory.dimension, OUTPUTS))
        self.accepted = self.tried = 0.0
        # Storing each plaquette's exponent halves the evaluations. Other ranks could not write to it.
        storing = field.world.size == 1 and min(theory.lattice) > 1
        self.stored = {plane: Field(field.layout, matrix=False) for plane in theory.planes if storing}
        self.program = Program(field.layout, [self._group(*part) for part in sweep_order(field)])
        self.directions = np.array([group.tag for group in self.program.groups])
        self.all_linear = np.zeros(theory.dimension, bool)
        self.all_linear[self.directions] = [
            group.staples == len(group.terms) for group in self.program.groups
        ]
        self.refill = Program(
            field.layout,
            [
                Group(field.cells, (store,), field.halves(plane, polynomials=self.polynomials[0]), outputs=1)
                for plane, store in self.stored.items()
            ],
        )
        self.link_versions: list[int] = []
        self.kernel = Kernel(field.layout, "metropolis", field.threads, work=2 * theory.dimension - 1)

    def _group(self, links: Group, position: int | None) -> Group:
        field, plaquette, mu = self.field, self.polynomials[0], links.tag
        staples, halves, cached = [], [], []
        for nu in (nu for nu in range(field.theory.dimension) if nu != mu):
            plane = plane_of(mu, nu)
            if field.theory.lattice[nu] == 1:
                halves += [*field.halves(plane, polynomials=plaquette)]
            else:
                staples += [replace(term, polynomials=plaquette) for term in plaquette_staples(field, mu, nu)]
            if self.stored:
                cached += [
                    Factor(self.stored[plane], offset) for offset in (field.here, field.offset((nu, -1)))
                ]
        if position is not None:
            line = line_staple(field, mu, position)
            staples.append(replace(line, parameter=1 + mu, polynomials=self.polynomials[1 + mu]))
        return replace(
            links, terms=(*staples, *halves), outputs=OUTPUTS, staples=len(staples), cached=tuple(cached)
        )

    def compile(self) -> None:
        for kernel in (self.kernel, self.field.link_kernel, self.field.measure_kernel):
            kernel.compile()

    @property
    def walking(self) -> bool:
        return self.poor_steps >= POOR_STEPS

    def update(self, counter: Counter, tune: bool = False) -> None:
        if self.stored and self.link_versions != [link.version for link in self.field.links]:
            self.field.measure_kernel.run(self.refill)
        for sweep in range(1 + self.plan.overrelax):
            mode = modes.OVERRELAX if sweep else self.plan.first_sweep(counter.update, tune)
            own = Counter(counter.key, counter.update, sweep << SWEEP_SHIFT)
            self.kernel.run(self.program, modes.WALK if self.walking else mode, self.parameters, own)
            if sweep == 0:
                totals = self.program.totals().reshape(-1, OUTPUTS)
                if tune:
                    np.add.at(self.sums, self.directions, totals)
                else:
                    self.accepted += totals[:, 0].sum()
                    self.tried += totals[:, 1].sum()
        if tune and self.sums[:, 1].min() >= TUNING_SAMPLE / len(self.sums):
            self._tune()
        self.link_versions = [link.version for link in self.field.links]

    def _tune(self) -> None:
        accepted, tried, covariance, variance = self.sums.T
        fitted = self.all_linear & (not self.walking)
        if variance.sum() > 0:
            self.parameters[:STEPS] *= covariance.sum() / variance.sum()
        if fitted.any():
            poor = accepted[fitted].sum() < POOR_ACCEPTANCE * tried[fitted].sum()
            self.poor_steps = self.poor_steps + 1 if poor else 0
        steps = self.parameters[STEPS:]
        steps[~fitted] = np.minimum(steps * np.exp(accepted / tried - WALK_ACCEPTANCE), 2.0)[~fitted]
        self.parameters[:] = _rounded(self.parameters)
        self.sums[:] = 0.0

    def state(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters.tolist(),
            "sums": self.sums.tolist(),
            "poor_steps": self.poor_steps,
            "accepted": float(self.accepted),
            "tried": float(self.tried),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.parameters[:], self.sums[:] = state["parameters"], state["sums"]
        self.poor_steps, self.accepted, self.tried = state["poor_steps"], state["accepted"], state["tried"]
