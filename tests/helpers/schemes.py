"""Plain NumPy counterparts of the algebra, the proof and the kernels."""

from functools import reduce

import numpy as np
from scipy.stats import unitary_group

from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.algebra.words import Space
from hsgen.generator.paper.catalogue import scheme_files
from hsgen.generator.scheme.file import loads
from hsgen.generator.scheme.proof import prove
from hsgen.runtime import ops


def catalogued(name):
    return loads(scheme_files()[name].read_text())


def special_unitary(n, rng):
    u = unitary_group.rvs(n, random_state=rng)
    return u / np.linalg.det(u) ** (1 / n)


def projected(value, space):
    if space is Space.ANTI_HERMITIAN:
        return (value - np.conj(value).T) / 2
    if space.is_hermitian:
        value = (value + np.conj(value).T) / 2
    return value - np.trace(value) / len(value) * np.eye(len(value)) if space.is_traceless else value


def random_variable(space, n, rng):
    shape = (n, n) if space.is_matrix else ()
    return projected(rng.normal(size=shape) + 1j * rng.normal(size=shape), space)


def random_loops(scheme, n, rng):
    loops = {name: special_unitary(n, rng) for name in scheme.piece_names}
    in_order = [loops["A"], loops["B"].conj().T] if scheme.pieces == 2 else loops.values()
    return loops | {"U": reduce(np.matmul, in_order)}


def random_parameters(scheme, n, rng):
    """Values that meet the scheme's assumptions."""
    for _ in range(1000):
        values = {name: rng.uniform(0.2, 3) for name in scheme.positive}
        values |= {name: rng.uniform(-2, 2) for name in scheme.real}
        known = scheme.resolve(n, values)
        if all(np.real(known[item.name]) > 0 for item in scheme.definitions if item.assumed):
            return values
    raise AssertionError("the assumptions were never met")


def random_letters(scheme, n, rng):
    return {name: random_variable(space, n, rng) for name, space in scheme.letters}


def joint_exponent(scheme, values):
    """G(U) - Σ w|Q - h|², where G is F unless the scheme is a split."""
    result = evaluate(scheme.target, values).real
    for item in scheme.auxiliaries:
        distance = values[item.name] - evaluate(item.shift, values)
        result -= item.weight.evaluate(values) * np.vdot(distance, distance).real
    return result


def is_linear(scheme, n, rng):
    """Whether the joint exponent is an affine function of the loops' entries, by least squares."""
    values = scheme.resolve(n, random_parameters(scheme, n, rng))
    values |= {item.name: random_variable(item.space, n, rng) for item in scheme.auxiliaries}
    values |= random_letters(scheme, n, rng)
    rows, results = [], []
    for _ in range(2 * n * n * len(scheme.piece_names) + 6):
        loops = random_loops(scheme, n, rng)
        rows.append([1, *np.concatenate([loops[name].ravel() for name in scheme.piece_names]).view(float)])
        results.append(joint_exponent(scheme, values | loops))
    fit = np.linalg.lstsq(rows, results)[0]
    return np.abs(np.array(rows) @ fit - results).max() < 1e-9 * (1 + np.abs(results).max())


def drawn(scheme, values, noise):
    """The auxiliaries, one after the other from the runtime's noise."""
    n, values = values["N"], dict(values)
    for index, item in enumerate(scheme.auxiliaries):
        normal = np.empty((n, n), complex)
        if not item.space.is_matrix:
            normal = ops.scalar_gaussian(noise, index)
        else:
            (ops.hermitian_gaussian if item.space.is_hermitian else ops.gaussian)(normal, noise, index)
        spread = (2 * item.weight.evaluate(values)) ** -0.5
        values[item.name] = evaluate(item.shift, values) + spread * projected(normal, item.space)
    return values


def kernel_module(source):
    namespace = {}
    exec(compile(source, "kernel", "exec"), namespace)
    return namespace


