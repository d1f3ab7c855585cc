"""Kernels that need nothing of hsgen: every language gives the scheme's factors for the same Gaussians."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings

from hsgen import InputError, derive
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen import standalone
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.codegen.standalone import SMALLEST_UNCOMPILED_N, standalone_source
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.matrices import own_part
from hsgen.generator.scheme.reduction import in_pieces
from hsgen.generator.scheme.scheme import real_dimension
from tests.generator.codegen.test_kernels import SUMS
from tests.helpers.schemes import (
    every_kind,
    kernel_module,
    projected,
    run_uncompiled,
    special_unitary,
)
from tests.helpers.standalone import (
    Sample,
    every_case,
    noise_of,
    own_noise_of,
    uncompiled,
    with_random_values,
)

MATRIX_SPACES = [x for x in Space if x.is_matrix and x is not Space.UNITARY]


@pytest.fixture(scope="module")
def cases():
    return every_case()


@pytest.mark.parametrize("kind", [MatrixKind.REAL, MatrixKind.QUATERNIONIC])
@pytest.mark.parametrize("space", MATRIX_SPACES)
def test_real_and_quaternionic_noise_is_standard_normal_in_its_space(space, kind):
    count = round(real_dimension(space, kind).evaluate({"N": 6}))
    basis = np.array([own_noise_of(space, unit, 6, kind) for unit in np.eye(count)])
    np.testing.assert_allclose(np.einsum("aij,bij->ab", basis.conj(), basis).real, np.eye(count), atol=1e-14)
    np.testing.assert_allclose([own_part(projected(x, space), kind) for x in basis], basis, atol=1e-14)


@pytest.mark.parametrize("space", [x for x in MATRIX_SPACES if x is not Space.ANTI_HERMITIAN])
def test_the_noise_is_standard_normal_in_its_space(space):
    """The Gaussians are the coordinates in an orthonormal basis."""
    count = round(space.gaussians.evaluate({"N": 4}))
    basis = np.array([noise_of(space, unit, 4) for unit in np.eye(count)])
    np.testing.assert_allclose(np.einsum("aij,bij->ab", basis.conj(), basis).real, np.eye(count), atol=1e-14)
    np.testing.assert_allclose([projected(x, space) for x in basis], basis, atol=1e-14)


def assert_python_is_right(scheme, values):
    sample, module = Sample(scheme, values), uncompiled(scheme, values)
    inputs, whole = (x if len(x) > 1 else x[0] for x in (sample.inputs, sample.whole))
    assert module["GAUSSIANS"] == len(sample.gaussians) and module["SPLIT"] == scheme.is_split
    sample.assert_factors(module["factors"](inputs, gaussians=sample.gaussians))
    if scheme.is_split:
        assert module["remainders"](whole) == pytest.approx(sample.remainder, rel=1e-10)


@pytest.mark.parametrize("smallest", [1, SMALLEST_UNCOMPILED_N], ids=["arrays", "loops"])
def test_python_gives_the_schemes_factors(cases, monkeypatch, smallest):
    monkeypatch.setattr(standalone, "SMALLEST_UNCOMPILED_N", smallest)
    for scheme, values in cases.values():
        assert_python_is_right(scheme, values)


@settings(max_examples=10)
@given(SUMS, SUMS)
def test_random_shifts(left, right):
    assert_python_is_right(*with_random_values(in_pieces(every_kind(left, right), 3), 3))


def test_the_kernels_of_hsgens_runtime_give_the_same(cases):
    for scheme, values in cases.values():
        sample, module = Sample(scheme, values), kernel_module(kernel_source(scheme))
        fill = lambda out, noise, index: np.copyto(out, noise[index])  # noqa: E731
        module |= dict.fromkeys(("gaussian", "hermitian_gaussian", "antihermitian_gaussian"), fill)
        module["scalar_gaussian"] = list.__getitem__
        sample.assert_factors(run_uncompiled(module, sample.inputs, values, sample.noise))


@pytest.mark.slow
def test_a_module_compiles_without_hsgen_or_scipy_and_allocates_nothing(tmp_path, cases):
    names = ["kinds", "cut_split", "fields", "nothing", "u1", "so5", "sp4", "g2"]
    for name in names:
        sample = Sample(*cases[name])
        (tmp_path / f"{name}.py").write_text(standalone_source(*cases[name], "numba", name))
        np.savez(tmp_path / f"{name}.npz", u=sample.inputs, g=sample.gaussians, whole=sample.whole)
    code = """
import sys
sys.modules["hsgen"] = sys.modules["scipy"] = None
import numpy as np
for name in sys.argv[1:]:
    module, given = __import__(name), np.load(name + ".npz")
    f = np.empty((module.PIECES, module.N, module.N), complex)
    module.factor(np.asfortranarray(given["u"]), given["g"], f)
    np.save(name, f)
    assert "NRT_MemInfo_alloc" not in "".join(module.factor.inspect_llvm().values())
    if module.SPLIT:
        print(module.each_remainder(given["whole"][None])[0])
"""
    output = subprocess.check_output([sys.executable, "-c", code, *names], cwd=tmp_path)
    for name in names:
        Sample(*cases[name]).assert_factors(np.load(tmp_path / f"{name}.npy"))
    remainders = [Sample(*cases[name]).remainder for name in names if cases[name][0].is_split]
    assert list(map(float, output.split())) == pytest.approx(remainders)


@pytest.mark.slow
def test_a_module_with_too_many_matrices_for_a_stack_compiles_too(cases, monkeypatch):
    monkeypatch.setattr(standalone, "MAX_STACK", 0)
    source, sample = standalone_source(*cases["kinds"], "numba", "k"), Sample(*cases["kinds"])
    assert "on_stack" not in source
    sample.assert_factors(kernel_module(source)["factors"](sample.inputs[0], gaussians=sample.gaussians))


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


@pytest.mark.parametrize(
    ("name", "language", "cause"),
    [
        ("class", "numba", "a word of Python"),
        ("lambda", None, "a word of Python"),
        ("random", "numba", "a module of that name"),
        ("NumPy", "numba", "a library"),
        ("math", "c", "hide the system's <math.h>"),
        ("2nd", "c", "a letter and"),
    ],
)
def test_a_name_that_could_not_be_used_is_refused(tmp_path, name, language, cause):
    action = {"beta": 2, "N": 2} if language else {"rep": "A"}
    with pytest.raises(InputError, match=cause):
        derive(**action, language=language, name=name, out=tmp_path)
    assert not list(tmp_path.iterdir())
