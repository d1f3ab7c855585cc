import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen import derive, verify
from hsgen.errors import InputError
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.codegen.kernel import kernel_source, product_count
from hsgen.generator.groups.characters import partitions
from hsgen.generator.scheme.reduction import in_pieces
from hsgen.runtime.ops import Noise
from tests.helpers.schemes import (
    assert_kernel_is_right,
    catalogued,
    every_kind,
    kernel_module,
    run_uncompiled,
    special_unitary,
)

GENERATED = Path(__file__).parents[3] / "generated"

LETTERS = st.sampled_from(["work", "dag(work)", "H", "T", "dag(T)", "K"])
WORDS = st.lists(LETTERS, min_size=1, max_size=3).map("*".join)
SCALES = st.sampled_from(["1", "-2", "np", "(np - 1)", "I*c", "t1", "dag(t1)*r", "(1/3 + I)"]) | WORDS.map(
    "tr({})".format
)
SUMS = st.lists(st.tuples(SCALES, WORDS | st.just("1")).map("*".join), min_size=1, max_size=4).map(" + ".join)


@settings(max_examples=40)
@given(SUMS, SUMS, st.sampled_from([1, 1, 2, 2, 3, 5]))
def test_random_shifts(left, right, pieces):
    scheme = in_pieces(every_kind(left, right), pieces)
    assert_kernel_is_right(scheme, kernel_source(scheme), 3)


@pytest.mark.parametrize("rows", [rows for boxes in (4, 5) for rows in partitions(boxes)], ids=str)
def test_derived_kernels(rows):
    (item,) = derive(str(rows), sign="+-"[len(rows) % 2]).schemes
    assert_kernel_is_right(item.scheme, item.kernel(), 5)


@pytest.mark.parametrize(
    "options",
    [
        {"rep": "(3,2,1)", "reduced": True, "sign": "+"},
        {"rep": ["(2)", "(5)"], "split": 2, "reduced": True},
        {"rep": "(3;1)", "split": 3, "N": 5, "sign": "-"},
        {"term": "rectangle: (1 - chi[F])^2 + chi[(4)]/N", "split": 2, "lattice": "1x2x4"},
        {"term": "xyXYxyXYxyXY: chi[(2,1)]", "lattice": "1x1"},
        {"rep": "(2,1;1)"},
        {"rep": ["F", "A", "(2)", "(3)", "(2,1)"], "sign": "++-++"},
        {"rep": "(4)", "N": 2, "reduced": True},
        {"rep": "(2,1)", "N": 3, "reduced": True},
        {"rep": "(1,1)", "N": 3},
        {"double_traces": 8, "N": 16},
        {"rep": "(2)", "double_traces": 3, "sign": "++-+"},
    ],
    ids=str,
)
def test_kernels_of_other_actions(options):
    for item in derive(**options).schemes:
        assert_kernel_is_right(item.scheme, item.kernel(), options.get("N", 4))


def test_the_comparison_with_numpy_sees_a_wrong_kernel():
    scheme = catalogued("21-plus-3aux")
    source = kernel_source(scheme)
    for right, wrong in [
        (", dag(Q2), Q1)", ", Q1, dag(Q2))"),
        ("noise, 1)", "noise, 0)"),
        ("1/sqrt(2*", "1/sqrt("),
    ]:
        assert right in source
        with pytest.raises(AssertionError):
            assert_kernel_is_right(scheme, source.replace(right, wrong), 3)


def test_products_are_shared():
    assert product_count(catalogued("2-plus-2aux")) == 0
    # U², Q1·U† and Q2†·Q1; a reduced plaquette adds A·B†, f†·A and f·R, with f formed once.
    assert product_count(catalogued("21-plus-3aux")) == 3
    assert product_count(in_pieces(catalogued("21-plus-3aux"), 2)) == 6
    assert product_count(in_pieces(catalogued("F-plus-0aux"), 2)) == 0
    assert product_count(in_pieces(catalogued("A-plus-1aux"), 2)) == 0


@pytest.mark.parametrize("sign", ["plus", "minus"])
def test_the_mean_of_the_factor_is_the_force(sign):
    """Averaged over the noise, Re Tr f†U has the gradient of F."""
    scheme, rng = catalogued(f"21-{sign}-3aux"), np.random.default_rng(5)
    module, parameters = kernel_module(kernel_source(scheme)), {"beta_21": 6000.0}
    u, v = special_unitary(3, rng), special_unitary(3, rng)
    step = 1e-6 * (v - v.conj().T) @ u
    above, below = (evaluate(scheme.exponent, parameters | {"N": 3, "U": u + x}).real for x in (step, -step))
    slopes = [
        np.vdot(run_uncompiled(module, [u], parameters, Noise.for_item(5, i))[0], 2 * step).real
        for i in range(2000)
    ]
    error = np.std(slopes) / len(slopes) ** 0.5
    assert abs(np.mean(slopes) - (above - below)) < 4 * error
    assert abs(np.mean(slopes) + (above - below)) > 8 * error, "the wrong sign would be seen"


@pytest.mark.parametrize(
    ("n", "changed", "cause"),
    [(1, {}, "N >= 2"), (3, {"c": 0.0}, "c_ > 0"), (3, {"c": 3.0}, "gap > 0"), (3, {"np": np.inf}, "finite")],
)
def test_a_kernel_refuses_what_is_not_proved(n, changed, cause):
    coefficients = kernel_module(kernel_source(every_kind()))["coefficients"]
    with pytest.raises(InputError, match=cause):
        coefficients(n, **{"lambda": 1.0, "seed": 2.0, "c": 1.0, "np": -1.0} | changed)


def test_the_generated_folder_is_up_to_date(tmp_path):
    runpy.run_path(str(GENERATED / "update.py"))["update"](tmp_path)
    fresh, kept = (
        {path.name: path.read_text() for path in folder.glob("*_*.*")} for folder in (tmp_path, GENERATED)
    )
    assert len(fresh) == 32
    assert kept == fresh, "run: python generated/update.py"


@pytest.mark.parametrize("path", sorted(GENERATED.glob("*.toml")), ids=lambda path: path.stem)
def test_the_generated_kernels_run(path):
    scheme = verify(path).scheme
    for n in filter(scheme.covers, (3, 6)):
        assert_kernel_is_right(scheme, path.with_suffix(".py").read_text(), n)
