"""Lays the path of a term on the lattice. A step is ±(μ + 1), for forwards or backwards in direction μ."""

from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

SHAPES = {"plaquette": "abAB", "rectangle": "aabAAB", "chair": "abAcBC", "parallelogram": "abcABC"}


class Path(NamedTuple):
    links: list[int]  # ±(1 + site·dimension + μ), negative where the path runs against the link
    start: int
    end: int
    weight: float
    turns: int  # the twist multiplies the path by exp(2πi turns/N)


def orientations(name, dimension):
    """The steps of each path that starts at a site."""
    if name == "site":
        return [()]
    if name == "link":
        return [(mu + 1,) for mu in range(dimension)]
    word = SHAPES.get(name, name)
    fixed = {x: {"x": 1, "y": 2, "z": 3, "t": dimension}[x] for x in set(word.lower()) - set("abcd")}
    free = sorted(set(word.lower()) - set(fixed))
    others = [step for step in range(1, dimension + 1) if step not in fixed.values()]
    found = {}
    for directions, senses in product(permutations(others, len(free)), product((1, -1), repeat=len(free))):
        step = fixed | {x: mu * sense for x, mu, sense in zip(free, directions, senses, strict=True)}
        steps = tuple(step[x] if x.islower() else -step[x.lower()] for x in word)
        backwards = tuple(-x for x in reversed(steps))
        alike = (each[i:] + each[:i] for each in (steps, backwards) for i in range(len(steps)))
        found.setdefault(min(alike), steps)
    return list(found.values())


def walk(steps, start, lattice, tensor, is_open):
    """Positions do not wrap round here, so that they show which twisted plaquettes a loop encloses."""
    dimension, position = len(lattice), list(start)
    twists = dict(zip(combinations(range(dimension), 2), tensor, strict=False))
    links, turns, times = [], 0, {start[-1]}

    def site():
        return int(np.ravel_multi_index(position, lattice, mode="wrap"))

    first = site()
    for step in steps:
        nu, sense = abs(step) - 1, 1 if step > 0 else -1
        position[nu] -= sense < 0
        links.append(sense * (1 + site() * dimension + nu))
        # The twisted plaquette of a plane is its last one. Stokes' theorem counts its copies inside a loop.
        if position[nu] % lattice[nu] == lattice[nu] - 1:
            turns += sense * sum(twists.get((mu, nu), 0) * (position[mu] // lattice[mu]) for mu in range(nu))
        position[nu] += sense > 0
        times.add(position[-1])
    if any(tensor) and position != list(start):
        raise ValueError("under a twist, only loops that close without winding are known")

    weight, last = 1.0, lattice[-1] - 1
    if is_open and (min(times) < 0 or max(times) > last):
        weight = 0.0
    elif is_open and times in ({0}, {last}):
        weight = 0.5
    return Path(links, first, site(), weight, turns)


def paths(name, lattice, tensor=(), is_open=False):
    every = product(orientations(name, len(lattice)), np.ndindex(*lattice))
    return [walk(steps, start, lattice, tensor, is_open) for steps, start in every]
