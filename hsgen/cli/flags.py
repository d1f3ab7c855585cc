"""Groups of flags that several commands take whole."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from hsgen.cli import options
from hsgen.cli.options import flag
from hsgen.model.sampler import ALGORITHMS

Text = str | None
Command = Callable[..., None]

WallTime = Annotated[
    Text, flag("--wall-time", "TIME", "Checkpoint and stop in time: 90s, 30m, 12h, 11:45:00.")
]
Processes = Annotated[
    Text, flag("--processes", "COUNT", "Local processes of a scan. Default: one for each core.")
]
RanksPerRun = Annotated[
    Text, flag("--ranks-per-run", "COUNT", "MPI ranks that share one run of a scan. Default: 1.")
]
RunFile = Annotated[
    Text, typer.Argument(metavar="[RUN.toml]", help="A run file; flags override it.", show_default=False)
]
Directory = Annotated[str, typer.Argument(metavar="DIR", help="The directory of a run or a scan.")]

RUN_FLAGS: dict[str, Any] = {
    "N": options.Group,
    "lattice": options.Lattice,
    "beta": options.Beta,
    "alpha": options.Alpha,
    "gamma": options.Gamma,
    "twist": options.Twist,
    "twist_tensor": options.TwistTensor,
    "updates": Annotated[Text, flag("--updates", "COUNT", "Updates after thermalisation. Default: 1000.")],
    "thermalise": Annotated[Text, flag("--thermalise", "COUNT", "Updates before measuring. Default: 200.")],
    "start": Annotated[
        Text,
        flag(
            "--start", "START", "cold (default), hot, twist-eater, centre-symmetric, or a NERSC or ILDG file."
        ),
    ],
    "seed": Annotated[Text, flag("--seed", "SEED", "The random seed. Default: 1.")],
    "stream": Annotated[Text, flag("--stream", "NUMBER", "An independent stream of that seed. Default: 0.")],
    "algorithm": Annotated[
        Text,
        flag(
            "--algorithm",
            "NAME",
            f"{', '.join(ALGORITHMS)}. Default: auto, which is overheat, or heatbath with --scheme paper.",
        ),
    ],
    "scheme": Annotated[
        Text, flag("--scheme", "SCHEME", "best (default), paper, paper:NAME or a scheme file.")
    ],
    "overrelax": Annotated[
        Text, flag("--overrelax", "COUNT", "Overrelaxation sweeps in an update. Default: auto.")
    ],
    "auxiliaries": Annotated[
        Text, flag("--auxiliaries", "WHEN", "auto (default), held or redrawn between sweeps.")
    ],
    "group": Annotated[
        Text, flag("--group", "GROUP", "Overrelax or cool in each subgroup (default) or the full group.")
    ],
    "threads": options.Threads,
    "out": Annotated[
        Text, flag("--out", "DIR", "A new directory for checkpoints, measurements and configurations.")
    ],
    "wall_time": WallTime,
    "measure_every": Annotated[
        Text, flag("--measure-every", "COUNT", "Updates between measurements. Default: 1.")
    ],
    "checkpoint_every": Annotated[
        Text, flag("--checkpoint-every", "COUNT", "Updates between checkpoints. Default: by the clock.")
    ],
    "save_every": Annotated[
        Text, flag("--save-every", "COUNT", "Updates between saved configurations. Default: never.")
    ],
    "save_format": Annotated[Text, flag("--save-format", "FORMAT", "nersc (default) or ildg.")],
}

OBSERVABLE_FLAGS: dict[str, Any] = {
    "rep": Annotated[list[str] | None, flag("--rep", "REP", "Measure the plaquette in REP too. Repeatable.")],
    "split": Annotated[
        bool | None, flag("--split/--no-split", "", "Measure spatial and temporal plaquettes apart.")
    ],
    "polyakov_powers": Annotated[
        Text, flag("--polyakov-powers", "COUNT", "Measure Tr Ω^n for n up to COUNT.")
    ],
    "wilson_loop": Annotated[
        list[str] | None, flag("--wilson-loop", "2x3", "Measure this Wilson loop. Repeatable.")
    ],
    "topology": Annotated[
        bool | None, flag("--topology/--no-topology", "", "Measure clover energy and charge (4D).")
    ],
    "cooling": Annotated[
        Text, flag("--cooling", "SWEEPS", "Measure them after cooling a copy of the field.")
    ],
    "cooling_group": Annotated[Text, flag("--cooling-group", "GROUP", "subgroup (default) or full.")],
    "flow_time": Annotated[Text, flag("--flow-time", "T", "Measure them after Wilson flow to this time.")],
    "flow_step": Annotated[Text, flag("--flow-step", "STEP", "The flow's step. Default: 0.02.")],
}


def with_flags(flags: dict[str, Any]) -> Callable[[Command], Command]:
    """Show Typer these flags in place of the command's `**flags`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        first, *own, _ = signature.parameters.values()
        added = [
            inspect.Parameter(
                name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=annotation
            )
            for name, annotation in flags.items()
        ]
        command.__signature__ = signature.replace(parameters=[first, *added, *own])  # type: ignore[attr-defined]
        command.__annotations__ |= flags
        return command

    return decorate
