"""Reads and measures gauge configurations."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np

from hsgen.generator.theory.theory import OPEN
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
from hsgen.workflow.settings.group import in_diagrams
from hsgen.workflow.settings.options import OPTIONS, Location, ObservableOptions
from hsgen.workflow.settings.run import parse_request


@with_keywords(ObservableOptions)
@failing_together()
def measure(
    file: Location | Links | Iterable[Location | Links],
    *,
    gauge_group: str | None = None,
    N: int | str | None = None,
    lattice: str | tuple[int, ...] | None = None,
    action: str | float | None = None,
    anisotropy: str | float | None = None,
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
    The group, N and the lattice must match if given. The group, the twist and the boundary are
    the files' own unless given.
    Fields that `scalar` declares are read from the file beside each configuration.
    `action` and `anisotropy` are those that the configurations were made with. The potential needs them.
    """
    alone = measuring.is_one(file)
    configurations = [file] if alone else measuring.in_chain_order(cast(Iterable[Any], file))
    given = {"file": configurations, "N": N, "lattice": lattice, "twist": twist, "twist_tensor": twist_tensor}
    more = {"boundary": boundary, "scalar": scalar, "action": action, "anisotropy": anisotropy}
    world = joined(communicator, "measure", given | more | {"gauge_group": gauge_group} | observables)
    parse_request(observables)  # a bad option is refused before any file is read
    thread_count = OPTIONS["threads"].read(threads) or default_threads(world)
    sources = measuring.survey(configurations, *measuring.expected(gauge_group, N, lattice), world)
    first = sources[0]
    request = parse_request(in_diagrams(observables, first.group.family, first.group.N))
    theory = measuring.theory_of(sources, twist, twist_tensor, boundary, scalar)
    if request.potential or action is not None or anisotropy is not None:
        theory = measuring.with_action(theory, action, anisotropy)
    if request.potential and theory.dimension > 2:
        request = replace(request, split=True)
        announce([measuring.ASSUMED_ACTION] * (action is None and anisotropy is None), world)
    request.check(theory)
    request.check_measurable(theory)
    announce(request_doubts(request, theory), world)
    rows = []
    with shown(progress, "configurations", world.is_root) as show:
        for row in measuring.measured(sources, theory, request, thread_count, world, gauge_group is not None):
            rows.append(row)
            if show:
                show(len(rows), len(sources))
    if alone:
        return measurement_of(theory, request, first.format, first.checksum, rows[0])
    return ensemble_of(theory, request, [source.name for source in sources], rows)


def read_configuration(
    file: Location,
    *,
    gauge_group: str | None = None,
    N: int | str | None = None,
    lattice: str | tuple[int, ...] | None = None,
) -> Links:
    """The checked links of a gauge file, indexed [t, z, y, x, direction, row, column].

    The links across an open boundary are zero.
    """
    family, size, extents = measuring.expected(gauge_group, N, lattice)
    stored = open_configuration(Path(file), size, extents, SINGLE, family)
    chunks = with_zero_ends(stored.chunks(), stored.lattice) if stored.boundary == OPEN else stored.chunks()
    links = np.concatenate(list(chunks))
    return links.reshape(*reversed(stored.lattice), *links.shape[1:])
