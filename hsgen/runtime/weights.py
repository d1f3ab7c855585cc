"""Numbers by position that take few values, so that every rank holds them all in one small table.

Each is a fixed number times a power of the strength of the replica that it belongs to.
"""

import numpy as np

from hsgen.runtime.fields import Field, addresses
from hsgen.runtime.layout import Layout

BLOCK_ENTRIES = 256
# A reference with this address stands for the number 1 in every lane, which kernels need not multiply by.
ONE = 0


class WeightTable:
    """An entry has a number for each lane. Entries lie in blocks, since their addresses must not change."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.strengths = layout, np.ones(layout.replicas)
        self._blocks: list[np.ndarray] = []
        self._addresses: dict[bytes, int] = {}
        shape = (0, layout.lanes)
        self._fixed, self._powers, self._replicas = (np.empty(shape, x) for x in (complex, int, int))

    def address(self, fixed: np.ndarray, powers: np.ndarray, replicas: np.ndarray) -> int:
        if (fixed == 1).all() and not powers.any():
            return ONE
        key = b"".join(part.tobytes() for part in (fixed, powers, replicas * (powers > 0)))
        if key not in self._addresses:
            block, place = divmod(len(self._addresses), BLOCK_ENTRIES)
            if not place:
                self._blocks.append(self.layout.storage.allocate(BLOCK_ENTRIES, matrix=False))
            self._addresses[key] = int(addresses(self._blocks[block], np.array(place)))
            self._fixed = np.vstack([self._fixed, fixed])
            self._powers = np.vstack([self._powers, powers])
            self._replicas = np.vstack([self._replicas, replicas])
        return self._addresses[key]

    def set_strengths(self, strengths: np.ndarray) -> None:
        """One for each replica. This also fills the entries that are new."""
        self.strengths = strengths
        values = self._fixed * strengths[self._replicas] ** self._powers
        for number, block in enumerate(self._blocks):
            part = values[number * BLOCK_ENTRIES :][:BLOCK_ENTRIES]
            block[: len(part), 0, : self.layout.lanes] = part.real
            block[: len(part), 1, : self.layout.lanes] = part.imag


class WeightField(Field):
    """A scalar field that is read from a table, and never written.

    `fixed`, `powers` and `replicas` are indexed [cell along each direction...][lane], over the whole lattice.
    They have a single cell along a direction that makes no difference.
    """

    is_everywhere = True

    def __init__(
        self, table: WeightTable, fixed: np.ndarray, powers: np.ndarray, replicas: np.ndarray
    ) -> None:
        layout = table.layout
        self.table, self.layout, self.matrix, self.direction = table, layout, False, None
        self.data, self.shape = np.empty(0), fixed.shape[:-1]
        parts = [x.reshape(-1, layout.lanes) for x in (fixed.astype(complex), powers, replicas)]
        rows = np.hstack([parts[0].view(float), *parts[1:]])
        as_bytes = rows.view(f"V{rows.strides[0]}")[:, 0]
        _, firsts, kinds = np.unique(as_bytes, return_index=True, return_inverse=True)
        self._addresses = np.array([table.address(*(x[first] for x in parts)) for first in firsts])[kinds]
        table.set_strengths(table.strengths)

    def addresses(self, cells: np.ndarray) -> np.ndarray:
        return self._addresses[np.ravel_multi_index(tuple(cells), self.shape, mode="clip")]
