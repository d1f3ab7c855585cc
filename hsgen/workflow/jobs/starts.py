"""Starts from a file or from arrays. A record names arrays by their digest, and its directory has a copy."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.names import parse_family
from hsgen.simulator.planning.choices import ARRAY, STARTS
from hsgen.simulator.sampling.field import GaugeField
from hsgen.support.parallel import SINGLE, World
from hsgen.workflow.io.files import atomic_write
from hsgen.workflow.io.links import Links
from hsgen.workflow.io.scalar_files import Scalars, beside, read_scalars, write_scalars
from hsgen.workflow.jobs.arrays import checked_array, load_array, say_how_read
from hsgen.workflow.jobs.scalar_arrays import load_scalars, load_scalars_beside
from hsgen.workflow.jobs.streaming import kept_on_root, load_configuration, open_configuration
from hsgen.workflow.settings.doubts import announce
from hsgen.workflow.settings.run import Settings

START_FILE = "start.npy"
LINKS_KEY = "U"

# Fills a field with a start that has been checked.
Loader = Callable[[GaugeField], None]


class StartArrays(NamedTuple):
    links: Links
    scalars: Scalars

    @property
    def name(self) -> str:
        digest = hashlib.sha256(self.links.data)
        for name in sorted(self.scalars):
            digest.update(name.encode() + self.scalars[name].tobytes())
        return ARRAY + digest.hexdigest()[:16]


def split_start(options: Mapping[str, Any], world: World) -> tuple[dict[str, Any], StartArrays | None]:
    """The options with a name in place of a start from arrays, and those arrays."""
    start = options.get("start")
    if isinstance(start, str) or not (hasattr(start, "__array__") or isinstance(start, Mapping)):
        return dict(options), None
    given = dict(start) if isinstance(start, Mapping) else {LINKS_KEY: start}
    if LINKS_KEY not in given or not all(hasattr(values, "__array__") for values in given.values()):
        raise InputError('a start with scalars maps names to arrays, like {"U": links, "Phi": phi}')
    links = given.pop(LINKS_KEY)
    checked_array(links, None, None, world, parse_family(options.get("gauge_group"))[0])
    scalars = {str(name): np.array(values) for name, values in given.items()}
    arrays = StartArrays(np.ascontiguousarray(links, complex), scalars)
    return {**options, "start": arrays.name}, arrays


def keep_start(folder: Path, arrays: StartArrays | None) -> None:
    if arrays is not None:
        if arrays.scalars:
            write_scalars(beside(folder / START_FILE), arrays.scalars)
        with atomic_write(folder / START_FILE) as file:
            np.save(file, arrays.links, allow_pickle=False)


def _kept_start(settings: Settings) -> StartArrays:
    folders = (settings.out, settings.out.parent) if settings.out else ()
    path = next((folder / START_FILE for folder in folders if (folder / START_FILE).exists()), None)
    if path is None:
        raise InputError(f"the start is an array, but it was not given, and there is no {START_FILE}")
    try:
        links = np.ascontiguousarray(np.lib.format.open_memmap(path, "r"))
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    arrays = StartArrays(links, read_scalars(beside(path)) if beside(path).exists() else {})
    if arrays.name != settings.start:
        raise InputError(f"{path} is damaged, or is not the array that this run started from")
    return arrays


def _from_arrays(settings: Settings, given: StartArrays | None, world: World) -> Loader:
    """The arrays that were just given, or else the copy of the run or of its scan."""

    def check() -> tuple[Any, Scalars]:
        theory, arrays = settings.theory, given or _kept_start(settings)
        links = checked_array(arrays.links, theory.N, theory.lattice, SINGLE, theory.group.family)
        say_how_read(links, theory.boundary)
        return links, arrays.scalars

    def load(field: GaugeField) -> None:
        load_array(links, field)
        load_scalars(field, scalars, "the start")

    links, scalars = kept_on_root(world, check) or (None, None)
    return load


def _from_file(settings: Settings, world: World) -> Loader:
    theory, name = settings.theory, settings.start
    if not world.on_root(lambda: os.path.lexists(name)):
        raise InputError(f"start must be {', '.join(STARTS)} or a file, and {name} does not exist")
    stored = open_configuration(Path(name), theory.N, theory.lattice, world, theory.group.family)

    def load(field: GaugeField) -> None:
        if world.is_root and stored.twist and stored.twist != theory.twist:
            tensor = ",".join(map(str, stored.twist))
            announce([f"{name} was made with --twist-tensor {tensor}; this run is not"])
        load_configuration(stored, field)
        load_scalars_beside(Path(name), field)

    return load


def checked_start(settings: Settings, arrays: StartArrays | None, world: World) -> Loader | None:
    """Refuses a bad file or array before any field is allocated. None for a start that a sampler makes."""
    if settings.start in STARTS:
        return None
    is_array = settings.start.startswith(ARRAY)
    return _from_arrays(settings, arrays, world) if is_array else _from_file(settings, world)
