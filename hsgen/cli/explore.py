"""hsgen explore."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hsgen.cli.derive import DoubleTraces, Force, Reduced
from hsgen.cli.options import Alpha, Beta, Gamma, Group, Json, Threads, Twist, TwistTensor, flag
from hsgen.cli.output import print_json, print_table, progress_bar

if TYPE_CHECKING:
    from hsgen.api.explore import Exploration


def command(
    rep: Annotated[
        list[str] | None, flag("--rep", "REP", 'A character of the action, like "(3)". Repeatable.')
    ] = None,
    double_traces: DoubleTraces = "0",
    reduced: Reduced = False,
    N: Group = None,
    beta: Beta = None,
    alpha: Alpha = None,
    gamma: Gamma = None,
    lattice: Annotated[
        str | None, flag("--lattice", "8x8x8x4", "Default: 4x4x4x4, or 4x4x4x1 with --reduced.")
    ] = None,
    twist: Twist = None,
    twist_tensor: TwistTensor = None,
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
    threads: Threads = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "Write each scheme's file and graph here, and the cost figure.")
    ] = None,
    image: Annotated[str, flag("--image", "svg|png", "The format of the figures. Default: svg.")] = "svg",
    force: Force = False,
    json: Json = False,
) -> None:
    """Compare schemes by their counts, their predicted cost and, on request, by short chains."""
    from hsgen.api.explore import LATTICE, REDUCED_LATTICE, explore

    with progress_bar("chains") as progress:
        result = explore(
            rep or (), N=N, double_traces=double_traces, reduced=reduced, beta=beta, alpha=alpha, gamma=gamma,
            lattice=lattice, twist=twist, twist_tensor=twist_tensor, measure=measure, overrelax=overrelax,
            observable=observable, updates=updates, thermalise=thermalise, start=start, seed=seed,
            threads=threads, out=out, image=image, force=force, progress=progress,
        )  # fmt: skip
    if json:
        print_json(result.to_json())
        return
    _print_candidates(result)
    if result.trials:
        _print_trials(result)
        shape = lattice or (REDUCED_LATTICE if reduced else LATTICE)
        theory = [("--N", N), ("--lattice", shape), ("--twist", twist), ("--twist-tensor", twist_tensor)]
        theory.append(("--start", start))  # it decides the phase of a twisted model
        for name, repeated in (("--beta", beta), ("--alpha", alpha), ("--gamma", gamma)):
            theory += [(name, value) for value in repeated or ()]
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
