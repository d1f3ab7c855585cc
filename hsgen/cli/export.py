"""`hsgen export`."""

from typing import Annotated

import hsgen
from hsgen.cli.flags import Directory, Text
from hsgen.cli.options import Json, flag
from hsgen.cli.output import print_json


def command(
    directory: Directory,
    format: Annotated[Text, flag("--format", "FORMAT", "csv or pyerrors. Default: both.")] = None,
    out: Annotated[Text, flag("--out", "FOLDER", "The folder to write to, instead of DIR.")] = None,
    as_json: Json = False,
) -> None:
    """Write the measurements as CSV and as pyerrors' json.gz."""
    files = [str(file) for file in hsgen.export(directory, format, out)]
    if as_json:
        print_json({"files": files})
    else:
        print("\n".join(files))
