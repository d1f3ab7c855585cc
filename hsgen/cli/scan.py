"""`hsgen scan`."""

from typing import Annotated, Any

import hsgen
from hsgen.cli.flags import OBSERVABLE_FLAGS, RUN_FLAGS, Processes, RanksPerRun, RunFile, Text, with_flags
from hsgen.cli.options import Json, flag
from hsgen.cli.output import progress_bar
from hsgen.cli.results import show_scan

SCAN_FLAGS: dict[str, Any] = {
    "vary": Annotated[
        list[str] | None,
        flag(
            "--vary",
            "NAME=VALUES",
            "A coupling's list or range: F=1.0,1.5 or alpha[1]=0:0.6:0.1. Repeatable.",
        ),
    ],
    "line": Annotated[
        bool | None, flag("--line/--grid", "", "Vary the couplings together, or over a grid (default).")
    ],
    "replicas": Annotated[Text, flag("--replicas", "COUNT", "Independent chains at each point. Default: 1.")],
    "processes": Processes,
    "ranks_per_run": RanksPerRun,
}


@with_flags(SCAN_FLAGS | RUN_FLAGS | OBSERVABLE_FLAGS)
def command(file: RunFile = None, as_json: Json = False, **flags: Any) -> None:
    """Run many couplings or replicas; tabulate means and susceptibilities."""
    with progress_bar("updates") as progress:
        result = hsgen.scan(file, progress=progress, **flags)
    show_scan(result, as_json)
