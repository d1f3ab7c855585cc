"""`hsgen scan`."""

from typing import Any

import hsgen
from hsgen.cli.flags import Json, RunFile, with_flags
from hsgen.cli.output import show_scan
from hsgen.presentation.progress import progress_bar
from hsgen.workflow.settings.options import OPTIONS


@with_flags(OPTIONS)
def command(file: RunFile = None, as_json: Json = False, **flags: Any) -> None:
    """Run many couplings or replicas; tabulate means and susceptibilities."""
    with progress_bar("updates") as progress:
        result = hsgen.scan(file, progress=progress, **flags)
    show_scan(result, as_json)
