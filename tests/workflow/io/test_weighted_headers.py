"""Headers of HiRep and openQCD that do not hold the plain mean of the plaquettes."""

import struct
from itertools import combinations

import numpy as np
import pytest

import hsgen
from hsgen import InputError, read_configuration
from hsgen.generator.groups.group import special_unitary
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.written_action import WrittenAction
from hsgen.workflow.io import links as link_streams
from hsgen.workflow.io.configuration import write_links
from tests.helpers.production import MIXED, dagger, plaquette, random_links, shifted
from tests.workflow.io.test_other_codes import LATTICE, hirep, openqcd

T = LATTICE[3]


@pytest.fixture(autouse=True)
def many_chunks(monkeypatch):
    monkeypatch.setattr(link_streams, "CHUNK_BYTES", 9000)


def diagonal(*angles):
    return np.diag(np.exp(1j * np.array([*angles, -sum(angles)])))


def field(N, ends=""):
    """Its plaquette is far from 0, as in a real ensemble."""
    left, _, right = np.linalg.svd(random_links(LATTICE, N) + 1.5 * np.eye(N))
    links = left @ right
    links /= np.linalg.det(links)[..., None, None] ** (1 / N)
    if ends == "open":
        links[-1, ..., 3, :, :] = 0
    elif ends:
        links[0] = links[-1] = np.eye(N)
        links[1, ..., :3, :, :] = diagonal(*[0.1] * (N - 1))
        links[-1, ..., :3, :, :] = diagonal(*[-0.3] * (N - 1))
    return links


def traces(links, mu, nu):
    U, V = links[..., mu, :, :], links[..., nu, :, :]
    loops = U @ shifted(V, mu, 4) @ dagger(V @ shifted(U, nu, 4))
    return np.trace(loops, axis1=-2, axis2=-1).real / links.shape[-1]


def hirep_mean(links, ends="", twisted=False, anisotropy=1.0, c_t=1.0, c_s=1.0):
    temporal, spatial = np.ones((2, T))
    if ends == "open":
        temporal[[0, -2, -1]], spatial[[0, -1]] = (c_t, c_t, 0), c_s / 2
    elif ends:
        temporal[[0, 1, -2, -1]], spatial[[0, 1, -1]] = (0, c_t, c_t, 0), 0
    t, *zyx = np.indices(links.shape[:4])
    total = 0.0
    for mu, nu in combinations(range(4), 2):
        weights = temporal[t] * anisotropy if nu == 3 else spatial[t] / anisotropy
        if twisted and nu < 3:
            weights[(zyx[2 - mu] == 1) & (zyx[2 - nu] == 1)] *= -1
        total += (weights * traces(links, mu, nu)).sum()
    return total / (6 * links[0, ..., 0, 0, 0].size * (T - {"open": 1, "basic": 2}.get(ends, 0)))


def openqcd_mean(links, angles):
    """With one more slice, of which only the spatial links matter."""
    longer = np.concatenate([links, links[:1]])
    for k in range(3):
        longer[-1, ..., k, :, :] = diagonal(*np.divide(angles, LATTICE[k]))
    planes = (traces(longer, mu, nu)[: T + (nu < 3)].sum() for mu, nu in combinations(range(4), 2))
    return 3 * sum(planes) / (6 * np.prod(LATTICE))


def written(path, links, mean, layout=hirep, line=""):
    header, data = layout(links, "periodic")
    path.write_bytes(
        header[:-8] + struct.pack(">d" if layout is hirep else "<d", mean) + data + line.encode()
    )
    return path


def assert_damage_is_refused(path, links, mean, layout=hirep, line=""):
    swapped, overwritten, nudged = links.copy(), links.copy(), links.copy()
    swapped[3, 0, 0, 0], swapped[4, 1, 2, 1] = links[4, 1, 2, 1], links[3, 0, 0, 0]
    overwritten[2, 1] = np.eye(links.shape[-1])
    nudged[3, 0, 0, 0, 0] @= diagonal(*[1e-3] * (links.shape[-1] - 1))
    headers = (mean + 1e-8, mean - 1e-4, round(mean, 4), 1.25 * mean, -mean, 0.0)
    for damaged in [(x, mean) for x in (swapped, overwritten, nudged)] + [(links, x) for x in headers]:
        with pytest.raises(InputError, match="does not match its header"):
            read_configuration(written(path, *damaged, layout, line))


