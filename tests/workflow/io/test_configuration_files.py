import gzip
import struct
import tracemalloc
import zlib
from functools import reduce
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen import InputError
from hsgen.generator.groups.group import special_unitary
from hsgen.generator.theory.theory import Theory
from hsgen.workflow.io import links as link_streams
from hsgen.workflow.io.configuration import check_links, locate_links, write_links
from tests.helpers.production import (
    CONFIGS,
    ROOT,
    flip_byte,
    needs_configs,
    plaquette,
    random_links,
    write_nersc,
)

LATTICE = (2, 3, 4, 5)


@pytest.fixture(autouse=True)
def many_chunks(monkeypatch):
    monkeypatch.setattr(link_streams, "CHUNK_BYTES", 9000)


def read(path, **known):
    stored = locate_links(path, **known)
    check_links(stored)
    return np.concatenate(list(stored.chunks())).reshape(*stored.lattice[::-1], -1, stored.N, stored.N)


def write(path, format, links, twist=(), precision="double"):
    d, N = links.shape[-3:-1]
    theory = Theory(special_unitary(N), links.shape[:d][::-1], twist=twist)
    if format in FOREIGN_WRITERS:
        return FOREIGN_WRITERS[format](path, links)
    chunks = np.array_split(links.reshape(-1, d, N, N), 3)
    write_links(path, format, theory, chunks, plaquette(links), 7, precision)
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


def xml(name, root, **elements):
    inside = "".join(f"<{tag}>{value}</{tag}>" for tag, value in elements.items() if value is not None)
    return name, f"<{root}>{inside}</{root}>\0".encode()


def rotated_sums(words):
    sums = [0, 0]
    for place, word in enumerate(words):
        for k, shift in enumerate((place % 29, place % 31)):
            sums[k] ^= (word << shift | word >> (32 - shift)) % 2**32
    return sums


def scidac_file(lattice, **changed):
    elements = {"dims": "".join(f"{extent} " for extent in lattice), "volfmt": 0} | changed
    return xml("scidac-private-file-xml", "scidacFile", **elements)


def scidac_field(values, d=4, dtype=">c16", binary="scidac-binary-data", **changed):
    """The records of one field, whose first d axes are the lattice's."""
    sites = values.astype(dtype).reshape(np.prod(values.shape[:d]), -1)
    suma, sumb = rotated_sums(zlib.crc32(site.tobytes()) for site in sites)
    elements = {"recordtype": 0, "precision": "FD"[dtype == ">c16"], "colors": values.shape[-1]} | changed
    return [
        xml("scidac-private-record-xml", "scidacRecord", **elements),
        (binary, sites.tobytes()),
        xml("scidac-checksum", "scidacChecksum", suma=f"{suma:x}", sumb=f"{sumb:x}"),
    ]


def scidac(path, links, **changed):
    d = links.shape[-3]
    return lime(path, scidac_file(links.shape[:d][::-1]), *scidac_field(links, d, **changed))


def ildg_format(**changed):
    return xml(
        "ildg-format", "ildgFormat", **dict(zip(("lx", "ly", "lz", "lt"), LATTICE, strict=True)) | changed
    )


def milc(path, links, order=">", magic=20103, site_order=0):
    data = links.astype(f"{order}c8").tobytes()
    sums = rotated_sums(np.frombuffer(data, f"{order}u4").tolist())
    path.write_bytes(struct.pack(f"{order}5i64si2I", magic, *LATTICE, b"today", site_order, *sums) + data)
    return path


FOREIGN_WRITERS = {"scidac": scidac, "milc": milc}
FORMATS = ["nersc", "ildg", *FOREIGN_WRITERS]


@pytest.mark.parametrize("format", ["nersc", "ildg"])
@pytest.mark.parametrize("N", [2, 3, 7])
def test_round_trip(tmp_path, format, N):
    links = random_links(LATTICE, N)
    path = write(tmp_path / "c", format, links, twist=(1, 0, 0, 0, 0, 1))
    assert np.array_equal(read(path), links)
    assert locate_links(path).checksum
    assert locate_links(path).twist == (1, 0, 0, 0, 0, 1)


@pytest.mark.parametrize(
    ("format", "statements"),
    [("nersc", [b"= IEEE32BIG\n"]), ("ildg", [b"<precision>32<", b"<precision>F<", b"<typesize>72<"])],
)
def test_single_precision_is_written_exactly_and_stated(tmp_path, format, statements):
    links = random_links(LATTICE, 3).astype(np.complex64).astype(complex)
    path = write(tmp_path / "c", format, links, precision="single")
    assert np.array_equal(read(path), links)
    assert all(text in path.read_bytes() for text in (*statements, links.astype(">c8").tobytes()))


