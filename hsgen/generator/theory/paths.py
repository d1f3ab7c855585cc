"""Paths on a lattice: which links they hold, and the twist that they enclose."""

from collections.abc import Iterator
from itertools import accumulate, combinations, product
from typing import NamedTuple

Shape = tuple[int, ...]


class Step(NamedTuple):
    backwards: bool
    direction: int

    def reversed(self) -> "Step":
        return Step(not self.backwards, self.direction)


class Link(NamedTuple):
    """A link at `offset` from the start of a path, which may walk it backwards."""

    direction: int
    offset: Shape
    backwards: bool


Path = tuple[Step, ...]


def from_legs(*legs: tuple[int, int]) -> Path:
    """Each leg is a direction and a number of steps, negative to walk against it."""
    return tuple(Step(steps < 0, mu) for mu, steps in legs for _ in range(abs(steps)))


def rectangle(plane: tuple[int, int], sides: tuple[int, int] = (1, 1)) -> Path:
    (mu, nu), (width, height) = plane, sides
    return from_legs((mu, width), (nu, height), (mu, -width), (nu, -height))


def backwards(path: Path) -> Path:
    return tuple(step.reversed() for step in reversed(path))


def canonical(path: Path) -> Path:
    """One of the loops that differ only by their start, their sense, or steps that are taken back."""
    steps: list[Step] = []
    for step in path:
        if steps and steps[-1] == step.reversed():
            steps.pop()
        else:
            steps.append(step)
    while steps and steps[0] == steps[-1].reversed():
        steps = steps[1:-1]
    senses = tuple(steps), backwards(tuple(steps))
    return min((sense[k:] + sense[:k] for sense in senses for k in range(len(steps))), default=())


def displacement(path: Path, dimension: int) -> Shape:
    return tuple(path.count(Step(False, mu)) - path.count(Step(True, mu)) for mu in range(dimension))


def closes(path: Path, lattice: Shape) -> bool:
    return not any(x % extent for x, extent in zip(displacement(path, len(lattice)), lattice, strict=True))


def links_of(path: Path, dimension: int) -> list[Link]:
    position, links = [0] * dimension, []
    for step in path:
        position[step.direction] -= step.backwards
        links.append(Link(step.direction, tuple(position), step.backwards))
        position[step.direction] += not step.backwards
    return links


def line_direction(path: Path) -> int | None:
    """The direction of a straight line round the torus, which is the same loop from each of its sites."""
    return path[0].direction if len(set(path)) == 1 else None


def is_line(path: Path, lattice: Shape) -> bool:
    """Whether it goes straight round the lattice, once."""
    return line_direction(path) is not None and len(path) == starts(path, lattice)


def starts(path: Path, lattice: Shape) -> int:
    """From how many sites the path gives one and the same loop."""
    direction = line_direction(path)
    return 1 if direction is None else lattice[direction]


def span(path: Path, direction: int) -> tuple[int, int]:
    """The lowest and the highest position that the path reaches along a direction, from its start."""
    moves = (-1 if step.backwards else 1 for step in path if step.direction == direction)
    positions = list(accumulate(moves, initial=0))
    return min(positions), max(positions)


def is_plaquette(path: Path) -> bool:
    return len(path) == 4 and path == rectangle((path[0].direction, path[1].direction))


def _held(path: Path, lattice: Shape, frozen: Shape) -> list[tuple[int, Shape]]:
    """Equal for two steps that hold one link. A frozen link is never updated, so it is like no other."""
    held = []
    for k, (mu, offset, _) in enumerate(links_of(path, len(lattice))):
        site = tuple(x % extent for x, extent in zip(offset, lattice, strict=True))
        held.append((mu, (k,) if mu in frozen else site))
    return held


def repeated_directions(path: Path, lattice: Shape, frozen: Shape = ()) -> set[int]:
    """The directions of the moving links that the path holds more than once."""
    held = _held(path, lattice, frozen)
    return {link[0] for link in held if held.count(link) > 1}


def cuts(path: Path, lattice: Shape, frozen: Shape = (), anchored: bool = False) -> tuple[int, ...]:
    """Where the fewest pieces of a loop begin, such that none holds a moving link twice.

    The last piece runs on through the loop's start, unless that is `anchored`. Among equals the longest
    piece is the shortest.
    """
    held, length = _held(path, lattice, frozen), len(path)
    if len(set(held)) == length:
        return (0,)

    def greedy(first: int, longest: int) -> tuple[int, ...]:
        starts = [first]
        piece: set[tuple[int, Shape]] = set()
        for k in (k % length for k in range(first, first + length)):
            if held[k] in piece or len(piece) == longest:
                starts.append(k)
                piece = set()
            piece.add(held[k])
        return tuple(starts)

    firsts = range(1 if anchored else length)
    return min((greedy(first, longest) for longest, first in product(range(1, length), firsts)), key=len)


def enclosed_plaquettes(path: Path, dimension: int) -> Iterator[tuple[tuple[int, int], int, int, int]]:
    """A surface that a loop bounds: each plane, the two coordinates of a plaquette in it, and its sense.

    A loop round the torus is closed by the straight way back, so a straight line encloses nothing.
    """
    way_back = backwards(from_legs(*enumerate(displacement(path, dimension))))
    for link, (mu, nu) in product(links_of(path + way_back, dimension), combinations(range(dimension), 2)):
        if link.direction == nu:
            far = link.offset[mu]
            for x in range(min(far, 0), max(far, 0)):
                yield (mu, nu), x, link.offset[nu], -1 if link.backwards != (far < 0) else 1
