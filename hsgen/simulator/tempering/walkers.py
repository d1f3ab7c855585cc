"""Samples a range of one coupling, through any first-order transition in it.

X is the sum that the coupling multiplies in the exponent. A *walker* is a replica with the further weight
exp W(X), which makes all X of the range equally likely, those between two phases too (the multicanonical
method of Berg and Neuhaus, hep-lat/9202004). One replica has no such weight, and so samples the theory as
it is stated. Which one that is, is drawn anew in each update.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from dataclasses import field as default
from math import ceil, sqrt
from typing import Any

import numpy as np

from hsgen.generator.theory.theory import Theory
from hsgen.runtime.vector.format import LANES
from hsgen.simulator.planning import tempering as columns
from hsgen.simulator.planning.choices import COLD, HOT, SamplerChoices
from hsgen.simulator.planning.families import families
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import Tempering
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.updates import Route, Updates, VariedTerms
from hsgen.simulator.sampling.weights import every_term
from hsgen.simulator.tempering.colour_guide import ColourGuide, can_guide
from hsgen.simulator.tempering.exponents import Exponents
from hsgen.simulator.tempering.flat_weight import FlatWeight
from hsgen.simulator.tempering.tempered import Tempered
from hsgen.support.parallel import World

# The shares of tuning at which the stay at the range's ends is over, and then the dragging.
ENDS_SHARE = 0.04
DRAG_SHARE = 0.3
# The rate at which W is lowered where walkers gather, at the start of their walk and at its end; and the
# share of that walk over which the correction is averaged.
LOWERING = (0.01, 0.003)
AVERAGED_SHARE = 0.6
# How often a dragged replica crosses the range. Going up and down equally cancels its lag.
DRAG_CROSSINGS = 4
# The stiffness k of the spring that holds X to a centre, times the mean square step of X.
SPRING = 0.35
# The share of the spring's force that a dragged replica's coupling takes up for good in each update.
DRAG_GAIN = 0.1
# A walker is at an end when it is within this share of the range.
END_ZONE = 0.1


@dataclass
class Learning:
    """What tuning carries from one update to the next.

    At the ends it sums each replica's X and the squares of their steps. While they are dragged it keeps
    where each began, as a share of the range, and the coupling that holds it. Then it counts the
    `corrections` that are averaged.
    """

    samples: int = 0
    sums: list[float] = default(default_factory=list)
    square_steps: list[float] = default(default_factory=list)
    origins: list[float] = default(default_factory=list)
    held: list[float] = default(default_factory=list)
    corrections: int = 0


def _varied_terms(conjugate: Theory, precision: str, world: World) -> VariedTerms:
    """Their strength may be negative, which no auxiliary allows."""
    is_linear = all(
        family.pieces == 1 and not family.action.is_anchored and family.action.degree(conjugate.group) <= 1
        for family in families(conjugate).values()
    )
    choices = SamplerChoices("heatbath" if is_linear else "metropolis", precision=precision)
    return VariedTerms(conjugate, make_plan(conjugate, choices, world))


class Walkers(Tempered):
    """Tuning has three stages. The replicas stay at the two ends of the range, which shows what X it covers.

    They are dragged across it and back, and the coupling that each X takes is a first W′(X). Then they walk
    freely, and W is lowered wherever they gather.
    """

    def __init__(
        self, field: GaugeField, plan: Plan, tempering: Tempering, seed: int, stream: int, thermalise: int
    ) -> None:
        super().__init__(field, plan, tempering, seed, stream, thermalise)
        assert tempering.conjugate
        varied = _varied_terms(tempering.conjugate, plan.precision, field.world)
        self._make_chain(plan, tempering.rungs or LANES, varied=varied)
        layout = self.chain.field.layout
        self.count = tempering.rungs or layout.replicas
        self._exponents = Exponents(self.chain.field, tempering.conjugate, every_term)
        owners = layout.replica_of(layout.sites(self.chain.field.cells))
        self._owners = np.pad(owners, ((0, 0), (0, layout.storage.width - layout.lanes)))
        self._guide: ColourGuide | None = None
        if can_guide(layout, tempering.conjugate):
            self._guide = ColourGuide(self.chain.field, tempering.conjugate, self._owners)
        self._outer_slopes = [tempering.low - tempering.stated, tempering.high - tempering.stated]
        self._backwards: tuple[Updates, Route] | None = None
        self.weight = FlatWeight.first_guess(0.0, 1.0, 1.0, self._outer_slopes)
        self.spring, self.learning = 1.0, Learning()
        self.x, self.stated_replica, self.measured = np.zeros(self.count), 0, 0
        self.accepted = self.tried = 0

    def _start_replicas(self) -> None:
        """Whatever the user's start, each end of the range also gets a hot and a cold one."""
        super()._start_replicas()
        for kind, replicas in ((HOT, (0, 3)), (COLD, (1, 2))):
            before = self.chain.field.snapshot()
            self.chain.start(kind)
            self._revert(before, ~np.isin(range(self.count), replicas))
        self.x = self._measure_x()

    def _measure_x(self) -> np.ndarray:
        return self._exponents.sums()[: self.count, 1]

    def _revert(self, snapshot: list[np.ndarray], which: np.ndarray) -> None:
        # The replicas that only fill the last lanes are never reverted.
        which = np.pad(which, (0, self.chain.field.layout.replicas - self.count))
        for matrices, data in zip(self.chain.field.matrices, snapshot, strict=True):
            np.copyto(matrices.data, data, where=which[self._owners][:, None, None, None])
            matrices.mark_written()

    def _propose(self, strengths: np.ndarray, tune: bool, backwards: bool = False) -> np.ndarray:
        """Updates each replica at its own coupling, and gives the new X."""
        updates = self.chain.updates
        # Tuning may have given the chain another plan.
        if backwards and (self._backwards is None or self._backwards[0] is not updates):
            self._backwards = updates, updates.route(backwards=True)
        self._set_strengths(strengths)
        self.chain.update(tune, self._backwards[1] if backwards and self._backwards else None)
        return self._measure_x()

    def _update(self, random: np.random.Generator, tune: bool) -> None:
        ends, drag = (ceil(share * self.tuning_length) for share in (ENDS_SHARE, DRAG_SHARE))
        if self.tuned < ends:
            self._stay_at_ends(self.tuned + 1, ends)
        elif self.tuned < drag:
            self._drag((self.tuned + 1 - ends) / (drag - ends))
        else:
            self._walk(random, tune)
            if tune:
                self._flatten((self.tuned + 1 - drag) / (self.tuning_length - drag))
        self._show(self.stated_replica)

    def _stay_at_ends(self, number: int, length: int) -> None:
        learning, slopes = self.learning, np.resize(self._outer_slopes, self.count)
        before, self.x = self.x, self._propose(slopes, tune=True)
        if 2 * number > length:
            learning.samples += 1
            learning.sums = (self.x + (learning.sums or 0.0)).tolist()
            learning.square_steps = ((self.x - before) ** 2 + (learning.square_steps or 0.0)).tolist()
        if number == length:
            means = np.array(learning.sums) / learning.samples
            squares = np.array(learning.square_steps) / learning.samples
            # One phase may be much narrower than the other, and W has to resolve it.
            step, finest = sqrt(squares.mean()) or 1.0, sqrt(squares.min()) or 1.0
            low, high = float(means.min()), max(float(means.max()), float(means.min()) + step)
            self.weight = FlatWeight.first_guess(low, high, finest, self._outer_slopes)
            self.spring = SPRING / step**2
            self.learning = Learning(origins=((means - low) / (high - low)).tolist(), held=slopes.tolist())

    def _drag(self, done: float) -> None:
        """A controller sets each coupling so that X follows its centre, even where X is unstable."""
        learning, weight = self.learning, self.weight
        shares = abs((np.array(learning.origins) + DRAG_CROSSINGS * done + 1) % 2 - 1)
        centres = weight.low + (weight.high - weight.low) * shares
        force = self.spring * (centres - self.x)
        strengths = learning.held + force
        learning.held = (learning.held + DRAG_GAIN * force).tolist()
        weight.learn(centres, strengths)
        self.x = self._propose(strengths, tune=True)

    def _flatten(self, done: float) -> None:
        weight, (first, last) = self.weight, LOWERING
        weight.lower_at(np.delete(self.x, self.stated_replica), first * (last / first) ** done)
        if done > 1 - AVERAGED_SHARE:
            weight.summed_corrections += weight.correction
            self.learning.corrections += 1
        if done == 1:
            weight.correction = weight.summed_corrections / self.learning.corrections

    def _walk(self, random: np.random.Generator, tune: bool) -> None:
        """One update of each walker, under its further weight exp W(X)."""
        # Replica i becomes the one without the further weight with a probability ∝ exp(-W(X_i)).
        self.stated_replica = int(np.argmax(random.gumbel(size=self.count) - self.weight(self.x)))
        is_walker = np.arange(self.count) != self.stated_replica
        if self._guide and self.plan.guided:
            passed = self._walk_guided(self._guide, is_walker, random, tune)
        else:
            passed = self._walk_whole(is_walker, random, tune)
        if not tune:
            self.tried += passed[..., is_walker].size
            self.accepted += int(passed[..., is_walker].sum())
        shares = self._shares()
        self.round_trips.visit(shares < END_ZONE, shares > 1 - END_ZONE)

    def _walk_guided(
        self, guide: ColourGuide, is_walker: np.ndarray, random: np.random.Generator, tune: bool
    ) -> np.ndarray:
        """Gives [test][replica], whether it passed."""
        guide.begin(self.weight, is_walker, random)
        self.chain.update(tune, guide=guide)
        self.x = guide.x[: self.count]
        return np.array(guide.passed, bool).reshape(-1, self.count)

    def _walk_whole(self, is_walker: np.ndarray, random: np.random.Generator, tune: bool) -> np.ndarray:
        """Gives whether each replica's update passed. It takes three steps:

        1. The walker draws a *centre* from a Gaussian round its X. Near there, W(X) is close to a line.
        2. It takes an ordinary update, with the slope of that line added to its coupling. The order of that
           update is reversed at random, so that it keeps detailed balance.
        3. The update is accepted or undone, on what the line and the Gaussian leave out: see `_gain`.
        """
        centres = self.x + random.standard_normal(self.count) / sqrt(self.spring)

        strengths, before = self.weight.slope(centres) * is_walker, self.chain.field.snapshot()
        new = self._propose(strengths, tune, backwards=random.random() < 0.5)

        log_uniform = -random.exponential(size=self.count)
        is_rejected = is_walker & ~(self._gain(new, strengths, centres) > log_uniform)
        if is_rejected.any():
            self._revert(before, is_rejected)
        self.x = np.where(is_rejected, self.x, new)
        return ~is_rejected

    def _gain(self, new: np.ndarray, strengths: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """The change of W(X) - k(X - centre)²/2, less that of the proposal's own strength·X."""
        pull = self.spring * ((new + self.x) / 2 - centres)
        after, before = self.weight(np.array([new, self.x]))
        return after - before - (new - self.x) * (strengths + pull)

    def _shares(self) -> np.ndarray:
        """Where each replica is: 0 at the low end of the range, and 1 at the high end."""
        return (self.x - self.weight.low) / (self.weight.high - self.weight.low)

    def working_columns(self, measure: Callable[[], dict[str, float]]) -> dict[str, float]:
        replica = self.measured % self.count
        self.measured += 1
        self._show(replica)
        values = {columns.WALKER_PREFIX + name: value for name, value in measure().items()}
        self._show(self.stated_replica)
        own = {
            columns.POSITION: float(self._shares()[0]),
            columns.REPLICA: float(self.stated_replica),
            columns.WALKER: float(replica),
            columns.WALKER_COUNTS: float(replica != self.stated_replica),
            columns.WALKER_CONJUGATE: float(self.x[replica]),
            columns.WALKER_LOG_WEIGHT: float(self.weight(self.x)[replica]),
        }
        return super().working_columns(measure) | own | values

    def _state(self) -> dict[str, Any]:
        weight = self.weight
        places = np.linspace(weight.low, weight.high, 2 * len(weight.sums))
        summary = {
            "rungs": self.count,
            "acceptances": [self.accepted / max(self.tried, 1)],
            "couplings": (weight.slope(places) + self.tempering.stated).tolist(),
        }
        return {
            "summary": summary,
            "weight": {name: np.asarray(value).tolist() for name, value in vars(weight).items()},
            "learning": asdict(self.learning),
            "x": self.x.tolist(),
            "numbers": [self.spring, self.stated_replica, self.measured, self.accepted, self.tried],
        }

    def _restore(self, own: dict[str, Any]) -> None:
        names = ("sums", "counts", "correction", "summed_corrections")
        arrays = {name: np.array(own["weight"][name]) for name in names}
        self.weight, self.learning = FlatWeight(**own["weight"] | arrays), Learning(**own["learning"])
        self.x = np.array(own["x"])
        # Earlier releases filled all lanes with walkers, and their runs go on with those.
        self.count = len(self.x)
        self.spring, self.stated_replica, self.measured, self.accepted, self.tried = own["numbers"]
