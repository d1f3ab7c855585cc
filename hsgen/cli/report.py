"""`hsgen report`."""

from typing import Annotated

import hsgen
from hsgen.cli.flags import Against, AlsoVaried, Degree, Directories, Json, Of, Text, flag
from hsgen.cli.output import print_json

Discard = Annotated[
    Text,
    flag("--discard", "UPDATES", "Leave out the measurements of the first so many updates of each chain."),
]


def command(
    directories: Directories,
    out: Annotated[Text, flag("--out", "FOLDER", "A new folder to write to, instead of DIR.")] = None,
    vary: AlsoVaried = None,
    of: Of = None,
    against: Against = None,
    degree: Degree = None,
    discard: Discard = None,
    as_json: Json = False,
) -> None:
    """Write a self-contained HTML report and its plots."""
    page = hsgen.report(directories, out, vary=vary, of=of, against=against, degree=degree, discard=discard)
    if as_json:
        print_json({"report": str(page)})
    else:
        print(page)
