"""Tables by the names of columns, in which the name of an array finds all its entries at once."""

from typing import Any, TypeVar

import numpy as np

from hsgen.simulator.observables.observable import array_entries

T = TypeVar("T")


class Columns(dict[str, T]):
    """It holds and lists entries like C[0,1]. C gives their array, with any measurements as first index."""

    def __missing__(self, name: str) -> Any:
        shape, columns = array_entries(name, self)
        if not columns:
            raise KeyError(name)
        entries = np.array([self[column] for column in columns]).T
        return entries.reshape(*entries.shape[:-1], *shape)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or (isinstance(name, str) and bool(array_entries(name, self)[1]))

    def get(self, name: str, default: Any = None, /) -> Any:
        return self[name] if name in self else default  # noqa: SIM401
