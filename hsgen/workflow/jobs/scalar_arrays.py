"""Moves scalar fields between a lattice and a user's arrays or files."""

from functools import partial
from pathlib import Path

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.family import SU
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.matrices import algebra_part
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
    """The blocks of each site. A field loses what rounding has left outside its own space."""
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
    group = theory.group
    if scalar.flavours:
        own, condition = given.real if group.kind is MatrixKind.REAL else given, "real"
    else:
        own = -1j * algebra_part(1j * given, group)
        condition = "Hermitian and traceless" if group.family is SU else "i times elements of the algebra"
    if abs(own - given).max() > GROUP_TOLERANCE * abs(given).max():
        raise InputError(f"{what} is {scalar.kind}, so its matrices must be {condition}")
    return to_blocks(scalar, own, group)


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
