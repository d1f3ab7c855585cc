"""Reads and measures stored gauge configurations."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from hsgen.io.links import Links, StoredLinks
from hsgen.jobs.launchers import Communicator, joined
from hsgen.jobs.streaming import load_configuration, open_configuration
from hsgen.model.theory import Theory
from hsgen.parallel import World
from hsgen.settings.declaration import with_keywords
from hsgen.settings.doubts import announce, wrapping_loops
from hsgen.settings.options import Location, ObservableOptions
from hsgen.settings.run import parse_request, parse_threads
from hsgen.settings.values import format_lattice, parse_group, parse_lattice, parse_twist
from hsgen.simulation.field import GaugeField
from hsgen.simulation.machine import default_threads
from hsgen.simulation.observables import Observer


@dataclass(frozen=True)
class Measurement:
    """One configuration's observables. `checksum` is the one that the file states and its data has."""

    N: int
    lattice: tuple[int, ...]
    format: str
    checksum: str | None
    observables: dict[str, float]

    @property
    def plaquette(self) -> float:
        return self.observables["chi[F]"]

    @property
    def polyakov(self) -> complex:
        return complex(self.observables["polyakov_re"], self.observables["polyakov_im"])

    def to_json(self) -> dict[str, Any]:
        return {
            "plaquette": self.plaquette,
            "link_trace": self.observables["link_trace"],
            "polyakov": [self.polyakov.real, self.polyakov.imag],
            "N": self.N,
            "lattice": format_lattice(self.lattice),
            "format": self.format,
            "checksum": self.checksum,
            "observables": self.observables,
        }


def _open(file: Location, N: object, lattice: object, world: World) -> StoredLinks:
    colours = None if N is None else parse_group(N)
    return open_configuration(Path(file), colours, None if lattice is None else parse_lattice(lattice), world)


@with_keywords(ObservableOptions)
def measure(
    file: Location,
    *,
    N: int | str | None = None,
    lattice: str | tuple[int, ...] | None = None,
    twist: int | str | None = None,
    twist_tensor: str | tuple[int, ...] | None = None,
    threads: int | str | None = None,
    communicator: Communicator = None,
    **observables: Unpack[ObservableOptions],
) -> Measurement:
    """Check a NERSC or ILDG file and measure its links as they are stored.

    N and the lattice must match the file if given. The twist is the file's own unless one is given.
    """
    given = {"file": file, "N": N, "lattice": lattice, "twist": twist, "twist_tensor": twist_tensor}
    world = joined(communicator, "measure", given | observables)
    request = parse_request(observables)
    thread_count = parse_threads(threads) or default_threads(world)
    stored = _open(file, N, lattice, world)
    colours, extents, tensor, format, checksum = world.on_root(
        lambda: (stored.N, stored.lattice, stored.twist, stored.format, stored.checksum)
    )
    if twist is not None or twist_tensor is not None:
        tensor = parse_twist(twist, twist_tensor, colours, len(extents))
    theory = Theory(colours, tuple(extents), twist=tuple(tensor))
    request.check(theory)
    announce(wrapping_loops(request, theory), world)
    field = GaugeField(theory, thread_count, world)
    observer = Observer(field, replace(request, link_trace=True))
    load_configuration(stored, field, theory, world)
    # A file does not say which action it was sampled from.
    measured = {name: value for name, value in observer.measure().items() if name != "action"}
    return Measurement(colours, theory.lattice, format, checksum, measured)


def read_configuration(file: Location, *, lattice: str | tuple[int, ...] | None = None) -> Links:
    """The checked links of a NERSC or ILDG file, indexed [t, z, y, x, direction, row, column]."""
    stored = _open(file, None, lattice, World.single())
    links = np.concatenate(list(stored.chunks()))
    return links.reshape(*reversed(stored.lattice), *links.shape[1:])
