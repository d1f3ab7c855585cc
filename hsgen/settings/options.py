"""The options of a run. Each is a keyword argument, a key of a run file and a flag."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypedDict

Location = str | PathLike[str]


class ObservableOptions(TypedDict, total=False):
    rep: str | Sequence[str] | None
    split: bool | None
    polyakov_powers: int | str | None
    wilson_loop: str | Sequence[str] | None
    topology: bool | None
    cooling: int | str | None
    cooling_group: str | None
    flow_time: float | str | None
    flow_step: float | str | None


class RunOptions(ObservableOptions, total=False):
    """None leaves an option at the run file's value, or at its default."""

    N: int | str | None
    lattice: str | Sequence[int] | None
    beta: float | str | Sequence[str] | Mapping[str, float] | None
    alpha: str | Sequence[float] | Sequence[str] | Mapping[int, Sequence[float]] | None
    gamma: str | Sequence[str] | Mapping[str, float] | None
    twist: int | str | None
    twist_tensor: str | Sequence[int] | None
    algorithm: str | None
    scheme: Location | None
    overrelax: int | str | None
    auxiliaries: str | None
    group: str | None
    start: Location | None
    seed: int | str | None
    stream: int | str | None
    thermalise: int | str | None
    updates: int | str | None
    measure_every: int | str | None
    checkpoint_every: int | str | None
    save_every: int | str | None
    save_format: str | None
    wall_time: float | str | None
    threads: int | str | None
    out: Location | None


class ScanOptions(RunOptions, total=False):
    vary: str | Sequence[str] | Mapping[str, str | Sequence[float]] | None
    line: bool | None
    replicas: int | str | None
    processes: int | str | None
    ranks_per_run: int | str | None


RUN_KEYS = tuple(RunOptions.__annotations__)
SCAN_KEYS = tuple(key for key in ScanOptions.__annotations__ if key not in RUN_KEYS)
