"""Starts from a user's array. The record names it by its digest, and its directory keeps a copy."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hsgen.errors import InputError
from hsgen.io.files import atomic_write
from hsgen.io.links import Links
from hsgen.jobs.arrays import LinkArray, checked_array, say_how_read
from hsgen.model.starts import ARRAY
from hsgen.parallel import SINGLE, World
from hsgen.settings.run import Settings

START_FILE = "start.npy"


def _name(links: Links) -> str:
    return ARRAY + hashlib.sha256(links.data).hexdigest()[:16]


def split_start(options: Mapping[str, Any], world: World) -> tuple[dict[str, Any], Links | None]:
    """The options with a name in place of a start array, and that array."""
    start = options.get("start")
    if isinstance(start, str) or not hasattr(start, "__array__"):
        return dict(options), None
    checked_array(start, None, None, world)
    links = np.ascontiguousarray(start, complex)
    return {**options, "start": _name(links)}, links


def keep_start(folder: Path, links: Links | None) -> None:
    if links is not None:
        with atomic_write(folder / START_FILE) as file:
            np.save(file, links, allow_pickle=False)


def _kept_start(settings: Settings) -> Links:
    folders = (settings.out, settings.out.parent) if settings.out else ()
    path = next((folder / START_FILE for folder in folders if (folder / START_FILE).exists()), None)
    if path is None:
        raise InputError(f"the start is an array, but it was not given, and there is no {START_FILE}")
    try:
        links = np.ascontiguousarray(np.lib.format.open_memmap(path, "r"))
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if _name(links) != settings.start:
        raise InputError(f"{path} is damaged, or is not the array that this run started from")
    return links


def start_array(settings: Settings, links: Links | None) -> LinkArray:
    """The array that was just given, or else the copy of the run or of its scan."""
    theory = settings.theory
    array = checked_array(_kept_start(settings) if links is None else links, theory.N, theory.lattice, SINGLE)
    say_how_read(array, theory.boundary)
    return array
