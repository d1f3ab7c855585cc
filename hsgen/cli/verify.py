"""hsgen verify."""

from pathlib import Path
from typing import Annotated

import typer

import hsgen
from hsgen.cli.derive import Force, Format, wants_latex
from hsgen.cli.flags import Json, flag
from hsgen.cli.output import print_json
from hsgen.errors import ProofError


def command(
    scheme: Annotated[
        str, typer.Argument(metavar="SCHEME", help="A scheme file, or paper:NAME from the paper's catalogue.")
    ],
    kernel: Annotated[
        Path | None, flag("--kernel", "FILE", "Write the kernel here if the proof holds.")
    ] = None,
    gauge_group: Annotated[
        str | None, flag("--gauge-group", "GROUP", "Prove it for this group, in place of the file's.", "-G")
    ] = None,
    force: Force = False,
    format: Format = "text",
    json: Json = False,
) -> None:
    """Prove a scheme file, or show what fails. The exit status is 1 if the proof fails."""
    from hsgen.workflow.io.files import write_new

    latex = wants_latex(format)
    result = hsgen.verify(scheme, gauge_group=gauge_group)
    if kernel and result.verified:
        write_new({kernel: result.kernel()}, force)
    if json:
        print_json(result.to_json() | ({"latex": result.latex()} if latex else {}))
    else:
        print(result.latex() if latex else result.text(), end="")
    if not result.verified:
        raise typer.Exit(ProofError.exit_status)