def run_uncompiled(module, loops, parameters, noise):
    n = len(loops[0])
    factors = np.full((module["PIECES"], n, n), np.nan, complex)
    work = np.full((module["WORK"], n, n), np.nan, complex)
    loops = np.array(loops)
    loops.flags.writeable = False
    result = module["draw"](loops, factors, work, module["coefficients"](n, **parameters), noise)
    return factors if module["FACTOR"] == "matrix" else [result * np.eye(n)]


def run_remainder(module, A, B, parameters, *letters):
    """In the precision of the matrices."""
    work = np.full((module["REMAINDER_WORK"], *A.shape), np.nan, A.dtype)
    A, B = A.copy(), B.copy()
    A.flags.writeable = B.flags.writeable = False
    return module["remainder"](
        A, B, *letters, work, module["coefficients"](len(A), **parameters).astype(A.real.dtype)
    )


def assert_kernel_is_right(scheme, source, n, seed=0):
    """The kernel gives the scheme's factors, and they carry all that depends on the loop."""
    rng = np.random.default_rng(seed)
    parameters, loops = random_parameters(scheme, n, rng), random_loops(scheme, n, rng)
    noise, letters = ops.Noise.for_item(seed, 0), random_letters(scheme, n, rng)
    given = [*(loops[name] for name in scheme.piece_names), *letters.values()]
    factors = run_uncompiled(kernel_module(source), given, parameters, noise)
    values = drawn(scheme, scheme.resolve(n, parameters) | loops | letters, noise)
    for factor, formula in zip(factors, prove(scheme).factors, strict=True):
        expected = evaluate(formula, values)
        assert np.abs(factor - expected).max() <= 1e-11 * (1 + np.abs(expected).max())
    exponents, remainders = [], []
    for other in (loops, random_loops(scheme, n, rng), random_loops(scheme, n, rng)):
        exponents.append(joint_exponent(scheme, values | other))
        linear = sum(
            np.vdot(f, other[name]).real for f, name in zip(factors, scheme.piece_names, strict=True)
        )
        remainders.append(exponents[-1] - linear)
    assert np.ptp(remainders) <= 1e-9 * (1 + np.abs(exponents).max())
    if scheme.is_split:
        B = special_unitary(n, rng)
        extra = [list(letters.values())] if letters else []
        rest, trace = run_remainder(kernel_module(source), loops["U"] @ B, B, parameters, *extra)
        whole, part = (evaluate(x, values).real for x in (scheme.exponent, scheme.target))
        assert abs(rest - (whole - part)) <= 1e-10 * (1 + abs(whole) + abs(part))
        assert abs(trace - (0 if letters else loops["U"].trace().real)) <= 1e-12


# The first six are free to be anything; the last puts them into the factor.
EVERY_KIND = """format = 1
title = "\\"\\"\\"; raise SystemExit # \\\\"
positive = ["lambda", "seed", "c"]
real = ["np"]
assume = ["gap"]
exponent = "lambda*tr(U)"
define = {{ gap = "seed - c" }}
auxiliary = [
    {{ name = "work", weight = "lambda", shift = "U" }},
    {{ name = "H", weight = "gap", shift = "work + dag(work)", kind = "hermitian" }},
    {{ name = "T", weight = "2", shift = "work - tr(work)/N", kind = "traceless" }},
    {{ name = "t1", weight = "N", shift = "tr(H*T)" }},
    {{ name = "r", weight = "1/c", shift = "tr(H) + t1*dag(t1)", kind = "real" }},
    {{ name = "K", weight = "3", shift = "r*(H - tr(H)/N)/1000", kind = "traceless hermitian" }},
    {{ name = "P1", weight = "c", shift = "({})*U + {}" }},
]
"""


def every_kind(left="(1 + I*np)*H*T + t1*K + r", right="tr(H*K)*work"):
    return loads(EVERY_KIND.format(left, right))
