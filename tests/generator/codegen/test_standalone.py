"""Kernels that need nothing of hsgen: every language gives the scheme's factors for the same Gaussians."""

import ctypes
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from hsgen import InputError, derive
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.codegen.standalone import SMALLEST_UNCOMPILED_N, standalone_source
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.reduction import in_pieces
from tests.generator.codegen.test_kernels import SUMS
from tests.generator.search.test_letters import HOPPING, scheme_of
from tests.helpers.chains import weyl_values
from tests.helpers.schemes import (
    every_kind,
    kernel_module,
    projected,
    random_letters,
    random_loops,
    random_parameters,
    run_uncompiled,
    special_unitary,
)

ROOT = Path(__file__).parents[3]
WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Wcast-qual", "-Wconversion", "-Werror"]
needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

THEORIES = {
    "paper": {"N": 5, "beta": {"F": 16.665, "(2,1)": 2.8448}},
    "linear": {"N": 2, "beta": 2.3},
    "nothing": {"N": 3, "beta": 0},
    "scalar": {"N": 3, "beta": {"F": 5.5, "A": 1}},
    "traceless": {"N": 4, "beta": {"F": 9, "(2)": -2}, "reduced": True},
    "split": {"N": 3, "beta": {"F": 5, "(5)": -1}, "split": 2},
    "cut_split": {"N": 4, "term": "rectangle: chi[(3)] - 2*chi[F]", "lattice": "1x1", "split": 1},
    "line": {"N": 4, "lattice": "4x4x2", "alpha": "0.5,0.25"},
    "heap": {"N": 65, "beta": {"F": 3000, "A": -100}, "reduced": True},
}


def with_random_values(scheme, n):
    return replace(scheme, N=n), random_parameters(scheme, n, np.random.default_rng(0))


@pytest.fixture(scope="module")
def cases():
    found = {}
    for name, options in THEORIES.items():
        (item,) = derive(**options, language="c").schemes
        found[name] = item.scheme, item.values
    found["kinds"] = with_random_values(every_kind(), 3)
    found["fields"] = with_random_values(scheme_of(f"{HOPPING} + tr(dag(H)*U*H')^2", 3, pieces=2), 3)
    return found


def noise_of(space, numbers, n):
    """As the manual describes it, with the reflection as a matrix."""
    if not space.is_matrix:
        return complex(*numbers)
    entries = np.zeros(n * n * (1 if space.is_hermitian else 2))
    entries[: len(numbers)] = numbers
    value = (entries if space.is_hermitian else entries.view(complex)).reshape(n, n)
    if space.is_hermitian:
        value = (value + value.T) / 2 + 1j * (value - value.T) / 2
    if space.is_traceless:
        v = np.eye(n)[-1] - n**-0.5
        np.fill_diagonal(value, (np.eye(n) - 2 * np.outer(v, v) / (v @ v)) @ value.diagonal())
    return value


@pytest.mark.parametrize("space", [x for x in Space if x.is_matrix and x is not Space.UNITARY])
def test_the_noise_is_standard_normal_in_its_space(space):
    """The Gaussians are the coordinates in an orthonormal basis."""
    count = round(space.gaussians.evaluate({"N": 4}))
    basis = np.array([noise_of(space, unit, 4) for unit in np.eye(count)])
    np.testing.assert_allclose(np.einsum("aij,bij->ab", basis.conj(), basis).real, np.eye(count), atol=1e-14)
    np.testing.assert_allclose([projected(x, space) for x in basis], basis, atol=1e-14)


