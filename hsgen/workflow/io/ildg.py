"""The ILDG and SciDAC formats: the same links and checksum in LIME records, described by different XML."""

import logging
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, BinaryIO

import numpy as np

from hsgen import __version__
from hsgen.errors import InputError
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.theory.theory import OPEN, PERIODIC, Theory
from hsgen.workflow.io import lime, links
from hsgen.workflow.io.links import Flaw, Links, OpenedFile, StoredLinks, Tally
from hsgen.workflow.settings.values import format_lattice, parse_twist

_BINARY = {"ildg-binary-data": "ildg", "scidac-binary-data": "scidac"}
_FILE, _RECORD, _CHECKSUM = "scidac-private-file-xml", "scidac-private-record-xml", "scidac-checksum"
_FORMAT, _TWIST, _BOUNDARY, _GROUP = "ildg-format", "hsgen-twist", "hsgen-boundary", "hsgen-group"
# The XML of these records ends in a NUL.
_NUL_ENDED = (_FILE, "scidac-file-xml", _RECORD, "scidac-record-xml")
_EXTENTS = ("lx", "ly", "lz", "lt")
_LETTERS = {32: "F", 64: "D"}

# The elements of each record that describes a field.
Description = dict[str, dict[str, str]]

log = logging.getLogger("hsgen")


def _fields(records: list[lime.Record]) -> Iterator[tuple[lime.Record, list[lime.Record]]]:
    """Each binary record with the records about it: its checksum follows it, and the others precede it."""
    places = [place for place, record in enumerate(records) if record.name in _BINARY]
    if len(places) == 1:
        yield records[places[0]], records
        return
    of_file = [record for record in records if record.name == _FILE][:1]
    for previous, place, following in zip([-1, *places], places, [*places[1:], len(records)], strict=False):
        before = [record for record in records[previous + 1 : place] if record.name != _CHECKSUM]
        after = [record for record in records[place:following] if record.name == _CHECKSUM]
        yield records[place], of_file + before + after


def locate(opened: OpenedFile) -> StoredLinks | None:
    """Find the file's first gauge field."""
    if not opened.start.startswith(lime.MAGIC):
        return None
    records = lime.read_records(opened.file, opened.size)
    if any(record.name == "scidac-sitelist" for record in records):
        raise Flaw(
            "is one part of a SciDAC field that is spread over several files; "
            "join them with QIO's qio-convert-mesh-singlefs, or have the field written as a single file"
        )
    found, refusals = [], []
    for data, others in sorted(_fields(records), key=lambda field: _BINARY[field[0].name] != "ildg"):
        first = {record.name: record for record in reversed(others)}
        names = (_FILE, _RECORD, _CHECKSUM, _FORMAT, _TWIST, _BOUNDARY, _GROUP)
        description = {name: lime.read_elements(opened.file, first[name]) for name in names if name in first}
        try:
            found.append(_stored_links(opened, data, description))
        except InputError as refusal:
            refusals.append(refusal)
        if len(found) > 1:
            log.warning("%s holds more than one gauge field; the first is used", opened.path)
            break
    if found:
        return found[0]
    if refusals:
        raise refusals[0]
    listed = ", ".join(list(dict.fromkeys(repr(record.name) for record in records))[:8])
    raise Flaw(f"is a LIME file without links: it ends after the records {listed}")


def _described_lattice(description: Description) -> tuple[int, ...] | None:
    stated = {_FILE: description.get(_FILE, {}).get("dims", "").split()}
    extents = [description.get(_FORMAT, {}).get(tag, "") for tag in _EXTENTS]
    # In three dimensions GLU leaves out lz.
    if _FORMAT in description and (all(extents) or not stated[_FILE]):
        stated[_FORMAT] = extents
    lattices = {links.stated_lattice(words, f"{name} record") for name, words in stated.items() if words}
    if len(lattices) > 1:
        both = " and ".join(map(format_lattice, sorted(lattices)))
        raise Flaw(f"is corrupt: its records state two lattices, {both}")
    return lattices.pop() if lattices else None


def _stated_checksum(description: Description) -> str | None:
    if _CHECKSUM not in description:
        return None
    try:
        return " ".join(f"{int(description[_CHECKSUM][tag], 16):08x}" for tag in ("suma", "sumb"))
    except (KeyError, ValueError):
        raise Flaw(f"has a corrupt {_CHECKSUM} record") from None


