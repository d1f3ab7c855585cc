"""The options that new input implies.

They are recorded like given ones. A stored run or scan so keeps its columns, whatever new input implies.
"""

from collections.abc import Mapping
from typing import Any

from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.channels import is_isotropic
from hsgen.simulator.observables.loop_observables import loop_observables
from hsgen.simulator.observables.observable import Observables, Quantity
from hsgen.simulator.observables.request import Request
from hsgen.simulator.planning.tempering import Tempering
from hsgen.workflow.settings.scan import at_point


def with_tempered_rows(
    table: Mapping[str, Any], tempering: Tempering, measured: Observables
) -> Mapping[str, Any]:
    """A tempered coupling that is left out is 0. Stating it so gives it the rows of any other coupling."""
    if not tempering.conjugate:
        return table
    rows = (x for x in loop_observables(tempering.conjugate, Request()) if x.quantity is Quantity.LOOP)
    if any(x.name not in measured or (measured[x.name].routine and not x.routine) for x in rows):
        return at_point(table, {tempering.name: tempering.stated})
    return table


def with_wilson_loops_apart(table: Mapping[str, Any], request: Request, theory: Theory) -> Mapping[str, Any]:
    """An anisotropy of 1 counts, since a scan takes its options from its first point."""
    if request.wilson_loops and (theory.anisotropy is not None or not is_isotropic(theory)):
        return {"wilson_apart": True, **table}
    return table
