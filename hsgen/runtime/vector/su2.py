"""Chooses an SU(2) element [[a, b], [-b*, a*]] under the weight exp Re(a p* + b q*)."""

from math import comb, perm

from hsgen.runtime import modes
from hsgen.runtime.vector.control import do_while, when
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import Complex, Integer, Mask, Real, as_complex
from hsgen.runtime.vector.memory import Scalars, scalars_on_stack
from hsgen.runtime.vector.random import Noise, box_muller, logarithm, series, uniform, words

FirstRow = tuple[Complex, Complex]

# A retry fails with probability below 0.36. The bound only stops a field of NaNs from hanging.
MAX_TRIALS = 100
# m and c of `_overheat`, fitted to the quantiles at large strength.
MEDIAN = 1.08
BEND = 1.6
# Below this strength that fit is poor, and the heatbath is used.
OVERHEAT_STRENGTH = 2.5
OVERHEAT_DRAW = 2 * MAX_TRIALS + 2


def negligible() -> float:
    """A vector whose square is below this has no direction."""
    return 1e-30 if current().single else 1e-280


def apply(a: Complex, b: Complex, upper: Complex, lower: Complex) -> tuple[Complex, Complex]:
    return (a * upper).plus_product(b, lower), (a.conj() * lower).plus_product(-b.conj(), upper)


def _trial_numbers(noise: Noise, trial: Integer | int, block: Integer) -> tuple[Complex, Complex, Real]:
    first, second = words(noise, trial * 2, block)
    return box_muller(first), box_muller(second), uniform(words(noise, trial * 2 + 1, block)[0])


def _kennedy_pendleton(strength: Real, g: Complex, h: Complex, u: Real) -> tuple[FirstRow, Mask]:
    """Phys. Lett. B 156 (1985) 393. Three normals give both 1 - a₀ and the direction."""
    half_inverse = 0.5 / strength
    drop = (g.im * g.im + h.norm2()) * half_inverse
    scale = ((2.0 - drop) * half_inverse).sqrt()
    return (Complex(1.0 - drop, g.im * scale), h * scale), u * u < 1.0 - drop * 0.5


def _wood(strength: Real, g: Complex, h: Complex, u: Real) -> tuple[FirstRow, Mask]:
    """Commun. Stat. Simul. Comput. 23 (1994) 157: a boosted uniform point. Valid down to strength 0."""
    b = 3.0 / (strength * 2.0 + (strength * strength * 4.0 + 9.0).sqrt())
    mode = (1.0 - b) / (1.0 + b)
    length = (g.norm2() + h.norm2()).sqrt()
    plus, minus = length + g.re, (length - g.re) * b
    inverse = 1.0 / (plus + minus)
    a0, scale = (plus - minus) * inverse, b.sqrt() * inverse * 2.0
    ratio = (1.0 + b) * length * inverse
    # Accept if log u < strength·(a₀ - mode) + 3 log ratio.
    accepted = logarithm(u / (ratio * ratio * ratio)) < strength * (a0 - mode)
    return (Complex(a0, g.im * scale), h * scale), accepted


def _near_identity(strength: Real, noise: Noise, block: Integer) -> FirstRow:
    """An exact draw from exp(strength·a₀). Each lane keeps its first accepted trial."""
    builder = strength.builder
    kept = scalars_on_stack(builder, 3)
    (kept[0], kept[1]), accepted = _kennedy_pendleton(strength, *_trial_numbers(noise, 0, block))
    with when((~accepted).any()):
        kept[2] = as_complex(builder, accepted.select(1.0, 0.0))
        with do_while(builder) as (retry, again):
            trial = retry + 1
            (a, b), accepted = _wood(strength, *_trial_numbers(noise, trial, block))
            done = kept[2].re > 0.5
            kept[0], kept[1] = done.select(kept[0], a), done.select(kept[1], b)
            kept[2] = as_complex(builder, (done | accepted).select(1.0, 0.0))
            again.append((~(done | accepted)).any() & (trial < MAX_TRIALS))
    return kept[0], kept[1]


