"""Turns a table of options into the checked settings of a run, and back."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.groups.group import special_unitary
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.channels import is_isotropic
from hsgen.simulator.observables.declared import (
    correlator_observables,
    loop_observables,
    smoothed_observables,
)
from hsgen.simulator.observables.observable import Observables, Quantity, function_observables
from hsgen.simulator.observables.request import Request
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.tempering import LENGTHS, Tempering
from hsgen.workflow.settings import options
from hsgen.workflow.settings.declaration import declared, match_options, read_fields, write_fields
from hsgen.workflow.settings.goal import STEERED, Goal, Target, distinct, parse_targets
from hsgen.workflow.settings.group import parse_group
from hsgen.workflow.settings.named import NamedCouplings, names_in
from hsgen.workflow.settings.options import OPTIONS, ObservableOptions, SamplerOptions, SettingsOptions
from hsgen.workflow.settings.rows import checked_targets
from hsgen.workflow.settings.scan import at_point
from hsgen.workflow.settings.tempering import OFF, is_off, parse_tempering
from hsgen.workflow.settings.values import as_started, parse_theory, theory_table

_FORMAT_NAMES = {"ildg": "ILDG", "openqcd": "openQCD", "hirep": "HiRep"}


@dataclass(frozen=True)
class Settings:
    theory: Theory
    sampler: SamplerChoices
    request: Request
    start: str
    seed: int
    stream: int
    thermalise: int
    updates: int
    measure_every: int
    checkpoint_every: int
    save_every: int
    save_format: str
    wall_time: float | None
    threads: int | None
    out: Path | None
    check_start: bool = True
    named: NamedCouplings = field(default_factory=NamedCouplings)
    # The names of the functions that were given as `observe`.
    observed: tuple[str, ...] = ()
    tempering: Tempering | None = None
    forbids_tempering: bool = False
    goal: Goal | None = None

    def __post_init__(self) -> None:
        self.request.check(self.theory)
        if self.request.operators:
            # This refuses a name that is taken.
            loop_observables(self.theory, self.request)
        check_save_format(self.save_format, self.theory)
        if self.goal and self.sampler.algorithm == "cooling":
            raise InputError("cooling samples no distribution, so it has no errors for --until to reach")

    @property
    def target_rows(self) -> list[str]:
        return [target.name for target in self.goal.targets] if self.goal else []

    def slope_theories(self) -> dict[str, Theory]:
        return self.named.slope_theories(self.theory)

    @cached_property
    def observables(self) -> Observables:
        """The declaration of every column that the run's history can have."""
        loops = loop_observables(self.theory, self.request, self.slope_theories())
        smoothed = [
            *smoothed_observables(self.theory, self.request),
            *correlator_observables(self.theory, self.request),
        ]
        return Observables([*function_observables(self.observed), *loops, *smoothed])

    def checked(self, targets: Iterable[Target], own_rows: Collection[str] = ()) -> tuple[Target, ...]:
        """`own_rows` are those of the Python functions, once they are known."""
        return checked_targets(targets, self.theory, self.request, self.observables, own_rows)

    def with_choices(self, chosen: Mapping[str, Any]) -> "Settings":
        """With these values for those of the options in STEERED that `chosen` has."""
        fields = {x: OPTIONS[x].read(chosen[x]) for x in ("thermalise", "measure_every") if x in chosen}
        if "overrelax" in chosen:
            fields["sampler"] = replace(
                self.sampler, overrelax=OPTIONS["overrelax"].read(chosen["overrelax"])
            )
        if "temper" in chosen:
            table = {"temper": chosen["temper"], "rungs": self.tempering and self.tempering.rungs}
            fields["tempering"] = parse_tempering(table, self.theory, self.named, self.sampler)
        return replace(self, **fields) if fields else self

    def to_table(self) -> dict[str, Any]:
        """The options that give these settings, less `threads` and `out`: they do not affect the chain."""
        flow_times = (*self.request.earlier_flow_times, self.request.flow_time)
        table = (
            theory_table(self.theory)
            | self.named.to_table()
            | write_fields(SamplerOptions, vars(self.sampler))
            | ({"temper": OFF} if self.forbids_tempering else {})
            | ({"temper": str(self.tempering), "rungs": self.tempering.rungs} if self.tempering else {})
            | write_fields(SettingsOptions, vars(self))
            | write_fields(ObservableOptions, vars(self.request) | {"flow_time": flow_times})
            | {"observe": list(self.observed)}
            | (self.goal.to_table() if self.goal else {})
        )
        return {key: value for key, value in table.items() if value not in (None, [], {})}


