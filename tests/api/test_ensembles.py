"""Arrays and many files in `measure`, and the scales of a run and of its configurations."""

import numpy as np
import pytest

import hsgen
from tests.helpers.production import call, call_json, plaquette, random_links, write_nersc
from tests.workflow.jobs.test_mpi_runs import MPIEXEC, on_ranks

# Coarse, and with a low reference value, so that a small lattice holds both scales.
CHAIN = {"N": 2, "lattice": "6x6x6x6", "beta": 2.3, "thermalise": 20, "measure_every": 2, "threads": 1}
SCALES = {"scales": True, "scales_reference": 0.1}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    out = tmp_path_factory.mktemp("scales") / "run"
    result = hsgen.run(**CHAIN, **SCALES, updates=12, save_every=2, out=out)
    return result, sorted((out / "configurations").iterdir())


def test_an_array_is_measured_like_its_file(tmp_path):
    links = random_links((4, 2, 3, 6), 3)
    found, read = (
        hsgen.measure(x, flow_time=0.1, threads=1) for x in (links, write_nersc(tmp_path / "c", links))
    )
    assert (found.N, found.lattice, found.format) == (3, (4, 2, 3, 6), "array")
    assert found.plaquette == pytest.approx(plaquette(links), abs=1e-13)
    assert found.observables == read.observables
    assert hsgen.measure(np.asfortranarray(links, np.complex64)).plaquette == pytest.approx(
        found.plaquette, abs=1e-6
    )
    assert hsgen.measure(np.broadcast_to(np.eye(2), (4, 4, 2, 2, 2)), twist_tensor=[1]).plaquette == 14 / 16


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (lambda u: u[0], {}, "has the shape"),
        (lambda u: np.stack([u, u]), {}, "in a list"),
        (lambda u: u[:0], {}, "at least 1"),
        (lambda u: u * 1j, {}, "determinant 1"),
        (lambda u: np.where(u == u[1, 1, 1, 1, 1, 1, 1], np.nan, u), {}, "not finite"),
        (lambda u: np.ma.masked_greater(u.real, 0), {}, "masked"),
        (lambda u: u.astype(str), {}, "complex numbers"),
        (lambda u: u.tolist(), {}, "NumPy array"),
        (lambda u: u, {"lattice": "4x2x2x2"}, "first index is the last"),
        (lambda u: [u, u[:2]], {}, "does not match"),
        (lambda u: [], {}, "empty"),
        (lambda u: None, {}, "not None"),
    ],
)
def test_bad_arrays(spoil, options, cause):
    with pytest.raises(hsgen.InputError, match=cause):
        hsgen.measure(spoil(random_links((2, 2, 2, 4), 2)), **options)


def test_files_go_by_their_numbers_and_repeats_are_named(capsys, tmp_path):
    fields = {number: random_links((2, 2, 2, 4), 2, seed=number) for number in (8, 9, 10)}
    files = sorted(str(write_nersc(tmp_path / f"cfg.{n}", links)) for n, links in fields.items())
    found, values = call_json(capsys, "measure", *files), list(map(plaquette, fields.values()))
    assert found["history"]["chi[F]"] == pytest.approx(values)
    assert found["plaquette"] == pytest.approx(np.mean(values))
    assert found["observables"]["chi[F]"]["error"] == pytest.approx(hsgen.estimate(values).error)
    assert "repeat" not in str(found["warnings"])
    assert "1 of the configurations repeat" in call(capsys, "measure", *files, files[0])[2]
    twisted = hsgen.run(
        N=2,
        lattice="2x2x2x4",
        beta=1,
        twist_tensor="1,0,0,0,0,0",
        updates=1,
        save_every=1,
        out=tmp_path / "run",
    )
    with pytest.raises(hsgen.InputError, match="different twists"):
        hsgen.measure([files[0], *(twisted.settings.out / "configurations").iterdir()])


def test_the_scales_are_where_the_mean_curve_has_the_reference_value(stored):
    result, files = stored
    t0, square = result.scales["t0"].mean, result.scales["w0"].mean ** 2
    times = [t0, square - 0.005, square + 0.005]
    ensemble = hsgen.measure(files, flow_time=times, flow_step=0.025, threads=1)
    at_t0, before, after = (t * t * ensemble.observables[f"energy[{t}]"] for t in times)
    assert [at_t0.mean, square * (after - before).mean / 0.01] == pytest.approx([0.1, 0.1], rel=5e-4)
    assert "charge" in result.observables
    assert not [name for name in (*result.observables, *result.history) if "t2E" in name]


def test_a_runs_files_give_its_scales(capsys, stored):
    result, files = stored
    found = call_json(capsys, "measure", *files, "--scales", "--scales-reference", 0.1, "--threads", 1)
    for name, scale in result.to_json()["scales"].items():
        assert [found["scales"][name][key] for key in ("mean", "error")] == pytest.approx(
            [scale["mean"], scale["error"]], rel=1e-9
        )
    alone = call_json(capsys, "measure", files[0], "--scales", "--scales-reference", 1e3, "--threads", 1)
    assert alone["scales"] == {"t0": None, "w0": None}
    assert "t0 was not reached" in alone["warnings"][0]


def test_a_resumed_run_has_the_same_scales(tmp_path, stored):
    hsgen.run(**CHAIN, **SCALES, updates=5, out=tmp_path / "run")
    for result in (hsgen.resume(tmp_path / "run", 7, threads=1), hsgen.load(tmp_path / "run")):
        assert result.scales == stored[0].scales
        np.testing.assert_array_equal(result.history["charge"], stored[0].history["charge"])


@pytest.mark.long
@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec")
@pytest.mark.parametrize("action", ["wilson", "symanzik"])
def test_ranks_take_the_same_steps(capsys, stored, action):
    flags = [*stored[1], "--scales", "--scales-reference", 0.1, "--flow-time", 0.3, "--flow-action", action]
    alone, shared = call_json(capsys, "measure", *flags, "--threads", 1), on_ranks(2, "measure", *flags)
    assert shared["history"]["energy"] == pytest.approx(alone["history"]["energy"], rel=1e-12)
    assert shared["scales"]["w0"]["mean"] == pytest.approx(alone["scales"]["w0"]["mean"], rel=1e-9)


@pytest.mark.long
def test_single_precision_flows_alike():
    options = {**CHAIN, "updates": 2, "flow_time": 1, "precision": "single"}
    seen = []
    single = hsgen.run(**options, observe={"kept": lambda links: seen.append(links.copy()) or 0.0})
    double = hsgen.measure(seen[0], flow_time=1, threads=1)
    assert single.history["energy"][0] == pytest.approx(double.observables["energy"], rel=1e-5)
    with pytest.raises(hsgen.InputError, match="needs --precision double"):
        hsgen.run(**options, flow_tolerance=1e-7)


@pytest.mark.long
def test_the_published_t0():
    """t₀/a² = 2.7984(9) for SU(3) at β = 5.96 on 12⁴."""
    options = {"N": 3, "lattice": "12x12x12x12", "beta": 5.96, "thermalise": 300, "measure_every": 15}
    result = hsgen.run(**options, updates=2100, scales=True, threads=1)
    t0, curve = result.scales["t0"], [each.mean for each in result.flow.curve]
    allowed = 4.5 * np.hypot(t0.error, 0.0009)
    # So short a chain gives t₀ to 3%. With E wrong by a factor of 4/3, the comparison fails.
    assert abs(t0.mean - 2.7984) < allowed < abs(np.interp(0.3 * 3 / 4, curve, result.flow.times) - 2.7984)
