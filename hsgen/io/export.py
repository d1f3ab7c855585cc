"""Writes measurements for other tools: CSV, and the json.gz format of pyerrors."""

import csv
import gzip
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsgen import __version__
from hsgen.io.files import atomic_write

# The updates after which a chain was measured, and its series by name.
Replica = tuple[NDArray[np.int64], Mapping[str, NDArray[np.float64]]]
PYERRORS_MINIMUM = 5
# Where a spreadsheet would see a formula begin. In many languages it ends a cell at a semicolon.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])")
_NUMBER = re.compile(r"[+-]?[\d.]+(e[+-]?\d+)?")


def _as_text(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from evaluating a user's text."""
    return _FORMULA.sub("'", cell) if isinstance(cell, str) and not _NUMBER.fullmatch(cell) else cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with atomic_write(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_as_text, header))
        writer.writerows(map(_as_text, row) for row in rows)
        text.detach()


def write_pyerrors(
    path: Path, ensemble: str, replicas: Sequence[Replica], description: Mapping[str, Any]
) -> None:
    """One Obs for each observable, tagged with its name."""
    labels = [ensemble] if len(replicas) == 1 else [f"{ensemble}|r{i}" for i in range(len(replicas))]
    observables = []
    for name in replicas[0][1]:
        mean = float(np.concatenate([history[name] for _, history in replicas]).mean())
        chains = [
            {
                "name": label,
                "deltas": list(zip(updates.tolist(), (history[name] - mean).tolist(), strict=True)),
            }
            for label, (updates, history) in zip(labels, replicas, strict=True)
        ]
        data = [{"id": ensemble, "replica": chains}]
        observables.append({"type": "Obs", "layout": "1", "tag": [name], "value": [mean], "data": data})
    record = {
        "program": f"hsgen {__version__}",
        "version": "1.1",
        "description": description,
        "obsdata": observables,
    }
    with atomic_write(path) as file:
        file.write(gzip.compress(json.dumps(record).encode(), compresslevel=6, mtime=0))
