"""Links that a program hands over as an array, indexed [t, z, y, x, direction, row, column]."""

from typing import Any, NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.io.configuration import GROUP_TOLERANCE
from hsgen.io.links import distance_from_group, site_ranges
from hsgen.jobs.streaming import fill_field
from hsgen.model.theory import check_lattice
from hsgen.parallel import World
from hsgen.sampling.field import GaugeField
from hsgen.settings.values import format_lattice


class LinkArray(NamedTuple):
    """`sites` is indexed [site, direction, row, column]."""

    N: int
    lattice: tuple[int, ...]
    sites: np.ndarray


def checked_array(value: Any, N: int | None, lattice: tuple[int, ...] | None, world: World) -> LinkArray:
    """N and the lattice must match the array if given. Every rank has it, and the root checks its numbers."""
    if np.ma.is_masked(value):
        raise InputError("the array of links has masked entries")
    links = np.asarray(value)
    if links.dtype.kind not in "iufc":
        raise InputError(f"an array of links must hold complex numbers, not {links.dtype}")
    shape = links.shape
    if links.ndim < 5 or shape[-1] != shape[-2] or shape[-1] < 2 or shape[-3] != links.ndim - 3:
        raise InputError(
            "an array of links is indexed [t, z, y, x, direction, row, column], like (8, 4, 4, 4, 4, 3, 3) "
            f"for SU(3) on 4x4x4x8, but this one has the shape {shape}. Several fields go in a list"
        )
    colours, extents = shape[-1], shape[-4::-1]
    check_lattice(extents)
    if N not in (None, colours) or lattice not in (None, extents):
        raise InputError(
            f"the array holds SU({colours}) on {format_lattice(extents)} (its first index is the last "
            f"direction), which does not match SU({N or colours}) on {format_lattice(lattice or extents)}"
        )
    sites = links.reshape(-1, *shape[-3:])
    parts = (sites[start:stop].astype(complex) for start, stop in site_ranges(colours, extents))
    distance = world.on_root(lambda: max(map(distance_from_group, parts)))
    if distance > GROUP_TOLERANCE:
        fault = f"unitary with determinant 1 (off by {distance:.2g})" if np.isfinite(distance) else "finite"
        raise InputError(f"the array holds no SU({colours}) field: its matrices are not {fault}")
    return LinkArray(colours, extents, sites)


def load_array(array: LinkArray, field: GaugeField, world: World) -> None:
    ranges = site_ranges(array.N, array.lattice)
    fill_field(field, field.theory, world, lambda: (array.sites[start:stop] for start, stop in ranges))
