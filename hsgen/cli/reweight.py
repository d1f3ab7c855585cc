"""`hsgen reweight`."""

import sys
from typing import Annotated

import typer

import hsgen
from hsgen.cli.flags import Json, Text, flag
from hsgen.cli.output import print_warnings, show_result
from hsgen.cli.report import Discard


def command(
    directory: Annotated[
        str, typer.Argument(metavar="SCAN", help="The directory of a scan, or of a tempered range.")
    ],
    along: Annotated[
        Text, flag("--along", "NAME", "The coupling to reweight in. Default: the first varied.")
    ] = None,
    discard: Discard = None,
    out: Annotated[Text, flag("--out", "FOLDER", "Write the curves to this new folder, or to SCAN.")] = None,
    as_json: Json = False,
) -> None:
    """Join a scan's points or a tempered range into curves, and find peaks and transitions."""
    result = hsgen.reweight(directory, along=along, discard=discard, out=out)
    show_result(result, as_json)
    if not as_json:
        print(f"The curves are in {out}." if out else "The curves come with --out, --json or `hsgen report`.")
    sys.stdout.flush()
    print_warnings(result.warnings)
