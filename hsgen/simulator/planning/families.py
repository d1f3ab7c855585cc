"""Sorts a theory's paths into families that one scheme serves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from math import log2

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.loops import name_of, word_of
from hsgen.generator.theory.paths import Path, Shape, cuts, is_plaquette, line_direction
from hsgen.generator.theory.stored_fields import Input, terms_in_links
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.uniform_fields import typical_squares

# How the name of a family of paths with scalars begins.
WITH_SCALARS = "scalars on "


@dataclass(frozen=True)
class Family:
    """Paths of one action and length, which fall into as many pieces. `name` ties it to a stored plan.

    With scalars, the action has only the terms that hold U. Its other letters are the `inputs`, and `sizes`
    has the typical Tr X†X of each.
    """

    name: str
    paths: tuple[Path, ...]
    action: LoopAction
    pieces: int
    inputs: tuple[Input, ...] = ()
    sizes: tuple[float, ...] = ()

    @property
    def winds(self) -> bool:
        """Round the torus, or along a path that does not close."""
        path = self.paths[0]
        return any(path.count(step) != path.count(step.reversed()) for step in path)

    @property
    def line(self) -> int | None:
        """The direction, if they are straight lines that are the same from each of their sites."""
        return None if self.action.is_anchored else line_direction(self.paths[0])

    def starts(self, lattice: Shape) -> int:
        """From how many sites a path is one and the same."""
        return 1 if self.line is None else lattice[self.line]

    def at_squares(self, squares: Mapping[str, float], group: GaugeGroup) -> "Family":
        """For scalars of this mean Tr X†X. Sizes are rounded to powers of √2, so that answers are reused."""
        sizes = tuple(2 ** (round(2 * log2(x.size(squares, group))) / 2) for x in self.inputs)
        return replace(self, sizes=sizes)


def _name(path: Path, pieces: int, lattice: Shape) -> str:
    if is_plaquette(path):
        return "plaquette" if pieces == 1 else "reduced"
    return f"line:{path[0].direction}" if line_direction(path) is not None else name_of(path, lattice)


@lru_cache(maxsize=16)
def families(theory: Theory) -> dict[str, Family]:
    """Of the paths that hold a moving link. Those with scalars come last."""
    alike: dict[tuple[LoopAction, tuple[Input, ...], object], list[Path]] = {}
    pieces_of: dict[tuple[Path, bool], int] = {}
    for path, action in (pair for pair in theory.exponents if theory.moves(pair[0])):
        pieces = len(cuts(path, theory.lattice, theory.frozen, action.is_anchored))
        pieces_of[path, action.is_anchored] = pieces
        if action.with_scalars is None:
            alike.setdefault((action, (), (pieces, len(path), line_direction(path))), []).append(path)
            continue
        held, inputs = terms_in_links(action.with_scalars, theory.group)
        if held:
            alike.setdefault((LoopAction(with_scalars=held), inputs, pieces > 1), []).append(path)
    found: dict[str, Family] = {}
    for (action, inputs, _), paths in alike.items():
        pieces = max(pieces_of[path, action.is_anchored] for path in paths)
        word = word_of(paths[0], theory.dimension)
        name = WITH_SCALARS + word if action.is_anchored else _name(paths[0], pieces, theory.lattice)
        family = Family(word if name in found else name, tuple(paths), action, pieces, inputs)
        found[family.name] = family.at_squares(typical_squares(theory), theory.group) if inputs else family
    return found