def test_ildg_has_the_records_of_qio_in_its_order(tmp_path):
    data, records = write(tmp_path / "c", "ildg", random_links(LATTICE, 2)).read_bytes(), {}
    while data:
        _, _, flags, length, name = struct.unpack_from(">IHHQ128s", data)
        records[name.rstrip(b"\0").decode(), flags] = data[144 : 144 + length]
        data = data[144 + length + -length % 8 :]
    assert list(records) == [
        ("scidac-private-file-xml", 0x8000), ("scidac-file-xml", 0x4000),
        ("scidac-private-record-xml", 0x8000), ("scidac-record-xml", 0), ("ildg-format", 0),
        ("ildg-binary-data", 0), ("scidac-checksum", 0x4000), ("ildg-data-lfn", 0xC000),
    ]  # fmt: skip
    format = ElementTree.fromstring(records["ildg-format", 0])
    assert [(element.tag.split("}")[1], element.text) for element in format][:4] == [
        ("version", "1.2"), ("field", "su2gauge"), ("rows", "2"), ("precision", "64"),
    ]  # fmt: skip
    of_file, _, of_field, *_ = (ElementTree.fromstring(text[:-1]) for text in list(records.values())[:4])
    assert [element.text for element in of_file] == ["1.1", "4", "2 3 4 5 ", "0"]
    assert [element.text for element in of_field][2:] == ["0", "QDP_D2_ColorMatrix", "D", "2", "64", "4"]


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


@pytest.mark.parametrize("N", [2, 4])
def test_older_grid_divides_the_link_trace_by_three(tmp_path, N):
    links = random_links(LATTICE, N)
    trace = np.einsum("...ii", links).real.mean()
    label = {"DATATYPE": "4D_SU3_GAUGE_3x3"}
    assert np.array_equal(read(write_nersc(tmp_path / "c", links, LINK_TRACE=trace / 3, **label)), links)
    for keys in ({"LINK_TRACE": trace / 3}, {"LINK_TRACE": trace / 5} | label):
        with pytest.raises(InputError, match="link trace"):
            read(write_nersc(tmp_path / "c", links, **keys))


FOREIGN_VARIANTS = {
    "SciDAC": scidac,
    "SciDAC in single precision": lambda path, links: scidac(path, links, dtype=">c8"),
    "SciDAC 1.0 by GLU": lambda path, links: scidac(path, links, recordtype=None, globaldata=0, typesize=1),
    "SciDAC by Grid": lambda path, links: scidac(path, links, binary="ildg-binary-data"),
    "SciDAC among other fields": lambda path, links: lime(
        path,
        scidac_file(LATTICE),
        *scidac_field(np.ones((*links.shape[:4], 4, 4, 3, 3)), dtype=">c8"),
        *scidac_field(links),
        *scidac_field(links[..., 0, 0, :]),
    ),
    "su3gauge for any N": lambda path, links: lime(
        path, ildg_format(field="su3gauge", precision=64), *scidac_field(links, binary="ildg-binary-data")[1:]
    ),
    "last row dropped": lambda path, links: lime(
        path,
        ildg_format(field=f"su{links.shape[-1]}gauge", rows=links.shape[-1] - 1, precision=32),
        *scidac_field(links[..., :-1, :], dtype=">c8", binary="ildg-binary-data")[1:],
    ),
    # The length alone would fit another N or precision too.
    "last row dropped unsaid": lambda path, links: lime(
        path, ildg_format(), ("ildg-binary-data", links[..., :-1, :].astype(">c16").tobytes())
    ),
    "MILC": milc,
    "MILC in little-endian order": lambda path, links: milc(path, links, "<"),
}


@pytest.mark.parametrize("N", [2, 3, 4])
@pytest.mark.parametrize("name", FOREIGN_VARIANTS)
def test_scidac_ildg_and_milc_as_others_write_them(tmp_path, name, N):
    links = random_links(LATTICE, N)
    path = FOREIGN_VARIANTS[name](tmp_path / "c", links)
    np.testing.assert_allclose(read(path), links, atol=1e-6)
    assert locate_links(path).checksum or name.endswith("unsaid")


def test_scidac_in_three_dimensions_and_with_two_fields(tmp_path, caplog):
    first, second = (random_links((3, 2, 4), 2, seed) for seed in (0, 1))
    path = lime(tmp_path / "c", scidac_file((3, 2, 4)), *scidac_field(first, 3), *scidac_field(second, 3))
    assert np.array_equal(read(path), first)
    assert "more than one gauge field" in caplog.text


