"""The verdict of `explore` on its timed chains, in words."""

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
    causes = "; ".join(f"in {count}, {cause}" for cause, count in counts.items())
    text = f"no winner: chains that could be the cheapest cannot be trusted: {causes}"
    if verdict.updates:
        text += f". It would take about --updates {verdict.updates}"
    return text + " and a longer --thermalise" * any(x.drifts for x in verdict.doubtful)


def _cause(trial: Trial) -> str:
    if trial.drifts:
        return "the observable still drifts"
    return f"the length is under {SHORTEST_CHAIN} τ_int" if trial.is_short else trial.estimate.warning


def measured_conclusion(trials: Sequence[Trial]) -> str:
    """Which chain is cheapest, and why."""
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
