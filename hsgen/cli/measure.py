"""`hsgen measure`."""

from typing import Annotated, Any

import typer

import hsgen
from hsgen.cli.flags import Json, with_flags
from hsgen.cli.output import print_warnings, show_result
from hsgen.presentation.progress import progress_bar
from hsgen.workflow.settings.declaration import declared
from hsgen.workflow.settings.options import ObservableOptions


@with_flags(
    (
        "gauge_group",
        "N",
        "lattice",
        "action",
        "anisotropy",
        "twist",
        "twist_tensor",
        "boundary",
        "scalar",
        "threads",
        *declared(ObservableOptions),
    )
)
def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="CONFIG...",
            help="A NERSC, ILDG, SciDAC, MILC, openQCD, HiRep or Bridge++ file, or those of one chain.",
        ),
    ],
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Check gauge configurations and measure them. Several are one ensemble, with means and errors."""
    if len(files) == 1:
        result = hsgen.measure(files[0], **flags)
    else:
        with progress_bar("configurations") as progress:
            result = hsgen.measure(files, progress=progress, **flags)
    show_result(result, as_json)
    print_warnings(result.warnings)
