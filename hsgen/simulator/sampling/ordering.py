"""The order in which a sweep takes the links.

Links that conflict go in the order of their colours. Any order that keeps to that gives the same chain,
and the one chosen here reads each matrix from memory as seldom as it can.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from hsgen.runtime.layout import Layout
from hsgen.runtime.program import Group
from hsgen.simulator.sampling.field import GaugeField

# Links up to this size stay in the cache of one core.
CORE_CACHE_BYTES = 2**20
TILE_WIDTH = 4
NEVER = 2**62


def direction_order(lattice: tuple[int, ...]) -> list[int]:
    """Reduced directions come last, where their links can do without the cuts of some loops."""
    return sorted(range(len(lattice)), key=lambda mu: lattice[mu] == 1)


def _tiled(cells: np.ndarray, dimension: int) -> np.ndarray:
    """In tiles that are narrow in all directions but the first and the last, which is that of storage."""
    places, replicas = cells[:dimension], cells[dimension:]
    return cells[:, np.lexsort([*places[::-1], *(places[-2:0:-1] // TILE_WIDTH), *replicas])]


def _turns(layout: Layout, cells: np.ndarray, colours: np.ndarray, mu: int, parts: int) -> np.ndarray:
    """Each link waits for its conflicts of earlier colours: NEVER, if another thread or rank has one."""
    count, origin = cells.shape[1], np.array(layout.origin)[:, None]
    turns, places = np.arange(count), np.empty(layout.local, np.int64)
    places[tuple(cells - origin)] = turns
    for colour in range(1, colours.max() + 1):
        own = np.flatnonzero(colours == colour)
        for offset in layout.conflicts[mu]:
            others = (cells[:, own] + np.array(offset)[:, None]) % np.array(layout.cells)[:, None]
            place = places.flat[np.ravel_multi_index(tuple(others - origin), layout.local, mode="clip")]
            is_same_part = place * parts // count == own * parts // count
            is_near = (cells[:, place] == others).all(axis=0) & is_same_part
            awaited = np.where(is_near, turns[place], NEVER) * (layout.colours(others, mu)[0] < colour)
            turns[own] = np.maximum(turns[own], awaited)
    return turns


def _interleaved(field: GaugeField, cells: np.ndarray, mu: int) -> Iterator[Group]:
    """All colours in one pass over memory, with a part for each thread; then the links between the parts."""
    colours, count = field.links[mu].colours(cells)
    turns = _turns(field.layout, cells, colours, mu, field.threads)
    order = np.lexsort([colours, turns])[: np.count_nonzero(turns < NEVER)]
    bounds = np.searchsorted(order * field.threads // len(turns), np.arange(field.threads + 1))
    yield Group(cells[:, order], (field.links[mu],), tag=mu, colour=0, bounds=bounds)
    for colour in range(1, count):
        between = cells[:, (turns == NEVER) & (colours == colour)]
        yield Group(between, (field.links[mu],), tag=mu, colour=colour)


def sweep_order(field: GaugeField, one_by_one: bool = False) -> Iterator[tuple[Group, int | None]]:
    """Each group of links, tagged with its direction; and its position along a deformed line.

    A group's links are independent, unless the caller promises to finish them `one_by_one`.
    """
    lattice, layout = field.theory.lattice, field.layout
    # From the whole lattice, so that all ranks agree.
    size = np.prod(layout.cells) // layout.world.size * len(lattice) * layout.storage.item_bytes(True)
    ordered = _tiled(field.cells, len(lattice))
    for mu in direction_order(lattice):
        # Each pass begins with what the last one left in the cache.
        ordered = ordered[:, ::-1]
        if mu in field.theory.frozen:
            continue
        if one_by_one and size > CORE_CACHE_BYTES and layout.storage.vector and mu not in layout.whole:
            yield from ((group, None) for group in _interleaved(field, ordered, mu))
            continue
        colours, count = field.links[mu].colours(ordered)
        for colour, position in product(range(count), range(lattice[mu]) if mu in layout.whole else [None]):
            chosen = (colours == colour) & (position is None or ordered[mu] == position)
            yield Group(ordered[:, chosen], (field.links[mu],), tag=mu, colour=colour), position