UNREAD = {
    "several files": lambda path, links: lime(path, scidac_file(LATTICE, volfmt=2), ("scidac-sitelist", b"")),
    "part of a lattice": lambda path, links: scidac(path, links, recordtype=2),
    "DiracPropagator": lambda path, links: lime(
        path,
        scidac_file(LATTICE),
        *scidac_field(np.ones((*links.shape[:4], 4, 4, 3, 3)), datatype="QDP_D3_DiracPropagator"),
    ),
    "two lattices": lambda path, links: lime(
        path, scidac_file(LATTICE[::-1]), ildg_format(), *scidac_field(links)
    ),
    "not a gauge field of SU": lambda path, links: lime(
        path, ildg_format(field="e8gauge"), *scidac_field(links)
    ),
    "does not match.*su2gauge": lambda path, links: lime(
        path, ildg_format(field="su2gauge"), *scidac_field(links)
    ),
    "right checksum, but.*not unitary": lambda path, links: scidac(path, 0.9 * links),
    "without links.*'notes'": lambda path, links: lime(path, ("notes", b"abc")),
    "order of the nodes": lambda path, links: milc(path, links, site_order=1),
    "versions 1 to 4": lambda path, links: milc(path, links, "<", magic=59354),
    "compressed": lambda path, links: path.write_bytes(gzip.compress(milc(path, links).read_bytes())),
}


@pytest.mark.parametrize("message", UNREAD)
def test_what_stays_unread_is_named(tmp_path, message):
    UNREAD[message](tmp_path / "c", random_links(LATTICE, 3))
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path / "c")
    assert "is truncated" not in str(refusal.value)


@pytest.mark.parametrize("format", FORMATS)
def test_a_mangled_header_gives_the_right_links_or_a_message(tmp_path, format):
    links = random_links(LATTICE, 2)
    path = write(tmp_path / "c", format, links)
    whole = path.read_bytes()

    @settings(max_examples=120)
    @given(st.integers(0, 1900 if format == "ildg" else 600), st.binary(min_size=1, max_size=3))
    def check(position, garbage):
        path.write_bytes(whole[:position] + garbage + whole[position + len(garbage) :])
        try:
            found = read(path)
        except InputError:
            return
        np.testing.assert_allclose(found, links, atol=1e-6)

    check()


def test_ildg_variants(tmp_path):
    links = random_links(LATTICE, 4)
    data = ("ildg-binary-data", links.astype(">c8").tobytes())
    text = (
        b"\n<ildgFormat><precision> 32 </precision><lx> 2</lx><ly>3\n</ly><lz>4</lz><lt>5</lt></ildgFormat>\0"
    )
    padded = lime(tmp_path / "padded", ("other", b"abc"), data, ("ildg-format", text))
    np.testing.assert_allclose(read(padded), links, atol=1e-6)
    bare = lime(tmp_path / "bare", data)
    np.testing.assert_allclose(read(bare, lattice=LATTICE), links, atol=1e-6)
    with pytest.raises(InputError, match="--lattice"):
        read(bare)
    with pytest.raises(InputError, match="not unitary"):
        read(bare, lattice=(4, 6, 4, 5))


@pytest.mark.parametrize("format", FORMATS)
def test_damage_is_named(tmp_path, format):
    path = write(tmp_path / "c", format, random_links(LATTICE, 3))
    whole = path.read_bytes()
    for known in ({"N": 2}, {"lattice": (5, 4, 3, 2)}):
        with pytest.raises(InputError, match=r"holds SU\(3\) on 2x3x4x5"):
            read(path, **known)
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


@needs_configs
@pytest.mark.parametrize(
    ("name", "format", "checksum", "mean_plaquette", "polyakov"),
    [
        (
            "lat.sample.l4444.scidac",
            "scidac",
            "37affb9c 2fc07bbf",
            0.594850158947,
            0.431230360 - 0.000817755j,
        ),
        ("lat.sample.l4448", "milc", "13f3b413 161f7dde", 0.569055724369, 0.000766565 + 0.000558786j),
    ],
)
def test_the_samples_of_milc(name, format, checksum, mean_plaquette, polyakov):
    stored, links = locate_links(CONFIGS / name), read(CONFIGS / name)
    assert (stored.format, stored.checksum) == (format, checksum)
    assert plaquette(links) == pytest.approx(mean_plaquette, abs=1e-11)
    lines = reduce(np.matmul, links[..., 3, :, :])
    assert np.einsum("...ii", lines).mean() / 3 == pytest.approx(polyakov, abs=1e-9)
