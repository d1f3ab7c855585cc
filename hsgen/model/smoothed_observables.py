"""Declares the observables that are measured on a smoothed copy of the field."""

from hsgen.model.observable import Observable, Quantity
from hsgen.model.request import CURVE, Request, at_time


def smoothed_observables(request: Request) -> list[Observable]:
    if not request.wants_topology:
        return []
    declared = [Observable(CURVE, Quantity.WORKING, is_array=True)]
    for name, quantity in (("energy", Quantity.ENERGY), ("charge", Quantity.CHARGE)):
        declared.append(Observable(name, quantity, flow_time=request.flow_time))
        if len(request.flow_times) > 1:
            declared += [Observable(at_time(name, t), quantity, flow_time=t) for t in request.flow_times]
    return declared
