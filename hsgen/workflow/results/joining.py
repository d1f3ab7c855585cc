"""Reweights a study: picks the coupling, sorts the points into slices, and joins each."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

from hsgen.errors import InputError
from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.simulator.planning.tempering import RANGE
from hsgen.workflow.io.scanfile import LoneRun
from hsgen.workflow.io.study import Study
from hsgen.workflow.results import wording
from hsgen.workflow.results.infinite_volume import infinite_volumes
from hsgen.workflow.results.phase_line import line_of
from hsgen.workflow.results.reweighting import Reweighting
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.scan import ScanResult, each_point, summarise
from hsgen.workflow.results.scan_point import pooled_point
from hsgen.workflow.results.slices import checked, join, measurements_needed
from hsgen.workflow.settings.coordinates import SHAPES, START, coordinates, standard_name


def reweight_run(run: RunResult, along: str | None = None, discard: int = 0) -> Reweighting:
    settings, tempering = run.settings, run.settings.tempering
    if not tempering or tempering.kind != RANGE:
        raise InputError(
            f"{settings.out} is a run at one coupling: reweighting needs a scan, several runs, "
            "or a run with --temper NAME"
        )
    name, point = tempering.name, {tempering.name: tempering.stated}
    if along and name != standard_name(str(along), settings):
        raise InputError(f"along must be the coupling that was tempered, {name}, not {along}")
    if not (joined := join(name, {}, [0], [(point, run)])):
        raise InputError(
            f"reweighting needs {measurements_needed(run)} measurements, "
            f"and {settings.out} has {len(run.measured_at)}"
        )
    hidden = [each for each in run.observables if settings.observables.describe(each).routine]
    points = [pooled_point(point, [run], settings.theory.volume)[0]]
    summary = ScanResult(points, False, run.status, run.warnings, str(settings.out), discard, hidden)
    return Reweighting(name, [joined.part], joined.warnings + run.warnings, summary, True)


def axes_of(study: Study) -> list[str]:
    """The couplings that it can be reweighted in. One in which all points are tempered comes first."""
    tempered = [member.tempered for member in study.members]
    common = tempered[:1] if len(set(tempered)) == 1 else []
    return [name for name in dict.fromkeys([*common, *study.varied_couplings, *tempered]) if name]


def _axis(study: Study, along: str | None) -> str:
    if not (axes := axes_of(study)):
        raise InputError(f"{study.title} varies no coupling, so there is nothing to reweight in")
    name = (
        axes[0]
        if along is None
        else along
        if along in axes
        else standard_name(str(along), study.members[0].settings)
    )
    if name not in axes:
        raise InputError(f"along must be a coupling that the scan varied ({', '.join(axes)}), not {name}")
    return name


def _with_axis(study: Study, axis: str) -> Study:
    """A coupling that is only tempered has its stated value."""
    members = [
        x
        if axis in x.couplings
        else replace(x, couplings=x.couplings | {axis: coordinates(x.settings).get(axis, 0.0)})
        for x in study.members
    ]
    return replace(study, members=members)


def _kept_apart(study: Study, axis: str) -> list[str]:
    """The names whose values each have a slice."""
    names, members = study.members[0].couplings, study.members
    is_line = study.line and not all(member.tempered == axis for member in members)
    apart = [name for name in names if (name in SHAPES if is_line else name not in (axis, START))]
    # Such a start sets the frozen links, and so chooses the theory.
    is_chosen = members[0].settings.theory.frozen and any(
        x.couplings.get(START, COLD) not in (COLD, HOT) for x in members
    )
    return [*apart, START] if is_chosen else apart


def reweight_study(
    study: Study,
    along: str | None,
    discard: int,
    loaded: list[list[RunResult]] | None = None,
    show: Callable[[int, int], None] | None = None,
) -> Reweighting:
    """`loaded` saves reading the runs again. `show` is told how many points are read and reweighted."""
    if len(study.scans) == 1 and isinstance(study.scans[0], LoneRun):
        ((run,),) = loaded or each_point(study, discard)
        return reweight_run(run, along, discard)
    study = _with_axis(study, axis := _axis(study, along))
    members, apart, done = study.members, _kept_apart(study, axis), count(1)
    if any(member.settings.sampler.algorithm == "cooling" for member in members):
        raise InputError("cooling samples no distribution, so it cannot be reweighted")

    def passed(runs: list[RunResult]) -> list[RunResult]:
        if show:
            show(next(done), 2 * len(members))
        return runs

    loaded = list(map(passed, loaded or each_point(study, discard)))
    summary = summarise(study, discard, loaded)
    measured = [[run for run in runs if len(run.measured_at) > 1] for runs in loaded]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for index, member in enumerate(members):
        if measured[index]:
            groups.setdefault(tuple(member.couplings[name] for name in apart), []).append(index)
    slices, warnings = [], []
    if idle := [index for index, runs in enumerate(measured) if not runs]:
        warnings.append(f"the points {idle} have too few measurements, and are left out")
    for values, indices in groups.items():
        fixed = dict(zip(apart, values, strict=True))
        placed = [(members[k].couplings, run) for k in indices for run in measured[k]]
        if joined := join(axis, fixed, indices, placed):
            slices.append(checked(joined, summary.points, axis))
            warnings += slices[-1].warnings
        else:
            warnings.append(f"only one value of {axis} is measured{wording.place(fixed)}, and is left out")
        for index in indices:
            passed(loaded[index])
    if not slices:
        raise InputError(
            f"reweighting needs measurements at two values of {axis} with the same lattice and N"
        )
    limits, lacks = infinite_volumes(slices, axis, summary.unasked)
    parts, is_range = [x.part for x in slices], all(x.is_range for x in slices)
    return Reweighting(
        axis, parts, warnings + lacks + summary.warnings, summary, is_range, limits, line_of(slices)
    )
