"""Hands a run's or a scan's measurements to other tools."""

from pathlib import Path

from hsgen.errors import InputError
from hsgen.io.export import PYERRORS_MINIMUM, write_csv, write_pyerrors
from hsgen.io.files import make_folder
from hsgen.io.scanfile import Scan, is_scan, read_scan_record
from hsgen.results.run import RunResult, load
from hsgen.results.scan import load_replicas
from hsgen.settings.options import Location
from hsgen.settings.values import parse_choice

SUFFIXES = {"csv": ".csv", "pyerrors": ".json.gz"}


def export(directory: Location, format: str | None = None, out: Location | None = None) -> list[Path]:
    """Write the measurements as "csv", "pyerrors" or both, and return the files.

    A scan gives files for each point, with its replicas together. In the directory itself earlier
    exports are replaced; in another folder `out`, nothing is.
    """
    path = Path(directory)
    folder, name = Path(out or path), path.resolve().name
    formats = [parse_choice(format, "format", SUFFIXES)] if format else list(SUFFIXES)
    if is_scan(path):
        scan = Scan.from_record(path, read_scan_record(path))
        found = [
            (f"point{i:03d}", f"{name}-point{i:03d}", load_replicas(scan, i)) for i in range(len(scan.points))
        ]
    else:
        found = [("measurements", name, [load(path)])]

    fewest = PYERRORS_MINIMUM if "pyerrors" in formats else 1
    targets = [
        (folder / (stem + SUFFIXES[kind]), kind, ensemble, measured)
        for stem, ensemble, runs in found
        if (measured := [run for run in runs if len(run.measured_at) >= fewest])
        for kind in formats
    ]
    if not targets:
        raise InputError(
            f"{path} has too few measurements: pyerrors needs {PYERRORS_MINIMUM}, and CSV needs one"
        )
    for file, *_ in targets:
        if file.exists() and folder.resolve() != path.resolve():
            raise InputError(f"{file} exists; choose another --out")
    make_folder(folder)
    for file, kind, ensemble, runs in targets:
        if kind == "csv":
            _write_table(file, runs, with_stream=is_scan(path))
        else:
            replicas = [(run.measured_at, run.history) for run in runs]
            write_pyerrors(file, ensemble, replicas, runs[0].settings.to_table())
    return [file for file, *_ in targets]


def _write_table(file: Path, runs: list[RunResult], with_stream: bool) -> None:
    rows = (
        [run.settings.stream, *row] if with_stream else row
        for run in runs
        for row in zip(
            run.measured_at.tolist(), *(series.tolist() for series in run.history.values()), strict=True
        )
    )
    write_csv(file, [*(["stream"] if with_stream else []), "update", *runs[0].history], rows)
