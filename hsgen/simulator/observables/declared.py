"""Declares the observables that a run has, and what each is made of."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

from hsgen.errors import InputError
from hsgen.generator.groups.representation import FUNDAMENTAL
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.loops import parse_loop
from hsgen.generator.theory.paths import from_legs, rectangle
from hsgen.generator.theory.polynomial import in_words
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables import means
from hsgen.simulator.observables.means import action_observable, character_observable, term_observable
from hsgen.simulator.observables.observable import Observable, PathMean, Quantity, split_column
from hsgen.simulator.observables.operators import operators_in
from hsgen.simulator.observables.request import CURVE, Request, at_time

# With an open boundary: a history's columns for the energy at each flow time, slice by slice.
PROFILE = "_profile"


def loop_observables(
    theory: Theory, request: Request, slopes: Mapping[str, Theory] | None = None
) -> list[Observable]:
    """In the order of display. `slopes` names the theories whose actions are derivatives of this one's.

    An observable whose loops all cross an open boundary is left out.
    """
    plaquettes, by_plane = _plaquettes(theory, request)
    lines = [x for mu in reversed(range(theory.dimension)) for x in _lines(theory, request, mu)]
    operators = _operators(theory, request)
    others = [*operators, *by_plane, *_terms(theory), *lines, *_requested(theory, request)]
    taken = ["action", *request.smoothed_names, *(observable.name for observable in others)]
    for operator in operators:
        if taken.count(operator.name) > 1:
            raise InputError(
                f"observe: {operator.name!r} is already the name of an observable; choose another"
            )
    if clash := next((x.name for x in flowed_observables(theory, request) if x.name in taken), None):
        raise InputError(f"observe: with --flowed, {clash} would name two observables; choose another name")
    derivatives = [action_observable(name, x, Quantity.SLOPE) for name, x in (slopes or {}).items()]
    return [
        *plaquettes,
        action_observable("action", theory),
        *(observable for observable in others if observable.means),
        *derivatives,
        *(_modulus(theory, mu) for mu in range(theory.dimension) if theory.mean_weight(theory.line(mu))),
    ]


def _operators(theory: Theory, request: Request) -> list[Observable]:
    return [
        term_observable(operator.name, theory, operator.term, Quantity.LOOP)
        for operator in operators_in(theory, request.operators)
    ]


def _plaquettes(theory: Theory, request: Request) -> tuple[list[Observable], list[Observable]]:
    """The characters over all planes; and, if asked for, over the spatial and the temporal planes."""
    paths, last = list(map(rectangle, theory.planes)), theory.dimension - 1
    coupled = (x for path in paths for x, _ in theory.loops.get(path, LoopAction()).characters)
    representations = dict.fromkeys((FUNDAMENTAL, *coupled, *request.representations))
    sides = {
        "spatial": [path for path in paths if path[1].direction != last],
        "temporal": [path for path in paths if path[1].direction == last],
    }
    return [character_observable(f"chi[{x}]", theory, paths, x) for x in representations], [
        character_observable(f"chi_{side}[{x}]", theory, sides[side], x)
        for side, x in product(sides if request.split else (), representations)
    ]


def _terms(theory: Theory) -> Iterator[Observable]:
    for number, term in enumerate(theory.written.terms, 1):
        yield term_observable(f"term[{number}]", theory, term, Quantity.TERM)
    if theory.written.action is not None:
        paths = parse_loop("rectangle").paths(theory.lattice)
        yield character_observable("rectangle", theory, paths)
    if theory.written.theta is not None:
        yield means.clover_observable(theory)


def _lines(theory: Theory, request: Request, mu: int) -> Iterator[Observable]:
    """The last direction always has some. Another has those that its terms call for."""
    line, is_last = theory.line(mu), mu == theory.dimension - 1
    if not theory.mean_weight(line):
        return
    action, asked = theory.loops.get(line, LoopAction()), request.polyakov_powers * is_last
    powers = max(len(action.double_traces), asked)
    stem = "polyakov" if is_last else f"polyakov{mu}"

    def of(name: str, monomial: tuple[int, ...], value: complex, routine: bool) -> Observable:
        mean = PathMean(line, ((in_words(monomial), value),), 1.0)
        return replace(means.sum_of(name, theory, [mean]), routine=routine)

    for n in range(1, max(powers, is_last) + 1):
        yield of(f"{stem}_abs2[{n}]", (-n, n), 1.0, not (asked or mu in theory.deformed_directions))
    for n, (part, phase) in product(range(1, max(powers, 1) + 1), (("re", 1), ("im", -1j))):
        value = phase / theory.N
        if powers and (n > 1 or not is_last):
            yield of(f"{stem}_{part}[{n}]", (n,), value, not request.polyakov_powers)
        if n == 1:
            yield replace(of(f"_{part}{mu}", (1,), value, True), quantity=Quantity.WORKING)
        if n == 1 and is_last:
            yield of(f"polyakov_{part}", (1,), value, True)
    for representation, _ in action.characters:
        yield character_observable(f"{stem}_chi[{representation}]", theory, [line], representation)


def _modulus(theory: Theory, mu: int) -> Observable:
    is_order_parameter = mu == theory.dimension - 1 or mu in theory.deformed_directions
    parts = (f"_re{mu}", f"_im{mu}")
    return Observable(f"polyakov_abs[{mu}]", Quantity.MODULUS, parts=parts, routine=not is_order_parameter)


def _requested(theory: Theory, request: Request) -> list[Observable]:
    """Wilson loops and the link's trace. The second side of a temporal loop lies along the last direction."""
    last, rows = theory.dimension - 1, {}
    for width, height in request.wilson_loops:
        orientations = dict.fromkeys([(width, height), (height, width)])
        paths = {(plane, x): rectangle(plane, x) for plane, x in product(theory.planes, orientations)}
        rows[f"wilson[{width}x{height}]"] = list(paths.values())
        if request.wilson_apart:
            spatial = [path for (plane, _), path in paths.items() if last not in plane]
            rows[f"wilson_spatial[{width}x{height}]"] = spatial
            for a, b in orientations:
                rows[f"wilson_temporal[{a}x{b}]"] = [paths[(mu, last), (a, b)] for mu in range(last)]
    if request.link_trace:
        rows["link_trace"] = [from_legs((mu, 1)) for mu in range(theory.dimension)]
    return [character_observable(name, theory, shapes) for name, shapes in rows.items()]


