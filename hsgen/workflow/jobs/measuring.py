"""Measures configurations that were made elsewhere, one after another."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from hsgen.errors import InputError
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.matrices import smallest_group
from hsgen.generator.theory.theory import PERIODIC, Theory
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.field import GaugeField
from hsgen.support.parallel import World
from hsgen.workflow.io import scalar_files
from hsgen.workflow.io.configuration import locate_links
from hsgen.workflow.io.matrices import GROUP_TOLERANCE
from hsgen.workflow.jobs.arrays import LinkArray, checked_array, load_array, say_how_read
from hsgen.workflow.jobs.scalar_arrays import load_scalars_beside
from hsgen.workflow.jobs.streaming import load_configuration, open_configuration
from hsgen.workflow.settings.doubts import announce
from hsgen.workflow.settings.group import parse_group

SITES_LOOKED_AT = 256


class Source(NamedTuple):
    """A file, of which only the header has been read, or a checked array."""

    name: str
    group: GaugeGroup
    lattice: tuple[int, ...]
    twist: tuple[int, ...] = ()
    format: str = "array"
    checksum: str | None = None
    array: LinkArray | None = None
    boundary: str = PERIODIC


def is_file(value: object) -> bool:
    return isinstance(value, str | PathLike)


def is_one(value: object) -> bool:
    return is_file(value) or hasattr(value, "__array__") or not isinstance(value, Iterable)


def in_chain_order(configurations: Iterable[Any]) -> list[Any]:
    """Files whose names differ only in numbers go by those, since a shell puts cfg.10 before cfg.9."""
    # A shell's pattern also catches the files of scalars that lie beside the links.
    given = [x for x in configurations if not (is_file(x) and str(x).endswith(scalar_files.SUFFIX))]
    if not given:
        raise InputError("no configuration is given: the list of files is empty")
    if all(map(is_file, given)) and len({re.sub(r"\d+", "0", str(file)) for file in given}) == 1:
        given.sort(key=lambda file: list(map(int, re.findall(r"\d{1,30}", str(file)))))
    return given


def _source(
    value: Any,
    number: int,
    family: GroupFamily | None,
    N: int | None,
    lattice: tuple[int, ...] | None,
    world: World,
) -> Source:
    if hasattr(value, "__array__"):
        array = checked_array(value, N, lattice, world, family or SU)
        group = GaugeGroup(family or SU, array.N)
        return Source(f"array {number}", group, array.lattice, array=array, boundary=array.boundary)
    if not is_file(value):
        raise InputError(f"a configuration is a file's name or a NumPy array of links, not {value!r:.60}")

    def header() -> tuple[Any, ...]:
        stored = locate_links(Path(value), N, lattice, family)
        return (
            stored.group.name,
            stored.lattice,
            stored.twist,
            stored.format,
            stored.checksum,
            stored.boundary,
        )

    name, extents, twist, format, checksum, boundary = world.on_root(header)
    return Source(
        str(value), parse_group(name, None), tuple(extents), tuple(twist), format, checksum, boundary=boundary
    )


def survey(
    given: list[Any], family: GroupFamily | None, N: int | None, lattice: tuple[int, ...] | None, world: World
) -> list[Source]:
    """Finds a missing or a foreign configuration before any time is spent on the others."""
    sources: list[Source] = []
    for number, value in enumerate(given, 1):
        sources.append(_source(value, number, family, N, lattice, world))
        family, N, lattice = sources[0].group.family, sources[0].group.N, sources[0].lattice
    return sources


def common(sources: list[Source], attribute: str, plural: str) -> Any:
    first, value = sources[0], getattr(sources[0], attribute)
    if other := next((source for source in sources if getattr(source, attribute) != value), None):
        raise InputError(f"{first.name} and {other.name} have different {plural}, so they are no ensemble")
    return value


def _subgroup_notice(field: GaugeField) -> str:
    """The charge, the flow and the scales depend on the group, which an array or a file may not name."""
    group, links = field.theory.group, field.get_sites(0, min(field.theory.volume, SITES_LOOKED_AT))
    # Diagonal links, as in a cold field, lie in subgroups by chance.
    if links is None or abs(links[..., -1, 0]).max() < GROUP_TOLERANCE:
        return ""
    smallest = smallest_group(links, GROUP_TOLERANCE) or group
    return (
        f"the links are measured in {group.name}, but lie in {smallest.name}, whose charge and flow differ: "
        f'if that is their group, give --gauge-group "{smallest.name}"'
    ) * (smallest.dimension < group.dimension)


def measured(
    sources: list[Source], theory: Theory, request: Request, threads: int, world: World, is_group_given: bool
) -> Iterator[dict[str, float]]:
    field = GaugeField(theory, threads, world)
    observer = Observer(field, replace(request, link_trace=True))
    for source in sources:
        if source.array:
            if theory.scalars:
                raise InputError(
                    "scalars are read from the file beside a configuration, and an array has none"
                )
            if world.is_root:
                say_how_read(source.array, theory.boundary)
            load_array(source.array, field)
        else:
            stored = open_configuration(
                Path(source.name), theory.N, theory.lattice, world, theory.group.family
            )
            load_configuration(stored, field)
            load_scalars_beside(Path(source.name), field, required=True)
        if source is sources[0] and request.wants_topology and not is_group_given:
            announce([_subgroup_notice(field)], world)
        # A configuration does not say which action it was sampled from.
        yield {name: value for name, value in observer.measure().items() if name != "action"}
