"""The files of openQCD, HiRep and Bridge++, and what files and arrays show of their boundary."""

import struct
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsgen
from hsgen import InputError, read_configuration
from hsgen.generator.groups.group import special_unitary
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.written_action import WrittenAction
from hsgen.workflow.io import bridge
from hsgen.workflow.io import links as link_streams
from hsgen.workflow.io.configuration import locate_links, write_links
from tests.helpers.production import CONFIGS, MIXED, call, needs_configs, plaquette, random_links, write_nersc
from tests.workflow.io.test_configuration_files import ildg_format, lime, scidac, scidac_field

# All extents differ, so that no exchange of axes goes unseen.
LATTICE = (2, 4, 6, 8)
T_X_Y_Z = (8, 2, 4, 6)


@pytest.fixture(autouse=True)
def many_chunks(monkeypatch):
    monkeypatch.setattr(link_streams, "CHUNK_BYTES", 9000)
    monkeypatch.setattr(bridge, "_BLOCK_CHARACTERS", 5000)


def field(N, boundary="periodic", lattice=LATTICE):
    links = random_links(lattice, N)
    links[-1, ..., -1, :, :] *= boundary == "periodic"
    return links


def weighted_plaquette(links):
    """Plaquettes within the first and the last slice count half, and those between the two not at all."""
    T, ends = len(links), plaquette(links[0, ..., :3, :, :]) + plaquette(links[-1, ..., :3, :, :])
    return (6 * T * plaquette(links) - 3 * ends / 2) / (6 * (T - 1))


def link(links, site, mu):
    """The site and the direction count t, x, y, z."""
    t, x, y, z = np.mod(site, T_X_Y_Z)
    return links[t, z, y, x, (3, 0, 1, 2)[mu]]


def openqcd(links, boundary):
    matrices = [
        link(links, site - back * np.eye(4, dtype=int)[mu], mu)
        for site in np.ndindex(T_X_Y_Z)
        if sum(site) % 2
        for mu, back in product(range(4), (0, 1))
    ]
    return struct.pack("<4id", *T_X_Y_Z, 3 * plaquette(links)), np.array(matrices, "<c16").tobytes()


def hirep(links, boundary):
    N, mean = links.shape[-1], (weighted_plaquette if boundary == "open" else plaquette)(links)
    matrices = np.array([link(links, site, mu) for site in np.ndindex(T_X_Y_Z) for mu in range(4)], ">c16")
    if N == 2:
        a, b = matrices[:, 0, 0], matrices[:, 0, 1]
        matrices = np.array([a.real, b.imag, -b.real, a.imag], ">f8").T
    return struct.pack(">5id", N, *T_X_Y_Z, mean), matrices.tobytes()


def saved(path, format, links, boundary="periodic", precision="double"):
    N = links.shape[-1]
    chunks = np.array_split(links.reshape(-1, 4, N, N), 5)
    write_links(
        path,
        format,
        Theory(special_unitary(N), LATTICE, boundary=boundary),
        chunks,
        plaquette(links),
        1,
        precision,
    )
    return path


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(("layout", "N"), [(openqcd, 3), (hirep, 2), (hirep, 3), (hirep, 4)])
def test_files_are_read_and_written_as_their_layout_says(tmp_path, layout, N, boundary):
    links = field(N, boundary)
    header, data = layout(links, boundary)
    (tmp_path / "theirs").write_bytes(header + data)
    stored = locate_links(tmp_path / "theirs")
    assert (stored.format, stored.lattice, stored.boundary) == (layout.__name__, LATTICE, boundary)
    np.testing.assert_allclose(read_configuration(tmp_path / "theirs"), links, rtol=0, atol=1e-14)

    ours = saved(tmp_path / "ours", layout.__name__, field(N), boundary).read_bytes()
    numbers = "<f8" if layout is openqcd else ">f8"
    assert ours[: len(header) - 8] == header[:-8]
    np.testing.assert_allclose(
        np.frombuffer(ours[len(header) - 8 :], numbers),
        np.frombuffer(header[-8:] + data, numbers),
        atol=1e-15,
    )


@pytest.mark.parametrize("format", ["openqcd", "hirep"])
def test_single_precision_is_saved_as_matrices_that_are_unitary_in_double(tmp_path, format):
    links = field(3).astype(np.complex64)
    found = read_configuration(saved(tmp_path / "c", format, links, precision="single"))
    np.testing.assert_allclose(found, links, atol=1e-6)
    np.testing.assert_allclose(found @ found.conj().swapaxes(-1, -2) - np.eye(3), 0, atol=1e-14)
    np.testing.assert_allclose(np.linalg.det(found), 1, rtol=0, atol=1e-14)


