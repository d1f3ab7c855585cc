"""Kernels to take away, for the other groups.

If the factors f are drawn at U, the mean of exp Re Tr f†(U' - U) is exp(F(U') - F(U)) for any U'.
"""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

from hsgen import derive
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.codegen.standalone import standalone_source
from hsgen.runtime.standalone import apply_kernel
from tests.generator.codegen.test_headers import WARNINGS
from tests.helpers import groups
from tests.helpers.chains import ALLOWED_PULL
from tests.helpers.standalone import uncompiled

DRAWS = 100_000
THEORIES = [
    ("U(1)", {"F": 1, "(3)": -0.7}),
    ("U(3)", {"F": 3, "(1,1,1)": 1}),
    ("SO(5)", {"F": 3, "(2)": -4}),
    ("SO(5)", {"F": 3, "(2,1)": 5}),
    ("Sp(4)", {"F": 3, "(1,1)": 3}),
    ("Sp(6)", {"F": 3, "(1,1)": -4}),
    ("Sp(4)", {"F": 3, "(3)": 3}),
    ("G2", {"F": 3, "A": 6}),
]
each_theory = pytest.mark.parametrize(("name", "beta"), THEORIES, ids=str)


class Check:
    def __init__(self, name, beta):
        (item,) = derive(gauge_group=name, beta=beta, language="c").schemes
        self.scheme, self.values = item.scheme, item.values
        self.loop = groups.random_elements(name, (), size=0.5)
        self.others = groups.random_elements(name, (6,), seed=1, size=0.2) @ self.loop

    def pull(self, factors):
        known = self.scheme.resolve(self.scheme.N, self.values)
        old, *new = (evaluate(self.scheme.target, known | {"U": u}).real for u in (self.loop, *self.others))
        ratios = np.exp(np.einsum("aij,bij->ab", factors.conj(), self.others - self.loop).real - new + old)
        return np.max(abs(ratios.mean(0) - 1) / ratios.std(0) * len(factors) ** 0.5)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@each_theory
def test_the_header_is_exact_and_python_gives_the_same(tmp_path, name, beta):
    check = Check(name, beta)
    (tmp_path / "k.c").write_text(
        standalone_source(check.scheme, check.values, "c", "k")
        + f"""void all(const double _Complex *u, const double *g, double _Complex *f)
        {{ for (int i = 0; i < {DRAWS}; i++)
            k_factor(u, g + i * K_GAUSSIANS, f + i * {check.loop.size}); }}\n"""
    )
    command = ["cc", "-std=c99", "-pedantic", *WARNINGS, "-O1", "-shared", "-fPIC", "k.c", "-o", "k.so"]
    subprocess.run(command, cwd=tmp_path, check=True)
    module, library = uncompiled(check.scheme, check.values), ctypes.CDLL(str(tmp_path / "k.so"))
    gaussians = np.random.default_rng(2).normal(size=(DRAWS, module["GAUSSIANS"]))
    right, wrong = np.empty((2, DRAWS, *check.loop.shape), complex)
    for scale, factors in ((1.0, right), (0.7, wrong)):
        library.all(check.loop.ctypes, (scale * gaussians).ctypes, factors.ctypes)
    assert check.pull(right) < ALLOWED_PULL < check.pull(wrong)
    np.testing.assert_allclose(module["factors"](check.loop, gaussians=gaussians[0]), right[0], atol=1e-11)
    with pytest.raises(ValueError, match="must"):
        module["factors"](groups.random_elements(f"U({check.scheme.N})", ()) * (1 + (name[0] == "U")), seed=1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "beta"), THEORIES[::2], ids=str)
def test_the_runtimes_kernel_is_exact_on_a_users_arrays(tmp_path, name, beta):
    check = Check(name, beta)
    (path := tmp_path / "k.py").write_text(kernel_source(check.scheme))
    factors = apply_kernel(path, np.broadcast_to(check.loop, (DRAWS, *check.loop.shape)), 1, check.values)
    assert check.pull(factors) < ALLOWED_PULL < check.pull(0.7 * factors + 0.3 * factors.mean(0))
