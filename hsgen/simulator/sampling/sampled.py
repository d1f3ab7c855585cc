"""One family of paths under its scheme: the factors that it draws, and what it adds to a link's update."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from dataclasses import field as default

import numpy as np

from hsgen.generator.theory.paths import Link, Path, Shape, links_of, repeated_directions
from hsgen.runtime.cache import load_module
from hsgen.runtime.encoding import DRAWING
from hsgen.runtime.engine import Counter, Kernel, remainder_address
from hsgen.runtime.fields import Field, LoopValues
from hsgen.runtime.program import Factor, Group, Product, Program, Slot, Test
from hsgen.simulator.planning.families import Family
from hsgen.simulator.planning.stored_plan import NO_FACTOR, LoopPlan
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.ordering import direction_order
from hsgen.simulator.sampling.products import Piece, input_terms, pieces_of, scalar_of, staple
from hsgen.simulator.sampling.weights import Loosening

# A row keeps this many staples for its tests. Any further ones are multiplied out again.
MAX_KEPT = 64
# Paths with scalars draw under a key of their own, so their tags need not avoid those of the loops.
PATH_KEY = 0x1B873593CC9E2D51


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


class SampledFamily:
    """`weight` is the index of the parameter that holds f wherever that is a plain number.

    `tags` keep the paths' random numbers apart. `loosening` is given if a ladder's rungs weight this family
    unlike the field's other terms.
    """

    def __init__(
        self,
        field: GaugeField,
        family: Family,
        loop: LoopPlan,
        weight: int,
        tags: Mapping[Path, int],
        loosening: Loosening | None = None,
    ) -> None:
        self.field, self.family, self.loop, self.weight = field, family, loop, weight
        self.tags, self.loosening = tags, loosening
        self.module = module = load_module(loop.source)
        self.table = self._coefficients()
        self.inputs = [family.inputs[int(name[1:])] for name in getattr(module, "LETTERS", ())]
        self.pieces = {x: pieces_of(x, field.theory, module.PIECES, loop.has_scalars) for x in family.paths}
        # A straight line is the same loop from each of its sites.
        layout, collapsed = field.layout, () if family.line is None else (family.line,)
        count, matrix = module.PIECES * (module.FACTOR != "constant"), module.FACTOR == "matrix"
        self.factors = {
            x: tuple(Field(layout, matrix, collapsed) for _ in range(count)) for x in family.paths
        }
        work = 2 * module.PIECES + len(self.inputs) + module.WORK
        self.kernel = Kernel(layout, "factors", field.threads, work, loop.source) if count else None
        # A loop's stored remainder halves the evaluations. But it rounds unlike a fresh one, which in single
        # precision would tie the chain to ranks and restarts; and it does not follow moving scalars.
        storing = module.SPLIT and layout.precision == "double" and not loop.has_scalars
        self.stored = {x: LoopValues(layout, self._offsets(x), collapsed) for x in family.paths if storing}
        self.remainder = remainder_address(layout, loop.source) if module.SPLIT else 0

    def _offsets(self, path: Path) -> list[Shape]:
        return [self.field.relative(x.offset, self.field.here) for piece in self.pieces[path] for x in piece]

    def _coefficients(self) -> np.ndarray:
        # The spare entry keeps the array from being empty.
        return np.append(self.module.coefficients(self.field.theory.N, **self.loop.values), 0.0)

    def retune(self, loop: LoopPlan) -> None:
        self.loop = loop
        self.table[:] = self._coefficients()

    @property
    def linear(self) -> float | None:
        """The c for which the linearised part is c·Re Tr U, if there is one."""
        loop, group = self.loop, self.field.theory.group
        if loop.split is not None and not loop.has_scalars:
            return loop.slope + loop.fixed_slope if loop.split == 1 else None
        if self.module.FACTOR != "constant":
            return None if loop.has_scalars else self.family.action.linear_coefficient(group)
        unused = np.zeros((self.module.WORK + len(self.inputs) + 1, group.N, group.N), complex)
        return complex(self.module.draw(unused, unused, unused, self.table, None)).real

    def draws(self, region: np.ndarray | None = None) -> Program:
        """Of all paths, or of those that hold a link of the cells that `region` marks."""
        field, groups = self.field, []
        for path, pieces in self.pieces.items():
            # Only the first piece carries the twist.
            first, *others = (field.product(path, piece=piece) for piece in pieces)
            terms = [replace(first, slot=0), *(Product(x.factors, slot=k) for k, x in enumerate(others, 1))]
            terms += input_terms(field, path, self.inputs, first_slot=len(pieces))
            weight = self._weight_at(path)
            cells = field.starts(path, self.family.line, region)
            groups.append(Group(cells, self.factors[path], tuple(terms), self.tags[path], weight=weight))
        return Program(field.layout, groups)

    def draw(self, program: Program, counter: Counter, amplitude: float) -> None:
        assert self.kernel
        if self.loop.has_scalars:
            counter = counter._replace(key=counter.key ^ PATH_KEY + self.weight)
        else:
            counter = counter._replace(purpose=counter.purpose | DRAWING)
        self.kernel.run(program, 0, self.table, counter, amplitude)

    def add_to(self, work: LinkWork, mu: int, position: int | None, redrawn: bool) -> None:
        """For the links of direction mu. `redrawn` says that a draw comes before each sweep."""
        field = self.field
        for path, pieces in self.pieces.items():
            factors = () if redrawn and self._needs_no_cuts(path, mu) else self.factors[path]
            # A factor that is a matrix stands in the staple of each link of its piece.
            for piece, f in zip(pieces, factors, strict=False):
                if f.matrix:
                    work.summands += [staple(field, piece, k, f) for k in self._places(piece, mu, position)]
            # A link lies in several paths of this shape, and on a small lattice twice in the same one.
            links = links_of(path, field.theory.dimension)
            by_start: dict[Shape, list[int]] = {}
            for k in self._places(links, mu, position):
                by_start.setdefault(field.relative(field.here, links[k].offset), []).append(k)
            for k, *again in by_start.values():
                if not again:
                    self._add_single(work, path, links, k, factors)
                elif self.remainder:
                    # Uncut, such a path has no staple: the link then takes random steps.
                    self._test(work, path, links[k], unproposed=not factors)

    def _needs_no_cuts(self, path: Path, mu: int) -> bool:
        """A link that a linear loop holds once can do without the cuts, and mixes faster so.

        That is valid only if no later link uses them before they are redrawn.
        """
        theory = self.field.theory
        order = direction_order(theory.lattice)
        turns = [order.index(nu) for nu in repeated_directions(path, theory.lattice, theory.frozen)]
        return bool(turns) and max(turns) < order.index(mu) and self.linear is not None

    def _places(self, piece: Piece, mu: int, position: int | None) -> list[int]:
        """Where a link of direction mu lies in the piece. A straight line starts at position 0 alone."""
        extent, is_line = self.field.theory.lattice[mu], self.family.line is not None
        places = (k for k, link in enumerate(piece) if link.direction == mu)
        return [k for k in places if not is_line or piece[k].offset[mu] % extent == position]

    def _add_single(
        self, work: LinkWork, path: Path, links: Piece, k: int, factors: tuple[Field, ...]
    ) -> None:
        """The test of a path that holds the link once; and its staple, if its factor is a number."""
        field, link = self.field, links[k]
        plain = Product(staple(field, links, k).factors, scalar_of(field, field.weights.twist(path), link))
        if self.remainder and self.loop.has_scalars:
            self._test(work, path, link)
        elif self.remainder:
            # A loop may begin at this link, and then its staple is half of it.
            plain = work.keep(plain)
            self._test(work, path, link, (field.straight(link.direction, 1), plain))
        if factors and not factors[0].matrix:
            work.summands.append(replace(plain, scalar=staple(field, links, k, factors[0]).scalar))
        elif not factors and self.loop.factor != NO_FACTOR:
            scalar = scalar_of(field, field.weights.twisted_weight(path, self.loosening), link)
            work.summands.append(replace(plain, scalar=scalar, weight=self.weight))

    def _test(
        self,
        work: LinkWork,
        path: Path,
        link: Link,
        halves: tuple[Product, Product] | None = None,
        unproposed: bool = False,
    ) -> None:
        """Without `halves`, the path is multiplied out from its start."""
        field, origin, first = self.field, link.offset, work.slots * bool(self.inputs)
        work.kept += input_terms(field, path, self.inputs, first, origin)
        halves = halves or field.halves(field.product(path, origin))
        stored = field.at_start(self.stored.get(path), origin)
        test = Test(halves, self.remainder, self.table, self.weight, unproposed, stored, letters=first)
        work.tests.append(replace(test, weight=self._weight_at(path, origin)))

    def _weight_at(self, path: Path, origin: Shape | None = None) -> Factor | None:
        return self.field.at_start(self.field.weights.weight(path, self.loosening), origin)
