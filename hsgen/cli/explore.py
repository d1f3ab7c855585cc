"""hsgen explore."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hsgen.cli.derive import DoubleTraces, Force, Reduced
from hsgen.cli.flags import with_flags
from hsgen.cli.options import Json, flag
from hsgen.cli.output import print_json, print_table, progress_bar

if TYPE_CHECKING:
    from hsgen.api.explore import Exploration


@with_flags(["N", "beta", "alpha", "gamma", "twist", "twist_tensor", "threads"])
def command(
    rep: Annotated[
        list[str] | None, flag("--rep", "REP", 'A character of the action, like "(3)". Repeatable.')
    ] = None,
    double_traces: DoubleTraces = "0",
    reduced: Reduced = False,
    lattice: Annotated[
        str | None, flag("--lattice", "8x8x8x4", "Default: 4x4x4x4, or 4x4x4x1 with --reduced.")
    ] = None,
    measure: Annotated[
        bool,
        typer.Option("--measure", help="Time short chains of every scheme and schedule, and Metropolis."),
    ] = False,
    overrelax: Annotated[
        str | None, flag("--overrelax", "0,1,3", "The numbers of overrelaxations to try. Default: 0,1.")
    ] = None,
    observable: Annotated[
        str | None,
        flag(
            "--observable", "NAME", "Whose tau_int counts. Default: chi[F], or polyakov_abs2[1] if deformed."
        ),
    ] = None,
    updates: Annotated[str | None, flag("--updates", "COUNT", "Of each chain. Default: 1000.")] = None,
    thermalise: Annotated[str | None, flag("--thermalise", "COUNT", "Of each chain. Default: 200.")] = None,
    start: Annotated[str | None, flag("--start", "START", "As for run. Default: cold.")] = None,
    seed: Annotated[str | None, flag("--seed", "SEED", "Default: 1.")] = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "Write each scheme's file and graph here, and the cost figure.")
    ] = None,
    image: Annotated[str, flag("--image", "svg|png", "The format of the figures. Default: svg.")] = "svg",
    force: Force = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """Compare schemes by their counts, their predicted cost and, on request, by short chains."""
    from hsgen.api.explore import LATTICE, REDUCED_LATTICE, explore

    with progress_bar("chains") as progress:
        result = explore(
            rep or (), double_traces=double_traces, reduced=reduced, lattice=lattice, measure=measure,
            overrelax=overrelax, observable=observable, updates=updates, thermalise=thermalise, start=start,
            seed=seed, out=out, image=image, force=force, progress=progress, **flags,
        )  # fmt: skip
    if json:
        print_json(result.to_json())
        return
    _print_candidates(result)
    if result.trials:
        _print_trials(result)
        shape = lattice or (REDUCED_LATTICE if reduced else LATTICE)
        theory = [("--N", flags["N"]), ("--lattice", shape), ("--twist", flags["twist"])]
        # The start decides the phase of a twisted model.
        theory += [("--twist-tensor", flags["twist_tensor"]), ("--start", start)]
        theory += [(f"--{name}", value) for name in ("beta", "alpha", "gamma") for value in flags[name] or ()]
        words = [word for name, value in theory if value is not None for word in (name, value)]
        print(f"\nfastest: hsgen run {shlex.join([*words, *result.trials[0].flags])}")
    for note in result.notes:
        print(f"note: {note}")
    if out is not None:
        typer.echo(f"wrote {len(result.files)} files to {out}", err=True)


def _print_candidates(result: "Exploration") -> None:
    header = ["scheme", "auxiliaries", "Gaussians", "products"]
    rows = [[x.name, x.auxiliaries, str(x.gaussians), str(x.products)] for x in result.candidates]
    entries = [x.to_json() for x in result.candidates]
    if result.candidates[0].tuned:
        header += ["stiffness", "bare", "predicted cost", "with"]
        for row, entry in zip(rows, entries, strict=True):
            row += [f"{entry[key]:.4g}" for key in ("stiffness", "bare_stiffness", "predicted_cost")]
            row.append(entry["schedule"])
        print_table(header, rows)
        return
    print_table(header, rows)
    for entry in entries:
        if entry["assumes"]:
            print(f"{entry['name']} assumes {' and '.join(entry['assumes'])}")
    print("note: stiffness and predicted cost need --N and the couplings, like --beta F=16.665")


def _print_trials(result: "Exploration") -> None:
    print()
    print_table(
        ["scheme", "schedule", str(result.observable), "tau_int", "ms/update", "tau_int x ms", ""],
        (
            [
                x.scheme,
                x.schedule,
                f"{x.estimate.mean:.6g} +- {x.estimate.error:.2g}",
                f"{x.estimate.tau_int:.3g} +- {x.estimate.tau_int_error:.2g}",
                f"{1e3 * x.seconds_per_update:.3g}",
                f"{1e3 * x.cost:.3g} +- {1e3 * x.cost_error:.2g}",
                "" if x.is_trusted else "too short",
            ]
            for x in result.trials
        ),
    )
