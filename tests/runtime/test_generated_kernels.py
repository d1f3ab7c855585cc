"""Generated kernels, compiled by Numba and applied to a user's own arrays."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from hsgen import verify
from hsgen.errors import InputError
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.reduction import in_pieces
from hsgen.runtime.ops import Noise
from tests.helpers.schemes import (
    catalogued,
    drawn,
    every_kind,
    random_loops,
    random_parameters,
    special_unitary,
)

GENERATED = Path(__file__).parents[2] / "generated"


@pytest.mark.parametrize(
    "make",
    [every_kind, lambda: catalogued("A-plus-1aux"), lambda: verify(GENERATED / "rep_21_plus.toml").scheme,
     lambda: in_pieces(catalogued("21-minus-3aux"), 2),
     pytest.param(lambda: in_pieces(catalogued("F-minus-0aux"), 4), marks=pytest.mark.long)],
    ids=["every kind", "scalar", "generated", "reduced", "cut"],
)  # fmt: skip
def test_compiled_kernels_on_a_users_arrays(tmp_path, make):
    scheme, rng = make(), np.random.default_rng(2)
    (tmp_path / "kernel.py").write_text(kernel_source(scheme))
    module = runpy.run_path(str(tmp_path / "kernel.py"))
    parameters, loops = random_parameters(scheme, 3, rng), [random_loops(scheme, 3, rng) for _ in range(11)]
    arrays = np.array([[item[name] for item in loops] for name in scheme.piece_names])
    keywords = {name + "_" * (name in ("lambda", "seed", "c", "np")): x for name, x in parameters.items()}
    factors = module["factors"](arrays if scheme.pieces > 1 else arrays[0], seed=9, **keywords)
    for i, item in enumerate(loops):
        values = drawn(scheme, scheme.resolve(3, parameters) | item, Noise.for_item(9, i))
        for found, formula in zip(
            factors if scheme.pieces > 1 else [factors], prove(scheme).factors, strict=True
        ):
            expected = evaluate(formula, values)
            np.testing.assert_allclose(found[i], expected, atol=1e-10 * np.abs(expected).max())


def test_a_generator_serves_as_the_seed(tmp_path):
    (tmp_path / "kernel.py").write_text(kernel_source(catalogued("A-plus-1aux")))
    factors = runpy.run_path(str(tmp_path / "kernel.py"))["factors"]
    loop, rng = special_unitary(3, np.random.default_rng(1)), np.random.default_rng(7)
    first, second, again = (factors(loop, seed=x, beta_A=2.0) for x in (rng, rng, np.random.default_rng(7)))
    assert np.array_equal(first, again) and not np.allclose(first, second)
    for wrong in (-1, 0.5, None):
        with pytest.raises(InputError, match="Generator"):
            factors(loop, seed=wrong, beta_A=2.0)
