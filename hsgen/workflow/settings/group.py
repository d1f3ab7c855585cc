"""The gauge group among other options: its name may hold N, and it decides what Dynkin labels mean."""

from collections.abc import Mapping
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.groups.family import SO, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.names import parse_family, with_diagrams


def parse_group(name: object, N: object) -> GaugeGroup:
    family, size = parse_family(name, N)
    if size is None:
        example = 3 if family.has_size(3) else 4
        named = f', or in the group, like "{family.name}(4)"' * (name is not None)
        raise InputError(f"N is missing: give it as a flag, like --N {example}, or in a run file{named}")
    return GaugeGroup(family, size)


def with_size_apart(options: Mapping[str, Any]) -> dict[str, Any]:
    """The family under `gauge_group`, and any size under `N`. A flag can then override either."""
    if "gauge_group" not in options:
        return dict(options)
    family, size = parse_family(options["gauge_group"], options.get("N"))
    return {**options, "gauge_group": family.name, **({} if size is None else {"N": size})}


def in_diagrams(value: Any, family: GroupFamily, N: int | None) -> Any:
    """`with_diagrams` for every text in an option's value, or in a table of options."""
    if family is not SO:
        return value
    if isinstance(value, Mapping):
        return {in_diagrams(key, family, N): in_diagrams(x, family, N) for key, x in value.items()}
    if isinstance(value, list | tuple):
        return [in_diagrams(x, family, N) for x in value]
    return with_diagrams(value, family, N) if isinstance(value, str) else value
