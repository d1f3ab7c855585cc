"""Paths as people write them: a word like xyXY, with one step for each link, or a name."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from itertools import permutations, product
from typing import NoReturn

from hsgen.errors import InputError
from hsgen.generator.theory.paths import Path, Shape, Step, backwards, canonical, closes, cuts, displacement

MAX_LINKS = 64
NAMED = {"plaquette": "abAB", "rectangle": "aabAAB", "chair": "abAcBC", "parallelogram": "abcABC"}
# The paths that only a term with scalars can have.
WITH_SCALARS = {"site": "", "link": "a"}
FIXED = "xyzt"
RUNNING = "abcd"
_OTHER_LOOPS = f"the names are {', '.join(NAMED)}, and a Polyakov line is a word like tttt"


@dataclass(frozen=True)
class Loop:
    """`text` is what the user wrote, and `word` its steps. The path of a term with scalars is `anchored`:
    it need not close, and its start matters.
    """

    text: str
    word: str
    anchored: bool = False

    def paths(self, lattice: Shape) -> tuple[Path, ...]:
        """The distinct ones that start at one site."""
        return _paths(self, lattice)

    def closes_on(self, lattice: Shape) -> bool:
        """A link has two ends, even where they are one site."""
        return self.text != "link" and all(closes(path, lattice) for path in self.paths(lattice))

    def pieces_on(self, lattice: Shape) -> set[int]:
        """Into how many pieces its loops must be cut, so that none holds a link twice."""
        return {len(cuts(path, lattice, anchored=self.anchored)) for path in self.paths(lattice)}

    def refuse(self, position: int, reason: str) -> NoReturn:
        name = "" if self.text == self.word else f" ({self.text})"
        raise InputError(f"the loop {self.word}{name} {reason}\n    {self.word}\n    {' ' * position}^")


def parse_loop(text: str, anchored: bool = False) -> Loop:
    word = "".join(text.split())
    if anchored and word.lower() in WITH_SCALARS:
        return Loop(word.lower(), WITH_SCALARS[word.lower()], anchored)
    if not word:
        raise InputError(f"a loop is missing: write a word like xyXY, or one of {', '.join(NAMED)}")
    if len(word) > MAX_LINKS:
        raise InputError(f"the loop {word[:12]}... has {len(word)} links; the limit is {MAX_LINKS}")
    if word.lower() in NAMED:
        return Loop(word.lower(), NAMED[word.lower()], anchored)
    loop, steps = Loop(word, word, anchored), FIXED + RUNNING
    for position, symbol in enumerate(word):
        if symbol not in steps + steps.upper():
            close = get_close_matches(word.lower(), NAMED, 1, 0.55)
            known = f"did you mean {close[0]}?" if close else _OTHER_LOOPS
            known += ". A term with scalars may also lie on a site or a link" * anchored
            loop.refuse(position, f"is no name, and {symbol!r} is none of the steps {steps}; {known}")
    return loop


def direction_name(direction: int, dimension: int) -> str:
    return "t" if direction == dimension - 1 else FIXED[direction] if direction < 3 else f"[{direction}]"


def word_of(path: Path, dimension: int) -> str:
    names = ((direction_name(step.direction, dimension), step.backwards) for step in path)
    return "".join(name.upper() if backwards else name for name, backwards in names)


def name_of(path: Path, lattice: Shape) -> str:
    """That of its shape, or else its word."""
    for name, word in NAMED.items():
        fits = len(word) == len(path) and len(set(word.lower())) <= len(lattice)
        if fits and path in Loop(name, word).paths(lattice):
            return name
    return word_of(path, len(lattice))


def walks(loop: Loop, lattice: Shape) -> Iterator[Path]:
    """The word's path for each choice of directions and senses of its running steps."""
    dimension, symbols, shape = len(lattice), loop.word.lower(), "x".join(map(str, lattice))
    fixed = {x: Step(False, dimension - 1 if x == "t" else FIXED.index(x)) for x in symbols if x in FIXED}
    for symbol, step in fixed.items():
        if step.direction >= dimension:
            loop.refuse(symbols.index(symbol), f"steps along {symbol}, which the lattice {shape} lacks")
    running = [symbol for symbol in dict.fromkeys(symbols) if symbol in RUNNING]
    free = [mu for mu in range(dimension) if Step(False, mu) not in fixed.values()]
    if len(running) > len(free):
        needed = dimension - len(free) + len(running)
        first_without = running[len(free)]
        loop.refuse(symbols.index(first_without), f"needs {needed} directions, but {shape} has {dimension}")
    all_senses = product((False, True), repeat=len(running))
    for directions, senses in product(permutations(free, len(running)), all_senses):
        steps = fixed | dict(zip(running, map(Step, senses, directions), strict=True))
        yield tuple(steps[x.lower()].reversed() if x.isupper() else steps[x] for x in loop.word)


@lru_cache(maxsize=1024)
def _paths(loop: Loop, lattice: Shape) -> tuple[Path, ...]:
    """Of the walks that are alike, an anchored path is the one that steps forward first."""
    found: dict[Path, Path] = {}
    for path in walks(loop, lattice):
        _check_walk(loop, path, lattice)
        shape = canonical(path) if closes(path, lattice) else min(path, backwards(path))
        found[shape] = min(path, found.get(shape, path))
    return tuple(sorted(found.values() if loop.anchored else found))


def _check_walk(loop: Loop, path: Path, lattice: Shape) -> None:
    dimension = len(lattice)
    if loop.anchored:
        for k in range(1, len(path)):
            if path[k] == path[k - 1].reversed():
                loop.refuse(k, "takes a step back at once; leave both steps out")
        return
    for mu, distance in enumerate(displacement(path, dimension)):
        if distance % lattice[mu]:
            loop.refuse(
                max(k for k, step in enumerate(path) if step.direction == mu),
                f"does not close on {'x'.join(map(str, lattice))}: it ends {abs(distance)} from its start "
                f"along {direction_name(mu, dimension)}, where the extent is {lattice[mu]}",
            )
    if not canonical(path):
        twice = dimension < len(FIXED) and {"t", FIXED[dimension - 1]} <= set(loop.word.lower())
        alike = " (t is the last direction, here the same as another)" * twice
        loop.refuse(0, f"takes all its steps back{alike}, so it is a constant")
