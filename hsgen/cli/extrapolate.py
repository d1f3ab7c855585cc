"""`hsgen extrapolate`."""

import sys
from typing import Annotated

import hsgen
from hsgen.cli.flags import Against, AlsoVaried, Degree, Directories, Json, Of, Text, flag
from hsgen.cli.output import print_warnings, show_result
from hsgen.cli.report import Discard


def command(
    directories: Directories,
    of: Of,
    against: Against,
    degree: Degree = None,
    vary: AlsoVaried = None,
    discard: Discard = None,
    out: Annotated[Text, flag("--out", "FOLDER", "Write the figure to this new folder, or to DIR.")] = None,
    as_json: Json = False,
) -> None:
    """Fit results of several runs, and give their limit: the continuum, large N or any other."""
    result = hsgen.extrapolate(
        directories, of=of or "", against=against or "", degree=degree, vary=vary, discard=discard, out=out
    )
    show_result(result, as_json)
    if not as_json:
        print("\nThe figure", f"is in {out}." if out else "comes with --out FOLDER.")
    sys.stdout.flush()
    print_warnings(result.warnings)
