"""The correlators of a result, from which its masses and its static potential follow."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from math import pi

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.correlators import Correlators, LoopCorrelators, SliceCorrelators
from hsgen.analysis.masses import Plateau
from hsgen.errors import InputError
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.paths import span
from hsgen.simulator.observables.channels import Channel
from hsgen.simulator.observables.static_loops import StaticLoops, row_of
from hsgen.workflow.results.parts import Measurements


def slice_values(channel: Channel, data: Measurements) -> NDArray[np.float64]:
    """[measurement][operator][component][slice]"""
    series = [data.columns[name] for names in channel.columns() for name in names]
    return np.column_stack(series).reshape(-1, *channel.shape)


class ChannelCorrelators(Mapping[str, NDArray[np.object_]]):
    """For each channel and each row of the potential, its estimates [t][i][j]. They are made when asked for.

    `chains` are replicas of one theory.
    """

    def __init__(self, chains: Sequence[Measurements]) -> None:
        self.theory, request = chains[0].theory, chains[0].request
        self.chains = [data for data in chains if data.sampling.updates]
        self.channels = {x.name: x for x in request.channels(self.theory) if x.operators}
        self._makers: dict[str, Callable[[], Correlators]] = {
            name: partial(self._of_slices, channel) for name, channel in self.channels.items()
        }
        if loops := request.static_loops(self.theory):
            self._makers |= {
                row_of("V", x, r): partial(self._of_loops, loops, x, r)
                for x in loops.representations
                for r in loops.distances
            }
        self._matrices: dict[str, NDArray[np.object_]] = {}

    @cached_property
    def _couples_only_neighbouring_slices(self) -> bool:
        """If not, as with rectangles, the transfer matrix is not positive."""
        paths, last = (*self.theory.unwound_loops, *self.theory.field_paths), self.theory.dimension - 1
        return all(high - low <= 1 for low, high in (span(path, last) for path in paths))

    def _of_slices(self, channel: Channel) -> Correlators:
        histories = [(slice_values(channel, data), data.sampling) for data in self.chains]
        return SliceCorrelators(histories, periodic=not self.theory.is_open)

    def _of_loops(self, loops: StaticLoops, representation: Representation, distance: int) -> Correlators:
        places = np.empty((len(loops.smearing),) * 2, int)
        for place, (i, j) in enumerate(loops.pairs):
            places[i, j] = places[j, i] = place
        histories = []
        for data in self.chains:
            values = np.column_stack([data.columns[x] for x in loops.columns(representation, distance)])
            histories.append((values.reshape(len(values), len(loops.times), -1)[..., places], data.sampling))
        # A string's lowest excitation costs π/r. One that these loops see costs up to twice that.
        return LoopCorrelators(histories, gap=pi / distance)

    def of(self, name: str) -> Correlators:
        make = self._makers[name]
        if not self.chains:
            raise InputError("there are no measurements to correlate; under MPI only the root rank has them")
        correlators = make()
        correlators.positive = self._couples_only_neighbouring_slices
        return correlators

    def __getitem__(self, name: str) -> NDArray[np.object_]:
        if name not in self._matrices:
            self._matrices[name] = self.of(name).matrices()
        return self._matrices[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def fit_record(plateau: Plateau, operators: list[str]) -> dict[str, object]:
    fit = plateau.fit
    return {
        "range": fit and [fit.state.first, fit.state.last],
        "p_value": fit and fit.state.p_value,
        "bias": fit and fit.bias,
        "constant": fit and fit.constant,
        "reason": plateau.reason or None,
        "effective_masses": [plateau.effective.get(t) for t in range(max(plateau.effective, default=-1) + 1)],
        "operators": operators,
    }
