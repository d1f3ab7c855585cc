"""What rectangles cost: an Iwasaki sweep against a Wilson sweep, and against other codes."""

from collections.abc import Iterator

from elsewhere import here
from timing import Result, printed_numbers

ROUNDS = 4
THEORIES = {"Wilson": {"beta": 6.0}, "Iwasaki": {"beta": 2.6, "action": "iwasaki"}}


def improved(peers: list[str]) -> Iterator[Result]:
    """A peer is a command that ends by printing its ns per link for an Iwasaki heatbath sweep of 8⁴."""
    for name, theory in THEORIES.items():
        links = here("prepare", name, {"N": 3, "lattice": "8x8x8x8", **theory})
    sweeps = [(name, sweep) for name in THEORIES for sweep in ("heatbath", "overheat", "overrelax")]
    rounds = [
        {key: 1e9 * here("best_time", *key, 5) / links for key in sweeps}
        | {(peer, "heatbath"): printed_numbers(peer)[-1] for peer in peers}
        for _ in range(ROUNDS)
    ]
    best = {key: min(each[key] for each in rounds) for key in rounds[0]}
    for sweep in ("heatbath", "overheat", "overrelax"):
        iwasaki, wilson = best["Iwasaki", sweep], best["Wilson", sweep]
        yield Result(
            f"Iwasaki / Wilson, {sweep}", f"{iwasaki:.0f} and {wilson:.0f} ns per link", iwasaki / wilson
        )
    for peer in peers:
        theirs = best[peer, "heatbath"]
        yield Result(
            f"{peer} / hsgen, heatbath", f"{theirs:.0f} ns per link", theirs / best["Iwasaki", "heatbath"]
        )
