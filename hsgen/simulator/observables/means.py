"""The means of terms and of actions, as sums of `PathMean`s; and how the centre changes them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from math import gcd

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.representation import FUNDAMENTAL, Representation
from hsgen.generator.theory.clover import CHARGE_PER_LOOP, clover_loops
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.paths import Path, displacement
from hsgen.generator.theory.polynomial import TracePolynomial, charge, in_words
from hsgen.generator.theory.terms import WrittenTerm
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.observable import Observable, PathMean, Quantity


def action_observable(name: str, theory: Theory, quantity: Quantity = Quantity.ACTION) -> Observable:
    """S per site."""
    means: list[PathMean] = []
    for path, action in theory.exponents:
        starts = 1 if action.is_anchored else theory.starts(path)
        means += means_of(path, action, theory.group, -theory.mean_weight(path) / starts)
    return replace(sum_of(name, theory, means, quantity), routine=True)


def term_observable(
    name: str, theory: Theory, term: WrittenTerm, quantity: Quantity, paths: Sequence[Path] = ()
) -> Observable:
    """The mean of a term over these of its paths, or else over all."""
    paths = paths or term.loop.paths(theory.lattice)
    actions = {path: term.action_on(path, theory.lattice) for path in paths}
    return sum_of(name, theory, _averaged(theory, actions), quantity)


def character_observable(
    name: str, theory: Theory, paths: Sequence[Path], representation: Representation = FUNDAMENTAL
) -> Observable:
    """The mean of Re χ_R/d_R over all loops of these shapes."""
    return sum_of(name, theory, _averaged(theory, dict.fromkeys(paths, character(representation))))


def clover_observable(theory: Theory) -> Observable:
    """The charge that θ multiplies."""
    share, means = CHARGE_PER_LOOP * theory.N * theory.volume / theory.group.index, list[PathMean]()
    for sign in (1, -1):
        for path in clover_loops(sign):
            means += means_of(path, character(), theory.group, sign * share * theory.mean_weight(path))
    return sum_of("clover_charge", theory, means)


def _averaged(theory: Theory, actions: dict[Path, LoopAction]) -> Iterator[PathMean]:
    total = sum(map(theory.mean_weight, actions))
    for path, action in actions.items():
        if weight := theory.mean_weight(path):
            yield from means_of(path, action, theory.group, weight / total)


def sum_of(
    name: str, theory: Theory, means: Iterable[PathMean], quantity: Quantity = Quantity.LOOP
) -> Observable:
    means = tuple(means)
    charges = centre_charges((mean for mean in means if not mean.anchored), theory)
    charged = tuple(mu for mu, divisor in enumerate(charges) if divisor != theory.group.centre_order)
    return Observable(name, quantity, means, centre_directions=charged)


def centre_charges(means: Iterable[PathMean], theory: Theory) -> list[int]:
    """For each direction, the greatest divisor of the centre's order that divides every charge.

    It is 0 if the centre is all of U(1) and no mean has a charge.
    """
    charges = [theory.group.centre_order] * theory.dimension
    for path, polynomial, _, anchored in means:
        for mu, distance in enumerate(displacement(path, theory.dimension)):
            # A fundamental scalar that hops feels the centre, as the trace of a line does.
            if windings := bool(distance) if anchored else distance // theory.lattice[mu]:
                charges[mu] = gcd(charges[mu], *(windings * charge(key) for key, x in polynomial if x))
    return charges


def character(representation: Representation = FUNDAMENTAL) -> LoopAction:
    return LoopAction(((representation, 1.0),))


def means_of(path: Path, action: LoopAction, group: GaugeGroup, share: float) -> Iterator[PathMean]:
    """Each character, and each monomial with scalars, stands apart and without its coupling.

    So it is evaluated once, however many observables hold it, and its kernel serves every coupling.
    """
    if action.with_scalars is not None:
        for traces, coupling in action.with_scalars:
            yield PathMean(path, ((traces, 1),), share * coupling, anchored=True)
        return
    for representation, coupling in action.characters:
        yield PathMean(path, in_traces(character(representation), group), share * coupling)
    if not action.characters or action != LoopAction(action.characters):
        yield PathMean(path, in_traces(replace(action, characters=()), group), share)


@cache
def in_traces(action: LoopAction, group: GaugeGroup) -> TracePolynomial:
    return tuple((in_words(powers), value) for powers, value in action.terms(group).items())


@lru_cache(maxsize=16)
def centre_symmetry(theory: Theory) -> tuple[int, ...]:
    """For each direction, the k for which the part Z_k of the centre leaves the action as it is."""
    means = action_observable("action", theory).means
    return tuple(centre_charges((mean for mean in means if mean.coefficient), theory))


def depends_on_sector(observable: Observable, theory: Theory) -> bool:
    """Whether charge conjugation changes it, or a centre transformation that is an exact symmetry."""
    if any(complex(value).imag for mean in observable.means for _, value in mean.polynomial):
        return True
    if not observable.centre_directions:
        return False
    charges = centre_charges((mean for mean in observable.means if mean.coefficient), theory)
    return any(
        gcd(charge, order) != order for charge, order in zip(charges, centre_symmetry(theory), strict=True)
    )


def depends_on_start(observable: Observable, theory: Theory) -> bool:
    """As `depends_on_sector`. But the centre of SO(2) is all of it, which changes every line that winds."""
    if depends_on_sector(observable, theory):
        return True
    if not (theory.group.has_winding_number and theory.group.has_real_traces):
        return False
    in_action = _open_directions(action_observable("action", theory), theory)
    own = (
        range(theory.dimension)
        if observable.quantity is Quantity.MODULUS
        else _open_directions(observable, theory)
    )
    return not in_action.issuperset(own)


def _open_directions(observable: Observable, theory: Theory) -> set[int]:
    """Those in which one of its paths ends elsewhere than it starts."""
    ends = (displacement(mean.path, theory.dimension) for mean in observable.means if mean.coefficient)
    return {mu for end in ends for mu, distance in enumerate(end) if distance}
