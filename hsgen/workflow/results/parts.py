"""The parts of a run's result beyond its observables, such as its scales or its topology.

A part is made by a function from `RunData` to a `Part`, or to None if the run has no such part. Those
functions are listed in `workflow/results/run.py`, and run on the root rank alone.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate, warned
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.replicas import with_replicas
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.observable import array_entries
from hsgen.simulator.observables.request import Request
from hsgen.workflow.results.doubts import DERIVED, Doubt, mark_note, marked_rows
from hsgen.workflow.results.wording import Table, Tabulated
from hsgen.workflow.settings.run import Settings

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


class Measurements(NamedTuple):
    """What a run and an ensemble of stored configurations both have. `columns` has the working ones too."""

    theory: Theory
    request: Request
    columns: Mapping[str, Series]
    sampling: Sampling


@dataclass(frozen=True)
class RunData:
    """What a run has measured, less the first `discard` updates.

    `columns` has the working columns too, and `estimates` only the observables. `state` is the JSON of the
    last checkpoint, which holds the sampler's own.
    """

    settings: Settings
    columns: dict[str, Series]
    sampling: Sampling
    estimates: dict[str, Estimate]
    state: dict[str, Any]
    plan: dict[str, Any]
    discard: int

    @cached_property
    def history(self) -> dict[str, Series]:
        """Of the observables. In a tempered run each knows its replicas."""
        return {name: with_replicas(self.columns[name], self.sampling.replicas) for name in self.estimates}

    @property
    def measurements(self) -> Measurements:
        return Measurements(self.settings.theory, self.settings.request, self.columns, self.sampling)


class Part(NamedTuple):
    """Made of JSON's types and estimates, so that it can travel between ranks.

    `record` has the keys that it adds to the run's JSON, which are also attributes of the result. `rows`
    are added to the table, with the word `missing` for None, and a scan averages them over replicas. A
    doubt that concerns a row reaches the same estimate in `record` and `details`. `headline` is a line above
    the table. `notices` are worth knowing, and no reason for doubt. `details` are for the report's figures.
    `least_errors` has the part of a row's error that only a larger lattice would shrink.
    """

    record: Mapping[str, Any] = MappingProxyType({})
    rows: Mapping[str, Estimate | None] = MappingProxyType({})
    doubts: Sequence[Doubt] = ()
    missing: str = "none"
    headline: str = ""
    notices: Sequence[str] = ()
    details: Any = None
    least_errors: Mapping[str, float] | None = None


class WithParts(Tabulated):
    """A result with parts. The keys that they add to its JSON are attributes too."""

    parts: dict[str, Part]

    def __getattr__(self, name: str) -> Any:
        for part in vars(self).get("parts", {}).values():
            if name in part.record:
                return part.record[name]
        raise AttributeError(f"this result has no {name!r}")

    def _parts_json(self) -> dict[str, Any]:
        record = {key: x for part in self.parts.values() for key, x in part.record.items()}
        return map_estimates(record, asdict)

    def _parts_headlines(self) -> list[str]:
        return [part.headline for part in self.parts.values() if part.headline]

    def _table_of(self, means: Mapping[str, Estimate | None]) -> Table:
        """A mean that is None is a scale that was not reached."""
        rows = (row for part in self.parts.values() for row in marked_rows(part.rows, part.missing))
        return [["observable", "mean", "τ_int"], *marked_rows(means, "not reached"), *rows]

    def footnote(self) -> str:
        return mark_note(self.table())


def with_warnings(part: Part, causes: Sequence[Doubt]) -> Part:
    """Each row gets the warning of the first cause that concerns it, wherever its estimate stands."""
    changed = {
        id(found): warned(found, text)
        for doubt in reversed(causes)
        for name, found in part.rows.items()
        if found and (text := doubt.concerns.get(name, doubt.concerns.get(DERIVED, "")))
    }
    trees = [part.record, part.rows, part.details]
    record, rows, details = map_estimates(trees, lambda found: changed.get(id(found), found))
    return part._replace(record=record, rows=rows, details=details)


def map_estimates(tree: Any, function: Callable[[Estimate], Any]) -> Any:
    """A copy made of dictionaries and lists, with the function applied to each estimate."""
    if isinstance(tree, Estimate):
        return function(tree)
    if isinstance(tree, Mapping):
        return {key: map_estimates(entry, function) for key, entry in tree.items()}
    return [map_estimates(entry, function) for entry in tree] if isinstance(tree, list | tuple) else tree
