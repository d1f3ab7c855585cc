"""Turns a table of options into the checked settings of a run, and back."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hsgen.catalogue.files import PREFIX
from hsgen.errors import InputError
from hsgen.model.representation import parse_representation
from hsgen.model.request import Request
from hsgen.model.sampler import ALGORITHMS, AUXILIARIES, GROUPS, Sampler
from hsgen.model.theory import Theory
from hsgen.settings import values
from hsgen.settings.options import RUN_KEYS, SCAN_KEYS
from hsgen.text import match_keys, parse_float, parse_int

MAX_UPDATES = 10**12
MAX_THREADS = 1024
STARTS = ("cold", "hot", "twist-eater", "centre-symmetric")
SCHEMES = ("best", "paper")
SAVE_FORMATS = ("nersc", "ildg")

# The default and the range of each whole number. An interval of 0 is automatic or never.
_COUNTS = {
    "seed": (1, 0, 2**63 - 1),
    "stream": (0, 0, 2**62),
    "thermalise": (200, 0, MAX_UPDATES),
    "updates": (1000, 0, MAX_UPDATES),
    "measure_every": (1, 1, MAX_UPDATES),
    "checkpoint_every": (0, 0, MAX_UPDATES),
    "save_every": (0, 0, MAX_UPDATES),
}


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

    def to_table(self) -> dict[str, Any]:
        """The options that give these settings, less `threads` and `out`: they do not affect the chain."""
        theory, request = self.theory, self.request
        table = {
            "N": theory.N,
            "lattice": values.format_lattice(theory.lattice),
            "beta": {str(representation): value for representation, value in theory.beta},
            "alpha": {str(line.direction): list(line.alpha) for line in theory.deformations if line.alpha},
            "gamma": values.gamma_table({line.direction: line.gamma for line in theory.deformations}),
            "twist_tensor": list(theory.twist),
            **asdict(self.sampler),
            **{key: getattr(self, key) for key in ("start", *_COUNTS, "save_format", "wall_time")},
            "rep": [str(representation) for representation in request.representations],
            "wilson_loop": [values.format_lattice(loop) for loop in request.wilson_loops],
            **{
                key: getattr(request, key)
                for key in (
                    "split",
                    "polyakov_powers",
                    "topology",
                    "cooling",
                    "cooling_group",
                    "flow_time",
                    "flow_step",
                )
            },
        }
        return {key: value for key, value in table.items() if value not in (None, [], {})}


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def keyword_or_path(value: object, name: str, keywords: tuple[str, ...], folder: Path = Path()) -> str:
    """One of the keywords, a name in the catalogue of schemes, or else an absolute path."""
    if str(value).strip().lower().startswith(PREFIX) and keywords == SCHEMES:
        return str(value).strip().lower()
    try:
        return values.parse_choice(value, name, keywords)
    except InputError:
        return str(parse_path(value, name, folder).absolute())


def parse_path(value: object, name: str, folder: Path = Path()) -> Path:
    text = str(value).strip()
    if not text or "\0" in text or isinstance(value, list | dict | bool):
        raise InputError(f"{name} must be a name or a path, not {value!r}")
    try:
        return folder / Path(text).expanduser()
    except RuntimeError:
        raise InputError(f"{name}: cannot find the home directory in {text!r}") from None


def parse_threads(value: object) -> int | None:
    return None if value is None else parse_int(value, "threads", 1, MAX_THREADS)


def parse_wall_time(value: object) -> float | None:
    return None if value is None else values.parse_duration(value, "wall-time")


def parse_request(options: Mapping[str, Any]) -> Request:
    """The observables asked for."""
    table, default = given(options), Request()
    loops = []
    for text in (
        text for entry in values.as_list(table.get("wilson_loop")) for text in str(entry).split(",")
    ):
        if not (sides := re.fullmatch(r"\s*(\d+)\s*[xX×]\s*(\d+)\s*", text)):
            raise InputError(f"a Wilson loop is written like 2x3, not {text!r}")
        first, second = (parse_int(side, "a side of a Wilson loop", 1) for side in sides.groups())
        loops.append((first, second))
    representations = [parse_representation(str(text)) for text in values.as_list(table.get("rep"))]
    return Request(
        representations=tuple(dict.fromkeys(representations)),
        split=values.parse_switch(table.get("split", False), "split"),
        polyakov_powers=parse_int(
            table.get("polyakov_powers", default.polyakov_powers), "polyakov-powers", 0
        ),
        wilson_loops=tuple(dict.fromkeys(loops)),
        cooling=parse_int(table.get("cooling", 0), "cooling"),
        cooling_group=values.parse_choice(table.get("cooling_group", "subgroup"), "cooling-group", GROUPS),
        flow_time=parse_float(table.get("flow_time", 0), "flow-time"),
        flow_step=parse_float(table.get("flow_step", default.flow_step), "flow-step"),
        topology=values.parse_switch(table.get("topology", False), "topology"),
    )


def _parse_sampler(table: Mapping[str, Any]) -> Sampler:
    choices = {"algorithm": ALGORITHMS, "auxiliaries": AUXILIARIES, "group": GROUPS}
    chosen: dict[str, Any] = {
        key: values.parse_choice(table[key], key, choices[key]) for key in choices if key in table
    }
    if str(table.get("overrelax", "auto")).strip().lower() != "auto":
        chosen["overrelax"] = parse_int(table["overrelax"], "overrelax")
    return Sampler(scheme=keyword_or_path(table.get("scheme", "best"), "scheme", SCHEMES), **chosen)


def parse_settings(options: Mapping[str, Any], where: str = "the options") -> Settings:
    if not isinstance(options, Mapping):
        raise InputError(f"{where} is damaged: its input is not a table")
    table = given(match_keys(options, RUN_KEYS + SCAN_KEYS, where))
    if scan_keys := [key for key in SCAN_KEYS if key in table]:
        raise InputError(f"{scan_keys[0]} belongs to a scan: use `hsgen scan`")
    for key, example in (("N", "3"), ("lattice", "8x8x8x8")):
        if key not in table:
            raise InputError(f"{key} is missing: give it as a flag, like --{key} {example}, or in a run file")
    theory = values.parse_theory(
        *(table.get(key) for key in ("N", "lattice", "beta", "alpha", "gamma", "twist", "twist_tensor"))
    )
    if not theory.beta and not theory.deformations:
        raise InputError("no coupling is given: add one like --beta F=5.7, or --beta F=0 for none")
    counts = {
        key: parse_int(table.get(key, default), key.replace("_", "-"), low, high)
        for key, (default, low, high) in _COUNTS.items()
    }
    settings = Settings(
        theory=theory,
        sampler=_parse_sampler(table),
        request=parse_request(table),
        start=keyword_or_path(table.get("start", "cold"), "start", STARTS),
        save_format=values.parse_choice(table.get("save_format", "nersc"), "save-format", SAVE_FORMATS),
        wall_time=parse_wall_time(table.get("wall_time")),
        threads=parse_threads(table.get("threads")),
        out=parse_path(table["out"], "out") if "out" in table else None,
        **counts,
    )
    settings.request.check(theory)
    if settings.save_format == "ildg" and theory.dimension != 4:
        raise InputError(f"ILDG files hold four dimensions, not {theory.dimension}; use --save-format nersc")
    return settings
