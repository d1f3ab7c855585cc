"""Prints the calibration table: python -m tests.calibration [CASE ...]"""

import argparse
import os
import sys

from tests.calibration.cases import CASES
from tests.calibration.pulls import rows_of, shares_of_targets, store_long_runs, trials


def main():
    cases = {case.name: case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", help=f"of {', '.join(cases)}; all by default")
    parser.add_argument("--long-runs", action="store_true", help="first make the truths that are not exact")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    given = parser.parse_args()
    if unknown := set(given.names) - set(cases):
        parser.error(f"there is no case {unknown.pop()}")
    print("| case | truth | estimate | kind | seeds | warned | mean pull | spread |\n" + "|---" * 8 + "|")
    faults, shares = [], {}
    for case in map(cases.get, given.names or cases):
        if given.long_runs and case.source == "long" and not case.truths_of:
            store_long_runs(case, given.processes)
        rows = rows_of(found := trials(case, processes=given.processes), case.truths())
        shares |= shares_of_targets(case, found)
        start = [case.title, case.source]
        for name, row in rows.items():
            figures = [f"{row.mean:+.2f}", f"{row.spread:.2f}"] if len(row.pulls) > 1 else ["", ""]
            cells = [*start, name, case.kinds[name], case.seeds, row.warned, *figures]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            start = ["", ""]
        faults += [f"{case.name}, {name}: {row.fault()}" for name, row in rows.items() if row.fault()]
    for name, share in shares.items():
        print(f"{name}: the median error is {share:.2f} of the target")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
