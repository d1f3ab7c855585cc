"""Chooses a phase a under the weight exp Re(a p*), which is von Mises's. It is `su2` for U(1)."""

from hsgen.runtime import modes
from hsgen.runtime.vector.control import do_while, when
from hsgen.runtime.vector.lanes import Complex, Integer, Mask, Real, as_complex
from hsgen.runtime.vector.memory import Scalars, scalars_on_stack
from hsgen.runtime.vector.random import Noise, box_muller, direction, logarithm, series, uniform, words
from hsgen.runtime.vector.su2 import MAX_TRIALS, exponential, negligible

# See `_gaussian_trial`. The least that will do is 1.29.
WIDENING = 1.3


def _boosted_trial(strength: Real, b: Real, word: Integer) -> tuple[Complex, Mask]:
    """A boosted uniform point, as in Best and Fisher, Appl. Stat. 28 (1979) 152. Two in three pass."""
    half = direction(word)
    plus, minus = half.re * half.re, half.im * half.im * b
    total = plus + minus
    inverse = 1.0 / total
    drop, usual_drop = minus * inverse * 2.0, b * 2.0 / (1.0 + b)
    # The trial's density is proportional to `total`. The weight's ratio to it peaks at `usual_drop`.
    accepted = logarithm(uniform(word, 40) * total * (2.0 - usual_drop)) < strength * (usual_drop - drop)
    return Complex(1.0 - drop, half.re * half.im * inverse * (b.sqrt() * 2.0)), accepted


def _gaussian_trial(strength: Real, y: Real, u: Real) -> tuple[Complex, Mask]:
    """For a y with the density exp(-(2·strength - WIDENING)·y²). At strength 4, 19 trials in 20 pass.

    The angle is 4 arctan s, for a polynomial s that is at least tan(½ arcsin y), and like it ends at 1. So
    sin²(angle/2) ≥ y². The angle's slope grows by less than exp(WIDENING·y²), so that density is a bound.
    """
    square = y * y
    s, slope = y * series(square, [1 / 2, 1 / 8, 3 / 8]), series(square, [1, 3 / 4, 15 / 4])
    total = s * s + 1.0
    inverse = 1.0 / total
    sine, cosine = s * 2.0 * inverse, inverse * 2.0 - 1.0
    above, below = exponential((strength * 2.0 - WIDENING) * square - strength * 2.0 * sine * sine)
    accepted = (u * total * below < slope * above) & (square < 1.0)
    return Complex(1.0 - sine * sine * 2.0, sine * cosine * 2.0), accepted


def _near_one(strength: Real, noise: Noise, block: Integer) -> Complex:
    """An exact draw from exp(strength·Re a). Each lane keeps its first accepted trial."""
    builder, (first, second) = strength.builder, words(noise, 0, block)
    # Box and Muller's pair, with one root. Below the strength WIDENING/2 it is no number, and does not pass.
    radius = (logarithm(uniform(first, 40)) * (1.0 / (strength * -2.0 + WIDENING))).sqrt()
    normals = direction(first) * radius
    phase, accepted = _gaussian_trial(strength, normals.re, uniform(second, 32))
    other, passes = _gaussian_trial(strength, normals.im, uniform(second << 32, 32))
    kept = scalars_on_stack(builder, 2)
    kept[0], accepted = accepted.select(phase, other), accepted | passes
    with when((~accepted).any()):
        kept[1] = as_complex(builder, accepted.select(1.0, 0.0))
        b = 1.0 / (strength * 2.0 + (strength * strength * 4.0 + 1.0).sqrt())
        with do_while(builder) as (count, again):
            phase, done = kept[0], kept[1].re > 0.5
            for word in words(noise, count + 1, block):
                trial, accepted = _boosted_trial(strength, b, word)
                phase, done = done.select(phase, trial), done | accepted
            kept[0], kept[1] = phase, as_complex(builder, done.select(1.0, 0.0))
            again.append((~done).any() & (count < MAX_TRIALS))
    return kept[0]


def choose(out: Scalars, p: Complex, mode: Integer, noise: Noise, block: Integer) -> None:
    """Writes a to `out`. The step of a walk is the noise's amplitude."""
    square, least = p.norm2(), negligible()
    flat = square < least
    p, square = flat.select(as_complex(out.builder, least**0.5), p), flat.select(least, square)
    with when(mode.equals(modes.OVERRELAX)):
        out[0] = p * (p.re * 2.0 / square) - 1.0
    with when(mode.equals(modes.HEATBATH) | mode.equals(modes.OVERHEAT) | mode.equals(modes.COOL)):
        strength = square.sqrt()
        out[0] = best = p * (1.0 / strength)
        # An overheat step of one angle decorrelates the plaquette more slowly than this.
        with when(~mode.equals(modes.COOL)):
            out[0] = best * _near_one(strength, noise, block)
    with when(mode.equals(modes.WALK)):
        step = box_muller(words(noise, 0, block)[0], noise.amplitude).re
        # Twice the angle of 1 + i·step, so that a walk can reach the other side of the circle.
        out[0] = Complex(1.0 - step * step, step * 2.0) * (1.0 / (step * step + 1.0))
