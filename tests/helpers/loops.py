"""Loops in three dimensions, walked letter by letter in plain Python and NumPy."""

from itertools import combinations

import numpy as np
from hypothesis import strategies as st


def closed_words(longest_half=4):
    """Words that close on any lattice, and never take a step straight back."""
    halves = st.text("xytXYT", min_size=2, max_size=longest_half)
    words = halves.flatmap(
        lambda half: st.permutations(half.swapcase()).map(lambda back: half + "".join(back))
    )
    return words.filter(
        lambda word: all(a != b.swapcase() for a, b in zip(word, word[1:] + word[0], strict=True))
    )


def steps(word, start):
    """Each letter's direction, the lower end of its link off the torus, and its sense."""
    position = list(start)
    for letter in word:
        mu, sense = "xyt".index(letter.lower()), 1 if letter.islower() else -1
        position[mu] = position[mu] - (sense < 0)
        yield mu, tuple(position), sense
        position[mu] = position[mu] + (sense > 0)


def links_held(word, start, lattice):
    return [(mu, tuple(int(x) for x in np.mod(site, lattice))) for mu, site, _ in steps(word, start)]


def loop_matrices(word, links, tensor=(0, 0, 0)):
    """At every site. The twist is a phase on the links that cross a seam, which grows with each winding."""
    lattice, N = links.shape[:3], links.shape[-1]
    total, turns = np.eye(N), 0
    for nu, site, sense in steps(word, np.indices(lattice)):
        link = links[(*(x % n for x, n in zip(site, lattice, strict=True)), nu)]
        total = total @ (link if sense > 0 else link.conj().mT)
        for (mu, second), n in zip(combinations(range(3), 2), tensor, strict=True):
            if second == nu:
                turns = turns + sense * n * (site[nu] % lattice[nu] == 0) * -(-site[mu] // lattice[mu])
    return total * np.exp(2j * np.pi * np.asarray(turns) / N)[..., None, None]