class Sample:
    """One loop, its Gaussians, and what the scheme's own formulas make of them."""

    def __init__(self, scheme, values):
        n, rng = scheme.N, np.random.default_rng(4)
        loops, letters = random_loops(scheme, n, rng), random_letters(scheme, n, rng)
        counts = (round(x.space.gaussians.evaluate({"N": n})) for x in scheme.auxiliaries)
        starts = [*accumulate(counts, initial=0)]
        self.gaussians, self.noise = rng.normal(size=starts[-1]), []
        known = scheme.resolve(n, values) | loops | letters
        for item, start, stop in zip(scheme.auxiliaries, starts, starts[1:], strict=False):
            self.noise.append(noise_of(item.space, self.gaussians[start:stop], n))
            spread = (2 * item.weight.evaluate(known)) ** -0.5
            known[item.name] = evaluate(item.shift, known) + spread * self.noise[-1]
        self.inputs = np.array([*(loops[name] for name in scheme.piece_names), *letters.values()])
        self.whole = np.array([loops["U"], *letters.values()])
        self.factors = np.array([evaluate(formula, known) for formula in prove(scheme).factors])
        self.remainder = evaluate(scheme.exponent, known).real - evaluate(scheme.target, known).real

    def assert_factors(self, found):
        tolerance = 1e-11 * (1 + np.abs(self.factors).max())
        np.testing.assert_allclose(
            np.reshape(found, self.factors.shape), self.factors, rtol=0, atol=tolerance
        )


def uncompiled(scheme, values):
    source = standalone_source(scheme, values, "numba", "kernel")
    assert "hsgen" not in source.split('"""', 2)[2]
    return kernel_module(source.replace("@njit\n", "").replace("from numba import njit", ""))


def assert_python_is_right(scheme, values):
    sample, module = Sample(scheme, values), uncompiled(scheme, values)
    inputs, whole = (x if len(x) > 1 else x[0] for x in (sample.inputs, sample.whole))
    assert module["GAUSSIANS"] == len(sample.gaussians) and module["SPLIT"] == scheme.is_split
    sample.assert_factors(module["factors"](inputs, gaussians=sample.gaussians))
    if scheme.is_split:
        assert module["remainders"](whole) == pytest.approx(sample.remainder, rel=1e-10)


def test_python_gives_the_schemes_factors(cases):
    assert cases["heap"][0].N >= SMALLEST_UNCOMPILED_N
    for scheme, values in [*cases.values(), with_random_values(every_kind(), SMALLEST_UNCOMPILED_N)]:
        assert_python_is_right(scheme, values)


@settings(max_examples=10)
@given(SUMS, SUMS)
def test_random_shifts(left, right):
    assert_python_is_right(*with_random_values(in_pieces(every_kind(left, right), 3), 3))


def test_the_kernels_of_hsgens_runtime_give_the_same(cases):
    for scheme, values in cases.values():
        sample, module = Sample(scheme, values), kernel_module(kernel_source(scheme))
        fill = lambda out, noise, index: np.copyto(out, noise[index])  # noqa: E731
        module |= {"gaussian": fill, "hermitian_gaussian": fill, "scalar_gaussian": list.__getitem__}
        sample.assert_factors(run_uncompiled(module, sample.inputs, values, sample.noise))


@needs_c
@pytest.mark.parametrize("compiler", ["cc -std=c99 -pedantic", "c++ -std=c++11 -x c++"])
def test_headers_share_a_program_and_give_the_same(tmp_path, cases, compiler):
    if not shutil.which(compiler.split()[0]):
        pytest.skip("needs a C++ compiler")
    # A user's program is likely to have macros of these names.
    lines = ["#include <complex.h>", "#include <math.h>", "#define N 3", "#define L 8", "#define V 4096"]
    export = 'extern "C" ' if "++" in compiler else ""
    for name, (scheme, values) in cases.items():
        (tmp_path / f"{name}.h").write_text(standalone_source(scheme, values, "c", name))
        lines += [
            *[f'#include "{name}.h"'] * 2,
            f"{export}int {name}(const double _Complex *u, const double *g, double _Complex *f)",
            f"{{ {name}_factor(u, g, f); return {name.upper()}_GAUSSIANS; }}",
            f"#if {name.upper()}_SPLIT",
            f"{export}double {name}_rest(const double _Complex *u) {{ return {name}_remainder(u); }}",
            "#endif",
        ]
    (tmp_path / "all.c").write_text("\n".join(lines) + "\n")
    command = [*compiler.split(), *WARNINGS, "-O1", "-shared", "-fPIC", "all.c", "-o", "all.so"]
    subprocess.run(command, cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "all.so"))
    for name, (scheme, values) in cases.items():
        sample = Sample(scheme, values)
        # One Gaussian too many would be seen, and so would an entry of f that is not written.
        gaussians, found = np.append(sample.gaussians, np.nan), np.full_like(sample.factors, np.nan)
        assert library[name](sample.inputs.ctypes, gaussians.ctypes, found.ctypes) == len(sample.gaussians)
        sample.assert_factors(found)
        if scheme.is_split:
            rest = library[f"{name}_rest"]
            rest.restype = ctypes.c_double
            assert rest(sample.whole.ctypes) == pytest.approx(sample.remainder, rel=1e-10)