@pytest.mark.parametrize(("layout", "mean"), [(openqcd, plaquette), (hirep, weighted_plaquette)])
def test_an_open_file_that_misses_its_header_is_told_the_mean_of_the_same_kind(tmp_path, layout, mean):
    links = field(3, "open")
    # Ordered end slices set the two kinds of mean far apart.
    links[0], links[-1, ..., :3, :, :] = np.eye(3), np.eye(3)
    other = links.copy()
    other[3, 0, 0, 0, 0] = links[3, 0, 0, 0, 1]
    (tmp_path / "c").write_bytes(layout(other, "open")[0] + layout(links, "open")[1])
    with pytest.raises(InputError, match=f"the plaquette is {mean(links):.12f}, not"):
        read_configuration(tmp_path / "c")


@pytest.mark.parametrize("layout", [openqcd, hirep])
def test_the_plaquette_in_the_header_serves_as_a_checksum(tmp_path, layout):
    header, data = layout(field(3), "periodic")
    path, one = tmp_path / "c", 144
    for content, message in [
        (header + data[one : 2 * one] + data[one:], "does not match its header: the plaquette"),
        (header + data[:-one], "truncated"),
        (header + data + b"\n", "too long"),
        (header + bytes(one) + data[one:], "not unitary"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_configuration(path)

    @settings(max_examples=60)
    @given(st.integers(0, len(header) - 1), st.binary(min_size=1, max_size=3))
    def a_mangled_header_gives_the_links_or_a_message(position, garbage):
        path.write_bytes(
            (header[:position] + garbage + header[position + len(garbage) :])[: len(header)] + data
        )
        try:
            found = read_configuration(path)
        except InputError:
            return
        assert np.array_equal(found, field(3))

    a_mangled_header_gives_the_links_or_a_message()


def bridge_text(links):
    return "".join(f"{number:.16e}\n" for number in links.ravel().view(float))


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("\n " + text.replace("e", "D").rstrip()).encode("utf-8-sig"),
    ],
    ids=["plain", "Windows", "Fortran"],
)
@pytest.mark.parametrize(("N", "boundary"), [(2, "open"), (3, "periodic")])
def test_bridge_text(tmp_path, encode, N, boundary):
    links = field(N, boundary, (2, 3, 2, 4))
    (tmp_path / "c").write_bytes(encode(bridge_text(links)))
    assert np.array_equal(read_configuration(tmp_path / "c", lattice="2x3x2x4"), links)


