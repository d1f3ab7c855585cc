"""Moves links between a field, which all ranks share, and files, which only the root rank touches."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from hsgen.errors import HsgenError
from hsgen.generator.groups.family import GroupFamily
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.site_array import SiteArray
from hsgen.support.parallel import World
from hsgen.workflow.io.configuration import check_links, locate_links
from hsgen.workflow.io.ends import boundary_notice
from hsgen.workflow.io.links import Links, StoredLinks, row_ranges, site_ranges
from hsgen.workflow.io.slices import regrouped, shifted_in_space
from hsgen.workflow.settings.doubts import announce

T = TypeVar("T")


def kept_on_root(world: World, function: Callable[[], T]) -> T:
    """Like `world.on_root`, for a result that cannot travel: the other ranks get None and must not use it."""
    kept: list[Any] = [None]
    world.on_root(lambda: kept.append(function()))
    return cast(T, kept[-1])


def drain(arrays: Sequence[SiteArray], world: World, write: Callable[[Iterator[Links]], None]) -> None:
    """Call `write` on the root rank with one array after another, a chunk at a time."""
    chunks = (array.get_sites(start, stop) for array in arrays for start, stop in row_ranges(array.shape))
    failure: Exception | None = None
    if world.is_root:
        try:
            write(cast(Iterator[Links], chunks))
        except (HsgenError, OSError) as error:
            failure = error
    # Every rank takes part in every chunk, even if the writer has given up.
    for _ in chunks:
        pass

    def report() -> None:
        if failure:
            raise failure

    world.on_root(report)


def fill(array: SiteArray, world: World, read: Callable[[], Iterator[Links]]) -> None:
    """Set the array to the chunks that `read` yields on the root rank."""
    chunks = kept_on_root(world, read)
    for start, stop in row_ranges(array.shape):
        array.set_sites(start, stop, kept_on_root(world, lambda: next(chunks)))


def scatter(array: SiteArray, world: World, whole: Callable[[], np.ndarray]) -> None:
    """Set the array to what `whole` gives on the root rank."""
    values = kept_on_root(world, whole)
    fill(array, world, lambda: (values[start:stop] for start, stop in row_ranges(array.shape)))


def gathered(array: SiteArray, world: World, everywhere: bool) -> np.ndarray:
    """The whole of it, on the root rank or on every rank. Elsewhere the result is empty."""
    whole = np.empty((array.shape[0] if everywhere or world.is_root else 0, *array.shape[1:]), complex)
    for start, stop in row_ranges(array.shape):
        chunk = array.get_sites(start, stop)
        if everywhere:
            chunk = world.all_to_all([whole[:0] if chunk is None else chunk] * world.size)[0]
        if chunk is not None:
            whole[start:stop] = chunk
    return whole


def gather_links(field: GaugeField, everywhere: bool = False) -> Links | None:
    """All links as one array, on the root rank or on every rank. Those across an open boundary are zero."""
    theory, links = field.theory, gathered(SiteArray(field.links), field.world, everywhere)
    if theory.is_open:
        links[-theory.volume // theory.lattice[-1] :, -1] = 0
    return links.reshape(*reversed(theory.lattice), *links.shape[1:]) if len(links) else None


def open_configuration(
    path: Path,
    N: int | None,
    lattice: tuple[int, ...] | None,
    world: World,
    family: GroupFamily | None = None,
) -> StoredLinks:
    """Check a file through and through, before any field is allocated. The result is on the root rank."""
    return kept_on_root(world, lambda: check_links(locate_links(path, N, lattice, family)))


def mean_plaquette(field: GaugeField) -> float:
    return Observer(field, Request()).measure()["chi[F]"]


def load_configuration(stored: StoredLinks, field: GaugeField) -> None:
    """Fill the field, and compare its plaquette with the header's if twist and boundary are the same."""
    theory, world = field.theory, field.world

    def read() -> Iterator[Links]:
        if not (stored.twist_at_one and stored.twist == theory.twist):
            return stored.chunks()
        lengths = (stop - start for start, stop in site_ranges(stored.N, stored.lattice))
        return regrouped(shifted_in_space(stored.chunks(), stored.lattice), lengths)

    fill(SiteArray(field.links), world, read)
    plaquette = mean_plaquette(field)

    def compare() -> None:
        if notice := boundary_notice(stored.path, stored.boundary, theory.boundary):
            announce([notice])
        elif stored.plaquette and stored.twist == theory.twist:
            stored.plaquette.check(plaquette, "plaquette", stored.path)

    world.on_root(compare)
