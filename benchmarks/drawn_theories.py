"""Seeded random theories, on which the default sampler is compared with the others that it might choose."""

from random import Random
from typing import Any

# For each N, the characters that are drawn, and the ratio of each one's Casimir to the fundamental's.
CHARACTERS = {
    2: {"A": 8 / 3, "(3)": 5, "(4)": 8},
    3: {"A": 9 / 4, "(2)": 5 / 2, "(3)": 9 / 2},
    4: {"A": 32 / 15, "(2)": 12 / 5, "(1,1)": 4 / 3, "(2,1)": 13 / 5},
    5: {"A": 25 / 12, "(2)": 7 / 3, "(3)": 4},
    8: {"A": 128 / 63, "(2)": 20 / 9},
}
# Small groups are drawn more often, as they are run more often.
GROUPS = (2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 5, 8)
# Each kind of theory, and the smallest lattices on which it fills the vector lanes.
LATTICES = {
    "plaquettes": ("4x4x4x4", "4x4x4x4", "4x4x4x2", "4x4x4x3", "4x4x4", "8x8"),
    "rectangles": ("6x6x6",),
    "lines": ("4x4x4x2",),
    "reduced": ("4x4x4x1",),
}
KINDS = ("plaquettes",) * 7 + ("rectangles", "lines", "reduced")
TYPICAL_PLAQUETTE = 0.6


def draw_theory(seed: int, number: int) -> dict[str, Any]:
    """The options of `run` for the Wilson action plus one character, perhaps with other loops."""
    random = Random(f"{seed} {number}")
    N, kind = random.choice(GROUPS), random.choice(KINDS)
    # Chains of the largest group would take too long in four dimensions.
    kind, lattice = ("plaquettes", "4x4x4") if N == 8 else (kind, random.choice(LATTICES[kind]))
    character, casimir = random.choice(list(CHARACTERS[N].items()))
    # The Wilson coupling of like effect. It starts just past the crossover, and now and then before it.
    crossover = (0.70 * N**2 - 0.55) * 4 / (lattice.count("x") + 1)
    effective = crossover * (
        random.uniform(0.5, 0.7) if random.random() < 0.1 else 2 ** random.uniform(0.05, 1)
    )
    # The character's part of that coupling. Its mean is about the plaquette to the power `casimir`.
    part = random.choice((1, 1, -1)) * random.uniform(0.04, 0.45)
    slope = casimir * TYPICAL_PLAQUETTE ** min(casimir - 1, 2.5)
    beta = {"F": round(effective * (1 - part), 2), character: round(effective * part / slope, 2)}
    theory: dict[str, Any] = {"N": N, "lattice": lattice, "beta": beta}
    if kind == "rectangles":
        theory["action"] = "symanzik"
        if random.random() < 0.5:
            theory["term"] = [f"rectangle: {beta.pop(character) / 4:.3g}*chi[{character}]"]
    if kind == "lines":
        theory["alpha"] = [round(random.uniform(0.2, 2) / n**2, 2) for n in range(1, N // 2 + 1)]
    return theory
