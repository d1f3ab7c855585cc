"""Loops of links that blocking may have lengthened: each link then reaches over `stride` sites."""

from collections.abc import Iterator

from hsgen.generator.theory.paths import Link, Path, displacement, links_of
from hsgen.runtime.program import Product
from hsgen.simulator.sampling.field import GaugeField


def stretched(path: Path, stride: int) -> Path:
    return tuple(step for step in path for _ in range(stride))


def path_product(
    field: GaugeField, path: Path, stride: int = 1, start: int = 0, weighted: bool = False
) -> Product:
    """The links of a path, with the twist that it encloses, and if `weighted` with the boundary's weight.

    A loop may begin after `start` steps.
    """
    dimension, weights = field.theory.dimension, field.weights
    links = [
        Link(link.direction, tuple(stride * x for x in link.offset), link.backwards)
        for link in links_of(path, dimension)
    ]
    origin = displacement(stretched(path[:start], stride), dimension)
    factors = field.factors(links[start:] + links[:start], origin)
    multiplier = (weights.twisted_weight if weighted else weights.twist)(stretched(path, stride))
    return Product(factors or (field.identity,), field.at_start(multiplier, origin))


def loops_through_site(
    field: GaugeField, path: Path, stride: int = 1, weighted: bool = False
) -> Iterator[tuple[Path, Product]]:
    """Each loop of this shape that passes through a site, begun there."""
    for start in range(len(path)):
        yield path[start:] + path[:start], path_product(field, path, stride, start, weighted)
