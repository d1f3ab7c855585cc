"""Links that a program hands over as an array, indexed [t, z, y, x, direction, row, column]."""

from collections.abc import Iterator
from math import prod
from typing import Any, NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.matrices import distance_from
from hsgen.generator.theory.theory import OPEN, PERIODIC, check_lattice
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.site_array import SiteArray
from hsgen.support.parallel import World
from hsgen.workflow.io.ends import boundary_notice, end_factor, sign_notice, without_end_factor
from hsgen.workflow.io.links import site_ranges
from hsgen.workflow.io.matrices import GROUP_TOLERANCE, outside_group
from hsgen.workflow.jobs.streaming import scatter
from hsgen.workflow.settings.doubts import announce
from hsgen.workflow.settings.values import format_lattice

INDICES = "[t, z, y, x, direction, row, column]"
REORDERING = "numpy.moveaxis(links, 0, -3)"

# The ambiguous shapes for which a notice has been given.
_explained: set[tuple[int, ...]] = set()


class LinkArray(NamedTuple):
    """`sites` is indexed [site, direction, row, column], and holds matrices of the group throughout.

    `end_factor` was taken out of them: see `io/ends.py`. `ambiguous` says that the array could also have
    had the direction as its first index.
    """

    N: int
    lattice: tuple[int, ...]
    sites: np.ndarray
    end_factor: int = 1
    ambiguous: bool = False

    @property
    def boundary(self) -> str:
        return PERIODIC if self.end_factor else OPEN


def checked_array(
    value: Any, N: int | None, lattice: tuple[int, ...] | None, world: World, family: GroupFamily = SU
) -> LinkArray:
    """N and the lattice must match the array if given. Every rank has it, and the root checks its numbers."""
    if np.ma.is_masked(value):
        raise InputError("the array of links has masked entries")
    links = np.asarray(value)
    if links.dtype.kind not in "iufc":
        raise InputError(f"an array of links must hold complex numbers, not {links.dtype}")
    shape, dimension = links.shape, links.ndim - 3
    # The lattice that it would hold with the direction first.
    other = shape[-3:0:-1] if shape[:1] == (dimension,) else None
    is_other = other and lattice in (None, other)
    advice = f". If its first index is the direction, give {REORDERING}" if is_other else ""
    if links.ndim < 5 or shape[-1] != shape[-2] or shape[-1] < family.smallest_N or shape[-3] != dimension:
        raise InputError(
            f"an array of links is indexed {INDICES}, like (8, 4, 4, 4, 4, 3, 3) for SU(3) on 4x4x4x8, "
            f"but this one has the shape {shape}. Several fields go in a list{advice}"
        )
    colours, extents = shape[-1], shape[-4::-1]
    check_lattice(extents)
    if N not in (None, colours) or lattice not in (None, extents) or not family.has_size(colours):
        held = family.group_name(colours) if family.has_size(colours) else f"{colours}×{colours} matrices"
        raise InputError(
            f"the array holds {held} on {format_lattice(extents)} (its first index is the last "
            f"direction), which does not match {family.group_name(N or colours)} on "
            f"{format_lattice(lattice or extents)}"
            + (advice if lattice != extents and lattice == other else "")
        )
    sites, group = links.reshape(-1, *shape[-3:]), GaugeGroup(family, colours)
    factor = end_factor(sites[-1, -1].astype(complex), group) if extents[-1] > 1 else 1
    (sites,) = without_end_factor([sites], extents, factor)

    def parts() -> Iterator[np.ndarray]:
        return (sites[start:stop].astype(complex) for start, stop in site_ranges(colours, extents))

    distance = world.on_root(lambda: max(distance_from(group, part) for part in parts()))
    if distance > GROUP_TOLERANCE:
        fault = world.on_root(lambda: outside_group(group, distance, parts()))
        raise InputError(f"the array holds no {group.name} field: {fault}{advice}")
    return LinkArray(colours, extents, sites, factor, bool(is_other))


def _smoothness(links: np.ndarray) -> tuple[float, float]:
    """|Re Tr U_p| of the mean plaquette in a corner, and what chance alone hardly reaches."""
    corner = links[(slice(6),) * (links.ndim - 3)].astype(complex)
    x, y = corner[..., 0, :, :], corner[..., 1, :, :]
    lower = x[..., :-1, :-1, :, :] @ y[..., :-1, 1:, :, :]
    upper = y[..., :-1, :-1, :, :] @ x[..., 1:, :-1, :, :]
    count = max(prod(lower.shape[:-2]), 1)
    return abs(float((lower * upper.conj()).real.sum())) / count, 5 / count**0.5


def _reading_notice(array: LinkArray) -> str:
    """A field is smoother if it is read rightly. Where that shows, one notice for each shape will do."""
    links = array.sites.reshape(*array.lattice[::-1], *array.sites.shape[1:])
    (own, own_chance), (other, chance) = _smoothness(links), _smoothness(np.moveaxis(links, 0, -3))
    if own > other + own_chance:
        if links.shape in _explained:
            return ""
        _explained.add(links.shape)
    reading = f"the array of shape {links.shape} is read as {INDICES}, on {format_lattice(array.lattice)}"
    if other > own + chance:
        return f"{reading}, probably wrongly: by its plaquettes the direction comes first. Give {REORDERING}"
    return f"{reading}. If its first index is the direction, give {REORDERING}"


def say_how_read(array: LinkArray, boundary: str) -> None:
    """Gives notice of what is assumed or changed when the array is used under this boundary."""
    notices = [
        _reading_notice(array) if array.ambiguous else "",
        sign_notice("the array") if array.end_factor == -1 else "",
        # Without zeros, an array does not say which boundary it is meant for.
        boundary_notice("the array", OPEN, boundary) if array.boundary == OPEN else "",
    ]
    announce(notices)


def load_array(array: LinkArray, field: GaugeField) -> None:
    """Only the root rank's array is read."""
    scatter(SiteArray(field.links), field.world, lambda: array.sites)
