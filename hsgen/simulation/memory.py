"""Refuses a lattice that cannot fit, before anything large is allocated."""

import os
import resource
from contextlib import suppress
from decimal import Decimal
from math import prod
from pathlib import Path

from hsgen.errors import InputError
from hsgen.model.theory import Theory
from hsgen.parallel import World
from hsgen.runtime.layout import MAX_CELLS, Layout

CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space)
    for path in CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def layout_for(theory: Theory, world: World) -> Layout:
    # A line's links are updated one after another, so it stays in one lane of one rank.
    return Layout(theory.N, theory.lattice, tuple(line.direction for line in theory.deformations), world)


def check_memory(theory: Theory, layout: Layout, other_matrices: int = 0) -> None:
    """`other_matrices` counts what each site holds beside its links."""
    d = theory.dimension
    table_words = d * (8 * (d - 1) + 2) + len(theory.planes) * (12 if other_matrices else 6) + 4 * d
    cell = (d + other_matrices) * layout.storage.item_bytes(True) + 8 * table_words
    # The largest share, so that all ranks agree.
    needed = cell * prod(-(-extent // count) for extent, count in zip(layout.cells, layout.grid, strict=True))
    name = f"SU({theory.N}) on {'x'.join(map(str, theory.lattice))}"
    available = min(layout.world.gather(available_bytes()))
    if needed > available:
        raise InputError(
            f"{name} needs at least {Decimal(needed) / 2**30:.4g} GiB of memory"
            f"{' on each rank' if layout.world.size > 1 else ''}, "
            f"but only {available / 2**30:.3g} GiB are there"
        )
    if prod(layout.cells) > MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {MAX_CELLS} sites for each vector lane")
