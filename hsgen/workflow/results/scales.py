"""The part of a run's result that holds the scales t₀ and w₀."""

from hsgen.analysis.scales import find_scales
from hsgen.workflow.results.doubts import remarks
from hsgen.workflow.results.parts import Part, RunData


def scales_part(data: RunData) -> Part | None:
    """Its details are the fields of `Scales`."""
    request = data.settings.request
    if not request.scales:
        return None
    flow = find_scales(data.columns, data.sampling, request.reference(data.settings.theory.N))
    return Part(
        {"scales": flow.estimates}, flow.estimates, remarks(flow.warnings), "not reached", details=flow
    )
