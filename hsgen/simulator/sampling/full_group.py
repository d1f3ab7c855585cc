"""Overrelaxation and cooling in the whole group, rather than in its subgroups."""

import numpy as np

from hsgen.generator.groups.projection import nearest
from hsgen.runtime.fields import Field

ROUNDINGS = 1000


def move(link: Field, staple: Field, threshold: Field, cells: np.ndarray, cooling: bool) -> None:
    """Cools or overrelaxes the links of these cells, given their staples and the logarithms of uniforms.

    With W the element nearest to the staple, U → W U† W keeps the Haar measure and is its own inverse, but
    changes the action a little. A Metropolis step makes it exact (de Forcrand and Jahn, hep-lat/0503041).
    """
    index = link.index(cells)
    links, staples = link.get(index), staple.get(index)
    best = nearest(link.layout.group, staples)
    trials = best if cooling else best @ links.conj().mT @ best
    gain = np.einsum("...ij,...ij", trials - links, staples.conj()).real
    accepted = gain > (0.0 if cooling else threshold.get(index).real)
    # Of a singular staple, the projection on Sp(N) or G2 may fail. That does not depend on the link.
    misses = abs(best @ best.conj().mT - np.eye(best.shape[-1])).max(axis=(-1, -2))
    accepted &= misses < ROUNDINGS * np.finfo(link.data.dtype).eps
    link.put(index, np.where(accepted[..., None, None], trials, links))
