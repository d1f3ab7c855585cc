"""hsgen reproduce"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hsgen.cli.flags import Json, flag, with_flags
from hsgen.cli.output import print_json, print_table, print_warnings
from hsgen.presentation.progress import progress_bar
from hsgen.workflow.settings.options import OPTIONS


@with_flags(["threads"])
def command(
    out: Annotated[
        str | None,
        flag("--out", "DIR", "For chains and figures. Default: paper-tables, or paper-tables-quick."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Short chains: minutes, with larger errors.")
    ] = False,
    row: Annotated[list[str] | None, flag("--row", "NAME", "Only this row, like su5-21. Repeatable.")] = None,
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Run the tables of arXiv:1010.1253, and print our values beside the paper's."""
    from hsgen.presentation.reproduction import draw_comparisons
    from hsgen.workflow.jobs.reproduction import compare_rows

    folder = out or ("paper-tables-quick" if quick else "paper-tables")
    threads = OPTIONS["threads"].read(flags["threads"])
    with progress_bar("this chain") as progress:
        comparisons = compare_rows(Path(folder), quick, row or (), threads, progress)
        draw_comparisons(comparisons, Path(folder))
    summaries = [comparison.to_json() for comparison in comparisons]
    if as_json:
        print_json({"rows": summaries, "out": folder})
        return
    table = [["row", "observable", "hsgen", "paper", "pull", "τ_int", "updates"]]
    for summary in summaries:
        for name, entry in summary["observables"].items():
            means = ["{:.6f} ± {:.6f}".format(*x) for x in ((entry["mean"], entry["error"]), entry["paper"])]
            figures = [f"{entry['pull']:+.1f}", f"{entry['tau_int']:.1f}", str(summary["updates"])]
            table.append([summary["name"], name, *means, *figures])
    print_table(table)
    # A slow Polyakov loop can bias a plaquette whose own history looks sound.
    print_warnings(f"{each.row.name}: {text}" for each in comparisons for text in each.ours.warnings)
    print(f"Chains and figures are in {folder}.", file=sys.stderr)
