"""The measurements of one chain, and how far it has come."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


class History:
    """A table that grows by rows: the number of the update, then one column for each observable."""

    def __init__(self, names: Sequence[str] = (), table: NDArray[np.float64] | None = None) -> None:
        self.names = tuple(names)
        self._values = array("d", b"" if table is None else table.tobytes())

    def __len__(self) -> int:
        return len(self._values) // (1 + len(self.names))

    def append(self, update: int, measured: Mapping[str, float]) -> None:
        if not self.names:
            self.names = tuple(measured)
        self._values.append(update)
        self._values.extend(map(measured.__getitem__, self.names))

    def table(self) -> NDArray[np.float64]:
        return np.array(self._values).reshape(-1, 1 + len(self.names))

    def updates(self) -> NDArray[np.int64]:
        return np.array(self._values[:: 1 + len(self.names)], dtype=np.int64)

    def columns(self) -> dict[str, NDArray[np.float64]]:
        return dict(zip(self.names, self.table().T[1:], strict=True))


@dataclass
class Progress:
    """How far a chain has come. `updates` includes thermalisation, and `seconds` is the time they took."""

    updates: int = 0
    seconds: float = 0.0
    chain: dict[str, Any] = field(default_factory=dict)
    history: History = field(default_factory=History)
