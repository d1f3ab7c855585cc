"""Chain, observe and starts from arrays, against plain NumPy and against run."""

import json
import os
import signal

import numpy as np
import pytest

import hsgen
from tests.helpers.production import MIXED, call, checkpoints, plaquette, random_links

UNTHERMALISED = {key: value for key, value in MIXED.items() if key != "thermalise"}
START = random_links((4, 4, 4, 4), 2)


def test_a_chain_is_the_chain_of_run():
    chain, found = hsgen.Chain(**MIXED, seed=5), []
    for _ in range(3):
        chain.update(2)
        chain.links[:] = 0
        found.append(plaquette(chain.links))
    expected = hsgen.run(**MIXED, seed=5, updates=6, measure_every=2).history
    assert found == pytest.approx(expected["chi[F]"], abs=1e-13)
    assert chain.measure() == {name: series[-1] for name, series in expected.items()}
    assert chain.updates == 6
    assert "6 updates" in repr(chain)


def test_links_go_in_and_out_in_the_order_of_files(tmp_path):
    options = UNTHERMALISED | {"lattice": "2x4x6x8", "start": random_links((2, 4, 6, 8), 2)}
    chain = hsgen.Chain(**options)
    np.testing.assert_allclose(chain.links, options["start"], atol=1e-14)
    chain.update()
    hsgen.run(**options, thermalise=0, updates=1, save_every=1, out=tmp_path)
    assert np.array_equal(chain.links, hsgen.read_configuration(*(tmp_path / "configurations").iterdir()))


def test_a_chain_says_what_it_ignores_and_refuses_bad_counts(caplog, tmp_path):
    chain = hsgen.Chain(**UNTHERMALISED, updates=5, out=tmp_path)
    assert "ignores updates, out" in caplog.text
    assert (chain.updates, plaquette(chain.links)) == (0, 1)
    for count in (-1, 0.5, "many"):
        with pytest.raises(hsgen.InputError, match="number of updates"):
            chain.update(count)


def test_ctrl_c_ends_between_updates(monkeypatch, request):
    # A shell's background job ignores the signal.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    monkeypatch.setattr("hsgen.workflow.jobs.driver.LOOK_SECONDS", 0)
    chain = hsgen.Chain(
        **UNTHERMALISED, progress=lambda done, _: done == 3 and os.kill(os.getpid(), signal.SIGINT)
    )
    with pytest.raises(KeyboardInterrupt):
        chain.update(1000)
    whole = hsgen.Chain(**UNTHERMALISED)
    whole.update(chain.updates)
    assert chain.updates < 10
    assert np.array_equal(chain.links, whole.links)


def spoil(links):
    links[:] = 0
    return 1


def test_functions_are_measured_like_any_observable():
    observe = {"spoil": spoil, "mine": plaquette, "pair": lambda u: [1, 2j], "grid": lambda u: np.eye(2)}
    result = hsgen.run(**MIXED, updates=30, observe=observe)
    np.testing.assert_allclose(result.history["mine"], hsgen.run(**MIXED, updates=30).history["chi[F]"])
    assert result.observables["mine"].error == pytest.approx(result.observables["chi[F]"].error)
    means = {"pair_re[0]": 1, "pair_re[1]": 0, "pair_im[1]": 2, "grid[1,1]": 1, "grid[0,1]": 0}
    assert {name: result.observables[name].mean for name in means} == means


def growing():
    values = []
    return lambda links: values.append(1.0) or values


@pytest.mark.parametrize(
    ("observe", "message"),
    [
        ([plaquette], "maps names to functions"),
        ({"x": 1.0}, "maps names to functions"),
        ({"a\nb": plaquette}, "name is text"),
        ({" a": plaquette}, "no space at either end"),
        ({"update": plaquette}, "reserved"),
        ({"chi[F]": plaquette}, "already the name"),
        ({"polyakov": lambda links: 1j}, "already the name"),
        ({"x": lambda links: None}, "must return a number"),
        ({"x": lambda links: np.nan}, "not finite"),
        ({"x": growing()}, "same shape"),
    ],
)
def test_bad_functions_are_named(observe, message):
    with pytest.raises(hsgen.InputError, match=message):
        hsgen.run(**MIXED, updates=2, observe=observe)


