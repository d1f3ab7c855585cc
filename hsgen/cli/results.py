"""Prints the results of runs and scans."""

import signal
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hsgen.cli.output import print_json, print_notice, print_table, print_warnings
from hsgen.workflow.io.files import resume_command

if TYPE_CHECKING:
    from hsgen import Ensemble, Measurement, Reweighting, RunResult, ScanResult


def show_result(result: "RunResult | Measurement | Ensemble | Reweighting", as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
        return
    print("\n".join(result.headlines()))
    header, *rows = result.table()
    if rows:
        print()
        print_table(header, rows)
    if result.footnote():
        print(f"\n{result.footnote()}")


def show_run(result: "RunResult", as_json: bool) -> None:
    show_result(result, as_json)
    _conclude(result.warnings, result.status, result.settings.out, result.notices)


def show_scan(result: "ScanResult", as_json: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        header, *rows = result.table()
        print_table(header, rows)
        print(f"\n{result.footnote()}")
        print(f"All observables are in {result.out}/scan.csv; the plot is scan.svg beside it.")
    _conclude(result.warnings, result.status, result.out)


def _conclude(warnings: list[str], status: str, out: object, notices: Sequence[str] = ()) -> None:
    sys.stdout.flush()
    for notice in notices:
        print_notice(notice)
    print_warnings(warnings)
    if status == "complete":
        return
    cause = "at the wall-time limit" if status == "wall-time" else f"by {status}"
    advice = f"{resume_command(out)} continues" if out else "without --out, nothing was stored"
    print(f"stopped {cause}; {advice}", file=sys.stderr, flush=True)
    if status in signal.Signals.__members__:
        raise SystemExit(128 + signal.Signals[status])
