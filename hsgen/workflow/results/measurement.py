"""What `measure` gives back: the observables of one configuration, or their means over an ensemble."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN, Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.scales import find_scales
from hsgen.generator.theory.theory import OPEN, PERIODIC, Theory
from hsgen.simulator.observables.declared import loop_observables, smoothed_observables
from hsgen.simulator.observables.observable import Observables
from hsgen.simulator.observables.request import Request
from hsgen.workflow.results import wording
from hsgen.workflow.results.checks import drifting_names, estimates_of
from hsgen.workflow.results.correlators import ChannelCorrelators
from hsgen.workflow.results.doubts import ranked
from hsgen.workflow.results.flow import profile_part
from hsgen.workflow.results.masses import masses_part
from hsgen.workflow.results.parts import Columns, Measurements, Part, WithParts, with_warnings
from hsgen.workflow.results.potential import potential_part
from hsgen.workflow.settings.values import format_lattice

FORMAT_NAMES = {"openqcd": "openQCD", "hirep": "HiRep", "bridge": "Bridge++"}
PARTS: dict[str, Callable[[Measurements], Part | None]] = {
    "profile": profile_part,
    "masses": masses_part,
    "potential": potential_part,
}


class _Measured(WithParts):
    N: int
    lattice: tuple[int, ...]
    scales: dict[str, Estimate | None]
    boundary: str
    gauge_group: str

    @abstractmethod
    def _mean(self, name: str) -> float: ...

    @property
    def plaquette(self) -> float:
        return self._mean("chi[F]")

    @property
    def polyakov(self) -> complex:
        """Not a number with an open boundary, which no line can wind across."""
        if self.boundary == OPEN:
            return complex(nan, nan)
        return complex(self._mean("polyakov_re"), self._mean("polyakov_im"))

    def _record(self, **details: Any) -> dict[str, Any]:
        scales = {name: found and asdict(found) for name, found in self.scales.items()}
        return {
            "plaquette": self.plaquette,
            "link_trace": self._mean("link_trace"),
            "polyakov": [None, None] if self.boundary == OPEN else [self.polyakov.real, self.polyakov.imag],
            "gauge_group": self.gauge_group,
            "N": self.N,
            "lattice": format_lattice(self.lattice),
            "boundary": self.boundary,
            **details,
            **({"scales": scales} if scales else {}),
            **self._parts_json(),
            "warnings": self.warnings,
        }

    def _title(self) -> str:
        ends = " with an open boundary" if self.boundary == OPEN else ""
        return f"{self.gauge_group} on {format_lattice(self.lattice)}{ends}"

    def _gist(self) -> str:
        return ", ".join(f"{name} = {value.strip()}" for name, value, *_ in self.table()[1:])


@dataclass(frozen=True, repr=False)
class Measurement(_Measured):
    """One configuration's observables. `checksum` is the one that the file states and its data has.

    `scales` has this configuration's own t0 and w0, without errors, if they were asked for.
    """

    N: int
    lattice: tuple[int, ...]
    format: str
    checksum: str | None
    observables: dict[str, float]
    scales: dict[str, Estimate | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    boundary: str = PERIODIC
    parts: dict[str, Part] = field(default_factory=dict)
    gauge_group: str = ""

    def _mean(self, name: str) -> float:
        return self.observables[name]

    def to_json(self) -> dict[str, Any]:
        return self._record(format=self.format, checksum=self.checksum, observables=self.observables)

    def headlines(self) -> list[str]:
        checksum = f"checksum {self.checksum} verified" if self.checksum else "no checksum"
        name = FORMAT_NAMES.get(self.format, self.format.upper())
        source = "an array" if self.format == "array" else f"{name}, {checksum}"
        return [f"{self._title()}, {source}"]

    def table(self) -> wording.Table:
        values = {"plaquette": self.plaquette} | self.observables
        return [
            ["observable", " value"],
            *([name, f"{value: z.12f}"] for name, value in values.items()),
            *([name, f"{x.mean: .4f}" if x else " not reached"] for name, x in self.scales.items()),
        ]


@dataclass(frozen=True, repr=False)
class Ensemble(_Measured):
    """Configurations as one chain, in the order of `files`. τ_int counts configurations.

    A scale that was not reached is None, and a warning says why.
    """

    N: int
    lattice: tuple[int, ...]
    files: list[str]
    observables: dict[str, Estimate]
    history: dict[str, Series]
    scales: dict[str, Estimate | None]
    warnings: list[str]
    boundary: str = PERIODIC
    parts: dict[str, Part] = field(default_factory=dict)
    correlators: Mapping[str, NDArray[np.object_]] = field(default_factory=dict)
    gauge_group: str = ""

    def _mean(self, name: str) -> float:
        return self.observables[name].mean

    def to_json(self) -> dict[str, Any]:
        return self._record(
            files=self.files,
            observables={name: asdict(found) for name, found in self.observables.items()},
            history={name: series.tolist() for name, series in self.history.items()},
        )

    def headlines(self) -> list[str]:
        title = f"{self._title()}, {len(self.files)} configuration{'s' * (len(self.files) > 1)}"
        return [title, *self._parts_headlines()]

    def table(self) -> wording.Table:
        return self._table_of(self.observables | self.scales)


def ensemble_of(theory: Theory, request: Request, files: list[str], rows: list[dict[str, float]]) -> Ensemble:
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    loops = loop_observables(theory, replace(request, link_trace=True))
    declared = Observables([*loops, *smoothed_observables(theory, request)])
    history = Columns(declared.shown(columns))
    plaquettes = history["chi[F]"]
    # The same configurations are the same chain, whatever else is measured on them.
    chain = hashlib.sha256(plaquettes.astype(np.float32).tobytes()).hexdigest()
    sampling = Sampling(chain, range(len(rows)))
    estimates = Columns(estimates_of(history, declared, sampling))
    warnings = []
    if repeats := len(rows) - len({(round(row["chi[F]"], 11), round(row["link_trace"], 11)) for row in rows}):
        warnings.append(f"{repeats} of the configurations repeat others, so the errors are too small")
    if short := ", ".join(name for name, found in estimates.items() if found.warning and len(rows) > 1):
        warnings.append(
            f"the ensemble is too small (under {SHORTEST_CHAIN} τ_int) to trust the errors of {short}"
        )
    if names := ", ".join(drifting_names(history, declared, theory)):
        warnings.append(f"drift in {names}: the first configurations disagree with the second half")
    scales: dict[str, Estimate | None] = {}
    if request.scales:
        found = find_scales(columns, sampling, request.reference(theory.group))
        scales, warnings = found.estimates, warnings + found.warnings
    data = Measurements(theory, request, columns, sampling)
    parts = {name: part for name, make in PARTS.items() if (part := make(data))}
    causes = ranked(doubt for part in parts.values() for doubt in part.doubts)
    warnings += [doubt.text for doubt in causes]
    parts = {name: with_warnings(part, causes) for name, part in parts.items()}
    N, lattice, boundary = theory.N, theory.lattice, theory.boundary
    correlators = ChannelCorrelators([data])
    return Ensemble(
        N,
        lattice,
        files,
        estimates,
        history,
        scales,
        warnings,
        boundary,
        parts,
        correlators,
        theory.group.name,
    )


def measurement_of(
    theory: Theory, request: Request, format: str, checksum: str | None, row: dict[str, float]
) -> Measurement:
    one = ensemble_of(theory, request, [format], [row])
    values = {name: row[name] for name in one.history}
    shared = {name: getattr(one, name) for name in ("scales", "warnings", "boundary", "parts", "gauge_group")}
    return Measurement(one.N, one.lattice, format, checksum, values, **shared)
