"""One point of a scan: the runs of its replicas, and their estimates together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from hsgen.analysis.estimates import Estimate, derived, warned
from hsgen.analysis.summary import DISAGREEMENT, pooled, susceptibility
from hsgen.errors import InputError
from hsgen.support.text import Message, for_printing
from hsgen.workflow.io.directory import RunDirectory, is_run
from hsgen.workflow.io.history import Progress
from hsgen.workflow.io.scanfile import Scan, open_scan_or_run
from hsgen.workflow.results import wording
from hsgen.workflow.results.checks import noise_of
from hsgen.workflow.results.correlators import ChannelCorrelators
from hsgen.workflow.results.doubts import Doubt, Gravity, ranked
from hsgen.workflow.results.masses import masses_part
from hsgen.workflow.results.parts import Columns, Measurements, Part, with_warnings
from hsgen.workflow.results.potential import potential_part
from hsgen.workflow.results.run import RunResult, stored_result
from hsgen.workflow.results.standing import together
from hsgen.workflow.results.starts import as_second_start

Stored = tuple[RunDirectory, Progress]

# The parts that are fitted to the correlators of all replicas together.
JOINT_FITS: dict[str, Callable[[list[Measurements], list[str]], Part | None]] = {
    "masses": lambda chains, _: masses_part(*chains),
    "potential": lambda chains, targets: potential_part(*chains, targets=targets),
}


@dataclass(frozen=True)
class ScanPoint:
    """The replicas of one point together. A susceptibility is V(⟨O²⟩ - ⟨O⟩²), with V the number of sites.

    What is derived from observables, such as t0 and w0, is among them where every replica has found it. It
    has no susceptibility. `sampler` is that of the first replica. `starts_agree` is false if it is for any
    replica, and None if none has compared its starts.

    A point also has every attribute of a run. With several replicas, estimates are averaged over them, and
    anything else is a list with an entry for each.
    """

    couplings: dict[str, Any]
    measurements: int
    observables: dict[str, Estimate]
    susceptibilities: dict[str, Estimate]
    sampler: str = ""
    starts_agree: bool | None = None
    # The keys that the joint fits add to a run's JSON.
    spectrum: dict[str, Any] = field(default_factory=dict)
    # The directory, the point's number there and the updates discarded; then the replicas, unless all count.
    source: Sequence[Any] = field(default=(), compare=False)
    # As in the JSON of a run with targets. Each replica has to reach them by itself.
    until: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        for name in ("observables", "susceptibilities"):
            object.__setattr__(self, name, Columns(getattr(self, name)))

    def field_values(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _is_made_of(self, runs: list[RunResult]) -> bool:
        actions = np.concatenate([[], *(run.columns.get("action", []) for run in runs)])
        own, is_as_long = self.observables.get("action"), len(actions) == self.measurements
        # A replica with one measurement has no part in the mean.
        if not own or not np.isfinite(own.mean) or any(len(run.measured_at) == 1 for run in runs):
            return is_as_long
        return is_as_long and isclose(actions.mean(), own.mean, rel_tol=1e-9, abs_tol=1e-12)

    @cached_property
    def runs(self) -> list[RunResult]:
        """They are read when first asked for, since all those of a scan may not fit the memory."""
        if not self.source:
            return []
        directory, index, discard, *replicas = self.source
        runs = runs_at(open_scan_or_run(Path(directory)), index, discard, replicas=replicas)
        if not self._is_made_of(runs):
            raise InputError(f"the scan {directory} has changed since this result was made: load it again")
        return runs

    @cached_property
    def correlators(self) -> Mapping[str, np.ndarray]:
        """Of all replicas together."""
        return ChannelCorrelators([run.measurements for run in self.runs]) if self.runs else {}

    @cached_property
    def warnings(self) -> list[str]:
        doubts = [*_disagreement(self.observables), *_doubts_and_fits(self.runs)[0]]
        return list(dict.fromkeys(Message(x.text) for x in sorted(doubts, key=lambda x: x.gravity)))

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("spectrum", {}):
            return self.spectrum[name]
        try:
            runs = [] if name.startswith("_") or name == "runs" else self.runs
        except InputError as error:
            raise AttributeError(f"this point has no {name!r}, since {error}") from None
        found = [getattr(run, name, self) for run in runs]
        if not found or any(each is self or callable(each) for each in found):
            raise AttributeError(f"this point has no {name!r}")
        return found[0] if len(found) == 1 else _together(found, _shares(runs))

    @for_printing
    def __repr__(self) -> str:
        contents = f"{self.measurements} measurements of {len(self.observables)} observables"
        return f"<ScanPoint: {wording.settings_line(self.couplings)}; {contents}>"


def _shares(runs: Sequence[RunResult]) -> list[float]:
    counts = [len(run.measured_at) for run in runs]
    return [count / max(sum(counts), 1) for count in counts]


def _together(values: list[Any], shares: list[float]) -> Any:
    """One thing of each replica. An estimate is None unless every replica has it."""
    if all(isinstance(x, dict) and x.keys() == values[0].keys() for x in values):
        return {key: _together([x[key] for x in values], shares) for key in values[0]}
    if all(isinstance(x, list) and x and isinstance(x[0], Estimate) for x in values):
        return [_together(list(entries), shares) for entries in zip(*values, strict=False)]
    if not all(isinstance(x, Estimate | None) for x in values):
        return values
    if None in values:
        return None
    return derived(np.dot(shares, [x.mean for x in values]), zip(shares, values, strict=True))


def read_stored(out: Path | None) -> Stored | None:
    """A run up to its last checkpoint, if it has begun."""
    if not (out and is_run(out)):
        return None
    directory = RunDirectory.open(out)
    return directory, directory.latest()[1]


def runs_at(
    scan: Scan,
    point: int,
    discard: int,
    read: Callable[[Path | None], Stored | None] = read_stored,
    replicas: Sequence[int] = (),
) -> list[RunResult]:
    """Those of these replicas, or of all, that have begun. An opposite point is their second start."""
    opposite, results = scan.opposite(point), []
    partners = [None] * scan.replicas if opposite is None else scan.runs(opposite)
    for replica, (run, partner) in enumerate(zip(scan.runs(point), partners, strict=True)):
        if (replicas and replica not in replicas) or not (stored := read(run.out)):
            continue
        directory, progress = stored
        progress.history.order_by_columns()
        if partner and (other := read(partner.out)):
            progress.chain.setdefault(
                "second_start", as_second_start(other[0].settings, other[1].history, discard)
            )
        result = stored_result(directory, progress, discard)
        if (result.settings.theory, result.settings.stream) != (run.theory, run.stream):
            raise InputError(f"{run.out} is not the run that the record of its scan describes")
        results.append(result)
    return results


def _disagreement(estimates: Mapping[str, Estimate]) -> list[Doubt]:
    apart = {name: DISAGREEMENT for name, found in estimates.items() if found.warning == DISAGREEMENT}
    return [Doubt(Gravity.STUCK, DISAGREEMENT, apart, DISAGREEMENT)] if apart else []


def _doubts_and_fits(runs: list[RunResult]) -> tuple[list[Doubt], dict[str, Part]]:
    """Those of the replicas, with those of the joint fits for their own; and those fits."""
    measured = [run for run in runs if len(run.measured_at)]
    doubts, parts = [doubt for run in measured for doubt in run.causes], {}
    for name, make in JOINT_FITS.items():
        if measured and (part := make([run.measurements for run in measured], runs[0].settings.target_rows)):
            replaced = {text for run in measured for text in run.parts[name].details}
            doubts = [*(doubt for doubt in doubts if doubt.text not in replaced), *ranked(part.doubts)]
            parts[name] = part
    grave = sorted((x for x in doubts if x.gravity < Gravity.ERRORS), key=lambda x: x.gravity)
    return doubts, {name: with_warnings(part, grave) for name, part in parts.items()}


def pooled_point(
    couplings: dict[str, Any], runs: list[RunResult], volume: int, source: Sequence[Any] = ()
) -> tuple[ScanPoint, list[Doubt]]:
    """The point, and what is to be said against it."""
    measured = [run for run in runs if len(run.measured_at)]
    verdicts = [agree for run in runs if (agree := getattr(run, "starts_agree", None)) is not None]
    count, sampler = sum(len(run.measured_at) for run in runs), runs[0].sampler if runs else ""
    standings = {f"replica {k}: " * (len(runs) > 1): x for k, run in enumerate(runs) if (x := run.until)}
    agree, until = all(verdicts) if verdicts else None, together(standings) if standings else None
    point = ScanPoint(couplings, count, {}, {}, sampler, agree, source=source, until=until)
    doubts, fits = _doubts_and_fits(runs)
    # The gravest doubt of any replica about a mean holds for their average.
    grave = sorted((x for x in doubts if x.gravity < Gravity.ERRORS), key=lambda x: -x.gravity)
    warnings = {name: text for x in grave for name, text in x.concerns.items()}
    samplings = [run.sampling for run in measured]
    for name in measured[0].history if measured else ():
        replicas = [(run.columns[name], each) for run, each in zip(measured, samplings, strict=True)]
        noise = noise_of(measured[0].settings.observables.describe(name), replicas[0][0])
        mean = pooled(replicas, noise, [run.observables[name] for run in measured])
        point.observables[name] = warned(mean, warnings.get(name, ""))
        point.susceptibilities[name] = warned(susceptibility(replicas, volume, noise), warnings.get(name, ""))
    rows: dict[str, Estimate | None] = {}
    for key, part in measured[0].parts.items() if measured else ():
        if key in fits:
            rows |= fits[key].rows
            point.spectrum.update(fits[key].record)
        else:
            rows |= {
                x: _together([run.derived.get(x) for run in measured], _shares(measured)) for x in part.rows
            }
    point.observables.update({name: found for name, found in rows.items() if found})
    if until:
        # Replicas that have each reached a target may still disagree.
        until["reached"] &= all(
            x in point.observables and not point.observables[x].warning for x in until["targets"]
        )
    return point, doubts + _disagreement(point.observables)