SF = "Schrödinger-functional boundaries"


@pytest.mark.parametrize(
    ("N", "build", "named"),
    [
        (2, {"anisotropy": 2.464}, "anisotropy 2.464"),
        (3, {"anisotropy": 0.73125}, "anisotropy 0.73125"),
        (2, {"anisotropy": 30}, "anisotropy 30"),
        (2, {"anisotropy": 1.01}, "anisotropy 1.01"),
        (2, {"twisted": True}, "a twist"),
        (3, {"twisted": True, "anisotropy": 1.5}, "a twist, anisotropy 1.5"),
        (2, {"ends": "open", "twisted": True}, "an open boundary, a twist"),
        (3, {"ends": "open", "anisotropy": 3.5}, "an open boundary, anisotropy 3.5"),
        (2, {"ends": "open", "c_s": 1.1234}, "an open boundary, c_s 1.1234"),
        (2, {"ends": "open", "c_t": 0.911, "c_s": 1.05}, "an open boundary, c_t 0.911, c_s 1.05"),
        (
            2,
            {"ends": "open", "anisotropy": 2, "c_t": 0.93, "c_s": 1.1},
            "an open boundary, anisotropy 2, c_t 0.93, c_s 1.1",
        ),
        (2, {"ends": "basic"}, SF),
        (3, {"ends": "basic", "anisotropy": 2, "c_t": 0.9555}, f"{SF}, anisotropy 2, c_t 0.9555"),
        (2, {"ends": "rotated", "c_t": 0.93}, f"chirally rotated {SF}, c_t 0.93"),
    ],
)
def test_hirep_s_weights_are_named_and_explain_no_damage(tmp_path, caplog, N, build, named):
    links = field(N, build.get("ends", ""))
    mean = hirep_mean(links, **build)
    np.testing.assert_allclose(read_configuration(written(tmp_path / "c", links, mean)), links, atol=1e-14)
    assert f"HiRep run with {named}. " in caplog.text
    assert ("slight chance" in caplog.text) == bool(build.keys() - {"ends", "twisted"})
    assert ("as periodic" in caplog.text) == (SF in named)
    assert ("--twist-tensor" in caplog.text) == (N == 2 and "twisted" in build)
    assert_damage_is_refused(tmp_path / "c", links, mean)


def test_damage_to_slices_without_weight_is_refused(tmp_path):
    intact = field(2, "basic")
    for t, mu in [(0, 0), (0, 3), (T - 1, 3)]:
        links = intact.copy()
        links[t, 1, 1, 1, mu] = links[3, 0, 0, 0, 0]
        with pytest.raises(InputError, match="does not match its header"):
            read_configuration(written(tmp_path / "c", links, hirep_mean(intact, "basic")))


def test_no_anisotropy_explains_a_small_change_in_an_isotropic_header(tmp_path):
    """The mean hardly depends on ξ near 1, so the means of short decimals lie close together there."""
    links = field(2)
    path, mean = written(tmp_path / "c", links, 0), plaquette(links)
    content = path.read_bytes()
    for change in np.geomspace(2e-10, 1e-2, 150):
        path.write_bytes(content[:20] + struct.pack(">d", mean + change) + content[28:])
        with pytest.raises(InputError, match="does not match its header"):
            read_configuration(path)


