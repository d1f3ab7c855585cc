"""Simulates the cases of tests/helpers/*.json.

    python -m tests.plain.references CASE SWEEPS

prints a case's values beside the stored ones.
"""

import json
import re
import sys
from math import hypot, isqrt
from pathlib import Path

import numpy as np
import pyerrors

from tests.plain.simulation import Simulation

# This simulation knows SU(N) alone.
FILES = sorted(x for x in (Path(__file__).parents[1] / "helpers").glob("*.json") if x.stem != "groups")
CASES = {case["name"]: case for file in FILES for case in json.loads(file.read_text())}


def simulation_of(case, seed=1):
    N, lattice = case["N"], [int(extent) for extent in case["lattice"].split("x")]
    dimension, line = len(lattice), "t" * lattice[-1]

    def double_trace(n):
        return f"tr(U^{n})*tr(dag(U)^{n})"

    terms = list(case.get("term", []))
    if case.get("beta"):
        terms.append("plaquette: " + " + ".join(f"{x}*chi[{R}]" for R, x in case["beta"].items()))
    if case.get("alpha"):
        total = " + ".join(f"{x}*{double_trace(n)}" for n, x in enumerate(case["alpha"], 1))
        terms.append(f"{line}: -({total})/{lattice[-1]}^{dimension}")

    observe = dict(case.get("observe", {}))
    for name in case["expect"]:
        if name.startswith("chi["):
            observe[name] = f"plaquette: {name}"
        elif power := re.fullmatch(r"polyakov_abs2\[(\d+)]", name):
            observe[name] = f"{line}: {double_trace(power[1])}"

    tensor = [case.get("twist", 0) * isqrt(N)] * (dimension * (dimension - 1) // 2)
    if "twist_tensor" in case:
        tensor = [int(n) for n in case["twist_tensor"].split(",")]
    simulation = Simulation(
        N,
        lattice,
        terms,
        observe,
        tensor=tensor,
        is_open=case.get("boundary") == "open",
        scalars=case.get("scalar", {}),
        frozen=["xyz".index(letter) for letter in case.get("freeze", "").replace(",", "")],
        seed=seed,
    )
    if case.get("start") == "twist-eater":
        assert lattice[:2] == [1, 1] and not any(tensor[1:]), "only the twist of one reduced plane is eaten"
        simulation.links[..., 0, :, :] = np.roll(np.eye(N), 1, axis=0) * np.exp(1j * np.pi * (N - 1) / N)
        simulation.links[..., 1, :, :] = np.diag(
            np.exp(1j * np.pi * tensor[0] * (2 * np.arange(N) + 1 - N) / N)
        )
    return simulation


def pulls(history, expected):
    """For each expected value: the difference in combined errors, and the history's mean and error."""
    found = {}
    for name, (mean, error) in expected.items():
        estimate = pyerrors.Obs([history[name]], ["chain"])
        estimate.gamma_method()
        found[name] = (estimate.value - mean) / hypot(estimate.dvalue, error), estimate.value, estimate.dvalue
    return found


def table(case, found):
    return "\n".join(
        "{:30} {:17} {:+.1f}  {:.6f} ± {:.6f}  stored {:.6f} ± {:.6f}".format(
            case["name"], name, *found[name], *stored
        )
        for name, stored in case["expect"].items()
    )


if __name__ == "__main__":
    case, count = CASES[sys.argv[1]], int(sys.argv[2])
    print(table(case, pulls(simulation_of(case).run(count, count // 10), case["expect"])))
