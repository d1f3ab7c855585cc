"""A stand-in for the loops of a lattice, on which stiffness is estimated: the eigenvalues of one loop.

A plaquette is drawn with weight exp(κF), where κ = 1 + (d/2 - 1)·<|Tr U|/N>. That gives the lattice's
mean at strong coupling, and at weak coupling, where 2/d of the plaquettes are independent. A Polyakov
line is drawn with exp(F).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from math import prod

import numpy as np

from hsgen.generator.theory.loop_action import LoopAction

Terms = dict[tuple[int, ...], float]

SEED = 1010_1253
LOOPS = 512
SWEEPS = 48
# A larger group is modelled by this one, at the same 't Hooft couplings.
MAX_COLOURS = 16


@dataclass(frozen=True, eq=False)
class LoopSample:
    """`angles` is (loops, min(N, MAX_COLOURS)). `bare_stiffness` is the mean of -ΔF/(N·C_F)."""

    N: int
    angles: np.ndarray
    bare_stiffness: float

    def eigenvalues(self, count: int) -> np.ndarray:
        """(count, N): loops spread evenly over the range of Re Tr U, so that a few stand for all."""
        order = np.argsort(np.cos(self.angles).sum(axis=1), kind="stable")
        angles = self.angles[order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]]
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
        """Tr U^n on SU(N). Its mean grows with N, and its fluctuation does not."""
        trace = np.exp(1j * n * self.angles).sum(axis=1)
        if self.N <= MAX_COLOURS:
            return trace
        # A mean that is mere noise, as with an unbroken centre, must not be magnified.
        mean = trace.real.mean()
        is_clear = abs(mean) > 4 * trace.real.std() / np.sqrt(len(trace))
        return trace + is_clear * mean * (self.N / MAX_COLOURS - 1)


def loop_ensemble(action: LoopAction, N: int, dimension: int, line: bool = False) -> LoopSample:
    return _ensemble(replace(action, constant=0.0), N, dimension, line)


@lru_cache(maxsize=32)
def _ensemble(action: LoopAction, N: int, dimension: int, line: bool) -> LoopSample:
    terms, colours = modelled(action, N)
    angles, kappa = _sampled(terms, colours, 1.0 if line else dimension / 2)
    curvature, slope = _derivatives(terms, angles)
    # By parts, <-ΔF> = κ<|∇F|²>. The first is lost in noise at strong coupling, the second at weak.
    is_clear = curvature.mean() > 30 * curvature.std() / np.sqrt(LOOPS)
    mean = curvature.mean() if is_clear else kappa * slope.mean()
    return LoopSample(N, angles, float(mean / ((colours**2 - 1) / 2) * N / colours))


def trace_terms(action: LoopAction, N: int) -> Terms:
    """F is the real part of the sum of value·Π Tr U^n over these."""
    return {powers: value for powers, value in action.terms(N).items() if powers}


def modelled(action: LoopAction, N: int) -> tuple[Terms, int]:
    """The terms and the colours of the group that stands for SU(N)."""
    colours = min(N, MAX_COLOURS)
    return {key: x * (N / colours) ** (len(key) - 2) for key, x in trace_terms(action, N).items()}, colours


class EigenvalueChains:
    """Independent Metropolis chains of eigenvalues, (N, chains); a move turns two of them oppositely."""

    def __init__(self, terms: Terms, N: int, width: float) -> None:
        """They start with angles of this width about the identity."""
        self.terms, self.rng, self.step = terms, np.random.default_rng(SEED), 1.0
        angles = self.rng.normal(0, width, (N, LOOPS))
        self.z = np.exp(1j * (angles - angles.mean(axis=0)))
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
        i, j = np.triu_indices(len(self.z), 1)
        return 2 * np.log(np.abs(self.z[i] - self.z[j])).sum(axis=0)

    def move(self, kappa: float, haar_power: float = 1.0) -> None:
        """One step of each chain, with weight exp(κF) times a power of the Haar measure."""

        def repulsion(pair: np.ndarray) -> np.ndarray:
            distances = np.abs(pair[0] - pair[1]) * np.abs(pair[:, None] - others).prod(axis=(0, 1))
            return distances ** (2 * haar_power)

        z, (N, count) = self.z, self.z.shape
        order = self.rng.permutation(N)
        old, others = z[order[:2]], z[order[2:]]
        turn = np.exp(1j * self.step * self.rng.uniform(-1, 1, count))
        new = old * [turn, turn.conj()]
        moved = self._traces + self._power_sums(new) - self._power_sums(old)
        proposed = self._exponent(moved)
        odds = np.exp(np.minimum(kappa * (proposed - self.exponent), 200)) * repulsion(new)
        accepted = self.rng.uniform(size=count) * repulsion(old) < odds
        z[order[:2]] = np.where(accepted, new, old)
        self._traces = np.where(accepted, moved, self._traces)
        self.exponent = np.where(accepted, proposed, self.exponent)
        self.step = min(np.pi, self.step * np.exp(accepted.mean() - 0.35))

    def keep(self, chains: np.ndarray) -> None:
        self.z, self._traces = self.z[:, chains], self._traces[:, chains]
        self.exponent = self.exponent[chains]


def _sampled(terms: Terms, N: int, weak_kappa: float) -> tuple[np.ndarray, float]:
    walkers = EigenvalueChains(terms, N, 0.5)
    for _ in range(SWEEPS * N):
        kappa = 1 + (weak_kappa - 1) * np.abs(walkers.z.mean(axis=0)).mean()
        walkers.move(kappa)
    return np.angle(walkers.z.T), kappa


def _derivatives(terms: Terms, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """-ΔF and |∇F|² of each loop, on SU(N) with generators Tr T_a T_b = δ_ab/2."""
    N = angles.shape[1]
    top = 2 * max((abs(n) for powers in terms for n in powers), default=0)
    p = {n: np.exp(1j * n * angles).sum(axis=1) for n in range(-top, top + 1)}
    laplacian = np.zeros(len(angles), complex)
    for powers, value in terms.items():
        for i, n in enumerate(powers):
            rest = value * prod((p[k] for k in powers[:i] + powers[i + 1 :]), start=np.ones(len(angles)))
            cuts = sum(p[j] * p[n - j] for j in range(0, n, 1 if n > 0 else -1))
            laplacian += rest * (n * n * p[n] / N - abs(n) * cuts) / 2
        for (i, n), (j, m) in combinations(enumerate(powers), 2):
            rest = value * prod(p[k] for at, k in enumerate(powers) if at not in (i, j))
            laplacian -= rest * n * m * (p[n + m] - p[n] * p[m] / N)
    return -laplacian.real, N * forces(terms, angles).var(axis=1) / 2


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
