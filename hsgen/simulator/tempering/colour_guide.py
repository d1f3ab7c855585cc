"""Keeps walkers under their weight exp W(X) colour by colour, where X is a sum over single sites.

While the scalars of one colour move, the other colours' part of X stands still and gives an estimate of X.
The move has the slope of W at that estimate added to its coupling. Its reverse would have the same slope, so
it is accepted on the small change of W(X) - slope·X. Links do not change X, and need no test.

Unlike a test of the whole update, this follows a W that bends within one update's step, and leaves the sweeps
in their order, in which overrelaxation carries X on in one direction.
"""

from functools import partial

import numpy as np

from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.polynomial import letters_in
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Layout
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.weights import boundary_weights
from hsgen.simulator.tempering.exponents import Exponents
from hsgen.simulator.tempering.flat_weight import FlatWeight

SITE: Path = ()


def _colour_sizes(layout: Layout, conjugate: Theory) -> np.ndarray:
    """The number of sites of each colour on all ranks, each with the weight that a boundary gives it."""
    cells = layout.own_cells()
    colours, count = layout.colours(cells, layout.dimension)
    weights = boundary_weights(conjugate, SITE, layout.sites(cells)).sum(axis=1)
    return layout.world.sum(np.bincount(colours, weights, count).astype(float))


def _has_colour(layout: Layout, colour: int, path: Path, sites: np.ndarray) -> np.ndarray:
    cells, _ = layout.locate(sites.reshape(len(sites), -1))
    return (layout.colours(cells, layout.dimension)[0] == colour).astype(int).reshape(sites.shape[1:])


def _fields_in(conjugate: Theory) -> list[str]:
    return sorted({letter.field for letter in letters_in(conjugate.field_paths.get(SITE, ()))})


def can_guide(layout: Layout, conjugate: Theory) -> bool:
    if not _fields_in(conjugate) or any(path != SITE for path, _ in conjugate.exponents):
        return False
    return len(np.flatnonzero(_colour_sizes(layout, conjugate))) > 1


class ColourGuide:
    """A `Guide` of the scalars' sweeps. `owners` has the replica of each [cell][lane] of the field."""

    def __init__(self, field: GaugeField, conjugate: Theory, owners: np.ndarray) -> None:
        self._field, self._owners = field, owners
        self._blocks = [block for name in _fields_in(conjugate) for block in field.scalars[name]]
        self._saved = np.empty_like(self._blocks[0].data)
        sizes = _colour_sizes(field.layout, conjugate)
        self._whole_over_rest = sizes.sum() / (sizes.sum() - sizes)
        self._exponents = {
            colour: Exponents(field, conjugate, partial(_has_colour, field.layout, colour))
            for colour in np.flatnonzero(sizes).tolist()
        }

    def begin(self, weight: FlatWeight, is_walker: np.ndarray, random: np.random.Generator) -> None:
        """Of an update."""
        self._weight, self._random, self._count = weight.tabulated(), random, len(is_walker)
        # The replicas that only fill the last lanes are no walkers.
        self._is_walker = np.pad(is_walker, (0, self._field.layout.replicas - len(is_walker)))
        self._parts = {colour: self._measured(colour) for colour in self._exponents}
        self.x = np.sum(list(self._parts.values()), axis=0)
        self.passed: list[np.ndarray] = []

    def _measured(self, colour: int) -> np.ndarray:
        return self._exponents[colour].sums()[:, 1]

    def _changes_x(self, block: Field, colour: int) -> bool:
        return block in self._blocks and colour in self._exponents

    def before(self, block: Field, colour: int) -> None:
        if self._changes_x(block, colour):
            self._strengths = self._weight.slope(self._estimate(colour)) * self._is_walker
            self._field.weights.table.set_strengths(self._strengths)
            np.copyto(self._saved, block.data)

    def _estimate(self, colour: int) -> np.ndarray:
        """Of X. It must not depend on the sites that are about to move."""
        return (self.x - self._parts[colour]) * self._whole_over_rest[colour]

    def after(self, block: Field, colour: int) -> None:
        if not self._changes_x(block, colour):
            return
        step = self._measured(colour) - self._parts[colour]
        is_rejected = self._is_walker & ~(self._gain(step) > -self._random.exponential(size=len(step)))
        if is_rejected.any():
            np.copyto(block.data, self._saved, where=is_rejected[self._owners][:, None, None, None])
            block.mark_written(colour)
            step[is_rejected] = 0.0
        self._parts[colour] += step
        self.x += step
        self.passed.append(~is_rejected[: self._count])

    def _gain(self, step: np.ndarray) -> np.ndarray:
        after, before = self._weight(np.array([self.x + step, self.x]))
        return after - before - self._strengths * step