def flowable_observables(theory: Theory, request: Request) -> list[Observable]:
    """Those that are measured at each flow time too."""
    if not (request.flowed and any(request.flow_times)):
        return []
    asked = [*_operators(theory, request), *_requested(theory, replace(request, link_trace=False))]
    return [observable for observable in asked if observable.means]


def flowed_observables(theory: Theory, request: Request) -> list[Observable]:
    pairs = product(flowable_observables(theory, request), request.flow_times)
    return [replace(x, name=at_time(x.name, time), flow_time=time) for x, time in pairs]


def profile_column(time: float, position: int) -> str:
    return f"{PROFILE}[{float(time)!r},{position}]"


def profile_place(column: str) -> tuple[float, int] | None:
    """The flow time and the slice, if the column is one of a profile."""
    name, index = split_column(column)
    time, _, position = index.partition(",")
    return (float(time), int(position)) if name == PROFILE else None


def central_slices(theory: Theory) -> range:
    """Those that give the energy: with an open boundary, the middle third."""
    slices = theory.lattice[-1]
    margin = (slices + 1) // 3 * theory.is_open
    return range(margin, slices - margin)


def correlator_observables(theory: Theory, request: Request) -> list[Observable]:
    """The arrays from which masses and the potential follow."""
    arrays = [channel.array for channel in request.channels(theory)]
    if loops := request.static_loops(theory):
        arrays += map(loops.array, loops.representations)
    return [Observable(name, Quantity.WORKING, is_array=True) for name in arrays]


def smoothed_observables(theory: Theory, request: Request) -> list[Observable]:
    if not request.wants_topology:
        return []
    declared = [Observable(name, Quantity.WORKING, is_array=True) for name in (CURVE, PROFILE)]
    for name, quantity in (("energy", Quantity.ENERGY), ("charge", Quantity.CHARGE)):
        declared.append(Observable(name, quantity, flow_time=request.flow_time))
        if len(request.flow_times) > 1:
            declared += [Observable(at_time(name, t), quantity, flow_time=t) for t in request.flow_times]
    return declared + flowed_observables(theory, request)
