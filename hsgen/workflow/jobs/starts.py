"""Starts from a user's arrays. The record names them by their digest, and its directory keeps a copy."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.simulator.planning.starts import ARRAY
from hsgen.simulator.sampling.field import GaugeField
from hsgen.support.parallel import SINGLE, World
from hsgen.workflow.io.files import atomic_write
from hsgen.workflow.io.links import Links
from hsgen.workflow.io.scalar_files import Scalars, beside, read_scalars, write_scalars
from hsgen.workflow.jobs.arrays import checked_array, load_array, say_how_read
from hsgen.workflow.jobs.scalar_arrays import load_scalars
from hsgen.workflow.jobs.streaming import kept_on_root
from hsgen.workflow.settings.run import Settings

START_FILE = "start.npy"
LINKS_KEY = "U"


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
    checked_array(links, None, None, world)
    arrays = StartArrays(
        np.ascontiguousarray(links, complex), {str(x): np.array(y) for x, y in given.items()}
    )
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


class ArrayStart:
    """The arrays that were just given, or else the copy of the run or of its scan."""

    def __init__(self, settings: Settings, given: StartArrays | None, world: World) -> None:
        def check() -> tuple[Any, Scalars]:
            theory, arrays = settings.theory, given or _kept_start(settings)
            links = checked_array(arrays.links, theory.N, theory.lattice, SINGLE)
            say_how_read(links, theory.boundary)
            return links, arrays.scalars

        self._links, self._scalars = kept_on_root(world, check) or (None, None)

    def load(self, field: GaugeField) -> None:
        load_array(self._links, field, field.world)
        load_scalars(field, self._scalars, "the start")