def test_a_scale_keeps_its_name():
    with pytest.raises(hsgen.InputError, match="already the name"):
        hsgen.run(N=2, lattice="4^4", beta=2.3, updates=2, scales=True, observe={"t0": plaquette})


def test_a_resume_needs_the_functions_again(tmp_path, capsys):
    with pytest.raises(ZeroDivisionError):
        hsgen.run(**MIXED, updates=3, observe={"mine": lambda links: 1 / 0}, out=tmp_path)
    status, _, errors = call(capsys, "resume", tmp_path)
    assert status == 2
    assert "observe={'mine': ...}" in errors
    hsgen.resume(tmp_path, observe={"mine": plaquette})
    hsgen.resume(tmp_path, 2, observe={"mine": plaquette})
    history = hsgen.load(tmp_path).history
    assert len(history["mine"]) == 5
    np.testing.assert_allclose(history["mine"], history["chi[F]"])


def test_a_start_array_is_kept_with_its_run(tmp_path):
    whole = hsgen.run(**MIXED, start=START, updates=2, out=tmp_path)
    assert np.array_equal(np.load(tmp_path / "start.npy"), START)
    assert json.loads((tmp_path / "run.json").read_text())["input"]["start"].startswith("array:")
    for path in checkpoints(tmp_path):
        path.unlink()
    np.save(tmp_path / "start.npy", START.conj())
    with pytest.raises(hsgen.InputError, match="not the array"):
        hsgen.resume(tmp_path)
    np.save(tmp_path / "start.npy", START)
    assert list(hsgen.resume(tmp_path).history["action"]) == list(whole.history["action"])


def test_a_scan_starts_from_an_array(tmp_path):
    hsgen.scan(**MIXED, start=START, updates=2, replicas=1, out=tmp_path)
    found = hsgen.load(tmp_path / "point000-replica0").history["action"]
    assert list(found) == list(hsgen.run(**MIXED, start=START, updates=2).history["action"])


@pytest.mark.parametrize(
    ("start", "message"),
    [(1.1 * START, "unitary"), (START[1:], "does not match"), (START[0], "shape"), (START.tolist(), "start")],
)
def test_a_bad_start_leaves_nothing(tmp_path, start, message):
    with pytest.raises(hsgen.InputError, match=message) as refusal:
        hsgen.run(**MIXED, start=start, out=tmp_path)
    assert len(str(refusal.value)) < 300
    assert not list(tmp_path.iterdir())


def test_a_scan_measures_functions(tmp_path):
    options = MIXED | {
        "vary": {"F": [1.0, 2.0]},
        "updates": 4,
        "observe": {"mine": plaquette},
        "out": tmp_path,
    }
    with pytest.raises(hsgen.InputError, match="do not travel"):
        hsgen.scan(**options, processes=2)
    hsgen.scan(**options)
    with pytest.raises(hsgen.InputError, match=r"hsgen\.resume_scan\("):
        hsgen.resume_scan(tmp_path, 2)
    for point in hsgen.resume_scan(tmp_path, 2, observe=options["observe"], threads=1).points:
        assert point.measurements == 6
        assert point.susceptibilities["mine"].mean == pytest.approx(point.susceptibilities["chi[F]"].mean)


def test_the_slope_of_a_named_coupling_is_that_of_the_action():
    def measured(c):
        terms = ["plaquette: (1 - 2*c)*chi[F]", "tttt: c*chi[F]"]
        options = {"N": 2, "lattice": "4^4", "term": terms, "anisotropy": 1.5, "threads": 1}
        return hsgen.Chain(**options, coupling={"c": c}, start=START).measure()

    low, high = measured(0), measured(0.25)
    assert low["dS[c]"] == pytest.approx(4 * (high["action"] - low["action"]))
    assert abs(low["dS[c]"]) > 0.01
