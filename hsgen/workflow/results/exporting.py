"""Which files an export of a run or a scan consists of."""

import logging
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

import numpy as np

from hsgen.analysis.correlators import Correlators
from hsgen.errors import InputError
from hsgen.workflow.io import export
from hsgen.workflow.io.files import make_folder
from hsgen.workflow.io.scanfile import Scan, is_scan
from hsgen.workflow.io.study import Study
from hsgen.workflow.results.correlators import ChannelCorrelators
from hsgen.workflow.results.run import RunResult, load_run
from hsgen.workflow.results.scan import each_point

SUFFIXES = {"csv": ".csv", "pyerrors": ".json.gz"}
MAX_ENSEMBLE_NAME = 255
MEASUREMENTS_AT_ONCE = 256

log = logging.getLogger("hsgen")


def ensemble_name(path: Path, given: str | None) -> str:
    # pyerrors splits a name at "|" into ensemble and replica.
    if given is None:
        return path.resolve().name.replace("|", "_")
    name = str(given).strip()
    if not 0 < len(name) <= MAX_ENSEMBLE_NAME or "|" in name or not name.isprintable():
        raise InputError(
            f"the ensemble's name must be 1 to {MAX_ENSEMBLE_NAME} printable characters without |, "
            f"which pyerrors keeps for replicas, not {name[:60]!r}"
        )
    return name


def export_measurements(path: Path, formats: list[str], folder: Path, name: str, discard: int) -> list[Path]:
    if of_scan := is_scan(path):
        points = each_point(Study.of(Scan.open(path)), discard)
        found = [(f"point{i:03d}", f"{name}-point{i:03d}", runs) for i, runs in enumerate(points)]
    else:
        found = [("measurements", name, [load_run(path, discard)])]

    fewest = export.PYERRORS_MINIMUM if "pyerrors" in formats else 1
    targets = [
        (folder / (stem + SUFFIXES[kind]), kind, ensemble, measured)
        for stem, ensemble, runs in found
        if (measured := [run for run in runs if len(run.measured_at) >= fewest])
        for kind in formats
    ]
    if not targets:
        raise InputError(
            f"{path} has too few measurements: pyerrors needs {export.PYERRORS_MINIMUM}, and CSV needs one"
        )
    targets += [
        (_correlator_file(file), "correlators", ensemble, runs)
        for file, kind, ensemble, runs in targets
        if kind == "pyerrors" and runs[0].correlators
    ]
    for file, *_ in targets:
        if file.exists() and folder.resolve() != path.resolve():
            raise InputError(f"{file} exists; choose another --out")
    make_folder(folder)
    for file, kind, ensemble, runs in targets:
        if kind == "csv":
            _write_table(file, runs, with_stream=of_scan)
        elif kind == "correlators":
            channels = ChannelCorrelators([run.measurements for run in runs])
            each = (_exported(channel, channels.of(channel)) for channel in channels)
            export.write_correlators(file, ensemble, each, runs[0].settings.to_table())
        else:
            replicas = [(run.measured_at, run.history) for run in runs]
            export.write_pyerrors(file, ensemble, replicas, runs[0].settings.to_table())
    if "pyerrors" in formats:
        log.warning(
            "the ensemble is named %r%s. pyerrors treats everything of one name as one chain, and so as "
            "correlated: give independent runs different names with --ensemble",
            targets[0][2],
            ", and so on for each point" * of_scan,
        )
    if any(run.sampling.replicas is not None for *_, runs in targets for run in runs):
        log.warning(
            "the measurements of a tempered run are of several replicas in turn, which hides a tail of their "
            "autocorrelation. Other programs will find errors that may be several times too small: "
            "hsgen.estimate finds the right ones"
        )
    return [file for file, *_ in targets]


def _correlator_file(beside: Path) -> Path:
    return beside.with_name(beside.name.replace(".", "-correlators.", 1).removeprefix("measurements-"))


def _exported(name: str, correlators: Correlators) -> export.ExportedCorrelator:
    """Round a ring of slices every distance is given, since pyerrors takes their number for its length."""
    rows, columns = np.triu_indices(correlators.size)
    pairs = np.empty((correlators.size,) * 2, int)
    pairs[rows, columns] = pairs[columns, rows] = np.arange(len(rows))
    distances = np.arange(correlators.slices if correlators.periodic else len(correlators.distances))
    entries = np.minimum(distances, correlators.slices - distances)[:, None, None] * len(rows) + pairs

    def measured(first: int, updates: range) -> Iterator[tuple[int, np.ndarray]]:
        for start in range(0, len(updates), MEASUREMENTS_AT_ONCE):
            part = updates[start : start + MEASUREMENTS_AT_ONCE]
            values = correlators.per_measurement(slice(first + start, first + start + len(part)))
            yield from zip(part, values[..., rows, columns].reshape(len(part), -1), strict=True)

    updates = [sampling.updates for sampling in correlators.samplings]
    replicas = list(map(measured, accumulate(map(len, updates), initial=0), updates))
    return export.ExportedCorrelator(name, entries, correlators.means()[:, rows, columns].ravel(), replicas)


def _write_table(file: Path, runs: list[RunResult], with_stream: bool) -> None:
    rows = (
        [run.settings.stream, *row] if with_stream else row
        for run in runs
        for row in zip(
            run.measured_at.tolist(), *(series.tolist() for series in run.history.values()), strict=True
        )
    )
    export.write_csv(file, [*(["stream"] if with_stream else []), "update", *runs[0].history], rows)
