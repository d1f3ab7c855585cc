"""The rows that a run's result will have, and the check of targets against them."""

from collections.abc import Collection, Iterable

from hsgen.errors import InputError
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.channels import STRING_TENSION, TORELON
from hsgen.simulator.observables.observable import Observables, Quantity
from hsgen.simulator.observables.request import TOPOLOGY_ROWS, Request
from hsgen.simulator.observables.symmetry import vanishes
from hsgen.workflow.settings.goal import Target, distinct, row_named


def row_names(theory: Theory, request: Request, declared: Observables) -> list[str]:
    """Without those of Python functions, which follow from what they return."""
    absent = {Quantity.WORKING, Quantity.FUNCTION}
    absent |= {Quantity.CHARGE} if not theory.has_charge else set()
    absent |= {Quantity.ENERGY} if request.wants_scales_alone else set()
    has_topology = request.wants_topology and theory.has_charge and not theory.is_open
    return [
        *(name for name, observable in declared.items() if observable.quantity not in absent),
        *("t0", "w0") * request.scales,
        *TOPOLOGY_ROWS * has_topology,
        *(f"mass[{channel.name}]" for channel in request.channels(theory)),
        *[STRING_TENSION] * request.spectrum,
        *(loops.rows if (loops := request.static_loops(theory)) else ()),
    ]


def checked_targets(
    targets: Iterable[Target],
    theory: Theory,
    request: Request,
    declared: Observables,
    own: Collection[str] = (),
) -> tuple[Target, ...]:
    """Under the rows' own names. `own` has the rows of Python functions; until it has, any entry passes."""
    rows, checked = dict.fromkeys([*row_names(theory, request, declared), *own]), []
    absences = {f"mass[{channel.name}]": channel.absence for channel in request.channels(theory)}
    absences[STRING_TENSION] = absences.get(f"mass[{TORELON}]", "")
    for target in targets:
        may_be_returned = (
            not own and target.name in declared and declared[target.name].quantity is Quantity.FUNCTION
        )
        name = target.name if may_be_returned else row_named(target.name, rows)
        if absences.get(name):
            raise InputError(f"until: there can be no {name}: {absences[name]}")
        if target.is_share and vanishes(declared.describe(name), theory):
            raise InputError(
                f"until: a symmetry makes the mean of {name} zero, so no share of it can be reached. "
                f'Give the error itself, like "{name}=0.01"'
            )
        checked.append(target._replace(name=name))
    return distinct(checked)
