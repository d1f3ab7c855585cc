"""A stand-in for the loops of a lattice, on which stiffness is estimated: the eigenvalues of one loop.

A plaquette is drawn with weight exp(κF), where κ = 1 + (d/2 - 1)·<|Tr U|/N>. That gives the lattice's
mean at strong coupling, and at weak coupling, where 2/d of the plaquettes are independent. A Polyakov
line is drawn with exp(F).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import prod

import numpy as np

from hsgen.generator.groups.family import SU
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.groups.matrices import along_torus, torus_basis
from hsgen.generator.theory.loop_action import LoopAction

Terms = dict[tuple[int, ...], float]

SEED = 1010_1253
LOOPS = 512
SWEEPS = 48
# A larger group is modelled by this one, at the same 't Hooft couplings.
MAX_COLOURS = 16
# The step in an angle from which second derivatives are taken.
DIFFERENCE = 1e-6


@dataclass(frozen=True, eq=False)
class LoopSample:
    """`angles` is (loops, min(N, MAX_COLOURS)). `bare_stiffness` is the mean of -ΔF/(N·C_F)."""

    group: GaugeGroup
    angles: np.ndarray
    bare_stiffness: float

    @property
    def N(self) -> int:
        return self.group.N

    def eigenvalues(self, count: int) -> np.ndarray:
        """(count, N): loops spread evenly over the range of Re Tr U, so that a few stand for all."""
        order = np.argsort(np.cos(self.angles).sum(axis=1), kind="stable")
        angles = self.angles[order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]]
        if self.group.kind.has_real_traces and self.N > MAX_COLOURS:
            torus = np.array(self.group.family.torus(self.N))
            return np.exp(1j * angles[:, np.arange(len(torus)) % (MAX_COLOURS // 2)] @ torus)
        return np.exp(1j * angles[:, np.arange(self.N) % angles.shape[1]])

    def values(self, terms: Terms) -> np.ndarray:
        """The real part of a polynomial in the traces, for each loop."""
        traces = {n: self._trace(n) for n in set().union(*terms)}
        parts = (value * prod(traces[n] for n in powers) for powers, value in terms.items() if powers)
        return np.zeros(len(self.angles)) + np.real(sum(parts))

    def fit(self, wanted: Terms, columns: Sequence[Terms]) -> list[float]:
        """The multiples of the columns whose sum is nearest to `wanted`, up to a constant."""
        target, *others = (value - value.mean() for value in map(self.values, (wanted, *columns)))
        if not others:
            return []
        sizes = np.array([np.abs(column).max() or 1.0 for column in others])
        return (np.linalg.lstsq(np.array(others).T / sizes, target)[0] / sizes).tolist()

    def _trace(self, n: int) -> np.ndarray:
        """Tr U^n on the whole group. Its mean grows with N, and its fluctuation does not."""
        trace = np.exp(1j * n * self.angles).sum(axis=1)
        if self.N <= MAX_COLOURS:
            return trace
        # A mean that is mere noise, as with an unbroken centre, must not be magnified.
        mean = trace.real.mean()
        is_clear = abs(mean) > 4 * trace.real.std() / np.sqrt(len(trace))
        return trace + is_clear * mean * (self.N / MAX_COLOURS - 1)


def loop_ensemble(
    action: LoopAction, group: GaugeGroup | int, dimension: int, line: bool = False
) -> LoopSample:
    return _ensemble(replace(action, constant=0.0), as_group(group), dimension, line)


@lru_cache(maxsize=32)
def _ensemble(action: LoopAction, group: GaugeGroup, dimension: int, line: bool) -> LoopSample:
    terms, model = modelled(action, group)
    angles, kappa = _sampled(terms, model, 1.0 if line else dimension / 2)
    curvature, slope = _derivatives(terms, angles, model)
    # By parts, <-ΔF> = κ<|∇F|²>. The first is lost in noise at strong coupling, the second at weak.
    is_clear = curvature.mean() > 30 * curvature.std() / np.sqrt(LOOPS)
    mean = curvature.mean() if is_clear else kappa * slope.mean()
    return LoopSample(group, angles, float(mean / (model.dimension / 2) * group.N / model.N))


def trace_terms(action: LoopAction, group: GaugeGroup | int) -> Terms:
    """F is the real part of the sum of value·Π Tr U^n over these."""
    return {powers: value for powers, value in action.terms(group).items() if powers}


def modelled(action: LoopAction, group: GaugeGroup) -> tuple[Terms, GaugeGroup]:
    """The terms and the group that stand for this one."""
    model, terms = replace(group, N=min(group.N, MAX_COLOURS)), trace_terms(action, group)
    return {key: x * (group.N / model.N) ** (len(key) - 2) for key, x in terms.items()}, model


class EigenvalueChains:
    """Independent Metropolis chains of eigenvalues, (N, chains). A move turns a few, as the group allows."""

    def __init__(self, terms: Terms, group: GaugeGroup, width: float) -> None:
        """They start with angles of this width about the identity."""
        self.terms, self.group, self.rng, self.step = terms, group, np.random.default_rng(SEED), 1.0
        self.z = np.exp(1j * along_torus(group, self.rng.normal(0, width, (group.N, LOOPS)).T).T)
        self._roots = np.array(group.family.roots(group.N), int).reshape(-1, 2)
        self._highest = max((abs(n) for powers in terms for n in powers), default=0)
        self._traces = self._power_sums(self.z)
        self.exponent = self._exponent(self._traces)

    def _power_sums(self, z: np.ndarray) -> np.ndarray:
        return np.broadcast_to(z, (self._highest, *z.shape)).cumprod(axis=0).sum(axis=1)

    def _exponent(self, traces: np.ndarray) -> np.ndarray:
        factors = {n: p if n > 0 else p.conj() for k, p in enumerate(traces, 1) for n in (k, -k)}
        parts = (value * prod(factors[n] for n in powers) for powers, value in self.terms.items())
        return np.zeros(self.z.shape[1]) + np.real(sum(parts))

    @property
    def log_haar(self) -> np.ndarray:
        """The logarithm of the density of the Haar measure, by which the eigenvalues repel."""
        return 2 * np.log(_distances(self.z, self._roots)).sum(axis=0)

    def _direction(self) -> tuple[np.ndarray, np.ndarray]:
        """Which eigenvalues a move turns, and whether each goes forwards."""
        if self.group.family is SU:
            return self.rng.permutation(self.group.N)[:2], np.array([True, False])
        direction = self.rng.choice(self.group.family.torus(self.group.N))
        return np.flatnonzero(direction), direction[direction != 0] > 0

    def move(self, kappa: float, haar_power: float = 1.0) -> None:
        """One step of each chain, with weight exp(κF) times a power of the Haar measure."""
        z, count, (moving, forwards) = self.z, self.z.shape[1], self._direction()
        turn, trial = np.exp(1j * self.step * self.rng.uniform(-1, 1, count)), z.copy()
        old = z[moving]
        trial[moving] = new = old * np.where(forwards[:, None], turn, turn.conj())
        roots = self._roots[np.isin(self._roots, moving).any(axis=1)]
        before, after = (_distances(x, roots).prod(axis=0) ** (2 * haar_power) for x in (z, trial))
        moved = self._traces + self._power_sums(new) - self._power_sums(old)
        proposed = self._exponent(moved)
        odds = np.exp(np.minimum(kappa * (proposed - self.exponent), 200)) * after
        accepted = self.rng.uniform(size=count) * before < odds
        z[moving] = np.where(accepted, new, old)
        self._traces = np.where(accepted, moved, self._traces)
        self.exponent = np.where(accepted, proposed, self.exponent)
        self.step = min(np.pi, self.step * np.exp(accepted.mean() - 0.35))

    def keep(self, chains: np.ndarray) -> None:
        self.z, self._traces = self.z[:, chains], self._traces[:, chains]
        self.exponent = self.exponent[chains]


def _distances(z: np.ndarray, roots: np.ndarray) -> np.ndarray:
    return np.abs(z[roots[:, 0]] - z[roots[:, 1]])


def _sampled(terms: Terms, group: GaugeGroup, weak_kappa: float) -> tuple[np.ndarray, float]:
    walkers = EigenvalueChains(terms, group, 0.5)
    for _ in range(SWEEPS * group.N):
        # A single eigenvalue has the modulus 1, however strong the coupling.
        means = walkers.z.mean(axis=0) if group.N > 1 else walkers.z.mean()
        kappa = 1 + (weak_kappa - 1) * np.abs(means).mean()
        walkers.move(kappa)
    return np.angle(walkers.z.T), kappa


def _derivatives(terms: Terms, angles: np.ndarray, group: GaugeGroup) -> tuple[np.ndarray, np.ndarray]:
    """-ΔF and |∇F|² of each loop, for generators with Tr T_a T_b = δ_ab/2.

    On a function of the eigenvalues, 2Δ is their own Laplacian plus the gradient of log Haar times ∇.
    """
    gradient = along_torus(group, forces(terms, angles))
    i, j = np.array(group.family.roots(group.N), int).reshape(-1, 2).T
    laplacian = ((gradient[:, i] - gradient[:, j]) / np.tan((angles[:, i] - angles[:, j]) / 2)).sum(axis=1)
    for unit in torus_basis(group):
        ahead, behind = (forces(terms, angles + step * unit) @ unit for step in (DIFFERENCE, -DIFFERENCE))
        laplacian += (ahead - behind) / (2 * DIFFERENCE)
    return -laplacian / 2, (gradient**2).sum(axis=1) / 2


def forces(terms: Terms, angles: np.ndarray) -> np.ndarray:
    """The derivative of F by each of the angles, (loops, N)."""
    waves = {n: np.exp(1j * n * angles) for n in set().union(*terms)}
    p = {n: wave.sum(axis=1) for n, wave in waves.items()}
    gradient = np.zeros(angles.shape, complex)
    for powers, value in terms.items():
        for i, n in enumerate(powers):
            rest = value * prod((p[k] for k in powers[:i] + powers[i + 1 :]), start=np.ones(len(angles)))
            gradient += rest[:, None] * 1j * n * waves[n]
    return gradient.real
