"""`hsgen export`."""

from pathlib import Path
from typing import Annotated

import hsgen
from hsgen.cli.flags import Directory, Json, Text, flag
from hsgen.cli.output import print_json
from hsgen.cli.report import Discard


def command(
    directory: Directory,
    format: Annotated[Text, flag("--format", "FORMAT", "csv or pyerrors. Default: both.")] = None,
    out: Annotated[Text, flag("--out", "FOLDER", "The folder to write to, instead of DIR.")] = None,
    ensemble: Annotated[
        Text,
        flag("--ensemble", "NAME", "The name in pyerrors, where one name means one chain. Default: DIR's."),
    ] = None,
    discard: Discard = None,
    as_json: Json = False,
) -> None:
    """Write the measurements as CSV and as pyerrors' json.gz."""
    files = [str(file) for file in hsgen.export(directory, format, out, discard=discard, ensemble=ensemble)]
    if as_json:
        from hsgen.workflow.results.exporting import ensemble_name

        print_json({"files": files, "ensemble": ensemble_name(Path(directory), ensemble)})
    else:
        print("\n".join(files))
