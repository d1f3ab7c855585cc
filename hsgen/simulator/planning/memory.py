"""Lays a lattice out in memory, and refuses one that cannot fit before anything large is allocated."""

from decimal import Decimal
from functools import lru_cache
from itertools import permutations
from math import prod

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.theory.paths import Shape, displacement, line_direction, links_of, rectangle
from hsgen.generator.theory.stored_fields import block_count
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.layout import MAX_ITEMS, Layout
from hsgen.support.machine import memory_share
from hsgen.support.parallel import World


@lru_cache(maxsize=16)
def conflicts(theory: Theory) -> tuple[frozenset[Shape], ...]:
    """For each direction, the offsets between its links in one loop. Plaquettes always count, for cooling.

    A straight line is left out: it stays within one lane and rank, and its links go one after another.
    With scalars, a last entry has the offsets between the two ends of their paths.
    """
    found: list[set[Shape]] = [set() for _ in theory.lattice]
    paths = (path for path, action in theory.exponents if action.is_anchored or line_direction(path) is None)
    for path in {*map(rectangle, theory.planes), *paths}:
        for a, b in permutations(links_of(path, theory.dimension), 2):
            if a.direction == b.direction:
                parts = zip(a.offset, b.offset, theory.lattice, strict=True)
                found[a.direction].add(tuple((x - y) % extent for x, y, extent in parts))
    if theory.scalars:
        ends = (np.array(displacement(path, theory.dimension)) for path in theory.field_paths)
        found.append({tuple((sign * end % theory.lattice).tolist()) for end in ends for sign in (1, -1)})
    return tuple(frozenset(filter(any, offsets)) for offsets in found)


def layout_for(theory: Theory, world: World, precision: str = "double", replicas: int = 1) -> Layout:
    # A line's links are updated one after another, so it stays in one lane of one rank.
    return Layout(
        theory.group,
        theory.lattice,
        theory.deformed_directions,
        world,
        conflicts=conflicts(theory),
        precision=precision,
        replicas=replicas,
    )


def check_memory(theory: Theory, layout: Layout, other_matrices: int = 0) -> None:
    """`other_matrices` counts what each site holds beside its links and scalars."""
    d = theory.dimension
    table_words = d * (8 * (d - 1) + 2) + len(theory.planes) * (12 if other_matrices else 6) + 4 * d
    # A link's row names each link that shares a loop with it, and those are at least its conflicts.
    table_words += sum(map(len, layout.conflicts))
    table_words += sum(3 * len(path) + 8 if x.is_anchored else len(path) + 1 for path, x in theory.exponents)
    blocks = sum(block_count(scalar.flavours, theory.group) for scalar in theory.scalars)
    cell = (d + blocks + other_matrices) * layout.storage.item_bytes(True) + 8 * table_words
    # The largest share, so that all ranks agree.
    needed = cell * prod(-(-extent // count) for extent, count in zip(layout.cells, layout.grid, strict=True))
    name = f"{theory.group.name} on {'x'.join(map(str, theory.lattice))}"
    if layout.replicas > 1:
        name = f"a ladder of {layout.replicas} replicas of {name}"
    available = memory_share(layout.world)
    if needed > available.size:
        raise InputError(
            f"{name} needs at least {Decimal(needed) / 2**30:.4g} GiB of memory"
            f"{' on each rank' if layout.world.size > 1 else ''}, but {available}"
        )
    if prod(layout.cells) > (most := MAX_ITEMS // layout.storage.format.width):
        raise InputError(f"{name} has more than the limit of {most} sites for each vector lane")