def _stored_links(opened: OpenedFile, data: lime.Record, description: Description) -> StoredLinks:
    ildg, scidac = description.get(_FORMAT, {}), description.get(_RECORD, {})
    field = ildg.get("field", "").lower()
    if not (named := re.fullmatch(r"(su|u|so|sp)\d+gauge", field or "su3gauge")):
        raise Flaw(f"holds the field {field!r}, which is not a gauge field of SU(N), U(N), SO(N) or Sp(N)")
    family = links.named_family(description.get(_GROUP, {}).get("name") or named[1])
    if scidac.get("recordtype", scidac.get("globaldata", "0")) != "0":
        raise Flaw("holds global data or a part of a lattice, and no whole gauge field")
    lattice = _described_lattice(description) or opened.lattice
    if lattice is None:
        raise Flaw("holds links but not the size of their lattice; give it with --lattice")

    precision = ildg.get("precision") or scidac.get("precision", "").upper()
    # GLU and older Grid say su3gauge whatever N is, and GLU's typesize is wrong: the length decides.
    fits = [
        (*shape, f"{'fc'[parts - 1]}{parts * bits // 8}")
        for bits, letter in _LETTERS.items()
        if precision in ("", str(bits), letter)
        for parts in ((1, 2) if family.kind is MatrixKind.REAL else (2,))
        if (shape := links.matrix_shape(data.length, lattice, bits // 8, family, parts))
        if field in ("", "su3gauge", f"{named[1]}{shape[0]}gauge")
        if scidac.get("colors", "") in ("", "0", str(shape[0]))
        and ildg.get("rows", "") in ("", str(shape[1]))
    ]
    if not fits:
        stated = {"field": field, "datatype": scidac.get("datatype"), "colors": scidac.get("colors")}
        stated |= {"rows": ildg.get("rows"), "precision": precision}
        details = ", ".join(f"{key} {value!r}" for key, value in stated.items() if value)
        raise Flaw(
            f"has {data.length} bytes of data, {data.length / prod(lattice):g} a site, which does not "
            f"match a{'n' * (named[1] != 'u')} {family.group_name(None)} gauge field on "
            f"{format_lattice(lattice)}{f' ({details})' if details else ''}"
        )
    format, checksum = _BINARY[data.name], _stated_checksum(description)
    tensor = description.get(_TWIST, {}).get("tensor", "")
    boundary = OPEN if description.get(_BOUNDARY, {}).get("time", "").lower() == OPEN else PERIODIC
    readings = []
    # The standard asks for big-endian numbers, but some codes write their machine's.
    for order, (N, rows, entry) in product("><", fits):
        stored = StoredLinks(
            opened.path, format, N, lattice, data.offset, order + entry, rows, checksum, family=family
        )
        twist = parse_twist(None, tensor, stored.group, len(lattice))
        readings.append(replace(stored, twist=twist, boundary=boundary))
    return links.nearest_to_group(readings)


def write(file: BinaryIO, theory: Theory, chunks: Iterable[Links], name: str, bits: int) -> None:
    """Write a four-dimensional lattice with QIO's records, in the order in which QIO reads them."""

    def write_xml(record: str, root: str, flags: int = 0, **elements: object) -> None:
        inside = "".join(f"<{tag}>{value}</{tag}>" for tag, value in elements.items())
        namespace = ' xmlns="http://www.lqcd.org/ildg"' if record == _FORMAT else ""
        xml = f'<?xml version="1.0" encoding="UTF-8"?><{root}{namespace}>{inside}</{root}>'
        lime.write_text(file, record, xml + "\0" * (record in _NUL_ENDED), flags)

    group, N, letter = theory.group, theory.N, _LETTERS[bits]
    entry = f">f{bits // 8}" if group.kind is MatrixKind.REAL else f">c{bits // 4}"
    link_bytes = np.dtype(entry).itemsize * N**2
    dims = "".join(f"{extent} " for extent in theory.lattice)
    write_xml(_FILE, "scidacFile", lime.BEGIN, version=1.1, spacetime=4, dims=dims, volfmt=0)
    write_xml("scidac-file-xml", "info", lime.END, creator=f"hsgen-{__version__}")
    write_xml(
        _RECORD,
        "scidacRecord",
        lime.BEGIN,
        version=1.1,
        date=time.asctime(time.gmtime()) + " UTC",
        recordtype=0,
        datatype=f"QDP_{letter}{N}_ColorMatrix",
        precision=letter,
        colors=N,
        typesize=link_bytes,
        datacount=4,
    )
    write_xml("scidac-record-xml", "info", content=f"{group.name} gauge field")
    extents: dict[str, Any] = dict(zip(_EXTENTS, theory.lattice, strict=True))
    # ILDG has no name for G2, which lies in SO(7).
    field = "so7gauge" if group.keeps_cross_product else f"{group.stem}gauge"
    write_xml(_FORMAT, "ildgFormat", version=1.2, field=field, rows=N, precision=bits, **extents)
    if group.keeps_cross_product:
        write_xml(_GROUP, "hsgenGroup", version=1, name=group.name)
    if theory.twist:
        write_xml(_TWIST, "hsgenTwist", version=1, tensor=",".join(map(str, theory.twist)))
    if theory.is_open:
        write_xml(_BOUNDARY, "hsgenBoundary", version=1, time=theory.boundary)
    tally = Tally("ildg", entry)
    lime.write_header(file, "ildg-binary-data", theory.volume * 4 * link_bytes)
    file.writelines(map(tally.encoded, chunks))
    suma, sumb = tally.checksum.split()
    write_xml(_CHECKSUM, "scidacChecksum", lime.END, version=1.0, suma=suma, sumb=sumb)
    lime.write_text(file, "ildg-data-lfn", f"lfn://hsgen/{name}", lime.BEGIN | lime.END)
