"""Copies one replica's field to another place, whichever lanes and ranks hold the two."""

import numpy as np

from hsgen.runtime.layout import Layout, Shape
from hsgen.simulator.sampling.field import GaugeField


def own_sites(layout: Layout, replica: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The replica's sites on this rank: their places in storage, their lanes, and [direction][site]."""
    cells = layout.own_cells()
    if layout.replicas == 1:
        index, lanes = np.indices((cells.shape[1], layout.lanes)).reshape(2, -1)
    else:
        part, cell = divmod(replica, layout.cells[-1])
        index, lanes = np.nonzero(np.outer(cells[-1] == cell, layout.lane_positions[-1] == part))
    sites = cells[:, index] + (layout.lane_positions * np.array(layout.cells)[:, None])[:, lanes]
    return index, lanes, sites[: layout.dimension]


class Transfer:
    """From one replica of `source` to one of `target`, translated by `shift`. A plain field has replica 0."""

    def __init__(
        self, source: GaugeField, replica: int, target: GaugeField, place: int, shift: Shape | None = None
    ) -> None:
        self.source, self.target = source, target
        layout, lattice = target.layout, np.array(target.theory.lattice)[:, None]
        self._index, self._lanes, sites = own_sites(source.layout, replica)
        if shift:
            sites = (sites + np.array(shift)[:, None]) % lattice
        if layout.replicas > 1:
            sites = np.vstack([sites, np.full(sites.shape[1], place)])
        cells, lanes = layout.locate(sites)
        owners = layout.owner(cells)
        self._shares = [np.flatnonzero(owners == rank) for rank in range(layout.world.size)]
        self._target_index = target.links[0].index(self._sent(cells.T).T)
        self._target_lanes = self._sent(lanes)

    def _sent(self, values: np.ndarray) -> np.ndarray:
        """What this rank receives, when each sends its values to the owners of their new sites."""
        world = self.target.world
        if world.size == 1:
            return values
        return np.concatenate(world.all_to_all([values[share] for share in self._shares]))

    def run(self) -> None:
        index, lanes = self._target_index, self._target_lanes
        for source, target in zip(self.source.matrices, self.target.matrices, strict=True):
            if source.data.shape[1:-1] == target.data.shape[1:-1]:
                target.data[index, ..., lanes] = self._sent(source.data[self._index, ..., self._lanes])
                target.mark_written()
            else:
                target.put_lanes(index, lanes, self._sent(source.get_lanes(self._index, self._lanes)))


def translate(source: GaugeField, target: GaugeField, replica: int, shift: Shape) -> None:
    """Sets a replica of `target` to the translated `source`, with the twisted plaquettes back at 0, 0."""
    Transfer(source, 0, target, replica, shift).run()
    theory = target.theory
    if not theory.twist:
        return
    index, lanes, sites = own_sites(target.layout, replica)
    turns = np.zeros_like(sites)
    for (mu, nu), n in zip(theory.planes, theory.twist, strict=True):
        # Links that a line from the new place to the old one crosses: first along μ, and then along ν.
        turns[nu] += n * ((sites[mu] > 0) & (sites[mu] <= shift[mu]) & (sites[nu] == shift[nu]))
        turns[mu] -= n * ((sites[mu] == 0) & (sites[nu] > 0) & (sites[nu] <= shift[nu]))
    for link, own in zip(target.links, turns % theory.N, strict=True):
        place = index[own > 0], lanes[own > 0]
        phases = np.exp(-2j * np.pi * own[own > 0] / theory.N)
        link.put_lanes(*place, link.get_lanes(*place) * phases[:, None, None])
