"""What the auxiliaries add to the stiffness, the mean of Re Tr(f†U)/N.

The Laplacian of a scheme's identity gives  stiffness = bare + Σ 2w<|∇h|²>/(N·C_F),  where ∇ moves the
loop and holds the auxiliaries. Every term is positive, so a few loops with fixed noise and one random
direction each give a smooth estimate at any coupling. For large N, noise and directions are
block-diagonal with the variance of full matrices, which keeps the cost linear in N.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from hsgen.generator.algebra.coefficient import Coefficient, number
from hsgen.generator.algebra.words import Letter, Space, TraceTerm, Word
from hsgen.generator.groups.matrices import algebra_part, own_part, with_eigenvalues
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search.ensemble import SEED, LoopSample

STEP = 1e-5
MAX_FULL_N = 6
BLOCK = 4

Terms = list[tuple[TraceTerm, Coefficient]]


class Probe:
    """Loops before and after a small move. Matrices are (points, 2, loops, blocks, size, size)."""

    def __init__(self, ensemble: LoopSample, loops: int, pieces: int) -> None:
        self.N, self.loops, group = ensemble.N, loops, ensemble.group
        size = self.N if self.N <= MAX_FULL_N or group.family.only_N else BLOCK
        self._block = replace(group, N=size)
        blocks, self._is_real = -(-self.N // size), group.kind.has_real_traces
        # The last block is padded with zeros. With real traces, rows k and k + size/2 belong together.
        order = np.array([0, 2, 1, 3]) if self._is_real and blocks > 1 else np.arange(size)
        used = size * np.arange(blocks)[:, None] + order < self.N
        self.identity = used[:, :, None] * np.eye(size)
        outside = used[:, :, None] * used[:, None, :] - self.identity
        self._spread = self.identity + outside * np.sqrt(self.N * (self.N - 1) / max(outside.sum(), 1))
        first = self._loops(ensemble.eigenvalues(loops), used) @ self._move(0)
        second = self._move(1)
        self._unitaries = {"A": first, "B": second, "U": first @ _dag(second) if pieces == 2 else first}
        self._terms: dict[TraceTerm, np.ndarray] = {}

    def _loops(self, eigenvalues: np.ndarray, used: np.ndarray) -> np.ndarray:
        diagonal = np.zeros((self.loops, *used.shape), complex)
        shuffled = np.random.default_rng(SEED).permuted
        if not self._is_real:
            diagonal[:, used] = shuffled(eigenvalues, axis=1)
        elif len(used) == 1:
            diagonal[:, 0] = eigenvalues
        else:
            phases = np.ones((self.loops, 2 * len(used)), complex)
            phases[:, : self.N // 2] = shuffled(eigenvalues[:, : self.N // 2], axis=1)
            pairs = phases.reshape(self.loops, -1, 2)
            return with_eigenvalues(self._block, np.concatenate([pairs, pairs.conj()], -1)) @ self.identity
        return with_eigenvalues(self._block, diagonal) @ self.identity

    def noise(self, space: Space, stream: int) -> np.ndarray:
        """The variance is 1 along each direction of unit norm."""
        shape = self._spread.shape if space.is_matrix else (1, 1, 1)
        real, imaginary = np.random.default_rng([SEED, stream]).normal(size=(2, 1, 1, self.loops, *shape))
        value = real + 1j * imaginary
        if space.is_matrix:
            value = own_part(value * self._spread, self._block.kind)
        if space.is_hermitian or space is Space.ANTI_HERMITIAN:
            value = (value + _dag(value)) / 2 if space.is_hermitian else (value - _dag(value)) / 2
        return value - _trace(value) * self.identity / self.N if space.is_traceless else value

    def word(self, word: Word) -> np.ndarray:
        """A product of unitary matrices."""
        factors = (
            self._unitaries[x.name] if x.power > 0 else _dag(self._unitaries[x.name])
            for x in word
            for _ in range(abs(x.power))
        )
        return reduce(np.matmul, factors, self.identity * np.ones((1, 2, self.loops, 1, 1, 1), complex))

    def term(self, term: TraceTerm, is_matrix: bool) -> np.ndarray:
        """A term without auxiliaries."""
        if term not in self._terms:
            traces = (_trace(self.word(word)) for word in term.scalars)
            self._terms[term] = reduce(np.multiply, traces, self.word(term.word))
        return self._terms[term] if is_matrix else self._terms[term][..., :1, :1, :1]

    def _move(self, stream: int) -> np.ndarray:
        if self._is_real:
            direction = -1j * algebra_part(self.noise(Space.MATRIX, stream), self._block)
        else:
            is_traceless = self._block.has_unit_determinant
            direction = self.noise(Space.TRACELESS_HERMITIAN if is_traceless else Space.HERMITIAN, stream)
        direction = 1j * STEP * direction / np.sqrt(_trace(direction @ direction).real)
        moved = self.identity + direction + direction @ direction / 2
        return np.concatenate([np.broadcast_to(self.identity, moved.shape), moved], axis=1)


class Excess:
    """Evaluates the added stiffness of one scheme at many points of parameter space at once."""

    def __init__(self, scheme: Scheme, probe: Probe) -> None:
        self.scheme, self.probe = scheme, probe
        self._shifts = [
            _Sum(list(x.shift.terms.items()) or [(TraceTerm(), number(0))], x.space.is_matrix, probe)
            for x in scheme.auxiliaries
        ]
        used = {name for auxiliary in scheme.auxiliaries for name, _ in auxiliary.shift.variables}
        self._noise = {
            x.name: probe.noise(x.space, 2 + i) for i, x in enumerate(scheme.auxiliaries) if x.name in used
        }

    def __call__(self, values: Mapping[str, Any], points: int) -> np.ndarray:
        """`values` holds N, the parameters and the definitions, as numbers or arrays of length `points`."""
        drawn: dict[str, np.ndarray] = {}
        excess = np.zeros(points)
        for auxiliary, shift in zip(self.scheme.auxiliaries, self._shifts, strict=True):
            weight = np.real(auxiliary.weight.evaluate(values)) * np.ones(points)
            # Each branch adds 2w|Δh|², summed over the loops.
            if auxiliary.name not in self._noise and not shift.groups:
                coefficients = shift.coefficients(values, points)
                excess += 2 * weight * ((coefficients.conj() @ shift.gram) * coefficients).real.sum(axis=1)
                continue
            value = shift(values, drawn, points)
            if auxiliary.name in self._noise:
                # A later shift needs this auxiliary.
                width = ((2 * weight) ** -0.5).reshape(-1, 1, 1, 1, 1, 1)
                drawn[auxiliary.name] = value[:, :1] + self._noise[auxiliary.name] * width
            change = (value[:, -1] - value[:, 0]).reshape(points, -1).view(float)
            excess += 2 * weight * np.einsum("pi,pi->p", change, change)
        return excess / (self.probe.loops * STEP**2)


class _Sum:
    """A sum of terms in Horner form, so that each outer letter costs one matrix product."""

    def __init__(self, terms: Terms, is_matrix: bool, probe: Probe) -> None:
        self.probe, self.is_matrix = probe, is_matrix
        self.plain = [(term, value) for term, value in terms if _is_unitary(term.letters)]
        inner: dict[tuple[str, Word], Terms] = defaultdict(list)
        for term, value in terms:
            if not _is_unitary(term.letters):
                side, outer, rest = _outermost(term)
                inner[side, outer].append((rest, value))
        # Beside a matrix factor, a multiple of the identity is kept as a scalar.
        self.groups = {
            (side, word): _Sum(rest, is_matrix and (side == "scalar" or any(t.word for t, _ in rest)), probe)
            for (side, word), rest in inner.items()
        }
        self.unitaries = {word: probe.word(word) for _, word in self.groups if _is_unitary(word)}

    @cached_property
    def stack(self) -> np.ndarray:
        """The plain terms; if none holds the loop, just once, since the move does not change them."""
        stack = np.concatenate([self.probe.term(term, self.is_matrix) for term, _ in self.plain])
        return stack if any(term.degree for term, _ in self.plain) else stack[:, :1].copy()

    @cached_property
    def gram(self) -> np.ndarray:
        """Inner products of the changes of the plain terms."""
        changes = (self.stack[:, -1] - self.stack[:, 0]).reshape(len(self.stack), -1)
        return changes.conj() @ changes.T

    def coefficients(self, values: Mapping[str, Any], points: int) -> np.ndarray:
        result = np.empty((points, len(self.plain)), complex)
        for i, (_, value) in enumerate(self.plain):
            result[:, i] = value.evaluate(values)
        return result

    def __call__(self, values: Any, drawn: Mapping[str, np.ndarray], points: int) -> np.ndarray:
        parts = []
        if self.plain:
            flat = self.coefficients(values, points) @ self.stack.reshape(len(self.stack), -1)
            parts.append(flat.reshape(points, *self.stack.shape[1:]))
        for (side, word), rest in self.groups.items():
            outer = self.unitaries[word] if word in self.unitaries else self._word(word, drawn)
            if side == "scalar":
                factor = _trace(outer) if word[0].space.is_matrix else outer
                parts.append(factor * rest(values, drawn, points))
            elif not rest.is_matrix:
                parts.append(outer * rest(values, drawn, points))
            else:
                inner = rest(values, drawn, points)
                parts.append(outer @ inner if side == "left" else inner @ outer)
        return reduce(np.add, parts)

    def _word(self, word: Word, drawn: Mapping[str, np.ndarray]) -> np.ndarray:
        def letter(x: Letter) -> np.ndarray:
            if x.space is Space.UNITARY:
                return self.probe.word((x,))
            return drawn[x.name] if x.power > 0 else _dag(drawn[x.name])

        return reduce(np.matmul, map(letter, word))


def _outermost(term: TraceTerm) -> tuple[str, Word, TraceTerm]:
    """A factor of a term with auxiliaries, its place, and the rest. Unitary letters come out first."""
    if term.word and _is_unitary(term.word[:1]):
        return "left", term.word[:1], TraceTerm(term.scalars, term.word[1:])
    if term.word and _is_unitary(term.word[-1:]):
        return "right", term.word[-1:], TraceTerm(term.scalars, term.word[:-1])
    for i, word in enumerate(term.scalars):
        if not _is_unitary(word):
            return "scalar", word, TraceTerm(term.scalars[:i] + term.scalars[i + 1 :], term.word)
    return "left", term.word[:1], TraceTerm(term.scalars, term.word[1:])


def _is_unitary(word: Word) -> bool:
    return all(letter.space is Space.UNITARY for letter in word)


def _dag(matrix: np.ndarray) -> np.ndarray:
    return matrix.conj().mT


def _trace(matrix: np.ndarray) -> np.ndarray:
    return np.einsum("...bii->...", matrix)[..., None, None, None]
