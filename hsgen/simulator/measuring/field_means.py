"""Sums products of traces with scalar fields over the lattice, with a generated kernel."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hsgen.generator.theory.field_words import FieldMonomial
from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.stored_fields import inputs_of, stored_polynomial
from hsgen.runtime.cache import load_module
from hsgen.runtime.engine import Kernel
from hsgen.runtime.program import Group, Program
from hsgen.simulator.observables.observable import Observable
from hsgen.simulator.planning.matter import means_source
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.inputs import input_terms


class FieldSums:
    """`groups` has one for each path, over all cells and without weights, and an output per monomial."""

    def __init__(self, field: GaugeField, wanted: Mapping[Path, Sequence[FieldMonomial]]) -> None:
        N = field.theory.N
        stored = {
            path: tuple(stored_polynomial(((monomial, Fraction(1)),), N) for monomial in monomials)
            for path, monomials in wanted.items()
        }
        kinds = list(dict.fromkeys(stored.values()))
        self.groups = [
            Group(
                field.cells,
                terms=tuple(input_terms(field, path, inputs_of(sum(polynomials, ())))),
                tag=kinds.index(polynomials),
                outputs=len(polynomials),
            )
            for path, polynomials in stored.items()
        ]
        source = means_source(kinds, N)
        module = load_module(source)
        self._table = np.array([*module.COEFFICIENTS, 0.0], float)
        work = max(group.slots for group in self.groups) + module.WORK
        self._kernel = Kernel(field.layout, "", field.threads, work, source)

    def run(self, program: Program) -> None:
        self._kernel.run(program, 0, self._table)


class FieldMeans:
    """The part of each observable that its `field_means` give."""

    def __init__(self, field: GaugeField, observables: Sequence[Observable]) -> None:
        theory = field.theory
        wanted: dict[Path, dict[FieldMonomial, np.ndarray]] = {}
        for number, observable in enumerate(observables):
            for path, monomial, coefficient in observable.field_means:
                shares = wanted.setdefault(path, {}).setdefault(monomial, np.zeros(len(observables)))
                shares[number] += coefficient and coefficient / (theory.volume * theory.mean_weight(path))
        self._sums = FieldSums(field, {path: list(monomials) for path, monomials in wanted.items()})
        weights = (field.at_start(field.weights.weight(path)) for path in wanted)
        groups = [replace(group, weight=x) for group, x in zip(self._sums.groups, weights, strict=True)]
        self._program = Program(field.layout, groups)
        self._coefficients = np.transpose([x for monomials in wanted.values() for x in monomials.values()])

    def measure(self) -> np.ndarray:
        self._sums.run(self._program)
        return self._coefficients @ self._program.totals()
