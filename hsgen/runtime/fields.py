"""Arrays over the cells that a rank owns, and copies of the cells that it borrows."""

from collections.abc import Iterable
from math import prod

import numpy as np

from hsgen.runtime.layout import Layout, Shape


class Field:
    """A matrix or a scalar at each site. A rank's cells share one item along a collapsed direction.

    Links have a `direction`. They are taken to be in the group, and are written one colour at a time.
    """

    # Whether every rank holds all that it needs of it, and so borrows none.
    is_everywhere = False

    def __init__(
        self, layout: Layout, matrix: bool = True, collapsed: Shape = (), direction: int | None = None
    ) -> None:
        self.layout, self.matrix, self.direction = layout, matrix, direction
        self.shape = tuple(1 if mu in collapsed else extent for mu, extent in enumerate(layout.local))
        self.data = layout.storage.allocate(prod(self.shape), matrix)
        # Counts writes, so that a halo is sent only when it is out of date.
        self.version = 0
        self._last_written: dict[int | None, int] = {None: 0}

    def mark_written(self, colour: int | None = None) -> None:
        self.version += 1
        self._last_written[colour] = self.version

    def version_of(self, colour: int) -> int:
        return max(self._last_written[None], self._last_written.get(colour, 0))

    def colours(self, cells: np.ndarray) -> tuple[np.ndarray, int]:
        if self.direction is None:
            return np.zeros(cells.shape[1], np.int64), 1
        return self.layout.colours(cells, self.direction)

    def index(self, cells: np.ndarray) -> np.ndarray:
        local = cells - np.array(self.layout.origin)[:, None]
        return np.ravel_multi_index(tuple(local), self.shape, mode="clip")

    def addresses(self, cells: np.ndarray) -> np.ndarray:
        return addresses(self.data, self.index(cells))

    def get(self, index: np.ndarray | slice) -> np.ndarray:
        """Complex values [cell][lane]..."""
        return self.layout.storage.to_complex(np.moveaxis(self.data[index], -1, 1), self.matrix)

    def put(self, index: np.ndarray | slice, values: np.ndarray) -> None:
        self.data[index] = np.moveaxis(self.layout.storage.from_complex(values, self.matrix), 1, -1)
        self.mark_written()

    def copy_from(self, other: "Field") -> None:
        self.data[...] = other.data
        self.mark_written()

    def fill(self, value: np.ndarray | complex) -> None:
        self.put(slice(None), np.asarray(value)[None, None])

    def get_lanes(self, index: np.ndarray, lanes: np.ndarray) -> np.ndarray:
        return self.layout.storage.to_complex(self.data[index, ..., lanes], self.matrix)

    def put_lanes(self, index: np.ndarray, lanes: np.ndarray, values: np.ndarray) -> None:
        self.data[index, ..., lanes] = self.layout.storage.from_complex(values, self.matrix)
        self.mark_written()


class SiteField(Field):
    """A matrix of a scalar field. Like links, it is written one colour at a time."""

    def colours(self, cells: np.ndarray) -> tuple[np.ndarray, int]:
        return self.layout.colours(cells, self.layout.dimension)


class LoopValues(Field):
    """A number for each loop whose links, at `offsets` from its start, all belong to this rank.

    Another rank could change any other loop unseen, so those have the address 0 and nothing is ever sent.
    """

    is_everywhere = True

    def __init__(self, layout: Layout, offsets: Iterable[Shape], collapsed: Shape = ()) -> None:
        super().__init__(layout, False, collapsed)
        self._offsets = set(offsets)

    def addresses(self, cells: np.ndarray) -> np.ndarray:
        layout, found = self.layout, super().addresses(cells)
        if layout.world.size > 1:
            for offset in self._offsets | {(0,) * len(cells)}:
                reached, _ = layout.locate(cells + np.array(offset)[:, None])
                found[layout.owner(reached) != layout.world.rank] = 0
        return found


def addresses(data: np.ndarray, index: np.ndarray) -> np.ndarray:
    return data.ctypes.data + index * data.strides[0]


class Halo:
    """Copies of cells of one colour that other ranks own. Building and refreshing are collective."""

    def __init__(self, field: Field, colour: int, wanted: np.ndarray) -> None:
        layout = field.layout
        self.field, self.colour, self.version = field, colour, -1
        self.numbers = np.unique(wanted)
        owners = layout.owner(layout.numbered(self.numbers))
        # Each owner's cells lie together, so that a message lands in place.
        order = np.argsort(owners, kind="stable")
        self.places = np.argsort(order)
        self.data = layout.storage.allocate(len(order), field.matrix)
        cuts = np.searchsorted(owners[order], np.arange(1, layout.world.size))
        self.receives = [(peer, part) for peer, part in enumerate(np.split(self.data, cuts)) if len(part)]
        wishes = layout.world.all_to_all(np.split(self.numbers[order], cuts))
        asked = [(peer, part) for peer, part in enumerate(wishes) if len(part)]
        self._sent_items = [field.index(layout.numbered(part)) for _, part in asked]
        self.sends = [(peer, layout.storage.allocate(len(part), field.matrix)) for peer, part in asked]

    def addresses(self, numbers: np.ndarray) -> np.ndarray:
        return addresses(self.data, self.places[np.searchsorted(self.numbers, numbers)])

    def pack(self) -> None:
        for index, (_, buffer) in zip(self._sent_items, self.sends, strict=True):
            np.take(self.field.data, index, axis=0, out=buffer, mode="clip")
        self.version = self.field.version_of(self.colour)


def refresh(halos: list[Halo]) -> None:
    stale = [halo for halo in halos if halo.version != halo.field.version_of(halo.colour)]
    for halo in stale:
        halo.pack()
    if stale:
        sends = [message for halo in stale for message in halo.sends]
        stale[0].field.layout.world.swap(sends, [message for halo in stale for message in halo.receives])
