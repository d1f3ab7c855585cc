"""Reads and measures gauge configurations."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np

from hsgen.generator.groups.group import special_unitary
from hsgen.generator.theory.scalars import parse_scalars
from hsgen.generator.theory.theory import OPEN, Theory
from hsgen.presentation.progress import shown
from hsgen.support.machine import default_threads
from hsgen.support.parallel import SINGLE
from hsgen.workflow.io.ends import with_zero_ends
from hsgen.workflow.io.links import Links
from hsgen.workflow.jobs import measuring
from hsgen.workflow.jobs.driver import ProgressCallback
from hsgen.workflow.jobs.failures import failing_together
from hsgen.workflow.jobs.launchers import Communicator, joined
from hsgen.workflow.jobs.streaming import open_configuration
from hsgen.workflow.results.measurement import Ensemble, Measurement, ensemble_of, measurement_of
from hsgen.workflow.settings.declaration import with_keywords
from hsgen.workflow.settings.doubts import announce, request_doubts
from hsgen.workflow.settings.options import OPTIONS, Location, ObservableOptions
from hsgen.workflow.settings.run import parse_request
from hsgen.workflow.settings.values import assignments, parse_group, parse_lattice, parse_twist


@with_keywords(ObservableOptions)
@failing_together()
def measure(
    file: Location | Links | Iterable[Location | Links],
    *,
    N: int | str | None = None,
    lattice: str | tuple[int, ...] | None = None,
    twist: int | str | None = None,
    twist_tensor: str | tuple[int, ...] | None = None,
    boundary: str | None = None,
    scalar: Mapping[str, str] | Iterable[str] | str | None = None,
    threads: int | str | None = None,
    progress: ProgressCallback | bool | None = None,
    communicator: Communicator = None,
    **observables: Unpack[ObservableOptions],
) -> Measurement | Ensemble:
    """Check a file, or an array like `read_configuration`'s, and measure its links as they are.

    One gives a `Measurement`. A list of them gives an `Ensemble`, whose errors take them as one chain.
    N and the lattice must match if given. The twist and the boundary are the files' own unless given.
    Fields that `scalar` declares are read from the file beside each configuration.
    """
    alone = measuring.is_one(file)
    configurations = [file] if alone else measuring.in_chain_order(cast(Iterable[Any], file))
    given = {"file": configurations, "N": N, "lattice": lattice, "twist": twist, "twist_tensor": twist_tensor}
    world = joined(communicator, "measure", given | {"boundary": boundary, "scalar": scalar} | observables)
    request = parse_request(observables)
    thread_count = OPTIONS["threads"].read(threads) or default_threads(world)
    sources = measuring.survey(configurations, *_expected(N, lattice), world)
    first = sources[0]
    if twist is None and twist_tensor is None:
        tensor = measuring.common(sources, "twist", "twists")
    else:
        tensor = tuple(parse_twist(twist, twist_tensor, first.N, len(first.lattice)))
    ends = OPTIONS["boundary"].read(boundary) or measuring.common(sources, "boundary", "boundaries")
    scalars = parse_scalars(assignments(scalar))
    theory = Theory(special_unitary(first.N), first.lattice, twist=tensor, boundary=ends, scalars=scalars)
    request.check(theory)
    request.check_measurable(theory)
    announce(request_doubts(request, theory), world)
    rows = []
    with shown(progress, "configurations", world.is_root) as show:
        for row in measuring.measured(sources, theory, request, thread_count, world):
            rows.append(row)
            if show:
                show(len(rows), len(sources))
    if alone:
        return measurement_of(theory, request, first.format, first.checksum, rows[0])
    return ensemble_of(theory, request, [source.name for source in sources], rows)


def _expected(N: object, lattice: object) -> tuple[int | None, tuple[int, ...] | None]:
    return None if N is None else parse_group(N), None if lattice is None else parse_lattice(lattice)


def read_configuration(
    file: Location, *, N: int | str | None = None, lattice: str | tuple[int, ...] | None = None
) -> Links:
    """The checked links of a gauge file, indexed [t, z, y, x, direction, row, column].

    The links across an open boundary are zero.
    """
    stored = open_configuration(Path(file), *_expected(N, lattice), SINGLE)
    chunks = with_zero_ends(stored.chunks(), stored.lattice) if stored.boundary == OPEN else stored.chunks()
    links = np.concatenate(list(chunks))
    return links.reshape(*reversed(stored.lattice), *links.shape[1:])
