"""Declares the observables that are measured on a smoothed copy of the field."""

from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.observable import Observable, Quantity, split_column
from hsgen.simulator.observables.request import CURVE, Request, at_time

# With an open boundary: a history's columns for the energy at each flow time, slice by slice.
PROFILE = "_profile"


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


def slice_observables(theory: Theory, request: Request) -> list[Observable]:
    """The arrays from which correlators and masses follow."""
    return [Observable(x.array, Quantity.WORKING, is_array=True) for x in request.channels(theory)]


def smoothed_observables(request: Request) -> list[Observable]:
    if not request.wants_topology:
        return []
    declared = [Observable(name, Quantity.WORKING, is_array=True) for name in (CURVE, PROFILE)]
    for name, quantity in (("energy", Quantity.ENERGY), ("charge", Quantity.CHARGE)):
        declared.append(Observable(name, quantity, flow_time=request.flow_time))
        if len(request.flow_times) > 1:
            declared += [Observable(at_time(name, t), quantity, flow_time=t) for t in request.flow_times]
    return declared
