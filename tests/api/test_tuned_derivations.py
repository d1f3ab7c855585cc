"""`derive` with couplings, and kernels whose free parameters are left out."""

import json
from pathlib import Path

import numpy as np
import pytest

from hsgen import InputError, derive, verify
from hsgen.generator.scheme.file import loads
from hsgen.generator.search.default_values import default_values
from hsgen.runtime.ops import Noise
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.plan import make_plan
from hsgen.workflow.settings.values import parse_theory
from tests.api.test_derive_and_verify_commands import hsgen  # noqa: F401
from tests.helpers.schemes import every_kind, kernel_module, run_uncompiled, special_unitary

GENERATED = Path(__file__).parents[2] / "generated"


def test_couplings_give_the_one_scheme_that_a_run_uses(hsgen):  # noqa: F811
    line = "derive --N 5 --beta F=16.665 --beta '(2,1)=2.8448' --out . --json"
    (python,), (c,) = (json.loads(hsgen(line + x)[1])["schemes"] for x in ("", " --language C"))
    theory = parse_theory(5, "8^4", {"F": 16.665, "(2,1)": 2.8448})
    (loop,) = make_plan(theory, SamplerChoices(algorithm="overheat")).loops
    assert python["values"] == c["values"] == loop.values and c["gaussians"] == 102
    found = verify(c["scheme_file"])
    assert found.verified and found.scheme.auxiliaries == loads(loop.scheme_text).auxiliaries
    header = Path(c["kernel_file"])
    assert (header.suffix, Path(python["kernel_file"]).suffix) == (".h", ".py")
    assert f"#define {header.stem.upper()}_GAUSSIANS 102\n" in header.read_text()
    arguments = "const double _Complex *u, const double *gaussians, double _Complex *f"
    assert f"static inline void {header.stem}_factor({arguments})" in header.read_text()


def test_each_kind_of_loop_gets_a_scheme_and_a_name():
    plaquette, rectangle = derive(N=3, beta=2.6, action="iwasaki", name="iwasaki").schemes
    assert (plaquette.name, plaquette.sign, rectangle.name, rectangle.sign) == (
        "iwasaki_1",
        1,
        "iwasaki_2",
        -1,
    )
    assert rectangle.values == {"beta_F": pytest.approx(2.6 * 0.331)}
    assert "for the rectangle" in rectangle.text() and "beta_F = 0.8606" in rectangle.text()
    names = {derive(N=3, beta=beta).schemes[0].name for beta in (5.7, "F=5.70", 5.8)}
    assert len(names) == 2
    (added,) = derive(N=3, beta=2, term="c*chi[F]", coupling="c=3").schemes
    assert added.values == {"beta_F": 5.0}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--beta F=5", "give --N"),
        ("--rep A --N 3 --language c", "--beta or --term"),
        ("--N 3 --beta F=5 --language fortran", "numba, c"),
        ("--N 3 --beta F=5 --sign +", "leave out --sign"),
        ("--N 3 --beta F=5 --double-traces 2", "--alpha"),
        ("--N 3 --beta F=5 --rep A", '--beta "A=VALUE"'),
        ("--N 3 --beta F=nan", "beta of F"),
        ("--N 3 --alpha 0.5", "needs --lattice"),
        ("--N 3 --term 'tttt: chi[F]' --language c", "give --lattice"),
        ("--N 3 --beta '(9)=1'", "degree 9"),
        ("--N 3 --beta F=5 --name ../up", "a kernel's name"),
        ("--N 3 --beta F=5 --name numpy", "since a library is"),
    ],
)
def test_bad_input(hsgen, line, cause):  # noqa: F811
    status, output, errors = hsgen(f"derive {line} --out .")
    assert (status, output) == (2, "") and cause in " ".join(errors.split())
    assert not list(Path().iterdir())


def test_scales_that_are_left_out_are_tuned():
    module, rng = kernel_module((GENERATED / "rep_21_plus.py").read_text()), np.random.default_rng(3)
    loops = [special_unitary(5, rng) for _ in range(100)]

    def stiffness(**scales):
        values = {"beta_21": 2.8448, **scales}
        factors = (run_uncompiled(module, [u], values, Noise.for_item(1, i))[0] for i, u in enumerate(loops))
        return np.mean([np.vdot(f, u).real for f, u in zip(factors, loops, strict=True)]) / 5

    assert 0 < 3 * stiffness() < stiffness(x2=1.0) < stiffness(x1=1.0, x2=1.0)
    assert module["coefficients"](5, beta_21=2.8448, x1=2.0)[0] == 0.5
    for n, values, cause in (
        (1, {}, "N >= 2"),
        (3, {"beta_21": -1}, "beta_21 > 0"),
        (3, {"x1": "a"}, "real"),
    ):
        with pytest.raises(InputError, match=cause):
            module["coefficients"](n, **{"beta_21": 1.0} | values)


@pytest.mark.parametrize("path", sorted(GENERATED.glob("*.toml")), ids=lambda path: path.stem)
def test_every_generated_kernel_needs_only_its_couplings(path):
    couplings = dict.fromkeys(verify(path).scheme.couplings, 1.5)
    table = kernel_module(path.with_suffix(".py").read_text())["coefficients"](3, **couplings)
    assert np.isfinite(table).all()


def test_a_scheme_written_by_hand_is_tuned_within_its_assumptions():
    values = default_values(every_kind(), 3, {"lambda": 2.0, "c": 5.0})
    assert values["seed"] > values["c"] == 5.0 and values["lambda"] == 2.0
    with pytest.raises(InputError, match="lambda is a coupling"):
        default_values(every_kind(), 3, {})
