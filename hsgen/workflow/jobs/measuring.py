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
from hsgen.generator.groups.names import parse_family
from hsgen.generator.theory.scalars import parse_scalars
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
from hsgen.workflow.settings.options import OPTIONS
from hsgen.workflow.settings.values import assignments, parse_lattice, parse_theory, parse_twist

SITES_LOOKED_AT = 256
ASSUMED_ACTION = (
    "a file does not name its action, so the forces, r0 and sigma are those of an isotropic plaquette "
    "action. For any other, give --action or --anisotropy; --action wilson confirms it"
)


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


def expected(
    gauge_group: object, N: object, lattice: object
) -> tuple[GroupFamily | None, int | None, tuple[int, ...] | None]:
    # Where no group is named the file may name any, and U(N) has every size.
    family, size = parse_family("U" if gauge_group is None else gauge_group, N)
    return None if gauge_group is None else family, size, None if lattice is None else parse_lattice(lattice)


def survey(
    given: list[Any], family: GroupFamily | None, N: int | None, lattice: tuple[int, ...] | None, world: World
) -> list[Source]:
    """Finds a missing or a foreign configuration before any time is spent on the others."""
    sources: list[Source] = []
    for number, value in enumerate(given, 1):
        sources.append(_source(value, number, family, N, lattice, world))
        family, N, lattice = sources[0].group.family, sources[0].group.N, sources[0].lattice
    return sources


def _common(sources: list[Source], attribute: str, plural: str) -> Any:
    first, value = sources[0], getattr(sources[0], attribute)
    if other := next((source for source in sources if getattr(source, attribute) != value), None):
        raise InputError(f"{first.name} and {other.name} have different {plural}, so they are no ensemble")
    return value


def theory_of(
    sources: list[Source], twist: object, twist_tensor: object, boundary: object, scalar: object = None
) -> Theory:
    """It has no action. Its twist and its boundary are the configurations' own, unless given."""
    group, lattice = sources[0].group, sources[0].lattice
    if twist is None and twist_tensor is None:
        tensor = _common(sources, "twist", "twists")
    else:
        tensor = parse_twist(twist, twist_tensor, group, len(lattice))
    ends = OPTIONS["boundary"].read(boundary) or _common(sources, "boundary", "boundaries")
    return Theory(group, lattice, twist=tensor, boundary=ends, scalars=parse_scalars(assignments(scalar)))


def with_action(theory: Theory, action: object, anisotropy: object) -> Theory:
    """Only its shape matters to a measurement, so β is 1."""
    shape = parse_theory(
        theory.N, theory.lattice, 1, action=action, anisotropy=anisotropy, gauge_group=theory.group.name
    )
    return replace(theory, terms=shape.terms, written=shape.written)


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


def load(source: Source, field: GaugeField, doubts_group: bool) -> None:
    theory, world = field.theory, field.world
    if source.array:
        if theory.scalars:
            raise InputError("scalars are read from the file beside a configuration, and an array has none")
        if world.is_root:
            say_how_read(source.array, theory.boundary)
        load_array(source.array, field)
    else:
        path = Path(source.name)
        load_configuration(
            open_configuration(path, theory.N, theory.lattice, world, theory.group.family), field
        )
        load_scalars_beside(path, field, required=True)
    if doubts_group:
        announce([_subgroup_notice(field)], world)


def measured(
    sources: list[Source], theory: Theory, request: Request, threads: int, world: World, is_group_given: bool
) -> Iterator[dict[str, float]]:
    field = GaugeField(theory, threads, world)
    observer = Observer(field, replace(request, link_trace=True))
    for source in sources:
        load(source, field, source is sources[0] and request.wants_topology and not is_group_given)
        # A configuration does not say which action it was sampled from.
        yield {name: value for name, value in observer.measure().items() if name != "action"}
