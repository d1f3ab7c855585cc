"""The tables of `explore`. A table's first row is its header."""

from collections.abc import Sequence

from hsgen.analysis.estimates import with_error
from hsgen.exploration.candidates import Candidate
from hsgen.exploration.trials import Trial
from hsgen.results.wording import Table, duration


def candidates_table(candidates: Sequence[Candidate]) -> Table:
    """With couplings, the least predicted cost comes first."""
    table = [["scheme", "auxiliaries", "Gaussians", "products"]]
    if candidates and candidates[0].tuned:
        table[0] += ["stiffness", "bare", "acceptance", "predicted cost", "with"]
    for x in sorted(candidates, key=lambda x: x.plan.predicted_cost if x.plan else 0.0):
        table.append([x.name, x.auxiliaries, x.scheme.gaussians_text(x.N), str(x.products)])
        if x.tuned and x.plan:
            table[-1] += [f"{x.tuned.stiffness:.4g}", f"{x.tuned.bare_stiffness:.4g}"]
            table[-1] += ["-" if x.acceptance is None else f"{x.acceptance:.2f}"]
            table[-1] += [f"{x.plan.predicted_cost:.4g}", x.plan.schedule]
    return table


def trials_table(trials: Sequence[Trial], observable: str) -> Table:
    return [["scheme", "schedule", observable, "τ_int", "update", "τ_int × ms", ""]] + [
        [
            x.scheme,
            x.schedule,
            str(x.estimate),
            with_error(x.estimate.tau_int, x.estimate.tau_int_error),
            duration(x.seconds_per_update),
            with_error(1e3 * x.cost, 1e3 * x.cost_error),
            "" if x.is_trusted else "too short",
        ]
        for x in trials
    ]
