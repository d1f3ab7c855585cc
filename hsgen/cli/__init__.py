"""The command line: one thin module a command, each with a function `command`. `app` lists them."""

import atexit
import gc
import sys
from contextlib import nullcontext

from hsgen.workflow.jobs.stopping import holding_signals

# These stop in order on a signal, and print their results.
STOPPABLE_COMMANDS = ("run", "resume", "scan")
# Under mpiexec the other commands are left to the root rank.
PARALLEL_COMMANDS = (*STOPPABLE_COMMANDS, "measure")


def main(arguments: list[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    name = words[0] if words else ""
    if arguments is None:
        # Collecting Numba's objects as the process ends would take a sixth of a short command.
        atexit.register(gc.freeze)
    with holding_signals(pass_on=False) if name in STOPPABLE_COMMANDS else nullcontext():
        # These take a while to import, and a signal may come meanwhile.
        from hsgen.cli.app import build_app
        from hsgen.cli.launch import launch

        launch(lambda: build_app()(words, prog_name="hsgen"), words, parallel=name in PARALLEL_COMMANDS)
