"""Plain NumPy checks of schemes, which use neither the verifier's algebra nor the characters' expansion."""

from functools import reduce

import numpy as np

from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.scheme.proof import prove
from hsgen.generator.search.derivation import schemes_of, smallest
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.theory.loop_action import LoopAction


def action(couplings, alpha=()):
    return LoopAction(tuple((parse_representation(k), v) for k, v in couplings.items()), alpha)


def derived(characters, double_traces=(), *, pieces=1, N=None):
    """The smallest proved scheme for each set of conditions, given (representation, sign) pairs."""
    return smallest(schemes_of(SignedAction(tuple(characters), tuple(double_traces)), N), pieces)


def special_unitary(rng, N, count):
    q, r = np.linalg.qr(rng.normal(size=(count, N, N)) + 1j * rng.normal(size=(count, N, N)))
    q = q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]
    return q / np.linalg.det(q)[:, None, None] ** (1 / N)


def true_exponent(loop_action, eigenvalues):
    """F from Weyl's character formula."""
    N = eigenvalues.shape[-1]
    steps = np.arange(N)[::-1]
    total = np.zeros(eigenvalues.shape[:-1])
    for representation, beta in loop_action.characters:
        above = np.linalg.det(eigenvalues[..., None] ** (steps + representation.highest_weight(N)))
        character = above / np.linalg.det(eigenvalues[..., None] ** steps)
        total += beta * character.real / representation.dimension(N)
    for n, alpha in enumerate(loop_action.double_traces, 1):
        total -= alpha * np.abs((eigenvalues**n).sum(axis=-1)) ** 2
    for powers, value in loop_action.monomials:
        total += value * np.prod([(eigenvalues**n).sum(axis=-1) for n in powers], axis=0).real
    return total + loop_action.constant


def loops_of(scheme, U, rng):
    """Random pieces whose product is U."""
    later = {name: special_unitary(rng, U.shape[-1], len(U)) for name in scheme.piece_names[1:]}
    if scheme.pieces == 2:
        return {"U": U, "A": U @ later["B"]} | later
    first = reduce(np.matmul, (piece.conj().mT for piece in reversed(later.values())), U)
    return {"U": U, scheme.piece_names[0]: first} | later


def drawn(scheme, known, rng, count):
    """`known` with each auxiliary drawn as its shift plus noise."""
    known, N = dict(known), known["N"]
    for auxiliary in scheme.auxiliaries:
        space = auxiliary.space
        shape = (count, N, N) if space.is_matrix else (count, 1, 1)
        noise = rng.normal(size=shape) + 1j * rng.normal(size=shape)
        if space.is_hermitian:
            noise = (noise + noise.conj().mT) / 2
        if space.is_traceless:
            noise -= np.linalg.trace(noise)[:, None, None] * np.eye(N) / N
        weight = auxiliary.weight.evaluate(known)
        assert weight > 0
        noise = (noise if space.is_matrix else noise[:, 0, 0]) / np.sqrt(2 * weight)
        known[auxiliary.name] = evaluate(auxiliary.shift, known) + noise
    return known


def linear_part(scheme, known):
    pairs = zip(prove(scheme).factors, scheme.piece_names, strict=True)
    return sum((evaluate(f, known).conj() * known[loop]).real.sum(axis=(-1, -2)) for f, loop in pairs)


def nonlinearity(scheme, values, loop_action, N):
    """How much F - R - Σ w|Q - h|² - Re Tr f†U varies with U at fixed Q, over the size of its terms."""
    rng = np.random.default_rng(3)
    known = scheme.resolve(N, values) | loops_of(scheme, special_unitary(rng, N, 1), rng)
    known = drawn(scheme, known, rng, 1) | loops_of(scheme, special_unitary(rng, N, 4), rng)
    terms = [true_exponent(loop_action, np.linalg.eigvals(known["U"])), -linear_part(scheme, known)]
    if scheme.is_split:
        terms.append(-evaluate(scheme.remainder, known).real * np.ones(4))
    for auxiliary in scheme.auxiliaries:
        distance = (known[auxiliary.name] - evaluate(auxiliary.shift, known)) * np.ones(1)
        terms.append(-auxiliary.weight.evaluate(known) * (np.abs(distance.reshape(4, -1)) ** 2).sum(axis=1))
    size = sum(np.abs(term).max() for term in terms) + sum(abs(beta) for _, beta in loop_action.characters)
    return np.ptp(sum(terms)) / size if size else 0.0
