"""The operators whose correlators give masses.

A *channel* is a set of operators with the same quantum numbers, such as 0++. Each operator is an observable,
averaged over one slice of the last direction. It is measured at several *levels*. Level 0 is the field as it
is, and at level 1 its spatial links are smeared. Each further level blocks them to twice their length, which
is their *stride*, and smears them again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import permutations
from math import sqrt
from typing import NamedTuple

from hsgen.errors import InputError
from hsgen.generator.algebra.words import LINKS
from hsgen.generator.theory.paths import Path, Step, canonical, closes, displacement, is_line, rectangle
from hsgen.generator.theory.polynomial import in_words, letters_in
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.means import sum_of, term_observable
from hsgen.simulator.observables.observable import Observable, PathMean, Quantity
from hsgen.simulator.observables.operators import Operator, parse_operator

SCALAR, TENSOR, TORELON, STRING_TENSION = RESERVED = ("0++", "2++", "torelon", "sqrt_sigma")
LAST_LEVEL = 5
FEWEST_SLICES = 4
FEWEST_OPEN_SLICES = 12
MAX_OWN_OPERATORS = 100


class SliceOperator(NamedTuple):
    """Its `observables` are partners under a symmetry, whose correlators are equal and are averaged."""

    name: str
    level: int
    observables: tuple[Observable, ...]

    @property
    def components(self) -> tuple[tuple[PathMean, ...], ...]:
        """The name of an earlier release."""
        return tuple(observable.means for observable in self.observables)


@dataclass(frozen=True)
class Channel:
    """It has no operators if the theory has no such state, and `absence` then says why."""

    name: str
    operators: tuple[SliceOperator, ...]
    slices: range
    absence: str = ""

    @property
    def array(self) -> str:
        """The name in a history. The underscore says that it is no observable."""
        return f"_slices:{self.name}"

    @property
    def shape(self) -> tuple[int, int, int]:
        """Operators, components and slices."""
        components = len(self.operators[0].observables) if self.operators else 0
        return len(self.operators), components, len(self.slices)

    def columns(self) -> list[list[str]]:
        """Those of each operator."""
        operators, components, slices = map(range, self.shape)
        return [[f"{self.array}[{i},{k},{t}]" for k in components for t in slices] for i in operators]


def stride_at(level: int) -> int:
    return 2 ** max(level - 1, 0)


def smeared_levels(theory: Theory) -> list[int]:
    """A link reaches at most half way round the lattice. A slice of one dimension has no staples."""
    longest = max(min(theory.lattice[:-1]) // 2, 1) if theory.dimension > 2 else 0
    return [level for level in range(1, LAST_LEVEL + 1) if stride_at(level) <= longest]


def correlated_slices(theory: Theory) -> range:
    """With an open boundary, the middle half."""
    margin = theory.lattice[-1] // 4 * theory.is_open
    return range(margin, theory.lattice[-1] - margin)


def torelon_directions(theory: Theory) -> list[int]:
    """The shortest spatial ones without a twist. A twist would force a momentum on the torelon."""
    free = sorted(set(range(theory.dimension - 1)) - theory.twisted_directions)
    return [mu for mu in free if theory.lattice[mu] == min(theory.lattice[nu] for nu in free)]


def is_isotropic(theory: Theory, in_space: bool = False) -> bool:
    """Whether the action is unchanged by each rotation of one direction into another, or of spatial ones."""
    last = theory.dimension - 1 - in_space
    closed = theory.unwound_loops

    hops = {(tuple(step.direction for step in path), x) for path, x in theory.field_paths.items()}

    def swapped(directions: tuple[int, ...], mu: int) -> tuple[int, ...]:
        return tuple({mu: last, last: mu}.get(nu, nu) for nu in directions)

    if any((swapped(directions, mu), x) not in hops for directions, x in hops for mu in range(last)):
        return False

    def rotated(path: Path, mu: int) -> Path:
        images = {mu: Step(False, last), last: Step(True, mu)}
        turned = (images.get(step.direction, Step(False, step.direction)) for step in path)
        return canonical(tuple(x.reversed() if y.backwards else x for x, y in zip(turned, path, strict=True)))

    return all(
        closed.get(rotated(path, mu)) == action for path, action in closed.items() for mu in range(last)
    )


def _trace(path: Path, N: int, coefficient: float, phase: complex = 1.0) -> PathMean:
    return PathMean(canonical(path), ((in_words((1,)), phase / N),), coefficient)


def _rectangles(theory: Theory, length: int, weights: Sequence[float]) -> Observable:
    """The spatial loops of length × 1, each with the weight of the direction of its length."""
    means = (
        _trace(rectangle((mu, nu), (length, 1)), theory.N, weights[mu] / (len(weights) - 1))
        for mu, nu in permutations(range(len(weights)), 2)
    )
    return sum_of(f"{length}x1", theory, means)


def _glueballs(theory: Theory) -> Iterator[tuple[str, dict[str, tuple[Observable, ...]]]]:
    """Rotations permute the directions. Equal weights give spin 0, and those that add up to 0 give spin 2."""
    count = theory.dimension - 1
    even = [[1 / count] * count]
    traceless = [
        [x / sqrt(k * k + k) for x in (*[1] * k, -k, *[0] * (count - k - 1))] for k in range(1, count)
    ]
    # A single plane's plaquette has no part of spin 2.
    tensor_lengths = (1, 2) if count > 2 else (2,)
    for name, weights, lengths in ((SCALAR, even, (1, 2)), (TENSOR, traceless, tensor_lengths)):
        yield name, {f"{n}x1": tuple(_rectangles(theory, n, row) for row in weights) for n in lengths}


def _at_levels(shapes: dict[str, tuple[Observable, ...]], levels: Sequence[int]) -> tuple[SliceOperator, ...]:
    return tuple(
        SliceOperator(f"{name}, level {level}", level, components)
        for level in levels
        for name, components in shapes.items()
    )


def _torelon(theory: Theory) -> Channel:
    phases = (1.0,) if theory.group.has_real_traces else (1.0, -1j)
    lines, slices = map(theory.line, torelon_directions(theory)), correlated_slices(theory)
    means = (_trace(line, theory.N, 1.0, phase) for line in lines for phase in phases)
    components = tuple(sum_of("line", theory, [mean]) for mean in means)
    if theory.group.centre_order == 1:
        return Channel(
            TORELON, (), slices, f"{theory.group.name} has no centre, so a string round the lattice breaks"
        )
    if not components:
        return Channel(TORELON, (), slices, "every spatial direction is twisted")
    return Channel(TORELON, _at_levels({"line": components}, smeared_levels(theory)), slices)


def _own(operator: Operator, theory: Theory) -> Channel:
    name, term, last = operator.name, operator.term, theory.dimension - 1
    paths = [path for path in term.loop.paths(theory.lattice) if all(x.direction != last for x in path)]
    if not paths:
        raise InputError("its path steps along the last direction, but an operator must lie within one slice")
    closed = (path for path in paths if closes(path, theory.lattice))
    winding = {mu for path in closed for mu, x in enumerate(displacement(path, theory.dimension)) if x}
    if winding & theory.twisted_directions:
        raise InputError("its loop winds round a twisted direction, so it has no state at rest")
    observable = term_observable(name, theory, term, Quantity.WORKING, paths)
    # A constant would only cost digits.
    varying = (
        x._replace(polynomial=tuple(part for part in x.polynomial if part[0])) for x in observable.means
    )
    means = tuple(mean for mean in varying if mean.polynomial)
    if not means or not (term.loop.anchored or term.action.degree(theory.group)):
        raise InputError("its polynomial is a constant, which has no correlator")
    levels = smeared_levels(theory)
    if term.action.with_scalars:
        # Its links may be smeared, but not blocked: the scalars stay where they are.
        has_links = LINKS in letters_in(term.action.with_scalars) and any(map(theory.moves, paths))
        levels = levels[:1] if has_links else []
    elif winding and not all(is_line(path, theory.lattice) for path in paths):
        # Stretched, a loop that winds would wind more often. A straight line has fewer links instead.
        levels = levels[:1]
    components = (replace(observable, means=means),)
    return Channel(name, _at_levels({name: components}, [0, *levels]), correlated_slices(theory))


def _check_lattice(theory: Theory, spectrum: bool) -> None:
    if spectrum and theory.dimension not in (3, 4):
        raise InputError(
            f"--spectrum needs three or four dimensions, but the lattice has {theory.dimension}; "
            "--correlate works in any"
        )
    fewest = FEWEST_OPEN_SLICES if theory.is_open else FEWEST_SLICES
    if theory.lattice[-1] < fewest:
        raise InputError(
            f"masses come from correlators along the last direction, which needs at least {fewest} slices"
            f"{' with an open boundary' * theory.is_open}, not {theory.lattice[-1]}"
        )


@lru_cache(maxsize=16)
def channels_of(theory: Theory, spectrum: bool, correlate: tuple[str, ...]) -> tuple[Channel, ...]:
    if not (spectrum or correlate):
        return ()
    _check_lattice(theory, spectrum)
    if len(correlate) > MAX_OWN_OPERATORS:
        raise InputError(f"{len(correlate)} operators are to be correlated; the limit is {MAX_OWN_OPERATORS}")
    channels, slices = [], correlated_slices(theory)
    if spectrum:
        for name, shapes in _glueballs(theory):
            channels.append(Channel(name, _at_levels(shapes, smeared_levels(theory)), slices))
        channels.append(_torelon(theory))
    for text in correlate:
        try:
            own = _own(parse_operator(text, theory), theory)
            if own.name in (*RESERVED, *(channel.name for channel in channels)):
                raise InputError(f"the name {own.name} is taken")
        except InputError as error:
            raise InputError(f"correlate {text[:80]!r}: {error}") from None
        channels.append(own)
    return tuple(channels)
