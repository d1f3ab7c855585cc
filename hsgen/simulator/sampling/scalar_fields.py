"""The scalar fields of a lattice, in the matrices that `theory/stored_fields.py` defines."""

import numpy as np

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.stored_fields import block_count
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.uniform_fields import ordered_fields
from hsgen.runtime.fields import Field, SiteField
from hsgen.runtime.layout import Layout
from hsgen.simulator.sampling.site_array import SiteArray


def to_blocks(scalar: Scalar, values: np.ndarray, group: GaugeGroup) -> np.ndarray:
    """From ...[row][column] to ...[block][row][column]."""
    N = group.N
    if not scalar.flavours:
        return values[..., None, :, :] * (1j if group.is_quaternion else 1)
    if group.is_quaternion:
        columns = np.swapaxes(values, -1, -2)
        return np.stack([columns, columns[..., ::-1].conj() * [-1, 1]], axis=-1)
    padded = np.zeros((*values.shape[:-1], N * block_count(scalar.flavours, group)), complex)
    padded[..., : scalar.flavours] = values
    return np.swapaxes(padded.reshape(*values.shape[:-1], -1, N), -2, -3)


def from_blocks(scalar: Scalar, blocks: np.ndarray, group: GaugeGroup) -> np.ndarray:
    N = group.N
    if not scalar.flavours:
        return blocks[..., 0, :, :] * (-1j if group.is_quaternion else 1)
    if group.is_quaternion:
        return np.swapaxes(blocks[..., 0], -1, -2)
    return np.swapaxes(blocks, -2, -3).reshape(*blocks.shape[:-3], N, -1)[..., : scalar.flavours]


class ScalarFields(dict[str, list[SiteField]]):
    """The blocks of each scalar. They start ordered."""

    def __init__(self, theory: Theory, layout: Layout) -> None:
        self.theory, self.layout = theory, layout
        for scalar in theory.scalars:
            self[scalar.name] = [SiteField(layout) for _ in range(block_count(scalar.flavours, theory.group))]
        self.blocks: list[Field] = [block for blocks in self.values() for block in blocks]
        self._constants: dict[tuple[complex, ...], Field] = {}
        self.set_ordered()

    def set_ordered(self) -> None:
        """The uniform field of least action, among those that hsgen tries."""
        group, N = self.theory.group, self.theory.N
        for scalar in self.theory.scalars:
            diagonal = ordered_fields(self.theory).get(scalar.name, np.zeros(N))
            matrix = diagonal[:, None] * np.eye(*scalar.shape(N), dtype=complex)
            for block, value in zip(self[scalar.name], to_blocks(scalar, matrix, group), strict=True):
                block.fill(value)

    def diagonal(self, *entries: complex) -> Field:
        """A matrix that is the same on all sites."""
        if entries not in self._constants:
            self._constants[entries] = Field(self.layout, collapsed=tuple(range(len(self.layout.lattice))))
            self._constants[entries].fill(np.diag(entries))
        return self._constants[entries]

    def arrays(self) -> dict[str, SiteArray]:
        """What a checkpoint keeps of them."""
        return {"scalars": SiteArray(self.blocks)} if self.blocks else {}
