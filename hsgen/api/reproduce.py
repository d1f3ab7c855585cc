"""Reproduces the paper's tables."""

from collections.abc import Sequence
from pathlib import Path

from hsgen.presentation.reproduction import draw_comparisons
from hsgen.workflow.jobs.driver import ProgressCallback
from hsgen.workflow.jobs.reproduction import Comparison, compare_rows
from hsgen.workflow.settings.options import Location
from hsgen.workflow.settings.run import parse_threads


def reproduce(
    out: Location,
    *,
    quick: bool = False,
    rows: Sequence[str] = (),
    threads: int | str | None = None,
    progress: ProgressCallback | None = None,
) -> list[Comparison]:
    """Chains and figures go into `out`, and a second call continues them. It uses no MPI."""
    comparisons = compare_rows(Path(out), quick, rows, parse_threads(threads), progress)
    draw_comparisons(comparisons, Path(out))
    return comparisons
