"""The tables of `explore`. A table's first row is its header."""

from collections.abc import Sequence
from math import inf

from hsgen.analysis.estimates import with_error
from hsgen.presentation.explore_verdict import measured_conclusion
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


def legend(table: Table) -> list[str]:
    """A line for each column that needs one."""
    return [f"{heading}: {MEANINGS[heading]}" for heading in table[0] if heading in MEANINGS]


def conclusion(candidates: Sequence[Candidate], trials: Sequence[Trial]) -> str:
    """Which set of auxiliaries is cheapest, and why."""
    if trials:
        return measured_conclusion(trials)
    groups: dict[tuple[str, str], list[Candidate]] = {}
    for x in candidates:
        groups.setdefault((x.family, x.case), []).append(x)
    return "\n".join(map(_predicted, groups.values()))


def _predicted(candidates: list[Candidate]) -> str:
    """Of those of one family of loops, and one sign or term."""
    ranked = sorted(((x.plan.predicted_cost, x) for x in candidates if x.plan), key=lambda pair: pair[0])
    if not ranked:
        fewest = min(candidates, key=lambda x: (x.scheme.is_split, len(x.scheme.auxiliaries), x.products))
        subject = " with ".join(filter(None, (fewest.family, fewest.case)))
        return f"Of the whole schemes for {subject}, {fewest.name} has the fewest auxiliaries."
    (cost, best), *others = ranked
    dearer = next(((value, x) for value, x in others if value > cost), None)
    if dearer is None or not (best.tuned and dearer[1].tuned):
        return f"For {best.family}, no scheme is predicted to be cheaper than {best.name}."
    value, rival = dearer
    reasons = {
        "draws fewer Gaussians": best.tuned.gaussians < dearer[1].tuned.gaussians,
        "takes fewer products": best.products < rival.products,
        "holds the links less stiffly": best.tuned.stiffness < dearer[1].tuned.stiffness,
        "has no remainder to test": rival.scheme.is_split and not best.scheme.is_split,
        "accepts more moves": (best.acceptance or 0.0) > (rival.acceptance or 1.0),
    }
    why = " and ".join(text for text, holds in reasons.items() if holds) or "has a cheaper kind of factor"
    return (
        f"For {best.family}, {best.name} is predicted to be cheapest, because it {why}. "
        f"The next, {rival.name}, costs {value / cost:.3g} times as much."
    )


def trials_table(trials: Sequence[Trial], observable: str) -> Table:
    return [["scheme", "schedule", observable, "τ_int", "update", "τ_int × ms", ""]] + [
        [
            x.name,
            x.schedule,
            str(x.estimate),
            with_error(x.estimate.tau_int, x.estimate.tau_int_error),
            duration(x.seconds_per_update),
            with_error(1e3 * x.cost, 1e3 * x.cost_error),
            x.doubt,
        ]
        for x in trials
    ]
