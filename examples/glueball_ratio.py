"""Is the lightest glueball of a mixed action that of the Wilson action? SU(2) in three dimensions.

The two actions have about the same lattice spacing, so their ratios m(0++)/√σ may differ only by lattice
artefacts. It takes about a minute on one core.
"""

import hsgen

ACTIONS = {"Wilson": {"F": 6.0}, "mixed": {"F": 4.2, "A": 1.0}}


def main(updates=30_000):
    """Prints a table, and returns each action's ratio: None if the run is too short to give it."""
    ratios = {}
    print(f"{'action':8}{'a√σ':14}{'am(0++)':14}m(0++)/√σ")
    # With a random stream for each action, the two ratios are independent.
    for stream, (name, beta) in enumerate(ACTIONS.items()):
        result = hsgen.run(
            N=2,
            lattice="14x14x16",
            beta=beta,
            spectrum=True,
            thermalise=500,
            updates=updates,
            measure_every=4,
            stream=stream,
            threads=1,
        )
        mass, root = result.masses["0++"], result.sqrt_sigma
        # The error of the ratio takes the correlation between the two into account.
        ratios[name] = None if mass is None or root is None else mass / root
        print(f"{name:8}{root!s:14}{mass!s:14}{ratios[name]}")
        for channel in ("0++", "torelon"):
            if reason := result.mass_fits[channel]["reason"]:
                print(f"  no mass for {channel}: {reason}")
    if all(ratio is not None for ratio in ratios.values()):
        print(f"mixed - Wilson: {ratios['mixed'] - ratios['Wilson']}")
    return ratios


if __name__ == "__main__":
    main()
