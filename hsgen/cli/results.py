"""Prints the results of runs and scans."""

import signal
import sys
from typing import TYPE_CHECKING

from hsgen.cli.output import print_json, print_table, print_warnings
from hsgen.io.files import resume_command

if TYPE_CHECKING:
    from hsgen import RunResult, ScanResult


def show_run(result: "RunResult", as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        from hsgen.presentation import tables

        theory = result.settings.theory
        print(f"{tables.theory_title(theory)}: {tables.couplings_line(theory)}")
        print(f"{tables.algorithm_line(result)}\n{tables.chain_line(result)}")
        if result.observables:
            print()
            header, *rows = tables.run_table(result)
            print_table(header, rows)
    _conclude(result.warnings, result.status, result.settings.out)


def show_scan(result: "ScanResult", as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        from hsgen.presentation import tables

        header, *rows = tables.scan_table(result)
        print_table(header, rows)
        print(f"\nAll observables are in {result.out}/scan.csv; the plot is scan.svg beside it.")
    _conclude(result.warnings, result.status, result.out)


def _conclude(warnings: list[str], status: str, out: object) -> None:
    sys.stdout.flush()
    print_warnings(warnings)
    if status == "complete":
        return
    cause = "at the wall-time limit" if status == "wall-time" else f"by {status}"
    advice = f"{resume_command(out)} continues" if out else "without --out, nothing was stored"
    print(f"stopped {cause}; {advice}", file=sys.stderr, flush=True)
    if status in signal.Signals.__members__:
        raise SystemExit(128 + signal.Signals[status])
