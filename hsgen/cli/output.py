"""What the commands print: JSON, tables, notices and results."""

import json
import signal
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from hsgen.support.text import printable
from hsgen.workflow.io.files import resume_command

if TYPE_CHECKING:
    from hsgen import Ensemble, Extrapolation, Measurement, Reweighting, RunResult, ScanResult


def print_json(value: object) -> None:
    """Print strict JSON, in which an unknown number is null."""
    strict = json.loads(json.dumps(value), parse_constant=lambda _: None)
    print(json.dumps(strict, indent=2))


def print_table(table: Iterable[Sequence[str]]) -> None:
    """Print aligned columns, never cut to the width of the terminal."""
    lines = [list(map(printable, line)) for line in table]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_notice(text: str) -> None:
    print(f"notice: {text}", file=sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def show_result(
    result: "RunResult | Measurement | Ensemble | Reweighting | Extrapolation", as_json: bool
) -> None:
    if as_json:
        print_json(result.to_json())
        return
    print("\n".join(result.headlines()))
    if len(table := result.table()) > 1:
        print()
        print_table(table)
    if result.footnote():
        print(f"\n{result.footnote()}")
    for title, table, notes in result.appendices():
        print(f"\n{title}\n")
        print_table(table)
        print("", *map(printable, notes), sep="\n")


def show_run(result: "RunResult", as_json: bool) -> None:
    show_result(result, as_json)
    _conclude(result.warnings, result.status, result.settings.out, result.notices)


def show_scan(result: "ScanResult", as_json: bool, told: Sequence[str] = ()) -> None:
    """`told` are the decisions that an earlier command has printed."""
    for decision in (Counter(result.until["decisions"] if result.until else ()) - Counter(told)).elements():
        print(f"decided: {decision}", file=sys.stderr)
    if as_json:
        print_json(result.to_json())
    else:
        print_table(result.table())
        print(f"\n{result.verdict().capitalize()}." * bool(result.until), end="")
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
