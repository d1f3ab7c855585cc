"""The measurements of one chain, and how far it has come."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsgen.workflow.io.journal import Journal

NUMBER = np.dtype("<f8")


def counted_rows(measured_at: NDArray[np.int64], interval: int, discard: int) -> slice | NDArray[np.intp]:
    """Those after the first `discard` updates. Where a run has widened its interval, only those on it."""
    first = int(np.searchsorted(measured_at, discard, side="right"))
    is_due = measured_at[first:] % interval == 0
    return slice(first, None) if is_due.all() else first + np.flatnonzero(is_due)


class History:
    """A table that grows by rows: the number of the update, then one column for each observable.

    Rows that have been stored leave the memory until the whole table is asked for.
    """

    def __init__(
        self, names: Sequence[str] = (), table: np.ndarray | None = None, journal: Journal | None = None
    ) -> None:
        self.names = tuple(names)
        self._journal = journal
        self._recent = array("d", b"" if table is None else table.tobytes())
        self._table: NDArray[np.float64] | None = None

    @property
    def _stored(self) -> int:
        return self._journal.size // NUMBER.itemsize if self._journal else 0

    def __len__(self) -> int:
        return (self._stored + len(self._recent)) // (1 + len(self.names))

    def append(self, update: int, measured: Mapping[str, float]) -> None:
        if not self.names:
            self.names = tuple(measured)
        self._recent.extend([update, *map(measured.__getitem__, self.names)])
        self._table = None

    def store(self, folder: Path) -> Journal:
        """Append the new rows to the journal in `folder`."""
        journal = self._journal or Journal(folder)
        self._journal = journal.extended(np.asarray(self._recent, NUMBER).tobytes())
        self._recent = array("d")
        return self._journal

    def table(self) -> NDArray[np.float64]:
        if self._table is None:
            values = np.empty(self._stored + len(self._recent), NUMBER)
            if self._journal:
                self._journal.read_into(values[: self._stored].view(np.uint8).data)
            values[self._stored :] = self._recent
            self._table = values.reshape(-1, 1 + len(self.names))
        return self._table

    def order_by_columns(self) -> None:
        """For an analysis, which reads one column of many runs at a time."""
        self._table = np.asfortranarray(self.table())

    def updates(self) -> NDArray[np.int64]:
        return self.table()[:, 0].astype(np.int64)

    def columns(self) -> dict[str, NDArray[np.float64]]:
        return dict(zip(self.names, self.table().T[1:], strict=True))


@dataclass
class Progress:
    """How far a chain has come. `updates` includes thermalisation, and `seconds` is the time they took."""

    updates: int = 0
    seconds: float = 0.0
    chain: dict[str, Any] = field(default_factory=dict)
    history: History = field(default_factory=History)
