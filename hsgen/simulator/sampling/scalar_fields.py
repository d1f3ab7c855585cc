"""The scalar fields of a lattice, in the matrices that `theory/stored_fields.py` defines."""

import numpy as np

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.matrices import partner_rows, with_eigenvalues
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.stored_fields import block_count, block_flavours
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.uniform_fields import ordered_fields
from hsgen.runtime.fields import Field, SiteField
from hsgen.runtime.layout import Layout
from hsgen.simulator.sampling.site_array import SiteArray


def to_blocks(scalar: Scalar, values: np.ndarray, group: GaugeGroup) -> np.ndarray:
    """From ...[row][column] to ...[block][row][column]."""
    if not scalar.flavours:
        return values[..., None, :, :] * (1j if group.has_real_traces else 1)
    width = block_flavours(group)
    padded = np.zeros((*values.shape[:-1], width * block_count(scalar.flavours, group)), complex)
    padded[..., : scalar.flavours] = values
    blocks = np.swapaxes(padded.reshape(*values.shape[:-1], -1, width), -2, -3)
    return np.concatenate([blocks, partner_rows(blocks.mT).mT], axis=-1) if group.is_pseudoreal else blocks


def from_blocks(scalar: Scalar, blocks: np.ndarray, group: GaugeGroup) -> np.ndarray:
    if not scalar.flavours:
        return blocks[..., 0, :, :] * (-1j if group.has_real_traces else 1)
    columns = np.swapaxes(blocks[..., : block_flavours(group)], -2, -3)
    return columns.reshape(*blocks.shape[:-3], group.N, -1)[..., : scalar.flavours]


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
            matrix = matrix if scalar.flavours else with_eigenvalues(group, diagonal)
            for block, value in zip(self[scalar.name], to_blocks(scalar, matrix, group), strict=True):
                block.fill(value)

    def diagonal(self, *entries: complex) -> Field:
        """A matrix that is the same on all sites."""
        if entries not in self._constants:
            self._constants[entries] = Field(self.layout, collapsed=tuple(range(len(self.layout.lattice))))
            self._constants[entries].fill(np.diag(entries))
        return self._constants[entries]

    @property
    def axis(self) -> Field:
        return self.diagonal(*np.repeat([1j, -1j], self.theory.N // 2).tolist())

    def mask(self, scalar: Scalar, block: int) -> Field:
        """It keeps the columns of a block that hold flavours."""
        width = block_flavours(self.theory.group)
        return self.diagonal(
            *(float(block * width + k % width < scalar.flavours) for k in range(self.theory.N))
        )

    def arrays(self) -> dict[str, SiteArray]:
        """What a checkpoint keeps of them."""
        return {"scalars": SiteArray(self.blocks)} if self.blocks else {}