def parse_changes(group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values of those options that are given."""
    table = match_options(given, declared(group).values(), "the options")
    return {name: OPTIONS[name].read(value) for name, value in table.items()}


def parse_request(given: Mapping[str, Any]) -> Request:
    """The observables asked for, from options in any of their spellings."""
    table = match_options(given, declared(ObservableOptions).values(), "the options")
    fields = read_fields(ObservableOptions, table)
    *earlier, fields["flow_time"] = fields["flow_time"] or (0.0,)
    return Request(**fields, earlier_flow_times=tuple(earlier))


def parse_settings(given: Mapping[str, Any], record: str | None = None) -> Settings:
    """`record` names the file that stored the options. They then imply no others, and may lack rows."""
    where = record or "the options"
    if not isinstance(given, Mapping):
        raise InputError(f"{where} is damaged: its input is not a table")
    # In a record, "observe" lists the names of Python functions, and the flag's texts are under "operators".
    given = dict(given)
    observed = tuple(given.pop("observe")) if isinstance(given.get("observe"), list) else ()
    table = match_options(given, OPTIONS.values(), where)
    if scan_keys := [key for key in options.SCAN_KEYS if key in table]:
        raise InputError(f"{scan_keys[0]} belongs to a scan: use `hsgen scan`")
    parse_group(table.get("gauge_group"), table.get("N"))
    if "lattice" not in table:
        raise InputError("lattice is missing: give it as a flag, like --lattice 8x8x8x8, or in a run file")
    settings = _read_settings(table, observed)
    if record:
        return settings
    settings.request.check_measurable(settings.theory)
    completed = with_wilson_loops_apart(table, settings.request, settings.theory)
    if settings.tempering:
        completed = with_tempered_rows(completed, settings.tempering, settings.observables)
    settings = settings if completed is table else _read_settings(completed, observed)
    if not (goal := settings.goal):
        return settings
    return replace(settings, goal=replace(goal, targets=settings.checked(goal.targets)))


def with_targets(
    stored: Settings, targets: Iterable[Target], limit: int | None, columns: Iterable[str] = ()
) -> Settings:
    """A stored run with these targets beside or in place of its own. `columns` are those of its history."""
    own = stored.observables.shown(dict.fromkeys(columns)) if stored.observed else ()
    merged = {
        x.name: x for x in (*(stored.goal.targets if stored.goal else ()), *stored.checked(targets, own))
    }
    table = stored.to_table()
    return replace(
        stored, goal=Goal(distinct(merged.values()), tuple(x for x in STEERED if x not in table), limit)
    )


def _read_goal(table: Mapping[str, Any]) -> Goal | None:
    if not (targets := parse_targets(table.get("until"))):
        return None
    free = tuple(name for name in STEERED if name not in table or OPTIONS[name].read(table[name]) is None)
    return Goal(targets, free, OPTIONS["updates"].read(table["updates"]) if "updates" in table else None)


def _read_settings(table: Mapping[str, Any], observed: tuple[str, ...]) -> Settings:
    given: dict[str, Any] = {key: table.get(key) for key in declared(options.TheoryOptions)}
    named = NamedCouplings.read(given.pop("term"), given.pop("coupling"), given["scalar"])
    try:
        theory = parse_theory(**given, term=named.filled())
    except InputError as error:
        unset = [name for name in names_in(named.filled()) if f"unknown name {name!r}" in str(error)]
        # A name before a bracket is meant as a function.
        if unset and not any(f"{unset[0]}(" in text for text in named.templates):
            advice = f"give {unset[0]} a value with --coupling {unset[0]}=VALUE"
            raise InputError(f"{error}; or {advice}") from None
        raise
    if not theory.terms:
        raise InputError("no coupling is given: add one like --beta F=5.7, or --beta F=0 for none")
    settings = Settings(
        theory=as_started(theory, OPTIONS["start"].read(table.get("start"))),
        sampler=SamplerChoices(**read_fields(SamplerOptions, table)),
        request=parse_request({key: table.get(key) for key in declared(ObservableOptions)}),
        named=named,
        observed=observed,
        forbids_tempering=is_off(table.get("temper")),
        goal=_read_goal(table),
        **read_fields(SettingsOptions, table),
    )
    if tempering := parse_tempering(table, settings.theory, named, settings.sampler):
        lengths = LENGTHS[tempering.kind]
        defaults: dict[str, Any] = {"thermalise": lengths.thermalise, "updates": lengths.updates}
        return replace(settings, tempering=tempering, **{k: x for k, x in defaults.items() if k not in table})
    return settings


def with_tempered_rows(
    table: Mapping[str, Any], tempering: Tempering, measured: Observables
) -> Mapping[str, Any]:
    """A tempered coupling that is left out is 0. Stating it so gives it the rows of any other coupling.

    What new input implies is recorded like a given option, so a stored run or scan keeps its columns.
    """
    if not tempering.conjugate:
        return table
    rows = (x for x in loop_observables(tempering.conjugate, Request()) if x.quantity is Quantity.LOOP)
    if any(x.name not in measured or (measured[x.name].routine and not x.routine) for x in rows):
        return at_point(table, {tempering.name: tempering.stated})
    return table


def with_wilson_loops_apart(table: Mapping[str, Any], request: Request, theory: Theory) -> Mapping[str, Any]:
    """An anisotropy of 1 counts, since a scan takes its options from its first point."""
    if request.wilson_loops and (theory.anisotropy is not None or not is_isotropic(theory)):
        return {"wilson_apart": True, **table}
    return table


def check_save_format(format: str, theory: Theory) -> None:
    """NERSC holds every theory."""
    if format not in _FORMAT_NAMES:
        return
    if theory.dimension != 4:
        limit = f"hold four dimensions, not {theory.dimension}"
    elif format == "openqcd" and theory.group != special_unitary(3):
        limit = f"hold SU(3), not {theory.group.name}"
    elif format == "hirep" and not theory.group.has_unit_determinant:
        limit = f"hold SU(N), SO(N) and Sp(N), not {theory.group.name}"
    elif format == "openqcd" and any(extent % 2 for extent in theory.lattice):
        limit = "hold only lattices with even extents"
    elif format != "ildg" and theory.twist:
        limit = "cannot record a twist"
    else:
        return
    raise InputError(f"{_FORMAT_NAMES[format]} files {limit}; use --save-format nersc")
