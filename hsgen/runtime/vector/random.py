"""Counter-based random numbers on lanes.

Philox4x32-10 is from Salmon, Moraes, Dror and Shaw, SC '11. Its counter is (item, draw and block,
update, purpose), so a number depends on what it is for and never on who computes it.
"""

from math import factorial, log, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from hsgen.runtime.vector.control import loop
from hsgen.runtime.vector.entries import from_parts
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import DOUBLE, Complex, Integer, Real, as_integer, as_real, lane_numbers
from hsgen.runtime.vector.memory import Matrix, Reals, on_stack

LOW = 0xFFFFFFFF
MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
KEY_STEPS = (0x9E3779B9, 0xBB67AE85)
ROUNDS = 10
BLOCK_BITS = 24
ONE = 0x3FF << 52
# Single precision takes the same words, and so the same numbers to rounding, but reads fewer bits.
SINGLE_BITS = 31


class Noise(NamedTuple):
    """Names one item's random numbers. Lane l is item + l. Amplitude 0 silences the Gaussians."""

    key: Any
    item: Any
    update: Any
    purpose: Any
    amplitude: Any

    @staticmethod
    def for_item(seed: int, item: int) -> "Noise":
        return Noise(derive_key(seed), item, 0, 0, 1.0)


def derive_key(*labels: int) -> int:
    halves = [half for label in labels for half in (label & LOW, label >> 32)]
    return int(np.random.SeedSequence([len(labels), *halves]).generate_state(1, np.uint64).view(np.int64)[0])


def philox(counter: list[Integer], key: Integer) -> tuple[Integer, Integer]:
    """The four 32-bit outputs, as two words with the earlier output in the low half."""
    c0, c1, c2, c3 = (word.spread() for word in counter)
    for step in range(ROUNDS):
        k0, k1 = key + step * KEY_STEPS[0], (key >> 32) + step * KEY_STEPS[1]
        # Stray high bits are harmless: they are masked before each product and at the end.
        p0, p1 = (c0 & LOW) * MULTIPLIERS[0], (c2 & LOW) * MULTIPLIERS[1]
        c0, c1, c2, c3 = (p1 >> 32) ^ c1 ^ k0, p1, (p0 >> 32) ^ c3 ^ k1, p0
    return (c0 & LOW) | (c1 << 32), (c2 & LOW) | (c3 << 32)


def words(noise: Noise, draw: Integer | int, block: Integer | int) -> tuple[Integer, Integer]:
    """Lanes run over items, or over blocks if `block` has one value for each lane."""
    builder = noise.key.builder
    block = as_integer(builder, block)
    by_block = block.spread() is block
    item = noise.item if by_block else lane_numbers(builder) + noise.item
    return philox([item, block + draw * (1 << BLOCK_BITS), noise.update, noise.purpose], noise.key)


def uniform(word: Integer, bits: int = 51) -> Real:
    """The midpoint of one of 2^bits equal parts of (0, 1), from the top of the word."""
    if current().single:
        bits = min(bits, SINGLE_BITS)
        return as_real(word.builder, (word >> (64 - bits)).low_half()) * 2.0**-bits + 2.0 ** -(bits + 1)
    spare = 52 - bits
    return ((word >> (64 - bits) << spare) | (ONE | 1 << (spare - 1))).as_float_bits() - 1.0


