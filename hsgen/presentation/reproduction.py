"""Draws the reproduced rows of the paper's tables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hsgen.generator.paper.rows import PaperRow
from hsgen.presentation import paper_figures as figures
from hsgen.workflow.io.files import atomic_write
from hsgen.workflow.jobs.reproduction import Comparison
from hsgen.workflow.results.run import RunResult


def draw_comparisons(comparisons: list[Comparison], folder: Path) -> None:
    def chains(series: Callable[[PaperRow, RunResult], Any], only_deformed: bool = False) -> figures.Chains:
        return {
            each.row.name: {
                label: (series(each.row, result), result.seconds_per_update)
                for label, result in (("auxiliary fields", each.ours), ("Metropolis", each.metropolis))
            }
            for each in comparisons
            if each.row.alpha or not only_deformed
        }

    scalar = chains(lambda row, result: result.history["polyakov_abs2[1]" if row.alpha else "chi[F]"])
    loops = chains(lambda _, result: result.history["polyakov_re"] + 1j * result.history["polyakov_im"], True)
    drawn = {
        "autocorrelation": figures.autocorrelation_figure(scalar),
        "tau-int": figures.running_tau_figure(scalar),
    }
    if loops:
        drawn["polyakov"] = figures.polyakov_figure(loops)
    for name, figure in drawn.items():
        with atomic_write(folder / f"{name}.png") as file:
            figure.savefig(file, format="png", dpi=100)
