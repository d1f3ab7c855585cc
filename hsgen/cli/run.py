"""`hsgen run`."""

from typing import Any

import hsgen
from hsgen.cli.flags import Json, RunFile, with_flags
from hsgen.cli.output import show_run
from hsgen.presentation.progress import progress_bar
from hsgen.workflow.settings.options import RUN_KEYS


@with_flags(RUN_KEYS)
def command(file: RunFile = None, as_json: Json = False, **flags: Any) -> None:
    """Sample a theory and print means with errors and τ_int."""
    with progress_bar("updates") as progress:
        result = hsgen.run(file, progress=progress, **flags)
    show_run(result, as_json)
