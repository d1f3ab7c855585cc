"""What the chains along a coupling say about a first-order transition in it."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from hsgen.analysis import phases
from hsgen.analysis.replicas import by_replica
from hsgen.analysis.transitions import Stretch, highest_stretch
from hsgen.generator.theory.uniform_fields import ordered_fields
from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.workflow.results.phase_doubts import marks_phases
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.starts import PLAQUETTE

ROUNDING = 1e-6

# The couplings between which a transition lies. An end that no chain shows is None.
Bracket = tuple[float | None, float | None]


class Crossing(NamedTuple):
    """The two sides of an observable's distribution at one coupling, and the passages between them."""

    name: str
    coupling: float
    sides: phases.Sides
    passages: int
    stretch: Stretch | None = None


class Phases(NamedTuple):
    """`unmixed` is set if two phases were seen, and too few passages. `scarce` names all with too few."""

    transition: phases.Transition | None = None
    unmixed: Crossing | None = None
    bracket: Bracket | None = None
    scarce: frozenset[str] = frozenset()


def _at_peaks(stretches: Sequence[Stretch]) -> Iterator[Crossing]:
    """Each observable where its susceptibility is largest."""
    for name in stretches[0].theories.observables:
        stretch = highest_stretch(stretches, name)
        coupling = float(stretch.grid[stretch.susceptibility(name).argmax()])
        values = stretch.theories.observables[name].at(coupling)
        if sides := phases.sides_of(*stretch.sample(values, coupling)):
            count = phases.passages(stretch.joined.by_replica(values), sides)
            yield Crossing(name, coupling, sides, count, stretch)


def _second_start(run: RunResult) -> dict:
    return run.parts["starts"].details or {}


def _between_starts(runs: Sequence[tuple[float, RunResult]]) -> Iterator[Crossing]:
    """A run's two starts may show two phases although its own chain is in one of them only."""
    for coupling, run in runs:
        second = _second_start(run)
        for name in second.get("apart", ()) if run.settings.start in (COLD, HOT) else ():
            own, other = (np.array(x[len(x) // 2 :]) for x in (run.history[name], second["history"][name]))
            low, high = sorted([float(own.mean()), float(other.mean())])
            separation = (high - low) / (max(own.std(), other.std()) or 1e-300)
            sides = phases.Sides(low, (low + high) / 2, high, separation)
            histories = (y for _, x in runs for y in by_replica(x.history[name], x.sampling.replicas))
            yield Crossing(name, coupling, sides, phases.passages(histories, sides))


def _ends(runs: Sequence[tuple[float, RunResult]], name: str) -> Iterator[tuple[float, str, float, float]]:
    """For every chain, second starts too: its coupling, its start, and its last `name` and plaquette."""
    for coupling, run in runs:
        chains, second = [(run.settings.start, run.history)], _second_start(run)
        if name in second.get("history", ()):
            chains.append((second["start"], second["history"]))
        theory = run.settings.theory
        # Where the scalars' classical minimum is zero, a cold start is not in their ordered phase.
        is_cold_ordered = not theory.scalars or bool(ordered_fields(theory))
        for start, history in (chain for chain in chains if chain[0] != COLD or is_cold_ordered):
            value, plaquette = (np.mean(history[x][-1 - len(history[x]) // 10 :]) for x in (name, PLAQUETTE))
            yield coupling, start, float(value), float(plaquette)


def _bracket(runs: Sequence[tuple[float, RunResult]], found: Crossing) -> Bracket:
    """A chain that has left the phase of its start shows that the other phase is the stable one there.

    A cold start lies in the phase with the larger plaquette, and a hot one in the other.
    """
    couplings, starts, values, plaquettes = map(np.array, zip(*_ends(runs, found.name), strict=True))
    is_high = values > found.sides.cut
    if is_high.all() or not is_high.any():
        return None, None
    jump = plaquettes[is_high].mean() - plaquettes[~is_high].mean()
    if abs(jump) <= ROUNDING:
        # The links are frozen.
        return None, None
    is_ordered = is_high == (jump > 0)
    has_left = np.where(is_ordered, starts == HOT, starts == COLD)
    if not (trend := couplings[is_high].mean() - couplings[~is_high].mean()):
        return None, None
    is_later = is_high == (trend > 0)
    below, above = couplings[has_left & ~is_later].tolist(), couplings[has_left & is_later].tolist()
    # Close to the transition a chain may fall either way, so those beyond the other side do not count.
    low = max((x for x in below if x < min(above, default=inf)), default=None)
    high = min((x for x in above if x > max(below, default=-inf)), default=None)
    return low, high


def phases_of(stretches: Sequence[Stretch], runs: Sequence[tuple[float, RunResult]]) -> Phases:
    """`runs` have their couplings."""
    settings, crossings = runs[0][1].settings, list(_at_peaks(stretches))
    scarce = frozenset(x.name for x in crossings if x.passages < phases.FEWEST_PASSAGES)

    def shows_phases(crossing: Crossing) -> bool:
        observable = settings.observables.describe(crossing.name)
        return marks_phases(observable, settings.theory) and crossing.sides.separation > phases.TWO_PEAKS

    double = list(filter(shows_phases, [*crossings, *_between_starts(runs)]))
    double.sort(key=lambda x: -x.sides.separation)
    if unmixed := next((x for x in double if x.passages < phases.FEWEST_PASSAGES), None):
        return Phases(None, unmixed._replace(stretch=None), _bracket(runs, unmixed), scarce)
    for x in double:
        if x.stretch and (found := phases.transition_in(x.stretch, x.name, x.coupling, x.sides, x.passages)):
            return Phases(found, scarce=scarce)
    return Phases(scarce=scarce)
