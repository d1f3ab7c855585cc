"""Arrays of a group's matrices as they come from outside: completing and checking them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hsgen.generator.groups.family import SU
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.matrices import smallest_group, with_lower_half

# Well above what single precision drifts to, and far below what misread data gives.
GROUP_TOLERANCE = 1e-3
# Shape (sites, directions, N, N).
Links = NDArray[np.complex128]


def completed(rows: Links) -> Links:
    """From all rows; or from all but the last, with determinant 1; or from the upper half, in Sp(N)."""
    count, N = rows.shape[-2:]
    if count != N - 1:
        return rows if count == N else with_lower_half(rows)
    # Each entry is the conjugate of its cofactor.
    cofactors = [(-1) ** (N - 1 + j) * np.linalg.det(np.delete(rows, j, axis=-1)) for j in range(N)]
    return np.concatenate([rows, np.stack(cofactors, axis=-1).conj()[..., None, :]], axis=-2)


def outside_group(group: GaugeGroup, distance: float, chunks: Iterable[Links]) -> str:
    """Says how these matrices miss the group, and in which they do lie."""
    if not np.isfinite(distance):
        return "its matrices are not finite"
    fits = {smallest_group(links, GROUP_TOLERANCE) for links in chunks}
    condition = "unitary with determinant 1" if group.family is SU else "in that group"
    fault = f"its matrices are not {condition} (off by {distance:.2g})"
    if None in fits:
        return fault
    fitting = max(filter(None, fits), key=lambda x: x.dimension).name
    return f'{fault}. They fit {fitting}: give --gauge-group "{fitting}"'