def series(x: Real, coefficients: list[float]) -> Real:
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def _terms(double: int) -> range:
    """Single precision needs half the terms of these series."""
    return range(double // 2 + 1 if current().single else double)


def _bits(number: float) -> int:
    return int(np.array(number, current().real).view(np.int32 if current().single else np.int64))


def logarithm(x: Real) -> Real:
    """Of a positive normal number, to a few units in the last place."""
    places = np.finfo(current().real).nmant
    shifted = x.bits() + (_bits(1.0) - _bits(sqrt(0.5)))
    offset = 2.0**places + (_bits(1.0) >> places)
    exponent = ((shifted >> places) | _bits(2.0**places)).as_float_bits() - offset
    mantissa = ((shifted & ((1 << places) - 1)) + _bits(sqrt(0.5))).as_float_bits()
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * log(2) + s * series(s * s, [2 / (2 * k + 1) for k in _terms(10)])


def box_muller(word: Integer, amplitude: Real | float = 1.0) -> Complex:
    """Two unit normals: 40 bits give the radius (out to 7.5; in single precision 6.7), and 24 the angle."""
    radius = (logarithm(uniform(word, 40)) * -2.0).sqrt()
    radius = radius * radius.like(amplitude).converted(radius.element)
    return direction(word).mapped(lambda part: radius * part)


def direction(word: Integer) -> Complex:
    """A uniform point of the unit circle, from the last 24 bits of the word."""
    angle = uniform(word << 40, 22) * (pi / 2) - pi / 4
    square = angle * angle
    sine = angle * series(square, [(-1) ** k / factorial(2 * k + 1) for k in _terms(8)])
    cosine = series(square, [(-1) ** k / factorial(2 * k) for k in _terms(9)])
    # The last two bits carry this quarter of the circle to the other three.
    last, sign = (word.low_half(), 31) if current().single else (word, 63)
    cosine = (cosine.bits() ^ (last << sign)).as_float_bits()
    swap = (last & 2).equals(0)
    return Complex(swap.select(sine, cosine), swap.select(cosine, sine))


def _fill(out: Reals, pairs: int, noise: Noise, draw: Integer) -> None:
    # Two short loops overlap better in the processor than one long one.
    blocks = (pairs + 1) // 2
    raw = on_stack(out.builder, 2 * blocks, DOUBLE)
    with loop(out.builder, blocks) as block:
        raw[block * 2], raw[block * 2 + 1] = (word.as_float_bits() for word in words(noise, draw, block))
    with loop(out.builder, pairs) as pair:
        number = box_muller(raw[pair].bits(), noise.amplitude)
        out[pair * 2], out[pair * 2 + 1] = number.re, number.im


def _own_normals(count: int, noise: Noise, draw: Integer) -> Reals:
    """For the entries of a real or a quaternionic matrix. The latter holds each of them twice."""
    normals, amplitude = on_stack(draw.builder, count + 1), noise.amplitude
    if current().kind.parts == 4:
        amplitude = amplitude * sqrt(0.5)
    _fill(normals, (count + 1) // 2, noise._replace(amplitude=amplitude), draw)
    return normals


def gaussian(out: Matrix, noise: Noise, draw: Integer) -> None:
    if not current().kind.has_real_traces:
        _fill(Reals(out.builder, out.value), out.size, noise, draw)
        return
    count = current().kind.parts * out.size
    normals, parts = _own_normals(count, noise, draw), out.entries.parts(0)
    with loop(out.builder, count) as k:
        parts[k] = normals[k]


def _own_hermitian(out: Matrix, noise: Noise, draw: Integer, sign: float) -> None:
    """The entries below the diagonal come first. That has only real parts, or for the sign -1 none."""
    builder, n, parts = out.builder, out.n, current().kind.parts
    below, free = parts * n * (n - 1) // 2, range(1) if sign > 0 else range(1, parts)
    normals, zero = _own_normals(below + n * len(free), noise, draw), as_real(builder, 0.0)
    with loop(builder, n) as i:
        with loop(builder, i) as j:
            first = ((i * (i - 1) >> 1) + j) * parts
            out[i, j] = entry = from_parts([normals[first + k] * sqrt(0.5) for k in range(parts)])
            out[j, i] = entry.conj() if sign > 0 else -entry.conj()
        first = i * len(free) + (below - free.start)
        out[i, i] = from_parts([normals[first + k] if k in free else zero for k in range(parts)])


def antihermitian_gaussian(out: Matrix, noise: Noise, draw: Integer) -> None:
    _own_hermitian(out, noise, draw, -1.0)


def hermitian_gaussian(out: Matrix, noise: Noise, draw: Integer) -> None:
    if current().kind.has_real_traces:
        _own_hermitian(out, noise, draw, 1.0)
        return
    n, pairs = out.n, (out.n**2 + 1) // 2
    normals = on_stack(out.builder, 2 * pairs)
    _fill(normals, pairs, noise._replace(amplitude=noise.amplitude * 0.5), draw)
    with loop(out.builder, n) as i:
        for j in range(n):
            upper, lower = normals[i * n + j], normals[i + j * n]
            out[i, j] = Complex(upper + lower, upper - lower)


def scalar_gaussian(noise: Noise, draw: Integer) -> Complex:
    return box_muller(words(noise, draw, 0)[0], noise.amplitude)


def coin(noise: Noise, draw: Integer) -> Real:
    return (uniform(words(noise, draw, 0)[0]) < 0.5).select(1.0, 0.0)


def log_uniform(noise: Noise, draw: Integer) -> Real:
    return logarithm(uniform(words(noise, draw, 0)[0]))
