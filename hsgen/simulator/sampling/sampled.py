"""One family of loops under its scheme: the factors that it draws, and what it adds to a link's update."""

from dataclasses import dataclass, replace
from dataclasses import field as default

import numpy as np

from hsgen.generator.theory.paths import Link, Path, line_direction, repeated_directions
from hsgen.runtime.cache import load_module
from hsgen.runtime.engine import remainder_address
from hsgen.runtime.fields import Field, LoopValues
from hsgen.runtime.program import Group, Product, Slot, Test
from hsgen.simulator.planning.families import Family
from hsgen.simulator.planning.stored_plan import LoopPlan
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.ordering import direction_order
from hsgen.simulator.sampling.staples import Piece, at_start, pieces_of, places_of, scalar_of, staple
from hsgen.simulator.sampling.weights import Loosening

# A row keeps this many staples for its tests. Any further ones are multiplied out again.
MAX_KEPT = 64


@dataclass
class LinkWork:
    """The terms of one group of links. Kept staples and letters fill the first slots."""

    kept: list[Product] = default(default_factory=list)
    summands: list[Product] = default(default_factory=list)
    tests: list[Test] = default(default_factory=list)

    @property
    def slots(self) -> int:
        return len({term.slot for term in self.kept})

    def keep(self, term: Product) -> Product:
        if self.slots >= MAX_KEPT or len(term.factors) == 1:
            return term
        self.kept.append(Product(term.factors, slot=self.slots))
        return replace(term, factors=(Slot(self.slots - 1),))


def _collapsed(path: Path) -> tuple[int, ...]:
    """A straight line is the same loop from each of its sites."""
    along = line_direction(path)
    return () if along is None else (along,)


class SampledFamily:
    """`weight` is the index of the parameter that holds f wherever that is a plain number.

    `loosening` is given if a ladder's rungs weight this family unlike the field's other loops.
    """

    def __init__(
        self,
        field: GaugeField,
        family: Family,
        loop: LoopPlan,
        weight: int,
        loosening: Loosening | None = None,
    ) -> None:
        self.field, self.family, self.loop, self.weight = field, family, loop, weight
        self.loosening = loosening
        self.module = module = load_module(loop.source)
        self.table = self._coefficients()
        self.pieces = {path: pieces_of(path, field.theory, module.PIECES > 1) for path in family.paths}
        count, matrix = module.PIECES * (module.FACTOR != "constant"), module.FACTOR == "matrix"
        self.factors = {path: tuple(self._field(path, matrix) for _ in range(count)) for path in family.paths}
        # A loop's stored remainder halves the evaluations. But it rounds unlike a fresh one, which in single
        # precision would tie the chain to ranks and restarts.
        storing = module.SPLIT and field.layout.precision == "double"
        self.stored = {path: self._remainders(path) for path in family.paths if storing}
        self.remainder = remainder_address(field.layout, loop.source) if module.SPLIT else 0

    def _field(self, path: Path, matrix: bool) -> Field:
        return Field(self.field.layout, matrix, _collapsed(path))

    def _remainders(self, path: Path) -> Field:
        field = self.field
        offsets = (field.relative(link.offset, field.here) for piece in self.pieces[path] for link in piece)
        return LoopValues(field.layout, offsets, _collapsed(path))

    def _coefficients(self) -> np.ndarray:
        # The spare entry keeps the array from being empty.
        return np.append(self.module.coefficients(self.field.theory.N, **self.loop.values), 0.0)

    def retune(self, loop: LoopPlan) -> None:
        self.loop = loop
        self.table[:] = self._coefficients()

    @property
    def linear(self) -> float | None:
        """The c for which the linearised part is c·Re Tr U, if there is one."""
        N = self.field.theory.N
        if self.loop.split is not None:
            return self.loop.slope + self.loop.fixed_slope if self.loop.split == 1 else None
        if self.module.FACTOR != "constant":
            return self.family.action.linear_coefficient(N)
        unused = np.zeros((self.module.WORK + 1, N, N), complex)
        return complex(self.module.draw(unused, unused, unused, self.table, None)).real

    def draws(self, tags: dict[Path, int], region: np.ndarray | None = None) -> list[Group]:
        """Of all loops, or of those that hold a link of the cells that `region` marks."""
        field, groups = self.field, []
        for path, factors in self.factors.items():
            if factors:
                first, *others = (
                    Product(field.needed_factors(piece) or (field.identity,)) for piece in self.pieces[path]
                )
                terms = (replace(first, scalar=field.twist_here(path)), *others)
                weight = field.at_start(field.weights.weight(path, self.loosening))
                groups.append(Group(field.starts(path, region), factors, terms, tags[path], weight=weight))
        return groups

    def add_to(self, work: LinkWork, mu: int, position: int | None, redrawn: bool) -> None:
        """For the links of direction mu. `redrawn` says that a draw comes before each sweep."""
        field, lattice = self.field, self.field.theory.lattice
        order, may_skip = direction_order(lattice), redrawn and self.linear is not None
        for path, pieces in self.pieces.items():
            (whole,) = pieces_of(path, field.theory, cut=False)
            repeated, factors = repeated_directions(path, lattice, field.theory.frozen), self.factors[path]
            # A link that the loop holds once can do without the cuts, and mixes faster so. That is valid
            # only if no later link uses them before they are redrawn.
            if may_skip and repeated and all(order.index(nu) < order.index(mu) for nu in repeated):
                factors = ()
            if factors and factors[0].matrix:
                for piece, f in zip(pieces, factors, strict=True):
                    places = places_of(field, path, piece, mu, position)
                    work.summands += [staple(field, piece, k, f) for k in places]
            loops: dict[object, list[int]] = {}
            for k in places_of(field, path, whole, mu, position):
                loops.setdefault(field.relative(field.here, whole[k].offset), []).append(k)
            for k, *again in loops.values():
                if again:
                    self._add_repeated(work, path, whole[k], unproposed=not factors)
                else:
                    self._add_single(work, path, whole, k, factors)

    def _add_single(
        self, work: LinkWork, path: Path, whole: Piece, k: int, factors: tuple[Field, ...]
    ) -> None:
        field = self.field
        plain = Product(
            staple(field, whole, k).factors, scalar_of(field, field.weights.twist(path), whole[k])
        )
        if self.remainder:
            plain = work.keep(plain)
            self._test(work, path, whole[k], (Product(field.path((whole[k].direction, 1))), plain))
        if not factors:
            scalar = scalar_of(field, field.weights.twisted_weight(path, self.loosening), whole[k])
            work.summands.append(replace(plain, scalar=scalar, weight=self.weight))
        elif not factors[0].matrix:
            work.summands.append(replace(plain, scalar=staple(field, whole, k, factors[0]).scalar))

    def _add_repeated(self, work: LinkWork, path: Path, link: Link, unproposed: bool) -> None:
        """Uncut, such a loop has no staple: the link then takes random steps."""
        if self.remainder:
            self._test(work, path, link, self.field.halves_of(path, link.offset), unproposed)

    def _test(
        self,
        work: LinkWork,
        path: Path,
        link: Link,
        halves: tuple[Product, Product],
        unproposed: bool = False,
    ) -> None:
        stored = at_start(self.field, self.stored[path], link) if self.stored else None
        weight = self.field.at_start(self.field.weights.weight(path, self.loosening), link.offset)
        work.tests.append(Test(halves, self.remainder, self.table, self.weight, unproposed, stored, weight))
