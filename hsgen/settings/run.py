"""Turns a table of options into the checked settings of a run, and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsgen.errors import InputError
from hsgen.model.request import Request
from hsgen.model.sampler import Sampler
from hsgen.model.theory import Theory
from hsgen.settings.declaration import declared, match_options, read_fields, write_fields
from hsgen.settings.options import (
    OPTIONS,
    SCAN_KEYS,
    ChainOptions,
    JobOptions,
    ObservableOptions,
    ResumeOptions,
    SamplerOptions,
    TheoryOptions,
)
from hsgen.settings.values import parse_theory, theory_table


@dataclass(frozen=True)
class Settings:
    theory: Theory
    sampler: Sampler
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

    def __post_init__(self) -> None:
        self.request.check(self.theory)
        if self.save_format == "ildg" and (dimension := self.theory.dimension) != 4:
            raise InputError(f"ILDG files hold four dimensions, not {dimension}; use --save-format nersc")

    def to_table(self) -> dict[str, Any]:
        """The options that give these settings, less `threads` and `out`: they do not affect the chain."""
        table = (
            theory_table(self.theory)
            | write_fields(SamplerOptions, self.sampler)
            | write_fields(ChainOptions, self)
            | write_fields(JobOptions, self)
            | write_fields(ResumeOptions, self)
            | write_fields(ObservableOptions, self.request)
        )
        return {key: value for key, value in table.items() if value not in (None, [], {})}


def parse_threads(value: object) -> int | None:
    return OPTIONS["threads"].read(value)


def parse_changes(group: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values of those options that are given."""
    table = match_options(options, declared(group).values(), "the options")
    return {name: OPTIONS[name].read(value) for name, value in table.items()}


def parse_request(options: Mapping[str, Any]) -> Request:
    """The observables asked for, from options in any of their spellings."""
    table = match_options(options, declared(ObservableOptions).values(), "the options")
    return Request(**read_fields(ObservableOptions, table))


def parse_settings(options: Mapping[str, Any], where: str = "the options") -> Settings:
    if not isinstance(options, Mapping):
        raise InputError(f"{where} is damaged: its input is not a table")
    table = match_options(options, OPTIONS.values(), where)
    if scan_keys := [key for key in SCAN_KEYS if key in table]:
        raise InputError(f"{scan_keys[0]} belongs to a scan: use `hsgen scan`")
    for key, example in (("N", "3"), ("lattice", "8x8x8x8")):
        if key not in table:
            raise InputError(f"{key} is missing: give it as a flag, like --{key} {example}, or in a run file")
    theory = parse_theory(**{key: table.get(key) for key in declared(TheoryOptions)})
    if not theory.beta and not theory.deformations:
        raise InputError("no coupling is given: add one like --beta F=5.7, or --beta F=0 for none")
    return Settings(
        theory=theory,
        sampler=Sampler(**read_fields(SamplerOptions, table)),
        request=Request(**read_fields(ObservableOptions, table)),
        **read_fields(ChainOptions, table),
        **read_fields(JobOptions, table),
        **read_fields(ResumeOptions, table),
    )
