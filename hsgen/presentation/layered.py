"""Lays out a directed acyclic graph in rows, so that no arrow meets a box other than its own two.

An arrow that skips a row gets a place in it, like a box, and arrows slant only between the rows.
"""

from collections.abc import Callable, Hashable, Mapping
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

import networkx

# Inches.
HEIGHT, ROW, GAP = 0.36, 0.85, 0.16
PASSES = 4

Point = tuple[float, float]


class Passage(NamedTuple):
    """Where all the arrows to one target cross a row."""

    target: Hashable
    row: int


class Drawing(NamedTuple):
    """The centre of each box, and the corners of each arrow. The lowest row is at height 0."""

    centres: dict[Any, Point]
    arrows: list[list[Point]]
    width: float
    height: float


def layered(graph: networkx.DiGraph, widths: Mapping[Any, float], order: Callable[[Any], Any]) -> Drawing:
    # Counting from the end puts each node just above the first that it points to.
    rows = [sorted(row, key=order) for row in networkx.topological_generations(graph.reverse())]
    level = {node: i for i, row in enumerate(rows) for node in row}
    routes = [
        [source, *(Passage(target, i) for i in range(level[source] - 1, level[target], -1)), target]
        for source, target in graph.edges
    ]
    for passage in dict.fromkeys(node for route in routes for node in route[1:-1]):
        rows[passage.row].append(passage)
    steps = networkx.DiGraph([step for route in routes for step in pairwise(route)])
    steps.add_nodes_from(graph)
    across = {node: x for row in rows for node, x in _spread(row, widths).items()}
    # Sorting by the neighbours' mean place, from below and from above in turn, undoes most crossings.
    for turn in range(2 * PASSES + 1):
        neighbours = steps.pred if turn % 2 else steps.succ
        for row in rows[::-1] if turn % 2 else rows:
            row.sort(key=lambda node: fmean([across[x] for x in neighbours[node]] or [across[node]]))
            across |= _spread(row, widths)

    def corners(route: list[Any]) -> list[Point]:
        heights = (ROW * row for row in range(level[route[0]], -1, -1))
        sides = [
            (across[x], y + up * HEIGHT / 2) for x, y in zip(route, heights, strict=False) for up in (1, -1)
        ]
        (above, _), (below, top) = sides[-3:-1]
        # Arrows from different sides end apart.
        reach = widths[route[-1]] / 3
        return [*sides[1:-2], (below + reach * (above - below) / (1 + abs(above - below)), top)]

    centres = {node: (across[node], ROW * level[node]) for node in graph}
    width = max(2 * abs(x) + widths.get(node, 0) for node, x in across.items())
    return Drawing(centres, [*map(corners, routes)], width, ROW * (len(rows) - 1))


def _spread(row: list[Any], widths: Mapping[Any, float]) -> dict[Any, float]:
    """Side by side, and centred on 0."""
    sizes = [widths.get(node, 0) + GAP for node in row]
    return {node: sum(sizes[:i]) + (sizes[i] - sum(sizes)) / 2 for i, node in enumerate(row)}
