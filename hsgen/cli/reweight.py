"""`hsgen reweight`."""

import sys
from typing import Annotated

import hsgen
from hsgen.cli.flags import AlsoVaried, Directories, Json, Text, flag
from hsgen.cli.output import print_warnings, show_result
from hsgen.cli.report import Discard


def command(
    directories: Directories,
    along: Annotated[
        Text,
        flag("--along", "NAME", "The coupling to reweight in. Default: a tempered one, or the first varied."),
    ] = None,
    vary: AlsoVaried = None,
    discard: Discard = None,
    out: Annotated[
        Text, flag("--out", "FOLDER", "Write the curves and figures to this new folder, or to DIR.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Join runs and scans into curves; find transitions, their line and their infinite volume."""
    result = hsgen.reweight(directories, along=along, vary=vary, discard=discard, out=out)
    show_result(result, as_json)
    if not as_json:
        print("\nThe curves and figures", f"are in {out}." if out else "come with --out or `hsgen report`.")
    sys.stdout.flush()
    print_warnings(result.warnings)
