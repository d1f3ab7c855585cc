import struct
import tracemalloc

import numpy as np
import pytest

from hsgen import InputError
from hsgen.io import links as link_streams
from hsgen.io.configuration import check_links, locate_links, write_links
from hsgen.model.theory import Theory
from tests.helpers.production import ROOT, flip_byte, plaquette, random_links, write_nersc

LATTICE = (2, 3, 4, 5)


@pytest.fixture(autouse=True)
def many_chunks(monkeypatch):
    monkeypatch.setattr(link_streams, "CHUNK_BYTES", 9000)


def read(path, **given):
    stored = locate_links(path, **given)
    check_links(stored)
    return np.concatenate(list(stored.chunks())).reshape(*stored.lattice[::-1], -1, stored.N, stored.N)


def write(path, format, links, twist=()):
    d, N = links.shape[-3:-1]
    theory = Theory(N, links.shape[:d][::-1], twist=twist)
    write_links(path, format, theory, np.array_split(links.reshape(-1, d, N, N), 3), plaquette(links), 7)
    return path


def lime(path, *records):
    path.write_bytes(
        b"".join(
            struct.pack(">IHHQ128s", 0x456789AB, 1, 0xC000, len(data), name.encode())
            + data
            + bytes(-len(data) % 8)
            for name, data in records
        )
    )
    return path


@pytest.mark.parametrize("format", ["nersc", "ildg"])
@pytest.mark.parametrize("N", [2, 3, 7])
def test_round_trip(tmp_path, format, N):
    links = random_links(LATTICE, N)
    path = write(tmp_path / "c", format, links, twist=(1, 0, 0, 0, 0, 1))
    assert np.array_equal(read(path), links)
    assert locate_links(path).checksum
    assert locate_links(path).twist == (1, 0, 0, 0, 0, 1)


def test_nersc_in_three_dimensions(tmp_path):
    links = random_links((3, 2, 4), 2)
    assert np.array_equal(read(write(tmp_path / "c", "nersc", links)), links)


NERSC_VARIANTS = {
    "single": {"dtype": ">c8"},
    "little": {"dtype": "<c16"},
    "small": {"dtype": "<c8", "FLOATING_POINT": "IEEE32SMALL"},
    "no floating point": {"dtype": ">c8", "FLOATING_POINT": None},
    "bare big": {"FLOATING_POINT": "IEEE64"},
    "bare little": {"dtype": "<c8", "FLOATING_POINT": "IEEE32", "CHECKSUM": None},
    "last row dropped": {"drop_row": True},
    "older Grid": {"DATATYPE": "4D_SU3_GAUGE_3x3"},
    "older Grid, last row dropped": {"DATATYPE": "4D_SU3_GAUGE", "drop_row": True},
    "few keys": {"DATATYPE": None, "PLAQUETTE": None, "LINK_TRACE": "", "CREATOR": "a=b"},
    "lower case": {"edit": lambda header: header.lower().replace(" = ", "  =\t").replace("\n", " \r\n")},
    "repeated key": {"edit": lambda header: header.replace("END_", "DIMENSION_1 = 2\nEND_")},
}


@pytest.mark.parametrize("N", [2, 3, 4])
@pytest.mark.parametrize("name", NERSC_VARIANTS)
def test_nersc_variants(tmp_path, name, N):
    links = random_links(LATTICE, N)
    np.testing.assert_allclose(
        read(write_nersc(tmp_path / "c", links, **NERSC_VARIANTS[name])), links, atol=1e-6
    )


def test_ildg_variants(tmp_path):
    links = random_links(LATTICE, 4)
    data = ("ildg-binary-data", links.astype(">c8").tobytes())
    xml = (
        b"\n<ildgFormat><precision> 32 </precision><lx> 2</lx><ly>3\n</ly><lz>4</lz><lt>5</lt></ildgFormat>\0"
    )
    padded = lime(tmp_path / "padded", ("other", b"abc"), data, ("ildg-format", xml))
    np.testing.assert_allclose(read(padded), links, atol=1e-6)
    bare = lime(tmp_path / "bare", data)
    np.testing.assert_allclose(read(bare, lattice=LATTICE), links, atol=1e-6)
    with pytest.raises(InputError, match="--lattice"):
        read(bare)
    with pytest.raises(InputError, match="not unitary"):
        read(bare, lattice=(4, 6, 4, 5))


@pytest.mark.parametrize("format", ["nersc", "ildg"])
def test_damage_is_named(tmp_path, format):
    path = write(tmp_path / "c", format, random_links(LATTICE, 3))
    whole = path.read_bytes()
    for given in ({"N": 2}, {"lattice": (5, 4, 3, 2)}):
        with pytest.raises(InputError, match=r"holds SU\(3\) on 2x3x4x5"):
            read(path, **given)
    for position in range(30_000, 30_008):
        flip_byte(path, position)
        with pytest.raises(InputError, match="checksum"):
            read(path)
        path.write_bytes(whole)
    for length in (20, 200, len(whole) // 2, len(whole) - 20):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            read(path)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"DIMENSION_1": 10**6, "DIMENSION_2": 10**6}, "truncated"),
        ({"DIMENSION_1": -2}, "corrupt header"),
        ({"DIMENSION_4": None}, "--lattice"),
        ({"DATATYPE": "4D_SU2_GAUGE_2x2"}, "too long"),
        ({"DATATYPE": "FERMION"}, "not an SU"),
        ({"FLOATING_POINT": "VAX"}, "FLOATING_POINT"),
        ({"LINK_TRACE": 0.51234}, "link trace"),
    ],
)
def test_a_wrong_header_is_refused_without_allocating(tmp_path, keys, message):
    path = write_nersc(tmp_path / "c", random_links(LATTICE, 3), **keys)
    tracemalloc.start()
    with pytest.raises(InputError, match=message):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**22


def test_other_files_are_refused(tmp_path):
    (tmp_path / "empty").touch()
    for path, message in [
        (tmp_path / "empty", "empty"),
        (tmp_path, "not a file"),
        (ROOT / "README.md", "neither"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path)
    with pytest.raises(InputError, match="No such file"):
        read(tmp_path / "absent")
