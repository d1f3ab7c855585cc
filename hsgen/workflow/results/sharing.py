"""Hands estimates from the root rank to the others, with the series that their arithmetic needs."""

import json
from collections.abc import Callable
from dataclasses import astuple
from math import nan
from typing import Any

import numpy as np

from hsgen.analysis.autocorrelation import Series, Uncertainty
from hsgen.analysis.estimates import Estimate, fluctuations_of, from_fields, remembering
from hsgen.analysis.fluctuations import Fluctuations, Opaque, Sampling
from hsgen.support.parallel import World

# Every rank gets a copy, and a node has many ranks.
MOST_SHARED_VALUES = 2**23
_ONLY_ON_ROOT = Uncertainty(nan, nan, nan, 0, "only the root rank can combine estimates of so long a chain")
_MARK = "estimate and sources"


def _packed(found: Estimate, arrays: list[Series], samplings: dict[Sampling, int]) -> dict[str, Any]:
    """The estimate as JSON. Its series go to `arrays`, and their samplings are numbered."""
    arrays += fluctuations_of(found).values()
    sources = [
        samplings.setdefault(source, len(samplings)) if isinstance(source, Sampling) else source.uncertainty
        for source in fluctuations_of(found)
    ]
    return {_MARK: [astuple(found), sources]}


def _unpacked(table: dict[str, Any], arrays: list[Series] | None, samplings: list[Sampling]) -> Any:
    if _MARK not in table:
        return table
    fields, sources = table[_MARK]
    if arrays is None:
        return remembering(from_fields(fields), {Opaque(_ONLY_ON_ROOT): np.ones(1)})
    fluctuations: Fluctuations = {}
    for each in sources:
        fluctuations[samplings[each] if isinstance(each, int) else Opaque(Uncertainty(*each))] = arrays.pop()
    return remembering(from_fields(fields), fluctuations)


def from_root(world: World, task: Callable[[], Any]) -> Any:
    """Like `world.on_root`, for a result made of JSON's types and estimates."""
    if world.size == 1:
        return task()
    kept: list[Any] = []
    arrays: list[Series] = []

    def pack() -> tuple[str, list[int], list[Any]]:
        kept.append(task())
        numbers: dict[Sampling, int] = {}
        text = json.dumps(kept[0], default=lambda found: _packed(found, arrays, numbers))
        fields = [(chain, [x.start, x.stop, x.step], replicas.hex()) for chain, x, replicas in numbers]
        return text, [len(array) for array in arrays], fields

    text, lengths, fields = world.on_root(pack)
    samplings = [Sampling(chain, range(*updates), bytes.fromhex(packed)) for chain, updates, packed in fields]
    received = None
    if sum(lengths) <= MOST_SHARED_VALUES:
        values = world.all_to_all([np.concatenate([np.empty(0), *arrays])] * world.size)[0]
        received = np.split(values, np.cumsum(lengths)[:-1])[::-1] if lengths else []
    if world.is_root:
        return kept[0]
    return json.loads(text, object_hook=lambda table: _unpacked(table, received, samplings))
