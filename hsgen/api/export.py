"""Hands a run's or a scan's measurements to other tools."""

from pathlib import Path

from hsgen.workflow.results.exporting import SUFFIXES, ensemble_name, export_measurements
from hsgen.workflow.results.run import parse_discard
from hsgen.workflow.settings.options import Location
from hsgen.workflow.settings.values import parse_choice


def export(
    directory: Location,
    format: str | None = None,
    out: Location | None = None,
    *,
    discard: int | str | None = None,
    ensemble: str | None = None,
) -> list[Path]:
    """Write the measurements as "csv", "pyerrors" or both, and return the files.

    A scan gives files for each point, with its replicas together. In the directory itself earlier
    exports are replaced; in another folder `out`, nothing is. `discard` is as in `load`.

    `ensemble` is the chain's name in pyerrors, by default that of the directory. pyerrors takes all
    observables of one name as measured on one chain, so independent runs need different names.
    """
    path = Path(directory)
    formats = [parse_choice(format, "format", SUFFIXES)] if format else list(SUFFIXES)
    name = ensemble_name(path, ensemble)
    return export_measurements(path, formats, Path(out or path), name, parse_discard(discard))
