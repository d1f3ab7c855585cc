"""hsgen explore."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import hsgen
from hsgen.cli.derive import DoubleTraces, Force, Reduced
from hsgen.cli.flags import Json, declared_flag, flag, with_flags
from hsgen.cli.output import print_json, print_table
from hsgen.presentation.progress import progress_bar
from hsgen.workflow.exploration import defaults
from hsgen.workflow.exploration.defaults import IMAGE, IMAGES, LATTICE, OVERRELAX, REDUCED_LATTICE

# Declared apart, so that `with_flags` leaves out its former name: --split means something else here.
SpatialTemporal: Any = declared_flag("spatial_temporal")


@with_flags(["gauge_group", "N", *defaults.SHARED])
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
            f"Whose tau_int counts: any of run's, like wilson[2x2]. "
            f"Default: {defaults.OBSERVABLE}, or {defaults.DEFORMED_OBSERVABLE} if deformed.",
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
    spatial_temporal: SpatialTemporal = None,
    **flags: Any,
) -> None:
    """Compare schemes by their counts, their predicted cost and, on request, by short chains."""
    from hsgen.presentation.explore_tables import candidates_table, legend
    from hsgen.presentation.explore_verdict import conclusion

    flags["spatial_temporal"] = spatial_temporal
    with progress_bar("chains") as progress:
        result = hsgen.explore(
            rep or (), term=term, split=split,
            double_traces=double_traces, reduced=reduced, lattice=lattice, measure=measure,
            overrelax=overrelax, observable=observable, out=out, image=image, force=force,
            progress=progress, **flags,
        )  # fmt: skip
    if json:
        print_json(result.to_json())
        return
    table = candidates_table(result.candidates)
    print_table(table)
    print("", *legend(table[0]), sep="\n")
    if result.candidates and not result.candidates[0].tuned:
        for entry in (x.to_json() for x in result.candidates):
            if entry["assumes"]:
                print(f"{entry['name']} assumes {' and '.join(entry['assumes'])}")
        print("note: stiffness and predicted cost need --N and the couplings, like --beta F=16.665")
    if result.trials:
        table = result.table()
        print()
        print_table(table)
        print("", *legend(table[0][2:]), "", sep="\n")
    if choice := result.winner or next(iter(result.tied), None):
        # The start decides the phase of a twisted model.
        given = flags | {"lattice": lattice or (REDUCED_LATTICE if reduced else LATTICE), "term": term}
        given |= dict.fromkeys(["threads", "seed", "thermalise", "updates"]) | result.implied
        label = "fastest" if result.winner else "one of those that tie"
        print(f"{label}: hsgen run {shlex.join([*_words(given), *choice.flags])}")
    for note in result.notes:
        print(f"note: {note}")
    print(f"\n{conclusion(result.candidates, result.trials)}")
    if out is not None:
        typer.echo(f"wrote {len(result.files)} files to {out}", err=True)


def _words(options: dict[str, Any]) -> Iterator[str]:
    """As flags. A switch has no value, and is off unless it is named."""
    for name, values in options.items():
        for value in values if isinstance(values, list | tuple) else [values]:
            if value is not None and value is not False:
                yield f"--{name.replace('_', '-')}"
                yield from () if value is True else (value,)
