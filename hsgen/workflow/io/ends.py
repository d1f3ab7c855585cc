"""The links that join the last time slice to the first, where files and arrays show their boundary.

An open boundary is stored as zeros there. Codes with fermions may leave an antiperiodic sign there.
Both are a factor on those links: 0 or -1, and otherwise 1.
"""

from collections.abc import Iterable, Iterator
from math import prod

import numpy as np

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.matrices import distance_from
from hsgen.workflow.io.matrices import GROUP_TOLERANCE, Links


def end_factor(link: Links, group: GaugeGroup) -> int:
    """The factor that one such link shows. A sign that is part of the group cannot be seen."""
    if not link.any():
        return 0
    return -1 if group.centre_order % 2 and distance_from(group, -link) <= GROUP_TOLERANCE else 1


def _changed_ends(
    chunks: Iterable[Links], lattice: tuple[int, ...], factor: int, add: int
) -> Iterator[Links]:
    first = prod(lattice) - prod(lattice[:-1])
    for links in chunks:
        if first < len(links):
            links = np.array(links, complex)
            ends = links[max(first, 0) :, -1]
            # Damaged data may hold any bit pattern; the check of unitarity reports it.
            with np.errstate(all="ignore"):
                ends[:] = factor * ends + add * np.eye(links.shape[-1])
        first -= len(links)
        yield links


def with_zero_ends(chunks: Iterable[Links], lattice: tuple[int, ...]) -> Iterator[Links]:
    return _changed_ends(chunks, lattice, 0, 0)


def without_end_factor(chunks: Iterable[Links], lattice: tuple[int, ...], factor: int) -> Iterator[Links]:
    """Zeros become the identity. A link that lacks the factor leaves the group, and so is noticed."""
    return iter(chunks) if factor == 1 else _changed_ends(chunks, lattice, factor or 1, int(not factor))


def sign_notice(source: object) -> str:
    return f"{source} has an antiperiodic sign in its last time links; it is taken out"


def boundary_notice(source: object, stored: str, wanted: str) -> str:
    """What to say if a field is put to use under another boundary than its own."""
    if stored == wanted:
        return ""
    if wanted == "open":
        return f"{source} is periodic, but is used with an open boundary: its last time links are ignored"
    return (
        f"{source} has an open boundary, but is used with a periodic one: its missing time links are set "
        "to 1. --boundary open keeps it open"
    )
