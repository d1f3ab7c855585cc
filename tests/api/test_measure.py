import sys

import numpy as np
import pytest

import hsgen
from tests.helpers.production import (
    CONFIGS,
    MIXED,
    call,
    call_json,
    dagger,
    finished,
    needs_configs,
    plaquette,
    random_links,
    random_special_unitary,
    shifted,
    write_nersc,
)

# Plaquette, link trace and Polyakov loop of files written by other codes, from plain NumPy.
FOREIGN = {
    "nersc.l8t4b3360": (0.503866446950, 0.005406083858, 0.116356236, -0.010979251),
    "ildg.l8t4b3360": (0.503866446950, 0.005406083858, 0.116356236, -0.010979251),
    "random-gauge.nersc": (0.994764948814, 0.379317699078, 0.879539181, -0.010440282),
    "lat.sample.l4444.ildg": (0.594850158947, 0.646758737419, 0.431230360, -0.000817755),
    "latticeqcdjl_su2_4444.ildg": (0.477641263313, -0.014808239431, 0.074867901, 0.0),
    "latticeqcdjl_su4_4444.ildg": (0.344072574856, -0.006418792105, -0.060249382, -0.002058535),
}


@needs_configs
@pytest.mark.parametrize("name", FOREIGN)
def test_files_of_other_codes(capsys, name):
    bare = name.startswith("latticeqcdjl")
    found = call_json(capsys, "measure", CONFIGS / name, *(["--lattice", "4x4x4x4"] if bare else []))
    assert [found["plaquette"], found["link_trace"], *found["polyakov"]] == pytest.approx(
        FOREIGN[name], abs=1e-9
    )
    assert bare or found["checksum"]


def test_observables_are_gauge_invariant(tmp_path):
    lattice = (4, 2, 3, 4)
    links, gauge = random_links(lattice, 3), random_special_unitary(lattice[::-1], 3, seed=1)
    rotated = np.stack(
        [gauge @ links[..., mu, :, :] @ dagger(shifted(gauge, mu, 4)) for mu in range(4)], axis=-3
    )
    request = {"rep": ["A", "(2)"], "split": True, "polyakov_powers": 2, "wilson_loop": "2x3", "threads": 1}
    request |= {"cooling": 2, "cooling_group": "full", "flow_time": 0.1}
    before = hsgen.measure(write_nersc(tmp_path / "a", links), **request).observables
    after = hsgen.measure(write_nersc(tmp_path / "b", rotated), **request).observables
    assert before["chi[F]"] == pytest.approx(plaquette(links), abs=1e-13)
    assert {"chi_spatial[(2)]", "chi_temporal[A]", "polyakov_im[2]", "wilson[2x3]", "energy", "charge"} < set(
        before
    )
    assert abs(before.pop("link_trace") - after.pop("link_trace")) > 1e-4
    assert after == pytest.approx(before, abs=1e-9)


@pytest.mark.parametrize(("n01", "n23"), [(1, 1), (1, -2)])
def test_the_charge_of_constant_flux(tmp_path, n01, n23):
    """Flux n in the σ3 direction of two orthogonal planes has charge 2 n01 n23; the clover sees its sine."""
    L = 6
    coordinates = np.indices((L,) * 4)[::-1]
    angles = np.zeros((L,) * 4 + (4,))
    for mu, n in ((0, n01), (2, n23)):
        angles[..., mu + 1] = 2 * np.pi * n * coordinates[mu] / L**2
        angles[..., mu] = -2 * np.pi * n * coordinates[mu + 1] / L * (coordinates[mu] == L - 1)
    links = np.exp(1j * angles[..., None] * [1, -1])[..., None] * np.eye(2)
    found = hsgen.measure(write_nersc(tmp_path / "c", links), topology=True, threads=1).observables
    assert found["charge"] == pytest.approx(2 * n01 * n23 * np.sinc(2 * n01 / L**2) * np.sinc(2 * n23 / L**2))


def test_a_header_with_swapped_extents_is_refused(capsys, tmp_path):
    path = write_nersc(tmp_path / "c", random_links((2, 4, 4, 4), 2), DIMENSION_1=4, DIMENSION_4=2)
    status, _, errors = call(capsys, "measure", path)
    assert status == 2
    assert "does not match its header: the plaquette" in errors


def test_latqcdtools_reads_saved_configurations(tmp_path):
    options = {"N": 3, "lattice": "2x2x2x4", "beta": 5.7, "thermalise": 2, "updates": 4, "threads": 1}
    # In a process of its own: importing latqcdtools changes NumPy's handling of floating-point errors.
    script = "from latqcdtools.interfaces.confReader import ILDGReader, NERSCReader\n"
    for format in ("nersc", "ildg"):
        history = hsgen.run(**options, save_every=2, save_format=format, out=tmp_path / format).history[
            "chi[F]"
        ]
        first, last = sorted((tmp_path / format / "configurations").iterdir())
        assert plaquette(hsgen.read_configuration(first)) == pytest.approx(history[1], abs=1e-12)
        script += f"{format} = {format.upper()}Reader(Ns=2, Nt=4, nproc=1).readConf({str(last)!r})\n"
    script += "print(nersc.getPlaquette(), ildg.getPlaquette())"
    status, output, errors = finished(sys.executable, "-c", script)
    assert status == 0, errors
    assert [float(word) for word in output.split()[-2:]] == pytest.approx([history[3]] * 2, abs=1e-12)


def test_a_twisted_configuration_keeps_its_twist(tmp_path, caplog):
    result = hsgen.run(**MIXED, twist_tensor="1,0,0,0,0,1", updates=1, save_every=1, out=tmp_path / "run")
    (path,) = (tmp_path / "run" / "configurations").iterdir()
    assert hsgen.measure(path).plaquette == pytest.approx(result.history["chi[F]"][0], abs=1e-12)
    assert hsgen.measure(path, twist=0).plaquette == pytest.approx(plaquette(hsgen.read_configuration(path)))
    hsgen.run(**MIXED, twist_tensor="1,0,0,0,0,1", updates=0, start=path)
    assert not caplog.text
    hsgen.run(**MIXED, updates=0, start=path)
    assert "--twist-tensor 1,0,0,0,0,1" in caplog.text


def test_a_run_starts_from_a_file(tmp_path):
    from hsgen.workflow.io.checkpoint import read_array

    links = random_links((4, 4, 4, 4), 2)
    start = write_nersc(tmp_path / "c", links, dtype=">c8")
    hsgen.run(**MIXED | {"thermalise": 0}, updates=0, start=start, out=tmp_path / "run")
    (checkpoint,) = (tmp_path / "run").glob("*.h5")
    loaded = np.concatenate(list(read_array(checkpoint))).reshape(links.shape)
    np.testing.assert_allclose(loaded, links, atol=1e-6)
    np.testing.assert_allclose(np.linalg.det(loaded), 1, atol=1e-14)
    with pytest.raises(hsgen.InputError, match=r"holds SU\(2\)"):
        hsgen.run(**MIXED | {"N": 3}, start=start, out=tmp_path / "other")
    assert not (tmp_path / "other").exists()