@pytest.mark.slow
def test_a_module_compiles_without_hsgen_or_scipy(tmp_path, cases):
    for name in ("kinds", "split"):
        sample = Sample(*cases[name])
        (tmp_path / f"{name}.py").write_text(standalone_source(*cases[name], "numba", name))
        np.savez(tmp_path / f"{name}.npz", u=sample.inputs[0], g=sample.gaussians)
    code = """
import sys
sys.modules["hsgen"] = sys.modules["scipy"] = None
import numpy as np, kinds, split
for module in (kinds, split):
    given = np.load(module.__name__ + ".npz")
    np.save(module.__name__, module.factors(given["u"], gaussians=given["g"]))
    assert module.factor.nopython_signatures
print(split.remainders(given["u"]))
"""
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    for name in ("kinds", "split"):
        Sample(*cases[name]).assert_factors(np.load(tmp_path / f"{name}.npy"))
    assert float(output) == pytest.approx(Sample(*cases["split"]).remainder)


def test_seeds_shapes_and_bad_loops(cases):
    factors, rng = uncompiled(*cases["scalar"])["factors"], np.random.default_rng(1)
    loops = np.array([special_unitary(3, rng) for _ in range(6)]).reshape(2, 3, 3, 3)
    first, second = (factors(loops, seed=rng) for _ in range(2))
    assert first.shape == loops.shape and not np.allclose(first, second)
    assert np.array_equal(factors(loops, seed=5), factors(np.asfortranarray(loops), seed=5))
    assert factors(loops[:0], seed=1).shape == (0, 3, 3, 3)
    for wrong, options, cause in [
        (loops, {}, "either seed or gaussians"),
        (loops, {"gaussians": np.zeros((6, 2))}, r"shape \(2, 3, 2\)"),
        (np.eye(4), {"seed": 1}, "shape"),
        (2 * loops, {"seed": 1}, "unitary"),
        (1j * loops, {"seed": 1}, "determinant 1"),
    ]:
        with pytest.raises(ValueError, match=cause):
            factors(wrong, **options)
    inputs = Sample(*cases["fields"]).inputs
    for wrong, cause in ((1j * inputs[-1], "Phi' must be Hermitian"), (np.eye(3), "Phi' must be traceless")):
        with pytest.raises(ValueError, match=cause):
            uncompiled(*cases["fields"])["factors"]([*inputs[:-1], wrong], seed=1)


def test_values_outside_the_proof_are_refused(cases):
    scheme, values = cases["kinds"]
    for changed, cause in (({"c": -1.0}, "c > 0"), ({"c": 99.0}, "gap > 0"), ({"np": np.inf}, "finite")):
        with pytest.raises(InputError, match=cause):
            standalone_source(scheme, values | changed, "c", "kernel")


@needs_c
@pytest.mark.slow
def test_the_c_example_gives_the_exact_plaquette(tmp_path):
    """Its commands are those at its top. In two dimensions Weyl's formula has the exact value."""
    source = (ROOT / "examples" / "heatbath.c").read_text()
    generate, build = re.findall(r"^ +((?:hsgen|cc) .*)", source, re.MULTILINE)
    subprocess.run(f"{sys.executable} -m {generate}", shell=True, cwd=tmp_path, check=True)
    (tmp_path / "examples").mkdir()
    exact, _ = weyl_values(3, {"F": 4, "(2)": 1.5})["chi[F]"]

    def pull(text):
        (tmp_path / "examples" / "heatbath.c").write_text(text)
        output = subprocess.check_output(build, shell=True, cwd=tmp_path, text=True)
        mean, error = map(float, re.findall(r"\d\.\d+", output))
        assert error < 0.001
        return abs(mean - exact) / error

    assert pull(source) < 4
    assert pull(source.replace("gaussians[k] = gaussian()", "gaussians[k] = 0.8 * gaussian()")) > 8
