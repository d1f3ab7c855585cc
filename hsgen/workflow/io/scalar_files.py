"""The scalar fields of a configuration. Gauge formats have no place for them, so they have their own file.

That is NumPy's .npz, whose members carry checksums: `format`, and `scalar:NAME` for each field.
"""

from collections.abc import Mapping
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from hsgen.errors import InputError
from hsgen.workflow.io.files import atomic_write

FORMAT = 1
SUFFIX = ".scalars.npz"
PREFIX = "scalar:"

# Each field by its name, indexed [t, z, y, x, row, column].
Scalars = Mapping[str, np.ndarray]


def beside(links_file: Path) -> Path:
    return links_file.with_name(links_file.name + SUFFIX)


def write_scalars(path: Path, scalars: Scalars) -> None:
    members = {PREFIX + name: values for name, values in scalars.items()}
    with atomic_write(path) as file:
        np.savez(file, allow_pickle=False, format=np.array(FORMAT), **members)


def read_scalars(path: Path) -> dict[str, np.ndarray]:
    try:
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
            if (version := stored["format"].tolist()) == FORMAT:
                keys = [key for key in stored.files if key.startswith(PREFIX)]
                return {key.removeprefix(PREFIX): stored[key] for key in keys}
    except (OSError, ValueError, KeyError, EOFError, BadZipFile) as error:
        raise InputError(f"cannot read the scalars in {path}: {error}") from None
    raise InputError(f"{path} has format {version}; this hsgen reads format {FORMAT}")
