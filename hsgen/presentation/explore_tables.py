"""The tables of `explore`. A table's first row is its header."""

from collections.abc import Sequence
from math import inf

from hsgen.analysis.estimates import with_error
from hsgen.workflow.exploration.candidates import Candidate
from hsgen.workflow.exploration.trials import Trial
from hsgen.workflow.results.wording import Table, duration

MEANINGS = {
    "auxiliaries": "the Gaussian variables of one loop, by kind",
    "Gaussians": "the real random numbers that one loop draws",
    "products": "the matrix products of one draw",
    "stiffness": "how firmly a loop holds its link while the auxiliaries are fixed; lower mixes faster",
    "bare": "how firmly the action alone holds it, which no whole scheme can undercut",
    "acceptance": "of a split, which linearises a part of the action and tests the rest; predicted",
    "predicted cost": "matrix products per site for one independent plaquette, under the best schedule",
    "schedule": "the sweeps of one update; OR is overrelaxation, with auxiliaries held or redrawn",
    "τ_int": "the autocorrelation time, in updates",
    "update": "the time of one update",
    "τ_int × ms": "their product: half the time for one independent value",
}


def candidates_table(candidates: Sequence[Candidate]) -> Table:
    """With couplings, the least predicted cost comes first."""
    table = [["scheme", "auxiliaries", "Gaussians", "products"]]
    if candidates and candidates[0].tuned:
        table[0] += ["stiffness", "bare", "acceptance", "predicted cost", "schedule"]
    for x in sorted(candidates, key=lambda x: x.plan.predicted_cost if x.plan else inf):
        table.append([x.name, x.auxiliaries, x.scheme.gaussians_text(x.N), str(x.products)])
        if x.tuned and x.plan:
            table[-1] += [f"{x.tuned.stiffness:.4g}", f"{x.tuned.bare_stiffness:.4g}"]
            table[-1] += ["-" if x.acceptance is None else f"{x.acceptance:.2f}"]
            table[-1] += [f"{x.plan.predicted_cost:.4g}", x.plan.schedule]
        table[-1] += ["-"] * (len(table[0]) - len(table[-1]))
    return table


def legend(header: Sequence[str]) -> list[str]:
    """A line for each column that needs one."""
    return [f"{heading}: {MEANINGS[heading]}" for heading in header if heading in MEANINGS]


def trials_table(trials: Sequence[Trial], observable: str) -> Table:
    table = [["scheme", "schedule", observable, "τ_int", "update", "τ_int × ms", ""]]
    for x in trials:
        tau_int = with_error(x.estimate.tau_int, x.estimate.tau_int_error)
        cost = with_error(1e3 * x.cost, 1e3 * x.cost_error)
        time = duration(x.seconds_per_update)
        table.append([x.name, x.schedule, str(x.estimate), tau_int, time, cost, x.doubt])
    return table