@pytest.mark.parametrize(("N", "ends"), [(2, ""), (2, "open"), (4, "")])
def test_the_twist_of_the_notice_gives_hirep_s_plaquette(tmp_path, caplog, N, ends):
    links, tensor = field(N, ends), "1,1,0,1,0,0".replace("1", str(N // 2))
    mean = hirep_mean(links, ends, twisted=True)
    path = written(tmp_path / "c", links, mean)
    assert hsgen.measure(path).plaquette == pytest.approx(hirep_mean(links, ends), abs=1e-12)
    assert f"--twist-tensor {tensor}," in caplog.text
    for source in (path, np.roll(links, -1, axis=(1, 2, 3))):
        assert hsgen.measure(source, twist_tensor=tensor).plaquette == pytest.approx(mean, abs=1e-12)


@pytest.mark.parametrize(
    ("fixed", "angles", "named"),
    [
        (True, (0, 0), f"{SF}, phi_prime_1 0, phi_prime_2 0."),
        (True, (-np.pi, np.pi / 3), f"{SF}, phi_prime_1 -3.141592654, phi_prime_2 1.047197551."),
        (False, (0.91, -0.25), f"open-{SF}, phi_prime_1 0.91, phi_prime_2 -0.25."),
    ],
)
def test_openqcd_s_boundary_is_named_and_explains_no_damage(tmp_path, caplog, fixed, angles, named):
    links = field(3)
    if fixed:
        links[0, ..., :3, :, :] = [diagonal(0.5 / L, -0.2 / L) for L in LATTICE[:3]]
    mean = openqcd_mean(links, angles)
    assert np.array_equal(read_configuration(written(tmp_path / "c", links, mean, openqcd)), links)
    assert f"openQCD run with {named}" in caplog.text
    assert_damage_is_refused(tmp_path / "c", links, mean, openqcd)


@pytest.mark.parametrize("layout", [hirep, openqcd])
def test_long_values_are_read_only_if_the_file_gives_them(tmp_path, layout):
    path, x = tmp_path / "c", 0.9123456789012
    if layout is hirep:
        links, names = field(3, "basic"), ("c_t", "anisotropy")
        mean = hirep_mean(links, "basic", c_t=x, anisotropy=2)
    else:
        links, names = field(3), ("phi_prime_1", "phi_prime_2")
        mean = openqcd_mean(links, (x, 2))
    line = f"hsgen-parameters-1 {names[0]}={x} {names[1]}=2\n"
    assert np.array_equal(read_configuration(written(path, links, mean, layout, line)), links)
    assert_damage_is_refused(path, links, mean, layout, line)
    for wrong, message in [
        ("", "append the line 'hsgen-parameters-1"),
        (line.replace("=2", "=3"), "values after hsgen-parameters-1 at its end are wrong"),
        (line.replace("=2", "=two"), "NAME=NUMBER"),
        ("hsgen-parameters-1 xi=2", "NAME=NUMBER"),
        ("hsgen-parameters-1 anisotropy=0", "NAME=NUMBER"),
    ]:
        with pytest.raises(InputError, match=message):
            read_configuration(written(path, links, mean, layout, wrong))


@pytest.mark.parametrize("ends", ["", "open"])
@pytest.mark.parametrize(
    ("anisotropy", "has_line"), [(1.0, False), (0.4, False), (25.0, False), (4 / 3, True)]
)
def test_an_anisotropy_is_written_as_hirep_weights_it(tmp_path, ends, anisotropy, has_line):
    links, path = field(3, ends), tmp_path / "c"
    theory = Theory(
        special_unitary(3), LATTICE, boundary=ends or "periodic", written=WrittenAction(anisotropy=anisotropy)
    )
    write_links(path, "hirep", theory, [links.reshape(-1, 4, 3, 3)], 0, 0)
    (mean,) = struct.unpack_from(">d", path.read_bytes(), 20)
    assert mean == pytest.approx(hirep_mean(links, ends, anisotropy=anisotropy), abs=1e-13)
    assert (path.stat().st_size > 28 + links.nbytes) == has_line
    assert np.array_equal(read_configuration(path), links)


def test_an_anisotropic_run_reads_its_file_back(tmp_path, caplog):
    options = MIXED | {"lattice": LATTICE, "anisotropy": 2.5, "updates": 1}
    result = hsgen.run(**options, save_every=1, save_format="hirep", out=tmp_path / "run")
    (path,) = (tmp_path / "run" / "configurations").iterdir()
    links = read_configuration(path)
    assert "with anisotropy 2.5. " in caplog.text
    (mean,) = struct.unpack_from(">d", path.read_bytes(), 20)
    assert mean == pytest.approx(hirep_mean(links, anisotropy=2.5), abs=1e-13)
    # Earlier releases wrote the plain mean.
    for file in (path, written(tmp_path / "plain", links, plaquette(links))):
        assert hsgen.measure(file).plaquette == pytest.approx(result.history["chi[F]"][0], abs=1e-12)
