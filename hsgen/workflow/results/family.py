"""The theories along a coupling, evaluated on the measurements of a scan or of a tempered range."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.errors import InputError
from hsgen.simulator.observables.declared import loop_observables
from hsgen.simulator.observables.observable import Quantity
from hsgen.simulator.observables.request import Request
from hsgen.simulator.planning import tempering
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.results.checks import noise_of
from hsgen.workflow.results.linear_forms import Determined, Form, observable_forms
from hsgen.workflow.results.run import RunResult

# Points times measurements. A handful of arrays have this many numbers.
MAX_WEIGHTS = 10**8


class ScanFamily:
    """Along a line, the other couplings are interpolated linearly from point to point."""

    def __init__(self, scan: Scan, along: str, runs: dict[int, list[RunResult]]) -> None:
        self._scan, self.along = scan, along
        self._points: dict[float, dict[str, Any]] = {}
        groups: dict[float, list[RunResult]] = {}
        for index in sorted(runs, key=lambda index: scan.points[index][along]):
            point = {name: value for name, value in scan.points[index].items() if name != "start"}
            if self._points.setdefault(point[along], point) != point:
                raise InputError(
                    f"the line passes {along} = {point[along]:.10g} twice; choose another --along"
                )
            groups.setdefault(point[along], []).extend(runs[index])
        self.couplings = list(groups)
        self.chains = [[run.sampling for run in group] for group in groups.values()]
        self._runs = [run for group in groups.values() for run in group]
        self.runs = [(coupling, run) for coupling, group in groups.items() for run in group]
        self.volume = self._runs[0].settings.theory.volume
        if (size := len(groups) * sum(len(run.measured_at) for run in self._runs)) > MAX_WEIGHTS:
            raise InputError(
                f"the points times their measurements are {size:.2g}, and the limit of reweighting is "
                f"{MAX_WEIGHTS:.0e}: scan with fewer points, or with --measure-every"
            )
        self._forms = cache(self._forms_at)
        forms = (observable_forms(x.settings.observables.values(), x.settings.theory.N) for x in self._runs)
        self._determined = list(map(Determined, forms, (run.history for run in self._runs)))
        self._declared = self._runs[0].settings.observables
        self._stored = {
            name: np.concatenate([run.history[name] for run in self._runs])
            for name in self._runs[0].history
            if all(name in run.history for run in self._runs)
            and self._declared.describe(name).quantity is not Quantity.SLOPE
        }
        self.names = list(filter(self._is_usable, self._stored))

    def _forms_at(self, coupling: float) -> dict[str, Form]:
        first = self._points[self.couplings[0]]
        paths = {name: [point[name] for point in self._points.values()] for name in first}
        point = first | {
            name: float(np.interp(coupling, self.couplings, path))
            for name, path in paths.items()
            if len(set(path)) > 1
        }
        theory = replace(self._scan, points=[point], replicas=1).runs(0)[0].theory
        with_couplings = (x for x in loop_observables(theory, Request()) if x.holds_couplings)
        return observable_forms(with_couplings, theory.N)

    def sampled_exponents(self) -> Series:
        return np.array(list(map(self.exponent, self.couplings)))

    def _is_usable(self, name: str) -> bool:
        probes = [*self.couplings, *((low + high) / 2 for low, high in pairwise(self.couplings))]
        known = all(np.isfinite(self.observable(name, coupling)).all() for coupling in probes)
        stored = self._stored[name]
        return known and stored.std() > noise_of(self._declared.describe(name), stored)

    def _evaluate(self, name: str, coupling: float) -> Series:
        return np.concatenate([each.evaluate(self._forms(coupling)[name]) for each in self._determined])

    def observable(self, name: str, coupling: float) -> Series:
        holds_couplings = self._declared.describe(name).holds_couplings
        return self._evaluate(name, coupling) if holds_couplings else self._stored[name]

    def exponent(self, coupling: float) -> Series:
        action = self._evaluate("action", coupling)
        if not np.isfinite(action).all():
            raise InputError(
                f"the stored observables do not determine how the action depends on {self.along}, so it "
                "cannot be reweighted. Scan a coupling that the action is linear in, and under an "
                "anisotropy add --spatial-temporal"
            )
        return -self.volume * action


class RangeFamily:
    """The theories in the range of a tempered run, on the measurements of its walkers."""

    def __init__(self, run: RunResult) -> None:
        tempered, columns = run.settings.tempering, run.columns
        assert tempered
        self.along, self._stated = tempered.name, tempered.stated
        self.couplings = [tempered.low, tempered.high]
        self.volume, describe = run.settings.theory.volume, run.settings.observables.describe
        self.chains = [[run.sampling.of_replicas(columns[tempering.WALKER])]]
        self._conjugate = columns[tempering.WALKER_CONJUGATE]
        self._counts = columns[tempering.WALKER_COUNTS] > 0
        self._log_weight = columns[tempering.WALKER_LOG_WEIGHT]
        walked = {name: tempering.WALKER_PREFIX + name for name in run.history}
        self._stored = {
            name: columns[column]
            for name, column in walked.items()
            if column in columns and (name == "action" or not describe(name).holds_couplings)
        }
        self.names = [name for name, x in self._stored.items() if x.std() > noise_of(describe(name), x)]

    def sampled_exponents(self) -> Series:
        return self._log_weight[None]

    def observable(self, name: str, coupling: float) -> Series:
        shift = (coupling - self._stated) * self._conjugate / self.volume if name == "action" else 0.0
        return self._stored[name] - shift

    def exponent(self, coupling: float) -> Series:
        """A replica is no walker while it has the stated coupling, so it then has no weight."""
        return np.where(self._counts, (coupling - self._stated) * self._conjugate, -np.inf)
