"""`derive` and `verify` for terms with scalar fields."""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hsgen import InputError, derive
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.scheme.file import loads
from hsgen.generator.scheme.proof import prove
from hsgen.runtime.ops import Noise
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.plan import make_plan
from hsgen.workflow.settings.run import parse_settings
from tests.api.test_derive_and_verify_commands import hsgen  # noqa: F401
from tests.helpers.schemes import assert_kernel_is_right, drawn, random_letters, special_unitary

HOPPING = "tr(Phi*U*Phi'*dag(U))"
SCALARS = {"Phi": "adjoint", "H": "fundamental:2"}


def test_adjoint_hopping_takes_one_matrix_for_every_n(hsgen):  # noqa: F811
    line = f'derive --scalar Phi=adjoint --term "link: {HOPPING}"'
    (item,) = json.loads(hsgen(f"{line} --out . --json")[1])["schemes"]
    assert (item["verified"], item["gaussians"], item["N"], item["remainder"]) == (True, "2*N**2", None, "0")
    assert json.loads(hsgen(f"{line} --N 5 --json")[1])["schemes"][0]["gaussians"] == 50
    assert "shift     Phi*U + x1*U*Phi' + a1*U" in hsgen(line)[1]
    assert hsgen(f"verify {item['scheme_file']}")[0] == 0
    text = Path(item["scheme_file"]).read_text()
    Path("wrong.toml").write_text(text.replace("x1*U*Phi'", "x1*Phi'*U"))
    assert hsgen("verify wrong.toml")[0] == 1


@pytest.mark.parametrize(
    ("term", "options", "matrices", "is_split"),
    [
        (f"link: -{HOPPING}/(N - 2) + tr(dag(H)*U*H')", {}, [1], False),
        (f"{HOPPING} + tr(dag(H)*U*H')", {"split": 1}, [0], True),
        (f"xy: {HOPPING} + tr(dag(H)*U*H')^2", {"N": 4}, [1], True),
        ("site: tr(dag(H)*Phi*H)", {}, [0], False),
        (f"aa: {HOPPING}*tr(dag(H)*H)", {"lattice": "4x1"}, [1, 2], False),
        ("tt: tr(dag(H)*Phi*U*H)", {"lattice": "4x2"}, [0], False),
        ("plaquette: tr(Phi*U*Phi*dag(U)) + chi[F]*tr(dag(H)*H)", {"lattice": "1x1"}, [2], False),
    ],
)
def test_any_term_gets_a_right_kernel(term, options, matrices, is_split):
    schemes = derive(term=term, scalar=SCALARS, **options).schemes
    assert [len(item.scheme.auxiliaries) for item in schemes] == matrices
    for item in schemes:
        assert item.verified and item.scheme.is_split == is_split
        assert item.scheme.min_N == (3 if "N - 2" in term else 2)
        assert_kernel_is_right(item.scheme, item.kernel(), 4)


def test_with_couplings_the_terms_of_a_path_add_up():
    terms = [f"link: k*{HOPPING}", f"LINK: {HOPPING}", "rectangle: -0.3*chi[F]"]
    found = derive(term=terms, scalar="Phi=adjoint", coupling="k=2", N=3, beta=6, language="c").schemes
    assert [item.gaussians for item in found] == [0, 0, 18]
    assert found[-1].values == {"x1": 3.0, "a1": 0.0} and "u holds U, Phi, Phi'" in found[-1].kernel()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f'--term "link: {HOPPING}"', "--scalar Phi=adjoint"),
        ('--scalar Phi=adjoint --term "link: tr(Phi*Phi\')"', "not gauge invariant"),
        ("--scalar Phi=adjoint --rep A", "no term holds the scalar Phi"),
        (f'--scalar Phi=adjoint --scalar H=fundamental --term "{HOPPING}"', "no term holds the scalar H"),
        (f'--scalar Phi=vector --term "{HOPPING}"', "must be adjoint"),
        (f'--scalar Phi=adjoint --term "{HOPPING}" --reduced', "--lattice"),
    ],
)
def test_bad_input(hsgen, line, cause):  # noqa: F811
    status, output, errors = hsgen(f"derive {line}")
    assert (status, output) == (2, "") and cause in " ".join(errors.split())


@pytest.mark.slow
def test_the_compiled_kernel_on_a_users_fields(tmp_path):
    (item,) = derive(term=f"-2*{HOPPING}", scalar="Phi=adjoint", out=tmp_path).schemes
    factors, scheme = runpy.run_path(str(item.kernel_file))["factors"], item.scheme
    rng = np.random.default_rng(1)
    given = [{"U": special_unitary(2, rng)} | random_letters(scheme, 2, rng) for _ in range(5)]
    U, start, end = (np.array([x[name] for x in given]) for name in ("U", "Phi", "Phi'"))
    for i, found in enumerate(factors((U, start, end), seed=9)):
        values = drawn(scheme, {"N": 2, "x1": 2.0, "a1": 0.0} | given[i], Noise.for_item(9, i))
        np.testing.assert_allclose(found, evaluate(prove(scheme).factors[0], values), atol=1e-10)
    for wrong, cause in [
        ((U, start), "give 3 arrays"),
        ((U, 1j * start, end), "Phi must be Hermitian"),
        ((U, start, end + np.eye(2)), "Phi' must be traceless"),
        ((U, start[:, :, :1], end), "columns of zeros"),
    ]:
        with pytest.raises(InputError, match=cause):
            factors(wrong, seed=1)


@pytest.mark.parametrize(("N", "lattice"), [(3, "4x4x1"), (3, "4x4x4"), (2, "4x4x1")])
def test_split_auto_shows_the_schemes_of_a_run(N, lattice):
    terms = [f"link: 2*{HOPPING}", "site: -6*tr(Phi^2)-0.1*tr(Phi^2)^2"]
    theory = {"N": N, "beta": 4 * N, "lattice": lattice, "scalar": "Phi=adjoint", "term": terms}
    shown = derive(split="auto", **theory)
    plan = make_plan(parse_settings(theory).theory, SamplerChoices())
    assert [replace(x.scheme, title="") for x in shown.schemes] == [
        replace(loads(loop.scheme_text), title="") for loop in plan.loops
    ]
    assert [x.values for x in shown.schemes] == [loop.values for loop in plan.loops]
    assert any(x.scheme.is_split for x in shown.schemes) == (lattice == "4x4x1")
    assert f"X0 = {'i*' * (N == 2)}Phi" in shown.text()
    for item in shown.schemes:
        assert item.verified and compile(item.kernel(), item.name, "exec")


def test_split_auto_may_split_a_character_and_needs_a_theory():
    theory = {"N": 3, "beta": ["F=5", "(3)=0.3"]}
    assert derive(split="auto", **theory).schemes[0].scheme.is_split
    assert not derive(**theory).schemes[0].scheme.is_split
    with pytest.raises(InputError, match="give --N"):
        derive("A", split="auto")
