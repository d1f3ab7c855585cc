"""Moves scalar fields between a lattice and a user's arrays or files."""

from functools import partial
from pathlib import Path

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.scalar_fields import from_blocks, to_blocks
from hsgen.simulator.sampling.site_array import SiteArray
from hsgen.workflow.io.matrices import GROUP_TOLERANCE
from hsgen.workflow.io.scalar_files import Scalars, beside, read_scalars, write_scalars
from hsgen.workflow.jobs.streaming import gathered, kept_on_root, scatter
from hsgen.workflow.settings.doubts import announce


def gather_scalars(field: GaugeField, everywhere: bool = False) -> dict[str, np.ndarray]:
    """Indexed [t, z, y, x, row, column]; on the root rank, or on every rank."""
    theory, found = field.theory, {}
    for scalar in theory.scalars:
        blocks = gathered(SiteArray(field.scalars[scalar.name]), field.world, everywhere)
        if len(blocks):
            values = from_blocks(scalar, blocks, theory.group)
            found[scalar.name] = values.reshape(*reversed(theory.lattice), *values.shape[1:])
    return found


def _checked(scalar: Scalar, scalars: Scalars, theory: Theory, source: str) -> np.ndarray:
    """The blocks of each site. An adjoint field loses what rounding has left of a trace or a skew part."""
    values = scalars[scalar.name]
    shape, what = (*reversed(theory.lattice), *scalar.shape(theory.N)), f"{scalar.name} in {source}"
    if values.shape != shape and not (scalar.flavours == 1 and values.shape == shape[:-1]):
        raise InputError(
            f"{what} has the shape {values.shape}, but this {scalar.kind} field needs {shape}: "
            "[t, z, y, x, row, column]"
        )
    if values.dtype.kind not in "iufc" or not np.isfinite(values).all():
        raise InputError(f"{what} must hold finite complex numbers")
    given = values.astype(complex).reshape(-1, *shape[-2:])
    if scalar.flavours:
        return to_blocks(scalar, given, theory.group)
    hermitian = (given + given.conj().swapaxes(1, 2)) / 2
    hermitian -= np.trace(hermitian, axis1=1, axis2=2)[:, None, None] * np.eye(theory.N) / theory.N
    if abs(hermitian - given).max() > GROUP_TOLERANCE * abs(given).max():
        raise InputError(f"{what} is adjoint, so its matrices must be Hermitian and traceless")
    return to_blocks(scalar, hermitian, theory.group)


def load_scalars(field: GaugeField, given: Scalars | None, source: str, required: bool = False) -> None:
    """Only the root rank's `given` is read. A field that it lacks stays as it is, unless all are required."""
    theory, world = field.theory, field.world
    names = world.on_root(lambda: list(given or ()))
    if foreign := [name for name in names if name not in field.scalars]:
        raise InputError(f"{source} holds the scalar {foreign[0]}, which this theory does not declare")
    for scalar in theory.scalars:
        if scalar.name in names:
            blocks = partial(_checked, scalar, given or {}, theory, source)
            scatter(SiteArray(field.scalars[scalar.name]), world, blocks)
        elif required:
            raise InputError(f"no scalar {scalar.name} is stored beside {source}")
        else:
            announce([f"{source} holds no scalar {scalar.name}, so that begins as in a cold start"], world)


def load_scalars_beside(links_file: Path, field: GaugeField, required: bool = False) -> None:
    if field.theory.scalars:
        path = beside(links_file)
        stored = kept_on_root(field.world, lambda: read_scalars(path) if path.exists() else None)
        load_scalars(field, stored, str(links_file), required)


def save_scalars_beside(links_file: Path, field: GaugeField) -> None:
    """Only the root rank's path is used."""
    if field.theory.scalars:
        scalars = gather_scalars(field)
        field.world.on_root(lambda: write_scalars(beside(links_file), scalars))
