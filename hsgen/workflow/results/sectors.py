"""Doubts a run in two dimensions whose sector of flux may never have changed.

In U(N) and SO(N), a loop of group elements cannot always be contracted. Fields on a torus then fall into
sectors, and a chain changes its sector only when a plaquette passes the eigenvalue -1. One that does not
misses a degree of freedom, which shifts every mean by about one part in the number of sites.
"""

from math import exp, prod

import numpy as np

from hsgen.analysis.topology import FEWEST_CHANGES
from hsgen.generator.theory.paths import displacement, enclosed_plaquettes
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.planning.tempering import RANGE
from hsgen.workflow.results import remedies
from hsgen.workflow.results.doubts import Doubt, Gravity
from hsgen.workflow.results.parts import RunData
from hsgen.workflow.results.phase_doubts import on_every_row

# Below this plaquette the eigenvalues cover the whole circle, even at large N (Gross and Witten).
GAPLESS_PLAQUETTE = 0.5


def _barrier(theory: Theory) -> float:
    """The action that it takes to turn one plaquette half way round."""
    angles = np.outer(np.linspace(0, np.pi, 33), theory.group.family.torus(theory.N)[0])
    exponent = np.zeros(len(angles))
    for path, action in theory.loops.items():
        area = 0 if any(displacement(path, 2)) else len(list(enclosed_plaquettes(path, 2)))
        for powers, value in action.terms(theory.group).items():
            exponent += area * value * np.real(prod(np.exp(1j * n * angles).sum(axis=1) for n in powers))
    return float(np.ptp(exponent))


def sector_doubts(data: RunData) -> list[Doubt]:
    """A measured charge tells better, and a ladder has its round trips."""
    settings, theory, updates = data.settings, data.settings.theory, data.sampling.updates
    has_ladder = settings.tempering and settings.tempering.kind != RANGE
    if not (theory.has_flux_sectors and updates) or has_ladder or "charge" in data.columns or theory.frozen:
        return []
    expected = theory.volume * len(updates) * updates.step * exp(-_barrier(theory))
    if expected >= FEWEST_CHANGES or abs(data.estimates["chi[F]"].mean) < GAPLESS_PLAQUETTE:
        return []
    longer = remedies.longer_for(FEWEST_CHANGES, int(expected), updates)
    cures = (longer, remedies.TEMPER_DEFECT, remedies.OPEN_BOUNDARY)
    brief = "the flux through the torus may be frozen"
    text = (
        f"{brief}: at this coupling it changes about {expected:.2g} times in such a run. That biases the "
        f"means by about one part in the number of sites: {remedies.advice_for(cures)}"
    )
    return [Doubt(Gravity.SUSPECT, text, on_every_row(data, text), brief, cures)]
