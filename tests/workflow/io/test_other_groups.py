"""Gauge files of U(N), SO(N), Sp(N) and G2."""

import struct

import numpy as np
import pytest

import hsgen
from hsgen import InputError, read_configuration
from tests.helpers import groups
from tests.helpers.production import CONFIGS, needs_configs, plaquette, write_nersc

SHAPE = (2, 4, 2, 4, 4)


def saved(tmp_path, name, links, file_format):
    options = {"gauge_group": name, "lattice": "4x2x4x2", "beta": 1, "thermalise": 0, "check_start": False}
    hsgen.run(**options, start=links, updates=1, save_every=1, save_format=file_format, out=tmp_path / "run")
    return max((tmp_path / "run" / "configurations").iterdir())


@pytest.mark.parametrize("file_format", ["nersc", "ildg", "hirep"])
@pytest.mark.parametrize(
    "name", ["U(1)", "Sp(4)", *(pytest.param(x, marks=pytest.mark.slow) for x in ("U(3)", "SO(5)", "G2"))]
)
def test_a_saved_field_comes_back(tmp_path, name, file_format):
    if name[0] == "U" and file_format == "hirep":
        with pytest.raises(InputError, match="use --save-format nersc"):
            saved(tmp_path, name, "cold", file_format)
        return
    path = saved(tmp_path, name, groups.random_elements(name, SHAPE), file_format)
    links, measured = read_configuration(path, gauge_group=name), hsgen.measure(path, gauge_group=name)
    assert groups.distance(name, links) < 1e-12 and measured.gauge_group == name
    assert plaquette(np.asarray(links)) == pytest.approx(hsgen.load(tmp_path / "run").history["chi[F]"][0])
    assert measured.observables["chi[F]"] == pytest.approx(plaquette(np.asarray(links)))


@pytest.mark.parametrize(
    ("name", "stored"),
    [("SO(5)", lambda u: u.real.astype(">f8")), ("Sp(4)", lambda u: u[..., :2, :].astype(">c16")),
     ("Sp(4)", lambda u: u.astype(">c16"))],
)  # fmt: skip
def test_hireps_real_and_halved_matrices(tmp_path, name, stored):
    links = groups.random_elements(name, SHAPE)
    header = struct.pack(">5id", links.shape[-1], 2, 4, 2, 4, plaquette(links))
    data = stored(links.transpose(0, 3, 2, 1, 4, 5, 6)[..., (3, 0, 1, 2), :, :]).tobytes()
    (tmp_path / "file").write_bytes(header + data)
    np.testing.assert_allclose(read_configuration(tmp_path / "file", gauge_group=name), links, atol=1e-14)


@pytest.mark.parametrize(
    ("held", "stated"), [("SU(4)", "Sp(4)"), ("Sp(4)", "SO(4)"), ("SO(7)", "G2"), ("U(3)", "SU(3)")]
)
def test_matrices_of_another_group_are_refused_with_the_group_that_fits(tmp_path, held, stated):
    write_nersc(tmp_path / "file", links := groups.random_elements(held, SHAPE))
    for source in (tmp_path / "file", links):
        with pytest.raises(InputError) as refusal:
            hsgen.measure(source, gauge_group=stated)
        assert f"fit {held}" in str(refusal.value)


@needs_configs
def test_a_file_that_hirep_wrote():
    measured = hsgen.measure(CONFIGS / "hirep_sp4_4444")
    assert measured.gauge_group == "Sp(4)"
    assert measured.observables["chi[F]"] == pytest.approx(0.614903388497, abs=1e-12)
