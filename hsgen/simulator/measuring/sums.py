"""Sums polynomials over all paths of their shapes: the one way in which a term is measured."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import prod

import numpy as np

from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.polynomial import TracePolynomial, in_powers
from hsgen.generator.theory.stored_fields import StoredPolynomial, inputs_of, stored_polynomial
from hsgen.runtime.cache import load_module
from hsgen.runtime.engine import Kernel
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Group, Product, Program
from hsgen.simulator.observables.observable import PathMean
from hsgen.simulator.planning.schemes import scalar_source
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.products import input_terms

# The cells at which a loop is summed, and the two products A and B of which it is A·B†.
Halves = tuple[np.ndarray, Product, Product]
Wanted = dict[Path, list[TracePolynomial]]


class Sums:
    """Each polynomial is summed once over each shape of path, and its sum is one output of the `programs`.

    One kernel reads any polynomial of a loop from a table. Those with scalars get a generated kernel.
    """

    def __init__(
        self,
        field: GaugeField,
        means: Iterable[PathMean],
        halves: Callable[[Path], Halves],
        placed: Callable[[Path, Group], Group] = lambda path, group: group,
        by_lane: bool = False,
    ) -> None:
        """`placed` may give the group of a path a weight, or fewer cells."""
        self._field = field
        # The distinct polynomials of each path, without scalars and with them.
        wanted: dict[bool, Wanted] = {False: {}, True: {}}
        for path, polynomial, anchored in dict.fromkeys((x.path, x.polynomial, x.anchored) for x in means):
            wanted[anchored].setdefault(path, []).append(polynomial)
        self._places: dict[tuple[Path, TracePolynomial, bool], int] = {}
        self.programs: list[Program] = []
        self._runs: list[Callable[[Program], None]] = []
        for anchored, paths in wanted.items():
            if paths:
                outputs = ((path, x, anchored) for path, polynomials in paths.items() for x in polynomials)
                self._places |= {key: number for number, key in enumerate(outputs, len(self._places))}
                groups = self._with_scalars(paths) if anchored else self._of_loops(paths, halves)
                self.programs.append(Program(field.layout, list(map(placed, paths, groups)), by_lane=by_lane))

    def _of_loops(self, wanted: Wanted, halves: Callable[[Path], Halves]) -> list[Group]:
        self._runs.append(self._field.measure_kernel.run)
        return [loop_group(halves(path), polynomials) for path, polynomials in wanted.items()]

    def _with_scalars(self, wanted: Wanted) -> list[Group]:
        field, group = self._field, self._field.theory.group
        groups, tags = [], dict[tuple[StoredPolynomial, ...], int]()
        for path, polynomials in wanted.items():
            exact = (tuple((key, Fraction(x)) for key, x in polynomial) for polynomial in polynomials)
            kind = tuple(stored_polynomial(polynomial, group) for polynomial in exact)
            terms = tuple(input_terms(field, path, inputs_of(sum(kind, ()))))
            tag = tags.setdefault(kind, len(tags))
            groups.append(Group(field.cells, terms=terms, tag=tag, outputs=len(kind)))
        module = load_module(source := scalar_source("means_source", list(tags), group))
        kernel = Kernel(field.layout, "", field.threads, max(x.slots for x in groups) + module.WORK, source)
        self._runs.append(partial(kernel.run, parameters=np.array([*module.COEFFICIENTS, 0.0], float)))
        return groups

    def coefficients(self, rows: Sequence[Iterable[PathMean]]) -> np.ndarray:
        """[row][output]: the coefficient of each output in each row's sum of means."""
        matrix = np.zeros((len(rows), len(self._places)))
        for row, means in zip(matrix, rows, strict=True):
            for path, polynomial, coefficient, anchored in means:
                row[self._places[path, polynomial, anchored]] += coefficient
        return matrix

    def run(self) -> None:
        for run, program in zip(self._runs, self.programs, strict=True):
            run(program)


def loop_group(halves: Halves, polynomials: Sequence[TracePolynomial]) -> Group:
    cells, a, b = halves
    code = encode([{in_powers(traces): value for traces, value in polynomial} for polynomial in polynomials])
    return Group(cells, terms=(replace(a, polynomials=code), b), outputs=len(polynomials))


class SliceMeans:
    """Of the outputs of a program that keeps its lanes apart, since they may lie on different slices.

    Each group's cells must be whole columns along the last direction, in the order of storage.
    """

    def __init__(self, program: Program) -> None:
        self.layout = layout = program.layout
        self._columns: list[np.ndarray] = []
        counts, first = [], 0
        for group in program.groups:
            rows = group.cells.shape[1]
            for _ in range(group.outputs):
                outputs = program.outputs[first : first + rows]
                self._columns.append(outputs.reshape(-1, layout.local[-1] * outputs.shape[1]))
                counts.append(rows * layout.lanes / layout.lattice[-1])
                first += rows + 1
        self._counts = layout.world.sum(np.array(counts))[:, None]
        self._ones = np.ones(prod(layout.local[:-1]))
        column = np.zeros((len(layout.lattice), layout.local[-1]), np.int64)
        column[-1] = layout.origin[-1] + np.arange(layout.local[-1])
        self._slices = layout.sites(column)[-1].ravel()

    def __call__(self) -> np.ndarray:
        """[output][slice], on every rank."""
        layout, count = self.layout, len(self._columns)
        by_lane = np.array([self._ones[: len(values)] @ values for values in self._columns])
        in_use = by_lane.reshape(count, layout.local[-1], -1)[:, :, : layout.lanes].reshape(count, -1)
        sums = np.zeros((count, layout.lattice[-1]))
        np.add.at(sums.T, self._slices, in_use.T)
        return layout.world.sum(sums) / self._counts