def exponential(x: Real) -> tuple[Real, Real]:
    """exp x for |x| < 9, as the numerator and denominator of the eighth power of a Padé approximant."""
    order = 5 if current().single else 7
    terms = [comb(order, k) / perm(2 * order, k) / 8**k for k in range(order + 1)]
    square = x * x
    even, odd = series(square, terms[::2]), series(square, terms[1::2]) * x
    above, below = even + odd, even - odd
    for _ in range(3):
        above, below = above * above, below * below
    return above, below


def _overheat(p: Complex, q: Complex, strength: Real, inverse: Real, u: Real) -> FirstRow:
    """Moves to the opposite side of the maximum (p, q), and from near it to far or from far to near.

    The distance r, with r² = strength·(1 - a₀), has the density r·|a⃗|·exp(-r²). The map
    (r + c)(r' + c) = (m + c)² is its own inverse and nearly swaps that density's quantiles; a
    Metropolis test makes it exact. If the test fails, the move is an overrelaxation.

    Each subgroup waits for the last, so this is arranged for few roots and quotients in a row.
    """
    sine2 = p.im * p.im + q.norm2()
    sine, root = sine2.sqrt(), (strength + p.re).sqrt()
    stretch = root * (MEDIAN + BEND) / (root * BEND + sine)
    reciprocal = 1.0 / (sine * root)
    r, mirrored = sine2 * reciprocal, stretch * (MEDIAN + BEND) - BEND
    square = mirrored * mirrored
    room = strength * 2.0 - square
    scale = room.sqrt() * (mirrored * (root * reciprocal))
    above, below = exponential(r * r - square)
    accepted = u * r * below < scale * (mirrored * stretch * stretch) * above
    accepted = accepted & (mirrored > 0.0) & (room > 0.0) & (sine2 > negligible())
    p, q = p * inverse, q * inverse
    a0, scale = accepted.select(1.0 - square * inverse, p.re), accepted.select(scale, 1.0)
    along = a0 + scale * p.re
    return Complex(a0 * p.re - scale * (sine2 * inverse * inverse), p.im * along), q * along


def choose(out: Scalars, p: Complex, q: Complex, mode: Integer, noise: Noise, block: Integer) -> None:
    """Writes a and b to `out`. The step of a walk is the noise's amplitude."""
    builder = out.builder
    square = p.norm2() + q.norm2()
    least = negligible()
    flat = square < least
    p, square = flat.select(as_complex(builder, least**0.5), p), flat.select(least, square)
    q = flat.select(as_complex(builder, 0.0), q)
    with when(mode.equals(modes.OVERRELAX)):
        twice = p.re * 2.0 / square
        out[0], out[1] = p * twice - 1.0, q * twice
    with when(mode.equals(modes.HEATBATH) | mode.equals(modes.OVERHEAT) | mode.equals(modes.COOL)):
        strength = square.sqrt()
        inverse = 1.0 / strength
        unit_p, unit_q = p * inverse, q * inverse
        out[0], out[1] = unit_p, unit_q
        with when(mode.equals(modes.OVERHEAT)):
            u = uniform(words(noise, OVERHEAT_DRAW, block)[0])
            out[0], out[1] = _overheat(p, q, strength, inverse, u)
        # The choice may depend on the strength, which no move in this subgroup changes.
        fresh = strength < mode.equals(modes.HEATBATH).select(float("inf"), OVERHEAT_STRENGTH)
        with when(fresh.any() & ~mode.equals(modes.COOL)):
            a, b = _near_identity(strength, noise, block)
            out[0] = fresh.select(a * unit_p - b * unit_q.conj(), out[0])
            out[1] = fresh.select(a * unit_q + b * unit_p.conj(), out[1])
    with when(mode.equals(modes.WALK)):
        g, h = (box_muller(word, noise.amplitude) for word in words(noise, 0, block))
        scale = 1.0 / (g.im * g.im + h.norm2() + 1.0).sqrt()
        out[0], out[1] = Complex(scale, g.im * scale), h * scale
