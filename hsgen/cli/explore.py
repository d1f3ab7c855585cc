"""hsgen explore."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from hsgen.cli.derive import DoubleTraces, Force, Reduced
from hsgen.cli.flags import with_flags
from hsgen.cli.options import Json, flag
from hsgen.cli.output import print_json, print_table
from hsgen.exploration.defaults import (
    DEFORMED_OBSERVABLE,
    IMAGE,
    IMAGES,
    LATTICE,
    OBSERVABLE,
    OVERRELAX,
    REDUCED_LATTICE,
)
from hsgen.presentation.progress import progress_bar


@with_flags(
    [
        "N",
        "beta",
        "alpha",
        "gamma",
        "scalar",
        "freeze",
        "coupling",
        "action",
        "anisotropy",
        "twist",
        "twist_tensor",
        "precision",
        "start",
        "seed",
        "thermalise",
        "updates",
        "threads",
    ]
)
def command(
    rep: Annotated[
        list[str] | None, flag("--rep", "REP", 'A character of the action, like "(3)". Repeatable.')
    ] = None,
    term: Annotated[
        list[str] | None,
        flag(
            "--term",
            "[LOOP:] POLYNOMIAL",
            "In place of --rep; with its loop and --N, as for run. Repeatable.",
        ),
    ] = None,
    split: Annotated[
        str | None, flag("--split", "DEGREE", "Without couplings: list the splits up to this degree too.")
    ] = None,
    double_traces: DoubleTraces = "0",
    reduced: Reduced = False,
    lattice: Annotated[
        str | None, flag("--lattice", "8x8x8x4", f"Default: {LATTICE}, or {REDUCED_LATTICE} with --reduced.")
    ] = None,
    measure: Annotated[
        bool,
        typer.Option("--measure", help="Time short chains of every scheme and schedule, and Metropolis."),
    ] = False,
    overrelax: Annotated[
        str | None,
        flag("--overrelax", "0,1,3", f"The numbers of overrelaxations to try. Default: {OVERRELAX}."),
    ] = None,
    observable: Annotated[
        str | None,
        flag(
            "--observable",
            "NAME",
            f"Whose tau_int counts. Default: {OBSERVABLE}, or {DEFORMED_OBSERVABLE} if deformed.",
        ),
    ] = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "Write each scheme's file and graph here, and the cost figure.")
    ] = None,
    image: Annotated[
        str, flag("--image", "|".join(IMAGES), f"The format of the figures. Default: {IMAGE}.")
    ] = IMAGE,
    force: Force = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """Compare schemes by their counts, their predicted cost and, on request, by short chains."""
    from hsgen.api.explore import explore
    from hsgen.presentation.explore_tables import candidates_table, conclusion, legend

    with progress_bar("chains") as progress:
        result = explore(
            rep or (), term=term, split=split,
            double_traces=double_traces, reduced=reduced, lattice=lattice, measure=measure,
            overrelax=overrelax, observable=observable, out=out, image=image, force=force,
            progress=progress, **flags,
        )  # fmt: skip
    if json:
        print_json(result.to_json())
        return
    header, *rows = candidates_table(result.candidates)
    print_table(header, rows)
    print("", *legend([header]), sep="\n")
    if result.candidates and not result.candidates[0].tuned:
        for entry in (x.to_json() for x in result.candidates):
            if entry["assumes"]:
                print(f"{entry['name']} assumes {' and '.join(entry['assumes'])}")
        print("note: stiffness and predicted cost need --N and the couplings, like --beta F=16.665")
    if result.trials:
        header, *rows = result.table()
        print()
        print_table(header, rows)
        print("", *legend([header[2:]]), sep="\n")
        # The start decides the phase of a twisted model.
        given = flags | {"lattice": lattice or (REDUCED_LATTICE if reduced else LATTICE), "term": term}
        given |= dict.fromkeys(["threads", "seed", "thermalise", "updates"])
        words = [
            word
            for name, values in given.items()
            for value in (values if isinstance(values, list | tuple) else [values])
            if value is not None
            for word in (f"--{name.replace('_', '-')}", value)
        ]
        print(f"\nfastest: hsgen run {shlex.join([*words, *result.trials[0].flags])}")
    for note in result.notes:
        print(f"note: {note}")
    print(f"\n{conclusion(result.candidates, result.trials)}")
    if out is not None:
        typer.echo(f"wrote {len(result.files)} files to {out}", err=True)
