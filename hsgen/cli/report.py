"""`hsgen report`."""

from typing import Annotated

import hsgen
from hsgen.cli.flags import Directory, Json, Text, flag
from hsgen.cli.output import print_json

Discard = Annotated[
    Text,
    flag("--discard", "UPDATES", "Leave out the measurements of the first so many updates of each chain."),
]


def command(
    directory: Directory,
    out: Annotated[Text, flag("--out", "FOLDER", "A new folder to write to, instead of DIR.")] = None,
    discard: Discard = None,
    as_json: Json = False,
) -> None:
    """Write a self-contained HTML report and its plots."""
    page = hsgen.report(directory, out, discard=discard)
    if as_json:
        print_json({"report": str(page)})
    else:
        print(page)
