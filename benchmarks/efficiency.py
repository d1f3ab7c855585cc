"""Time per independent plaquette, as τ_int × seconds per update: the default sampler against its rivals."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from math import exp, hypot, log
from pathlib import Path
from statistics import fmean, median
from typing import Any

from cases import CASES, Case
from elsewhere import Elsewhere, here
from tasks import CHAINS
from timing import Result

from hsgen.analysis.gamma import estimate

THERMALISE = 400
TURN_SECONDS = 0.25
# A chain is long enough at this many τ_int, which gives τ_int to about 5 %; below TRUSTED it is a bound.
WANTED, TRUSTED = 10_000, 100
# A short chain understates τ_int, so a rival that is this far behind another will not catch up.
BEATEN = 2.0
BISECTIONS = 8


@dataclass
class Entrant:
    name: str
    call: Callable[..., Any]
    rows: list[list[float]] = field(default_factory=list)

    def enter(self, theory: dict[str, Any], start: str, **sampler: Any) -> "Entrant":
        self.call("prepare", self.name, theory, start, THERMALISE, **sampler)
        return self

    def take_turn(self) -> None:
        self.rows += self.call("history", self.name, "chi[F]", TURN_SECONDS)
        times, values = zip(*self.rows, strict=True)
        self.spent, self.seconds, self.estimate = sum(times), median(times), estimate(values)
        self.length = len(values) / self.estimate.tau_int
        self.cost = self.estimate.tau_int * self.seconds
        self.error = self.estimate.tau_int_error / self.estimate.tau_int

    def __str__(self) -> str:
        bound = "over " * (self.length < TRUSTED)
        return f"{self.name} {bound}{self.estimate.tau_int:.3g} × {1e3 * self.seconds:.3g} ms"


def _wilson_twin(case: Case, plaquette: float) -> dict[str, Any]:
    """The Wilson action with the same plaquette. Double traces are kept."""
    low, high = 0.5 * case.theory["beta"]["F"], 2.0 * case.theory["beta"]["F"]
    for _ in range(BISECTIONS):
        twin = case.theory | {"beta": {"F": (low + high) / 2}}
        here("prepare", "twin", twin, case.start, 60)
        if fmean(value for _, value in here("history", "twin", "chi[F]", 0.1)) < plaquette:
            low = twin["beta"]["F"]
        else:
            high = twin["beta"]["F"]
    return twin


def _race(ours: list[Entrant], rivals: list[Entrant], budget: float) -> Entrant:
    """All take turns until their chains are long enough or their time is spent. Returns the best rival."""
    running = [*ours, *rivals]
    while running:
        for entrant in running:
            entrant.take_turn()
        best = min(rivals, key=lambda x: (x.length < TRUSTED, x.cost))
        beaten = [x for x in rivals if best.length > 3 * TRUSTED and x.cost > BEATEN * best.cost]
        running = [x for x in running if x.length < WANTED and x.spent < budget and x not in beaten]
    return best


def _compared(case: Case, call: Callable[..., Any], budget: float) -> tuple[float, float, str]:
    default = Entrant("default", here).enter(case.theory, case.start)
    default.take_turn()
    others = [Entrant(name, here).enter(case.theory, case.start, **x) for name, x in case.beside.items()]
    if case.has_twin:
        others.append(Entrant("Wilson", here).enter(_wilson_twin(case, default.estimate.mean), case.start))
    rivals = [
        Entrant(name, here if case.is_new else call).enter(case.theory, case.start, **sampler)
        for name, sampler in case.rivals.items()
    ]
    if case.is_new:
        for rival in rivals:
            # Random steps would still be on their way from the start.
            here("continue_from", rival.name, default.name, THERMALISE)
    best = _race([default, *others], rivals, budget)
    pull = (best.estimate.mean - default.estimate.mean) / hypot(best.estimate.error, default.estimate.error)
    chain = CHAINS[default.name]
    parts = [f"{default} ({chain.plan.describe(chain.acceptance)})", f"{best}, pull {pull:.1f}"]
    parts += [f"{x}, {x.cost / default.cost:.2f} of the default's cost" for x in others]
    return best.cost / default.cost, hypot(best.error, default.error), "; ".join(parts)


def efficiency(budget: float, names: list[str], release: Path | None) -> Iterator[Result]:
    """`names` are those of cases or of their groups. The rivals run under `release`, if that is given."""
    groups: dict[str, list[tuple[float, float]]] = {}
    with Elsewhere(release) if release else nullcontext(here) as call:
        for name, case in CASES.items():
            if not names or name in names or case.group in names:
                gain, error, detail = _compared(case, call, budget)
                groups.setdefault(case.group, []).append((gain, error))
                yield Result(f"{name}: best rival / default, ± {gain * error:.2f}", detail, gain)
    for group, gains in groups.items():
        mean = exp(fmean(log(gain) for gain, _ in gains))
        error = mean * hypot(*(error for _, error in gains)) / len(gains)
        yield Result(f"{group}: geometric mean of {len(gains)} cases", f"± {error:.2f}", mean)
