"""Writes measurements for other tools: CSV, and the json.gz format of pyerrors."""

import csv
import gzip
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsgen import __version__
from hsgen.workflow.io.files import atomic_write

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


def _labels(ensemble: str, replicas: int) -> list[str]:
    return [ensemble] if replicas == 1 else [f"{ensemble}|r{i}" for i in range(replicas)]


def _header(description: Mapping[str, Any]) -> dict[str, Any]:
    return {"program": f"hsgen {__version__}", "version": "1.1", "description": description}


def write_pyerrors(
    path: Path, ensemble: str, replicas: Sequence[Replica], description: Mapping[str, Any]
) -> None:
    """One Obs for each observable, tagged with its name."""
    labels, observables = _labels(ensemble, len(replicas)), []
    for name in replicas[0][1]:
        mean = float(np.concatenate([history[name] for _, history in replicas]).mean())
        chains = []
        for label, (updates, history) in zip(labels, replicas, strict=True):
            deltas = zip(updates.tolist(), (history[name] - mean).tolist(), strict=True)
            chains.append({"name": label, "deltas": list(deltas)})
        data = [{"id": ensemble, "replica": chains}]
        observables.append({"type": "Obs", "layout": "1", "tag": [name], "value": [mean], "data": data})
    record = _header(description) | {"obsdata": observables}
    with atomic_write(path) as file:
        file.write(gzip.compress(json.dumps(record).encode(), compresslevel=6, mtime=0))


class ExportedCorrelator(NamedTuple):
    """`entries[t][i][j]` is a place in `means`, and in each measurement's values.

    Each of the `replicas` yields the number of an update and the values that were measured after it.
    """

    name: str
    entries: NDArray[np.int64]
    means: NDArray[np.float64]
    replicas: Sequence[Iterable[tuple[int, NDArray[np.float64]]]]


def _opened(record: Mapping[str, Any], key: str) -> str:
    """The start of its JSON, up to the first entry of one more list."""
    return json.dumps({**record, key: []}).removesuffix("]}")


def _corr_text(ensemble: str, correlator: ExportedCorrelator) -> Iterator[str]:
    name, entries, means, replicas = correlator
    shape = entries.shape if entries.shape[1] > 1 else entries.shape[:2]
    record = {"type": "Corr", "layout": ", ".join(map(str, shape)), "tag": {"tag": [name]}}
    yield _opened(record | {"value": means[entries].ravel().tolist()}, "data")
    yield _opened({"id": ensemble}, "replica")
    spread = itemgetter(*entries.ravel().tolist())
    for number, (label, rows) in enumerate(zip(_labels(ensemble, len(replicas)), replicas, strict=True)):
        yield "," * bool(number) + _opened({"name": label}, "deltas")
        for count, (update, values) in enumerate(rows):
            deltas = spread([f"{delta:.9g}" for delta in (values - means).tolist()])
            yield f"{',' * bool(count)}[{update},{','.join(deltas)}]"
        yield "]}"
    yield "]}]}"


def write_correlators(
    path: Path, ensemble: str, correlators: Iterable[ExportedCorrelator], description: Mapping[str, Any]
) -> None:
    """One Corr for each, tagged with its name. The text is made row by row, since it may be very long."""
    with atomic_write(path) as file, gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
        packed.write(_opened(_header(description), "obsdata").encode())
        for number, correlator in enumerate(correlators):
            packed.write(b"," * bool(number))
            packed.writelines(map(str.encode, _corr_text(ensemble, correlator)))
        packed.write(b"]}")
