"""Hands estimates from the root rank to the others, with the series that their arithmetic needs."""

from collections.abc import Callable
from dataclasses import astuple
from math import nan
from typing import Any

import numpy as np

from hsgen.analysis.autocorrelation import Series, Uncertainty
from hsgen.analysis.estimates import Estimate, fluctuations_of, remembering
from hsgen.analysis.fluctuations import Fluctuations, Opaque, Sampling
from hsgen.support.parallel import World

# Every rank gets a copy, and a node has many ranks.
MOST_SHARED_VALUES = 2**23
_ONLY_ON_ROOT = Uncertainty(nan, nan, nan, 0, "only the root rank can combine estimates of so long a chain")
_MARK = "estimate and sources"


def _packed(tree: Any, arrays: list[Series], samplings: dict[Sampling, int]) -> Any:
    """The tree as JSON. The series of its estimates go to `arrays`, and their samplings are numbered."""
    if isinstance(tree, Estimate):
        sources: list[Any] = []
        for source, deviations in fluctuations_of(tree).items():
            arrays.append(deviations)
            if isinstance(source, Sampling):
                sources.append(samplings.setdefault(source, len(samplings)))
            else:
                sources.append(list(source.uncertainty))
        return {_MARK: [astuple(tree), sources]}
    if isinstance(tree, dict):
        return {key: _packed(entry, arrays, samplings) for key, entry in tree.items()}
    return [_packed(entry, arrays, samplings) for entry in tree] if isinstance(tree, list | tuple) else tree


def _unpacked(tree: Any, arrays: list[Series] | None, samplings: list[Sampling]) -> Any:
    if isinstance(tree, list):
        return [_unpacked(entry, arrays, samplings) for entry in tree]
    if not isinstance(tree, dict):
        return tree
    if _MARK not in tree:
        return {key: _unpacked(entry, arrays, samplings) for key, entry in tree.items()}
    fields, sources = tree[_MARK]
    if arrays is None:
        return remembering(Estimate(*fields), {Opaque(_ONLY_ON_ROOT): np.ones(1)})
    fluctuations: Fluctuations = {}
    for each in sources:
        fluctuations[samplings[each] if isinstance(each, int) else Opaque(Uncertainty(*each))] = arrays.pop()
    return remembering(Estimate(*fields), fluctuations)


def from_root(world: World, task: Callable[[], Any]) -> Any:
    """Like `world.on_root`, for a result made of JSON's types and estimates."""
    if world.size == 1:
        return task()
    kept: list[Any] = []
    arrays: list[Series] = []

    def pack() -> tuple[Any, list[int], list[Any]]:
        kept.append(task())
        numbers: dict[Sampling, int] = {}
        tree = _packed(kept[0], arrays, numbers)
        fields = [(chain, [x.start, x.stop, x.step], replicas.hex()) for chain, x, replicas in numbers]
        return tree, [len(array) for array in arrays], fields

    tree, lengths, fields = world.on_root(pack)
    samplings = [
        Sampling(chain, range(*updates), bytes.fromhex(replicas)) for chain, updates, replicas in fields
    ]
    received = None
    if sum(lengths) <= MOST_SHARED_VALUES:
        values = world.all_to_all([np.concatenate([np.empty(0), *arrays])] * world.size)[0]
        received = np.split(values, np.cumsum(lengths)[:-1])[::-1] if lengths else []
    return kept[0] if world.is_root else _unpacked(tree, received, samplings)
