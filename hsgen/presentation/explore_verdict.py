"""The verdict of `explore`, in words."""

import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN
from hsgen.workflow.exploration.candidates import Candidate
from hsgen.workflow.exploration.trials import Trial
from hsgen.workflow.exploration.verdict import Verdict, verdict_of


def caveats(trials: Sequence[Trial], candidates: Sequence[Candidate], folder: Path | None) -> list[str]:
    """Why there is no winner, and what it would take."""
    verdict, notes = verdict_of(trials), []
    if verdict.tied:
        notes.append(_tie(verdict))
    elif verdict.doubtful:
        notes.append(_doubts(verdict))
    elif not verdict.winner:
        notes.append("no winner: the observable never changes, being frozen or fixed by a symmetry")
    if verdict.leaders:
        if untrusted := sum(not x.is_trusted for x in trials):
            notes.append(f"the marked chains, {untrusted} of {len(trials)}, are dearer in spite of the doubt")
        scheme = verdict.leaders[0].scheme
        if folder is None and any(scheme == x.name for x in candidates):
            notes.append(f"these flags need the file {scheme}.toml: repeat this command with --out .")
    return notes


def _tie(verdict: Verdict) -> str:
    first, last = verdict.tied[0], verdict.tied[-1]
    advice = "The noise of the timings is the limit, so longer chains would not part the first two"
    if verdict.updates:
        advice = f"It would take about --updates {verdict.updates} to part the first two, if they differ"
    return (
        f"no winner: {len(verdict.tied)} chains tie within their errors, at up to "
        f"{last.cost / first.cost:.2f} times the least cost: "
        f"{'; '.join(f'{x.name} with {x.schedule}' for x in verdict.tied)}. "
        f"Any of them will do, such as {shlex.join(first.flags)}. {advice}"
    )


def _doubts(verdict: Verdict) -> str:
    counts = Counter(map(_cause, verdict.doubtful))
    causes = "; ".join(f"in {count} of them, {cause}" for cause, count in counts.items())
    text = f"no winner: chains that could be the cheapest cannot be trusted: {causes}"
    if verdict.updates:
        text += f". It would take about --updates {verdict.updates}"
    return text + " and a longer --thermalise" * any(x.drifts for x in verdict.doubtful)


def _cause(trial: Trial) -> str:
    if trial.drifts:
        return "the observable still drifts"
    return f"the length is under {SHORTEST_CHAIN} τ_int" if trial.is_short else trial.estimate.warning


def conclusion(candidates: Sequence[Candidate], trials: Sequence[Trial]) -> str:
    """Which set of auxiliaries is cheapest, and why."""
    if trials:
        return _measured(trials)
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


def _measured(trials: Sequence[Trial]) -> str:
    verdict = verdict_of(trials)
    if verdict.tied:
        return f"As measured, {len(verdict.tied)} chains tie for the cheapest: their errors do not part them."
    if not (best := verdict.winner):
        return "These chains do not show which sampler is the cheapest."
    text = f"As measured, the cheapest is {best.name}, with {best.schedule}."
    others = (x for x in trials if x.is_trusted and x.name.split(" (")[0] != best.name.split(" (")[0])
    if (rival := next(others, None)) is None:
        return text
    time = best.seconds_per_update / rival.seconds_per_update
    tau = best.estimate.tau_int / rival.estimate.tau_int
    return (
        f"{text} Its update takes {time:.2f} times as long as that of {rival.name}, and its τ_int is "
        f"{tau:.2f} times as large."
    )
