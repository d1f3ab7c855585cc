"""Sorts a theory's loops into families that one scheme serves, and finds the links that conflict."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations

import numpy as np

from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.loops import name_of, word_of
from hsgen.generator.theory.paths import (
    Path,
    Shape,
    cuts,
    displacement,
    is_plaquette,
    line_direction,
    links_of,
    rectangle,
)
from hsgen.generator.theory.theory import Theory


@dataclass(frozen=True)
class Family:
    """Loops of one action and length, which fall into as many pieces. `name` ties it to a stored plan."""

    name: str
    paths: tuple[Path, ...]
    action: LoopAction
    pieces: int

    @property
    def winds(self) -> bool:
        """Round the torus."""
        path = self.paths[0]
        return any(path.count(step) != path.count(step.reversed()) for step in path)


def _name(path: Path, pieces: int, lattice: Shape) -> str:
    if is_plaquette(path):
        return "plaquette" if pieces == 1 else "reduced"
    return f"line:{path[0].direction}" if line_direction(path) is not None else name_of(path, lattice)


@lru_cache(maxsize=16)
def families(theory: Theory) -> dict[str, Family]:
    sorted_paths: dict[tuple[LoopAction, int, int, int | None], list[Path]] = {}
    for path, action in theory.loops.items():
        if theory.moves(path):
            key = action, len(cuts(path, theory.lattice, theory.frozen)), len(path), line_direction(path)
            sorted_paths.setdefault(key, []).append(path)
    found: dict[str, Family] = {}
    for (action, pieces, *_), paths in sorted_paths.items():
        name = _name(paths[0], pieces, theory.lattice)
        name = word_of(paths[0], theory.dimension) if name in found else name
        found[name] = Family(name, tuple(paths), action, pieces)
    return found


@lru_cache(maxsize=16)
def conflicts(theory: Theory) -> tuple[frozenset[Shape], ...]:
    """For each direction, the offsets between its links in one loop. Plaquettes always count, for cooling.

    A straight line is left out: it stays within one lane and rank, and its links go one after another.
    With scalars, a last entry has the offsets between the two ends of their paths.
    """
    found: list[set[Shape]] = [set() for _ in theory.lattice]
    for path in {*map(rectangle, theory.planes), *theory.loops, *theory.field_paths}:
        if path in theory.field_paths or line_direction(path) is None:
            for a, b in permutations(links_of(path, theory.dimension), 2):
                if a.direction == b.direction:
                    parts = zip(a.offset, b.offset, theory.lattice, strict=True)
                    found[a.direction].add(tuple((x - y) % extent for x, y, extent in parts))
    if theory.scalars:
        ends = (np.array(displacement(path, theory.dimension)) for path in theory.field_paths)
        found.append({tuple((sign * end % theory.lattice).tolist()) for end in ends for sign in (1, -1)})
    return tuple(frozenset(filter(any, offsets)) for offsets in found)
