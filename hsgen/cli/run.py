"""`hsgen run`."""

from typing import Any

import hsgen
from hsgen.cli.flags import OBSERVABLE_FLAGS, RUN_FLAGS, RunFile, with_flags
from hsgen.cli.options import Json
from hsgen.cli.output import print_notice, progress_bar
from hsgen.cli.results import show_run


@with_flags(RUN_FLAGS | OBSERVABLE_FLAGS)
def command(file: RunFile = None, as_json: Json = False, **flags: Any) -> None:
    """Sample a theory and print means with errors and τ_int."""
    with progress_bar("updates") as progress:
        result = hsgen.run(file, progress=progress, advise=print_notice, **flags)
    show_run(result, as_json)
