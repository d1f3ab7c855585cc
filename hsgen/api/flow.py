"""Flows a gauge configuration, and gives its links back."""

from hsgen.errors import InputError
from hsgen.simulator.measuring.flow import REGISTERS, Flow
from hsgen.simulator.planning.memory import check_memory
from hsgen.simulator.sampling.field import GaugeField
from hsgen.support.machine import default_threads
from hsgen.support.text import parse_float
from hsgen.workflow.io.links import Links
from hsgen.workflow.jobs import measuring
from hsgen.workflow.jobs.failures import failing_together
from hsgen.workflow.jobs.launchers import Communicator, joined
from hsgen.workflow.jobs.streaming import gather_links
from hsgen.workflow.settings.doubts import announce, shortened_flow_step
from hsgen.workflow.settings.options import OPTIONS, Location
from hsgen.workflow.settings.run import parse_request


@failing_together()
def flow(
    links: Location | Links,
    time: float | str,
    *,
    gauge_group: str | None = None,
    N: int | str | None = None,
    lattice: str | tuple[int, ...] | None = None,
    twist: int | str | None = None,
    twist_tensor: str | tuple[int, ...] | None = None,
    boundary: str | None = None,
    flow_action: str | None = None,
    flow_step: float | str | None = None,
    flow_tolerance: float | str | None = None,
    threads: int | str | None = None,
    communicator: Communicator = None,
) -> Links:
    """The links after the gradient flow to this time, as a new array like `read_configuration`'s.

    `links` is such an array or a gauge file. The keywords are those of `measure`.
    """
    shape = {"twist": twist, "twist_tensor": twist_tensor, "boundary": boundary}
    steps = {"flow_action": flow_action, "flow_step": flow_step, "flow_tolerance": flow_tolerance}
    given = {"links": [links], "time": time, "gauge_group": gauge_group, "N": N, "lattice": lattice}
    world = joined(communicator, "flow", given | shape | steps)
    request = parse_request({"flow_time": parse_float(time, "the flow time"), **steps})
    if not measuring.is_one(links):
        raise InputError("flow takes one configuration: an array of links, or a file's name")
    (source,) = measuring.survey([links], *measuring.expected(gauge_group, N, lattice), world)
    theory = measuring.theory_of([source], **shape)
    announce(shortened_flow_step(request, theory), world)
    field = GaugeField(theory, OPTIONS["threads"].read(threads) or default_threads(world), world)
    check_memory(theory, field.layout, REGISTERS * theory.dimension)
    measuring.load(source, field, gauge_group is None)
    Flow(field, request).advance(request.flow_time)
    flowed = gather_links(field, everywhere=True)
    assert flowed is not None
    return flowed