def test_bad_bridge_text_is_named(tmp_path):
    text = bridge_text(field(2, lattice=(2, 2, 2, 2)))
    for content, lattice, message in [
        (text, None, "--lattice"),
        (text, "2x2x2x3", "fit no SU"),
        (text[: len(text) // 3], "2^4", "truncated"),
        (text.replace(".", ","), "2^4", "decimal points"),
    ]:
        (tmp_path / "c").write_text(content)
        with pytest.raises(InputError, match=message):
            read_configuration(tmp_path / "c", lattice=lattice)


def test_an_antiperiodic_sign_is_taken_out_but_no_other_sign(tmp_path, caplog):
    links = field(3)
    signed = links.copy()
    signed[-1, ..., 3, :, :] *= -1
    for path in (scidac(tmp_path / "a", signed), write_nersc(tmp_path / "b", signed)):
        caplog.clear()
        assert np.array_equal(read_configuration(path), links)
        assert "antiperiodic sign" in caplog.text
    signed[-1, 0, 0, 0, 3] *= -1
    with pytest.raises(InputError, match=r"no SU\(3\) field"):
        read_configuration(scidac(tmp_path / "c", signed))


@pytest.mark.parametrize("dtype", ["<c16", "<c8"])
def test_little_endian_ildg_is_read_with_a_notice(tmp_path, caplog, dtype):
    links = field(3, lattice=(2, 3, 4, 5))
    _, *records = scidac_field(links, dtype=dtype, binary="ildg-binary-data")
    path = lime(tmp_path / "c", ildg_format(precision=4 * int(dtype[2:])), *records)
    np.testing.assert_allclose(read_configuration(path), links, atol=1e-6)
    assert "little-endian" in caplog.text


@pytest.mark.parametrize(
    ("format", "statement"),
    [("nersc", b"BOUNDARY_4 = OPEN\n"), ("ildg", b"<time>open</time>"), ("hirep", bytes(16))],
    ids=["nersc", "ildg", "hirep"],
)
def test_a_saved_file_is_open_and_is_measured_so(tmp_path, caplog, format, statement):
    options = MIXED | {"boundary": "open", "updates": 1}
    result = hsgen.run(**options, save_every=1, save_format=format, out=tmp_path)
    (path,) = (tmp_path / "configurations").iterdir()
    assert statement in path.read_bytes()
    links, measured = read_configuration(path), hsgen.measure(path)
    assert not links[-1, ..., 3, :, :].any()
    assert measured.to_json()["boundary"] == "open"
    for mean in (weighted_plaquette(links), measured.plaquette, hsgen.measure(links).plaquette):
        assert mean == pytest.approx(result.history["chi[F]"][0], abs=1e-12)
    caplog.clear()
    hsgen.run(**options, start=path)
    assert "boundary" not in caplog.text
    hsgen.run(**MIXED, updates=1, start=path)
    assert "--boundary open keeps it open" in caplog.text


def test_open_and_periodic_files_are_no_ensemble(tmp_path):
    paths = [saved(tmp_path / name, "nersc", field(2), name) for name in ("open", "periodic")]
    with pytest.raises(InputError, match="different boundaries"):
        hsgen.measure(paths)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("openqcd --N 2 --lattice 4^4", "hold SU(3)"),
        ("openqcd --N 3 --lattice 4^3x5", "even extents"),
        ("hirep --N 3 --lattice 4^3", "four dimensions"),
        ("hirep --N 4 --lattice 4^4 --twist 1", "twist"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_before_the_run(capsys, tmp_path, flags, message):
    words = [
        "run",
        "--beta",
        2,
        "--save-every",
        1,
        "--out",
        tmp_path / "run",
        "--save-format",
        *flags.split(),
    ]
    status, _, errors = call(capsys, *words)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert message in errors


def smooth(lattice):
    chain = hsgen.Chain(**MIXED | {"lattice": lattice})
    return chain.links, chain.measure()["chi[F]"]


def test_an_array_with_the_direction_first_is_not_misread_unsaid(caplog):
    links, mean = smooth("4x4x4x8")
    caplog.clear()
    assert hsgen.measure(links).plaquette == pytest.approx(mean)
    assert not caplog.text
    wrong = np.moveaxis(links, -3, 0)
    for _ in range(2):
        caplog.clear()
        hsgen.measure(wrong)
        assert "on 4x4x8x4, probably wrongly" in caplog.text
    for use in (hsgen.measure, lambda start, **given: hsgen.run(**MIXED | given, start=start)):
        with pytest.raises(InputError, match=r"does not match SU\(2\) on 4x4x4x8.*moveaxis"):
            use(wrong, lattice="4x4x4x8")


def test_an_ambiguous_shape_says_how_it_was_read_unless_the_lattice_settles_it(caplog):
    links = random_links((2, 3, 4, 4), 2)
    hsgen.measure(links, lattice="2x3x4x4")
    assert not caplog.text
    hsgen.measure(links)
    assert "is read as [t, z, y, x, direction, row, column], on 2x3x4x4" in caplog.text


@needs_configs
@pytest.mark.parametrize(
    ("name", "mean", "notice"),
    [
        ("openqcd_open_8888", 0.8266823421647487, ""),
        ("hirep_open_8888", 0.8266823421647487, ""),
        ("hirep_su2", 0.614140456807, ""),
        ("hirep_su2_anisotropic", 0.627316155818, "with anisotropy 2. "),
        ("quda_ildg.l8t4b3360", 0.311637548993, "antiperiodic"),
        ("lyncs_conf.1000", 0.008594412572, "little-endian"),
    ],
)
def test_real_files(caplog, name, mean, notice):
    assert hsgen.measure(CONFIGS / name).plaquette == pytest.approx(mean, abs=1e-11)
    assert notice in caplog.text


@needs_configs
def test_real_files_are_written_again_as_they_were(tmp_path):
    links = read_configuration(CONFIGS / "hirep_open_8888")
    for format, header in (("openqcd", 24), ("hirep", 28)):
        write_links(
            tmp_path / format,
            format,
            Theory(special_unitary(3), (8,) * 4, boundary="open"),
            [links.reshape(-1, 4, 3, 3)],
            0,
            0,
        )
        ours, theirs = (tmp_path / format).read_bytes(), (CONFIGS / f"{format}_open_8888").read_bytes()
        numbers = "<f8" if format == "openqcd" else ">f8"
        assert np.array_equal(*(np.frombuffer(data[header:], numbers) for data in (ours, theirs)))


@needs_configs
@pytest.mark.parametrize(("name", "anisotropy"), [("hirep_su2", None), ("hirep_su2_anisotropic", 2.0)])
def test_real_quaternions_are_written_again_as_they_were(tmp_path, name, anisotropy):
    links = read_configuration(CONFIGS / name)
    theory = Theory(special_unitary(2), links.shape[3::-1], written=WrittenAction(anisotropy=anisotropy))
    write_links(tmp_path / "c", "hirep", theory, [links.reshape(-1, 4, 2, 2)], 0, 0)
    ours, theirs = (np.fromfile(path, ">f8", offset=20) for path in (tmp_path / "c", CONFIGS / name))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-14)


@needs_configs
def test_the_charge_of_a_real_bridge_file():
    found = hsgen.measure(CONFIGS / "bridge_metaqcd_4444.txt", lattice="4^4", topology=True)
    assert [found.plaquette, found.observables["charge"]] == pytest.approx(
        [0.587818337847024, -0.027164585971546], abs=1e-12
    )
