"""Matrix fields seen as one array over the sites of the whole lattice, whichever ranks hold them."""

from collections.abc import Sequence
from math import prod

import numpy as np

from hsgen.runtime.fields import Field


class SiteArray:
    """Indexed [site][field][row][column]. Sites are numbered as in gauge files, with direction 0 fastest."""

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields, self.layout = fields, fields[0].layout
        self.shape = (prod(self.layout.lattice), len(fields), self.layout.storage.N, self.layout.storage.N)

    def _share(self, start: int, stop: int) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """Which of these sites each rank holds, and where this rank holds its own."""
        layout = self.layout
        sites = np.array(np.unravel_index(np.arange(start, stop), layout.lattice, order="F"))
        cells, lanes = layout.locate(sites)
        owners = layout.owner(cells)
        shares = [np.flatnonzero(owners == rank) for rank in range(layout.world.size)]
        own = shares[layout.world.rank]
        return shares, self.fields[0].index(cells[:, own]), lanes[own]

    def get_sites(self, start: int, stop: int) -> np.ndarray | None:
        """These sites on the root rank, and None on the others."""
        world, (shares, index, lanes) = self.layout.world, self._share(start, stop)
        own = np.stack([field.get_lanes(index, lanes) for field in self.fields], axis=1)
        parts = world.all_to_all([own] + [own[:0]] * (world.size - 1))
        if not world.is_root:
            return None
        values = np.empty((stop - start, *own.shape[1:]), complex)
        for share, part in zip(shares, parts, strict=True):
            values[share] = part
        return values

    def set_sites(self, start: int, stop: int, values: np.ndarray | None) -> None:
        """The reverse of `get_sites`; only the root's `values` are read."""
        world, (shares, index, lanes) = self.layout.world, self._share(start, stop)
        nothing = np.empty((0, *self.shape[1:]), complex)
        given = values is not None and world.is_root
        parts = [np.asarray(values, complex)[share] if given else nothing for share in shares]
        own = world.all_to_all(parts)[0]
        for number, field in enumerate(self.fields):
            field.put_lanes(index, lanes, own[:, number])
