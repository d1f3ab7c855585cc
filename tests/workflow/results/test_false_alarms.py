"""How often a healthy default run is flagged as stuck."""

import json
from collections import Counter
from pathlib import Path

import pytest

import hsgen

THEORY_KEYS = ("N", "lattice", "beta", "alpha", "twist", "term")
REFERENCE = [
    {key: case[key] for key in THEORY_KEYS if case.get(key)}
    for name in ("small_lattices", "loop_actions")
    for case in json.loads((Path(__file__).parents[2] / f"helpers/{name}.json").read_text())
]
# Their two starts often pick different centre sectors.
DECONFINED = [
    {"N": 2, "lattice": "4^3x2", "beta": 2.4},
    {"N": 3, "lattice": "4^3x2", "beta": 5.7},
    {"N": 4, "lattice": "4^3x2", "beta": 10.8},
    {"N": 3, "lattice": "8x8x2", "beta": 12},
]
SEEDS = range(1, 9)


@pytest.mark.long
def test_fewer_than_one_run_in_fifty_is_flagged():
    runs, flagged, other = 0, [], Counter()
    for theory in REFERENCE + DECONFINED:
        for seed in SEEDS:
            run = hsgen.run(**theory, seed=seed, threads=1)
            assert run.starts_agree is not None
            runs += 1
            if not run.starts_agree or any("second well" in text for text in run.warnings):
                flagged.append((theory, seed, run.warnings[0]))
            else:
                other.update(" ".join(text.split()[:5]) for text in run.warnings)
    print(f"{len(flagged)} of {runs} flagged", *flagged, f"other warnings: {other}", sep="\n")
    assert len(flagged) < runs / 50
